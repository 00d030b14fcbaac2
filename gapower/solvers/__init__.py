"""Solvers, behind one interface: (case, settings, seed, stop rule) -> result."""
