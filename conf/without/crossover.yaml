# @package algo
name: without_crossover
fixed_crossover: 0.0
