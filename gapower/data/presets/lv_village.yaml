# A village on poles, with a single-phase drop to each house. A house's load is its share of the village's peak.
# Prices are indicative, in USD of about 2022: replace them with yours. docs/equipment.md gives their sources.
preset: lv_aerial
conductors: lv_village
flow: ac
conductor_temperature_c: 70
poles:
  cost: 800
  angle_cost: 28
  end_cost: 29
  max_span_m: 50
  max_drops: 5
  clearance_m: 2
  verge_m: 3
service:
  conductor: Service 2x16
  max_length_m: 20
economics:
  route_cost_per_km: 0
  connection_cost: 140
