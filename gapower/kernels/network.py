"""A case as kernels see it.

Loads and junctions are nodes 0 to `loads` - 1, and sources follow. Costs are annual. Impedances are per unit
on a 1 kVA base, and a current is given as the kVA that it would carry at nominal voltage.

Where sources may be placed, the last node is a `hub` with a route to every load and junction. A line on such a
route is a new source: its cost is fixed, and its cable, the last one, has the source's capacity and no impedance.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Record = Any


def record(**names_by_type: str) -> np.dtype[Any]:
    """An aligned record type, as in `record(f8="cost drop", i4="parent")`."""
    return np.dtype([(name, kind) for kind, names in names_by_type.items() for name in names.split()], align=True)


# `source_arc` is the arc to the nearest source, or -1. A junction is `optional`.
# A node `on_drop` has no route but its drop from a street. A source has `other_feeders` outside the network.
NODE = record(
    f8="p_kw q_kvar capacity_kva fixed_cost",
    u4="first degree",
    i4="source_arc other_feeders",
    i1="needs_backup optional on_drop",
)
# Each route is two arcs; `back` is the opposite one. `forced_conductor` is a conductor and `existing` a cable, or -1.
ARC = record(f8="length_km fixed_cost outage_cost_per_kw", u4="to back", i4="forced_conductor existing")
# A cable here is one or more of a `conductor` side by side: first each conductor singly, then each twice, and so on.
# One that is not `for_sale` can be used only where it is laid already.
CABLE = record(f8="cost_per_km r_pu_per_km x_pu_per_km limit_kva per_limit_kva ampacity_kva", i4="conductor for_sale")
# `cable` is the cheapest one for squared flows up to `top_kva2`.
BAND = record(f8="top_kva2", i4="cable")


class Rules(NamedTuple):
    loss_cost_per_kw: float
    source_pu: float
    per_source_pu2: float  # 1 under the nominal flow.
    max_drop: float
    emergency_drop: float
    min_power_factor: float
    max_power_factor: float
    max_feeders: int
    conductors: int
    sizes: int  # The cables that a line may have,
    sizes_for_sale: int  # of which these come within the limit on parallel cables.
    hub: int  # Or -1.
    ac: bool
    chooses_sources: bool
    junctions: bool
    # False where the limit can never bind, which spares its check.
    watch_drop: bool
    watch_power_factor: bool
    watch_sources: bool


class Network(NamedTuple):
    loads: int
    node: Array
    # By node, from `first`, shortest first. Other courses of the same routes may follow.
    # Where there are junctions, the last is no line at all: what feeds one that is not used.
    arc: Array
    cable: Array
    band: Array
    rules: Rules
