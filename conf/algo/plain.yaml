# The textbook genetic algorithm: `annealed` with its four switches off.
defaults:
  - annealed
  - _self_

name: plain
penalty: fixed
selection: proportional
adaptive_rates: false
elitism: false
