# Yangling agricultural park: Tables 1 and 2 of Zhang et al. (2014), doi:10.11835/j.issn.1000-582X.2014.02.011.
name: yangling
nodes: yangling/nodes.csv
conductors: yjv22
voltage_kv: 10
power_factor: 0.9
flow: nominal
economics:
  currency: CNY
  discount_rate: 0.07
  years: 15
  energy_price: 0.55
  loss_hours: 2000
limits:
  voltage_drop: 0.07
  current_density: 2.5
  power_factor_deviation: 0.05
