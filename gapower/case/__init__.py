"""The problem: a case, a plan for it, and its geometry."""
