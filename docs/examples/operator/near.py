import numpy as np


def mutate(problem, genes, rng, power):
    """Give one load of each child another supplier. The higher the power, the likelier a near one."""
    loads = rng.integers(len(problem.lengths_km), size=len(genes))
    lengths_km = problem.lengths_km[loads]
    draws = lengths_km**power * rng.exponential(size=lengths_km.shape)
    genes[np.arange(len(genes)), 2 * loads] = draws.argmin(axis=1)
    return genes
