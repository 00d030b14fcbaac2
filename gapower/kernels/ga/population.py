"""The genetic algorithm's memory.

A population is one integer matrix with a row per individual. Load v has its route gene in column 2v,
an index into its own arcs, and its conductor gene in column 2v + 1.
"""

from typing import NamedTuple

import numpy as np

from gapower.kernels.flow import BRANCH
from gapower.kernels.network import Array, Network, record

GENE = np.uint16
# One node of one individual while it is evaluated.
SLOT = record(f8="p_kw q_kvar drop", u4="up waiting arc owner", i4="size branch")
# Individuals are evaluated in blocks of about this many nodes, which fit the first-level cache.
_BLOCK_NODES = 400


class Population(NamedTuple):
    genes: Array
    cost: Array
    violation: Array  # Weighted; 0 exactly when feasible.
    fitness: Array


class Weights(NamedTuple):
    current: float
    voltage: float
    power_factor: float
    source: float


class Scratch(NamedTuple):
    slots: Array
    queue: Array
    branches: Array
    parents: Array  # The individual that each child was bred from.
    rates: Array
    changed: Array
    todo: Array


def new_population(net: Network, size: int) -> Population:
    return Population(np.zeros((size, 2 * net.loads), GENE), np.zeros(size), np.zeros(size), np.zeros(size))


def new_scratch(net: Network, size: int) -> Scratch:
    slots = max(1, _BLOCK_NODES // len(net.node)) * len(net.node)
    return Scratch(
        slots=np.zeros(slots, SLOT),
        queue=np.zeros(slots + 1, np.uint32),
        branches=np.zeros(net.loads, BRANCH),
        parents=np.zeros(size + 1, np.uint32),
        rates=np.zeros(size),
        changed=np.zeros(size, np.uint8),
        todo=np.zeros(size + 1, np.uint32),
    )
