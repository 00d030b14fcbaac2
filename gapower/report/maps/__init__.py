"""Where and in which colours a plan is drawn."""
