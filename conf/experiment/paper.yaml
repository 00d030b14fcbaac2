# @package _global_
# The experiment of Zhang et al. (2014): 50 runs of each algorithm on Yangling.
hydra:
  sweeper:
    params:
      algo: annealed,plain
      seed: range(50)
