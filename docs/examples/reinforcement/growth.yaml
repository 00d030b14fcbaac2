network: grid.json
nodes: depot.csv
conductors: cables.csv
transformers: transformers.csv
scenarios:
  peak: {load: 1.5}
economics: {currency: EUR, discount_rate: 5%, years: 40, route_cost_per_km: 60000, switching_cost: 100}
limits: {voltage_drop: 5%, max_parallel: 2}
