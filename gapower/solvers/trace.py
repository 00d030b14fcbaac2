"""Statistics of a population, as `trace=N` stores them."""

from typing import NamedTuple

import numpy as np

from gapower.case.model import Array


class Sample(NamedTuple):
    generation: int
    evaluations: int
    mean_fitness: float
    best_fitness: float
    feasible_share: float
    diversity: float
    temperature: float | None


def plain_fitness(cost: Array, violation: Array) -> Array:
    """For searches with no penalty to go by: the reciprocal cost of a feasible plan, and 0 for any other."""
    return np.divide(1.0, cost, out=np.zeros(len(cost)), where=(violation == 0) & (cost > 0))


def diversity(genes: Array) -> float:
    """The share of their genes in which two different members differ, averaged over all pairs."""
    members, width = genes.shape
    if members < 2:
        return 0.0
    values = (genes - genes.min(axis=0)).astype(np.int64)
    # Each column counts into bins of its own.
    spans = values.max(axis=0) + 1
    alike = np.bincount((values + np.cumsum(spans) - spans).ravel())
    return float(1 - (alike * (alike - 1)).sum() / (width * members * (members - 1)))
