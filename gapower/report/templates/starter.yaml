{% set economics = preset.economics if preset else {"currency": "CNY", "years": 15, "energy_price": 0.55} %}
{% if preset %}
# A gapower case, from the preset {{ name }}. Its prices are indicative, in {{ prices.currency }} of {{ prices.years }}: replace them with yours.
{% else %}
# A gapower case. The figures are those of the Yangling example (Zhang et al. 2014): replace them with yours.
{% endif %}
# Tables may be CSV, TSV, XLSX or Parquet. Their paths are relative to this file.

# id, kind (source, load or junction), x_m and y_m or lon and lat, and load_kva or load_kw (with load_kvar if known).
# Optional: capacity_kva and fixed_cost of a source; secure (true or false) for the loads that n_minus_1 protects.
nodes: nodes.csv

# name, section_mm2, ampacity_a, r_ohm_per_km, x_ohm_per_km, price_per_km.
conductors: conductors.csv

# Without routes, a straight line may join any two nodes. Columns: from, to, and optionally length_km,
# conductor (the only one allowed), existing (one already laid), fixed_cost, outage_h_per_km.
# routes: routes.csv

# Lines that are laid already (from, to, conductor). Unlike routes, they forbid no other line.
# existing: existing.csv

# The ground: GeoJSON, a GIS file, or a table with a column wkt.
# streets: streets.geojson # Lines that cables follow.
# obstacles: obstacles.geojson # Polygons that lines stay out of.
# boundary: boundary.geojson # Polygons that lines stay inside.
# clearance_m: 0 # From both.
# grid: grid.geojson # Lines that may be tapped anywhere.

voltage_kv: {{ preset.voltage_kv if preset else 10 }} # Line to line.
phases: 3 # or 1, with voltage_kv between the two wires
source_voltage_pu: 1.0
{% set own = preset or {} %}
power_factor: {{ own.get("power_factor", 0.9) }}
flow: {{ own.get("flow", "nominal") }} # nominal has no losses; ac is exact and slower
conductor_temperature_c: {{ own.get("conductor_temperature_c", 20) }} # The table's resistances are at 20 °C. A loaded cable reaches 70.

# Without coincidence, all loads are at their peaks at once. The columns class and customers of the nodes refine it.
{% if "coincidence" in own %}
coincidence:
  default: {limit: {{ own.coincidence.default.limit }}, exponent: {{ own.coincidence.default.exponent }}}
source_loop_r_ohm: {{ own.source_loop_r_ohm }} # What a source adds to the loop of a fault.
source_loop_x_ohm: {{ own.source_loop_x_ohm }}
{% else %}
# coincidence: {default: {limit: 0.07, exponent: 0.75}}
{% endif %}

# With a column generation_kw, these two apply unless you give others.
# scenarios: {peak: {load: 1, generation: 0}, feed_in: {load: 0.1, generation: 0.85}}

# Lets gapower place transformers at loads or junctions.
{% set offer = preset.new_sources if preset and "new_sources" in preset else {"cost": 500000, "capacity_kva": 5000} %}
# new_sources: {cost: {{ offer.cost }}, capacity_kva: {{ offer.capacity_kva }}}

# Lets gapower place poles. Each load then hangs on one service drop.
{% if "poles" in own %}
poles:
{% for key, value in own.poles.items() %}
  {{ key }}: {{ value }}
{% endfor %}
service: {conductor: {{ own.service.conductor }}, max_length_m: {{ own.service.max_length_m }}}
{% else %}
# poles: {cost: 800, max_span_m: 50, max_drops: 5}
{% endif %}

economics:
  currency: {{ economics.currency }}
  discount_rate: 0.07 # With years; or give annuity instead of both.
  years: {{ economics.years }}
  route_cost_per_km: {{ economics.get("route_cost_per_km", 0) }} # Trench or poles, once for each new line.
  energy_price: {{ economics.energy_price }} # Per kWh lost.
  loss_hours: 2000 # Hours a year at peak losses.
  outage_price: 0 # Per kWh not supplied.
  connection_cost: {{ economics.get("connection_cost", 0) }} # Capital for each connected load.
  # off_grid_cost: 1200 # Lets any load be left off the grid, for this capital.

# Remove a limit to switch it off. Ampacity always holds.
limits:
  voltage_drop: {{ preset.limits.voltage_drop if preset else 0.07 }} # A fraction: 0.07 is 7 %.
  {{ "# " if "coincidence" not in own }}voltage_rise: 0.03
{% if not preset %}
  current_density: 2.5 # A/mm2.
  power_factor_deviation: 0.05
{% endif %}
  max_parallel: {{ preset.limits.max_parallel if preset else 1 }} # Equal cables side by side.
  # loading: 0.8 # Of each ampacity and capacity.
  # loop_impedance_ohm: 0.3 # To any load, so that a fuse blows.
  # capital: 100000 # Connects as many loads as this buys.
  # max_conductor_types: 3
  # max_feeders: 6 # For each source.
  # no_crossings: true
  # n_minus_1: true # Add open ties, so that any one line can fail.
  # emergency_voltage_drop: 0.10
  # parallel_ties: false # Forbid a second cable along a built route.
