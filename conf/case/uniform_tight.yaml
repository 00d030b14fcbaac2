# A synthetic site whose voltage limit binds hard.
defaults:
  - uniform
  - _self_

name: uniform_tight
limits:
  voltage_drop: 0.003
