# Iterated local search: `memetic` with one plan and so no recombination.
defaults:
  - memetic
  - _self_

name: ils
population: 1
