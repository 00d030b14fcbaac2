"""The search on a laid network: which lines are open, and which measure each of the others gets."""
