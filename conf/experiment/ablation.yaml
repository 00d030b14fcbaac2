# @package _global_
# Every combination of the four switches that set `annealed` apart from `plain`.
hydra:
  sweeper:
    params:
      case: yangling,yangling_tight
      algo.name: ga
      algo.penalty: annealed,fixed
      algo.selection: hybrid,proportional
      algo.adaptive_rates: true,false
      algo.elitism: true,false
      seed: range(50)
