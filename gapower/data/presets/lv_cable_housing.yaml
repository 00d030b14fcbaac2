# Houses on low-voltage cable. A house's load is its own peak, and not its share of the peak of many.
preset: lv_cable
flow: ac
power_factor: 0.95
conductor_temperature_c: 70
# Kerber's households.
coincidence:
  default:
    limit: 0.07
    exponent: 0.75
# A transformer of 630 kVA with a short-circuit voltage of 4 %.
source_loop_r_ohm: 0.0027
source_loop_x_ohm: 0.0098
limits:
  voltage_rise: 0.03
