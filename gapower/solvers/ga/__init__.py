"""The parts of the genetic algorithm that run in Python: its settings, its starts, and the operators of users."""
