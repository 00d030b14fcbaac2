"""A plan for other programs: spreadsheets, a GIS and pandapower."""
