# A seeded synthetic site under the Yangling settings.
defaults:
  - yangling
  - _self_

name: uniform
nodes: null
synthetic:
  layout: uniform
  loads: 100
  sources: null # One for every 250 loads.
  mean_load_kva: 150.0
  seed: 0
