"""Quantiles over runs, of which some may have no value. Tables and plots both take theirs from here."""

import numpy as np

from gapower.case.model import Array


def quantiles(values: Array, share: float) -> Array:
    """Over the first axis; NaN where the quantile falls among the runs with inf."""
    between = np.quantile(np.minimum(values, np.finfo(float).max), share, axis=0)
    return np.where(np.quantile(values, share, axis=0, method="higher") == np.inf, np.nan, between)


def quantile(values: Array, share: float) -> float | None:
    return None if np.isnan(value := float(quantiles(values, share))) else value
