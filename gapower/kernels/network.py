"""A case as kernels see it.

Loads and junctions are nodes 0 to `fed_count` - 1, and sources follow. Costs are annual. Impedances are per unit
on a 1 kVA base, and a current is given as the kVA that it would carry at nominal voltage.

Where sources may be placed, the last node is a `hub` with a route to every load and junction. A line on such a
route is a new source. Its cables follow all others: one for each size of source, with its capacity and no impedance.
"""

from typing import TYPE_CHECKING, NamedTuple

from gapower.kernels.arrays import Array, Int8, Int32, Record, Rows, UInt32
from gapower.kernels.demand import Demand
from gapower.kernels.detail.model import Model
from gapower.kernels.handles import by_handle

if TYPE_CHECKING:
    from gapower.kernels.limits import Thresholds

# Marks a shortcut: a second, shorter route between two nodes, on which nothing is laid.
BESIDE = -2


class Node(Record):
    demand: Demand
    capacity_kva: float
    fixed_cost: float
    first: UInt32  # Its first arc,
    degree: UInt32  # and how many it has.
    source_arc: Int32  # Its first to a source, or NONE.
    other_feeders: Int32  # Of a source: those outside this network.
    holds_load: Int8  # A source that does is in use, even without a line.
    needs_backup: Int8  # Under N-1.
    optional: Int8  # A junction.
    on_service: Int8  # It has no route but its service drop from a street.
    leaf: Int8  # It has several routes, but may feed nothing unless it holds a new source.


class Arc(Record):
    """One direction of a route."""

    length_km: float
    to: UInt32
    back: UInt32  # The opposite arc.
    fixed_cost: float
    outage_cost_per_kw: float
    forced_conductor: Int32  # The only one that the route allows, or NONE.
    existing: Int32  # The size that is laid already, NONE, or BESIDE.


class Cable(Record):
    """One or more of a conductor side by side. Its index is its *size*: each conductor singly, then each twice, ..."""

    cost_per_km: float
    r_pu_per_km: float
    x_pu_per_km: float
    per_limit_kva: float
    limit_kva: float  # In normal operation.
    ampacity_kva: float  # After a fault.
    b_pu_per_km: float
    conductor: Int32
    for_sale: Int32  # If not, it can be used only where it is laid already.
    single_phase: Int32  # Among cables with three.


class Band(Record):
    """A range of squared currents with the same cheapest cable, if that current is also the one to be carried."""

    top_kva2: float
    cable: Int32


class Rules(NamedTuple):
    loss_cost_per_kw: float
    source_pu: float
    per_source_pu2: float  # 1 under the nominal flow.
    conductors: int
    sizes: int  # The cables that a line may have,
    sizes_for_sale: int  # of which these come within the limit on parallel cables.
    hub: int  # Or NONE.
    ac: bool
    chooses_sources: bool
    junctions: bool
    passes_junctions: bool  # On streets, a route joins any two nodes.
    shortcuts: bool
    few_routes: bool  # Most routes must be built, as in a laid grid with some ties.
    watch_leaves: bool  # False where no load has routes that it may not use to feed.
    detailed: bool  # See `kernels/detail/`.
    solves_feeders: bool  # Only a feeder's whole flow tells whether it keeps its limits.


@by_handle
class Network(NamedTuple):
    fed_count: int
    node: Rows[Node]
    # By node, from `first`, shortest or existing ones first. Other courses of the same routes may follow.
    # Where there are junctions, the last is no line at all: what feeds one that is not used.
    arc: Rows[Arc]
    cable: Rows[Cable]
    band: Rows[Band]
    rules: Rules
    limit: "Thresholds"
    # The detailed model, and each node's own sums. A plain case has no row of the first and no column of the second.
    model: Rows[Model]
    sums: Array
