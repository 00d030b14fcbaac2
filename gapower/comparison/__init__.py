"""Comparing the variants in results folders: groups, statistics, tables, plots and the HTML page."""
