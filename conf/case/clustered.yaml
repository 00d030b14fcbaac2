# A seeded synthetic site under the Yangling settings.
defaults:
  - yangling
  - _self_

name: clustered
nodes: null
synthetic:
  layout: clustered
  loads: 100
  sources: null # One for every 250 loads.
  mean_load_kva: 150.0
  seed: 0
