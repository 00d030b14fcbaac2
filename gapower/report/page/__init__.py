"""report.html of one plan."""
