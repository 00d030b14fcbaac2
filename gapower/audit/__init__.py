"""Pricing and checking a plan from the case alone, with nothing carried over from a solver."""
