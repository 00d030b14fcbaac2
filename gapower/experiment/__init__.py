"""Sweeps: expanding overrides into trials, running them, and the Parquet store."""
