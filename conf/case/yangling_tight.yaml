# Yangling with a voltage limit that binds.
defaults:
  - yangling
  - _self_

name: yangling_tight
limits:
  voltage_drop: 0.02
