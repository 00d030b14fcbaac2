"""Configs and settings: reading, composing and validating them."""
