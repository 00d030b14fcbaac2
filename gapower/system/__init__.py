"""Errors, files, locks, threads and the terminal: what any program needs of its system."""
