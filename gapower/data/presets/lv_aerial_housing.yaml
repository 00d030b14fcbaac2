# Houses on low-voltage aerial bundled cable. A house's load is its own peak, and not its share of the peak of many.
preset: lv_aerial
flow: ac
power_factor: 0.95
conductor_temperature_c: 70
# Kerber's households.
coincidence:
  default:
    limit: 0.07
    exponent: 0.75
# A transformer of 50 kVA with a short-circuit voltage of 4 %.
source_loop_r_ohm: 0.064
source_loop_x_ohm: 0.111
limits:
  voltage_rise: 0.03
