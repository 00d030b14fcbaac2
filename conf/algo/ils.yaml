# Iterated local search: `memetic` with a population of one.
defaults:
  - memetic
  - _self_

name: ils
population: 1
