"""The genetic algorithm's memory.

A population is one integer matrix with a row per individual. Load v has its route gene in column 2v,
an index into its own arcs, and its conductor gene in column 2v + 1. Rows are padded with zeros.
"""

from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import Array, Int32, Record, Rows, UInt32, dtype_of
from gapower.kernels.flow import BRANCH, Branch
from gapower.kernels.ga.block import Block, new_block, on_cache_lines
from gapower.kernels.ga.lanes import LANES
from gapower.kernels.network import Network
from gapower.tuning.genetic import BLOCK_NODES

GENE = np.uint16
Genes = Array


class Slot(Record):
    """One node of one individual while it is evaluated."""

    p_kw: float
    q_kvar: float
    drop: float
    up: UInt32  # The slot of its supplier.
    waiting: UInt32  # For the flows of so many nodes that it feeds.


class Line(Record):
    arc: UInt32
    size: Int32


SLOT = dtype_of(Slot)
LINE = dtype_of(Line)


class Population(NamedTuple):
    genes: Genes
    cost: Array
    violation: Array  # Weighted; 0 exactly when feasible.
    fitness: Array


class Weights(NamedTuple):
    current: float
    voltage: float
    power_factor: float
    source: float


class Scratch(NamedTuple):
    slots: Rows[Slot]
    lines: Rows[Line]
    queue: Array
    branches: Rows[Branch]
    places: Array  # The branch that feeds each load.
    parents: Array  # The individual that each child was bred from.
    leads: Array
    words: Array  # Random bits.
    spared: Array  # Two tables of the chance that so many genes in a row do not mutate.
    changed: Array
    todo: Array
    block: Block


def new_population(net: Network, size: int) -> Population:
    width = 2 * LANES * -(-net.loads // LANES)
    return Population(on_cache_lines(size, width, GENE), np.zeros(size), np.zeros(size), np.zeros(size))


def new_scratch(net: Network, size: int, in_lanes: bool | None = None) -> Scratch:
    slots = max(1, BLOCK_NODES // len(net.node)) * len(net.node)
    return Scratch(
        slots=np.zeros(slots, SLOT),
        lines=np.zeros(slots, LINE),
        queue=np.zeros(slots + 1, np.uint32),
        branches=np.zeros(net.loads, BRANCH),
        places=np.zeros(net.loads, np.int32),
        parents=np.zeros(size + 1, np.uint32),
        leads=np.zeros(size),
        words=np.zeros(size, np.uint64),
        spared=np.zeros((2, 2 * net.loads // LANES + 1, LANES)),
        changed=np.zeros(size, np.uint8),
        todo=np.zeros(size + 1, np.uint32),
        block=new_block(net, in_lanes),
    )
