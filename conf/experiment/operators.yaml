# @package _global_
# `decoded` without one of its parts at a time, where the voltage limit is loose and where it binds.
hydra:
  sweeper:
    params:
      case: uniform,uniform_tight
      algo: decoded
      without: glob(*)
      seed: range(10)
