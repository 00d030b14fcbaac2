# NSGA-II on the engine of `annealed`: it seeks the front of investment against losses, not only their sum.
defaults:
  - annealed
  - _self_

name: nsga2
population: 100
generations: null
max_evaluations: 30000

start: grown
selection: rank
mutation: exchange
survival: pareto

adaptive_rates: false
fixed_crossover: 0.25 # Plans from distant parts of a front seldom have good children.
fixed_mutation: 0.2
max_mutations: 1.0
