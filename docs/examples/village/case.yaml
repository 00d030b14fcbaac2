name: village
nodes: houses.csv
preset: lv_village
economics:
  off_grid_cost: 1200  # What a solar home system would cost instead of a connection.
