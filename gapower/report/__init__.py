"""What a planner takes away: summary, tables, exports and the HTML page of one plan."""
