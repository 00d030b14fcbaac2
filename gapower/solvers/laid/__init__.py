"""Reinforcing a network that is laid already."""
