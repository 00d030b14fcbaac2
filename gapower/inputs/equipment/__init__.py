"""Conductors, and the presets that come with some."""
