# The engine of `annealed` with operators that know trees, for large cases. Conductors follow from the tree.
defaults:
  - annealed
  - _self_

name: decoded
population: 200
generations: null
max_evaluations: 100000

start: grown
selection: rank
mutation: exchange
conductors: sized
survival: best

cooling: budget
adaptive_rates: false
fixed_mutation: 0.2
max_mutations: 1.5
