"""The genetic algorithm's memory.

A population is one integer matrix with a row per individual. Load v has its route gene in column 2v,
an index into its own arcs, and its conductor gene in column 2v + 1. Rows are padded with zeros.
"""

from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import Array
from gapower.kernels.compile import inline
from gapower.kernels.network import Network
from gapower.kernels.rows import new_table, on_cache_lines

GENE = np.uint16
Genes = Array
# Crossover and mutation take so many loads or genes at a time, on every processor.
STRIDE = 16


class Population(NamedTuple):
    genes: Genes
    cost: Array
    violation: Array  # Weighted; 0 exactly when feasible.
    fitness: Array
    signature: Array  # A hash of the plan, where children are screened.
    investment: Array  # Part of the cost, where there are two objectives.


class Weights(NamedTuple):
    current: float  # Of `limits.overload`.
    voltage: float
    flow: float  # Of `limits.flow_excess`.
    source: float


class Scratch(NamedTuple):
    parents: Array  # The individual that each child was bred from.
    leads: Array
    words: Array  # Random bits.
    spared: Array  # Two tables of the chance that so many genes in a row do not mutate.
    changed: Array
    todo: Array


def new_population(net: Network, size: int) -> Population:
    width = 2 * STRIDE * -(-net.fed_count // STRIDE)
    scores = np.zeros(size), np.zeros(size), np.zeros(size)
    return Population(on_cache_lines((size, width), GENE), *scores, np.zeros(size, np.uint64), np.zeros(size))


@inline
def copy_member(target: Population, place: int, source: Population, k: int) -> None:
    for j in range(source.genes.shape[1]):
        target.genes[place, j] = source.genes[k, j]
    target.cost[place], target.violation[place] = source.cost[k], source.violation[k]
    target.fitness[place], target.signature[place] = source.fitness[k], source.signature[k]
    target.investment[place] = source.investment[k]


def new_scratch(net: Network, size: int) -> Scratch:
    return Scratch(
        parents=np.zeros(size + 1, np.uint32),
        leads=np.zeros(size),
        words=np.zeros(size, np.uint64),
        spared=new_table(2 * (2 * net.fed_count // STRIDE + 1), STRIDE, float).reshape(2, -1),
        changed=np.zeros(size, np.uint8),
        todo=np.zeros(size + 1, np.uint32),
    )
