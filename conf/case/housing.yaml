# The seeded town as a housing estate, with transformers to place. Each house has a peak of its own of 16.825 kW.
name: housing
synthetic:
  layout: town
  loads: 200
  sources: null # One for every 250 loads.
  seed: 0
load_kw: 16.825
preset: lv_cable_housing
new_sources: {}
