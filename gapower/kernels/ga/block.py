"""The memory for evaluating a block of individuals in vector lanes, and the cases that suit it."""

from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import Array
from gapower.kernels.compile import has_wide_vectors, inline
from gapower.kernels.ga.lanes import LANES, ROW, Vector, look_up, where
from gapower.kernels.network import Network
from gapower.tuning.genetic import MOST_LOADS_IN_LANES, MOST_LOADS_IN_SETS

LOADS_A_ROW = ROW.bit_length() - 1
# Of routes for a load, and of sizes. Each further row of a table would slow every lookup.
_MOST_CHOICES = 2 * ROW
# The tables of `Block.cable`.
COST, LOSS_COST, R_PU, X_PU, PER_LIMIT = range(5)
# A source counts its feeders from here, so that it never looks like a leaf.
SOURCE_COUNT = 1 << 30
_CACHE_LINE_BYTES = 64
# The halves of a load's word of genes.
ROUTE_GENE, SIZE_SHIFT = 0xFFFF, 16


class Block(NamedTuple):
    """Tables in rows of ROW entries, then the state of LANES individuals. It has no loads if lanes are not used."""

    loads: int
    # By load and route gene. The supplier is its bit in a set, or else the place of its first lane.
    supplier_of: Array
    length_km: Array
    fixed_cost: Array  # Without rows if it is 0 on all routes, and the outage cost too.
    outage_cost_per_kw: Array
    cable: Array
    load: Array  # P and Q of each set of the four loads in a row.
    owners: Array
    # By load and lane, with one more row that stands for all sources.
    genes: Array
    supplier: Array
    beyond: Array  # The set of the load and all that it feeds.
    on_cycle: Array
    p_kw: Array
    q_kvar: Array
    drop: Array
    queue: Array
    scores: Array


@inline
def entry(table: Array, row: int, index: Vector) -> Vector:
    found = look_up(table, row, 0, index)
    return found if table.shape[1] == 1 else where(index < ROW, found, look_up(table, row, 1, index))


def suits_lanes(net: Network) -> bool:
    rules, arcs = net.rules, net.arc
    is_plain = not (rules.ac or rules.junctions or rules.watch_sources) and rules.hub < 0
    fits = net.loads <= MOST_LOADS_IN_LANES and max(rules.sizes, net.node["degree"][: net.loads].max()) <= _MOST_CHOICES
    return bool(is_plain and fits and (arcs["forced_conductor"] < 0).all() and (arcs["existing"] < 0).all())


def _in_rows(table: Array, dtype: type = np.float64) -> Array:
    rows = -(-table.shape[1] // ROW)
    padded = on_cache_lines(len(table), rows * ROW, dtype)
    padded[:, : table.shape[1]] = table
    return padded.reshape(len(table), rows, ROW)


def on_cache_lines(rows: int, width: int, dtype: type) -> Array:
    """A matrix of zeros. A row that starts on a cache line is read and written in one access."""
    spare: Array = np.zeros(rows * width + _CACHE_LINE_BYTES, dtype)
    start = -spare.ctypes.data % _CACHE_LINE_BYTES // spare.itemsize
    return spare[start : start + rows * width].reshape(rows, width)


def new_block(net: Network, in_lanes: bool | None = None) -> Block:
    """By default, lanes are used where they are faster."""
    loads = net.loads if (has_wide_vectors() and suits_lanes(net) if in_lanes is None else in_lanes) else 0
    nodes, cables = net.node[:loads], net.cable[: net.rules.sizes]
    genes = np.arange(nodes["degree"].max(initial=0))
    arcs = net.arc[nodes["first"][:, None] + np.minimum(genes, nodes["degree"][:, None] - 1)]
    supplier = np.minimum(arcs["to"], loads)
    priced = arcs if arcs["fixed_cost"].any() or arcs["outage_cost_per_kw"].any() else arcs[:0]
    loss_cost = net.rules.loss_cost_per_kw * cables["r_pu_per_km"]
    by_cable = cables["cost_per_km"], loss_cost, cables["r_pu_per_km"], cables["x_pu_per_km"], cables["per_limit_kva"]
    power = np.pad([nodes["p_kw"], nodes["q_kvar"]], ((0, 0), (0, -loads % LOADS_A_ROW)))
    is_member = np.arange(ROW) >> np.arange(LOADS_A_ROW)[:, None] & 1
    by_set = (power.reshape(2, power.shape[1] // LOADS_A_ROW, LOADS_A_ROW, 1) * is_member).sum(axis=2)
    return Block(
        loads=loads,
        supplier_of=_in_rows(1 << supplier if loads <= MOST_LOADS_IN_SETS else LANES * supplier, np.uint32),
        length_km=_in_rows(arcs["length_km"]),
        fixed_cost=_in_rows(priced["fixed_cost"]),
        outage_cost_per_kw=_in_rows(priced["outage_cost_per_kw"]),
        cable=_in_rows(np.array(by_cable)),
        load=_in_rows(by_set.reshape(2, by_set.size // 2)),
        owners=np.zeros(LANES, np.uint32),
        genes=on_cache_lines(loads + LANES, LANES, np.uint32),
        queue=np.zeros(loads * LANES + 1, np.uint32),
        scores=on_cache_lines(2, LANES, np.float64),
        **{name: on_cache_lines(loads + 1, LANES, np.uint32) for name in ("supplier", "beyond", "on_cycle")},
        **{name: on_cache_lines(loads + 1, LANES, np.float64) for name in ("p_kw", "q_kvar", "drop")},
    )
