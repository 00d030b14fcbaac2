"""What one line or source costs, and a line's drop."""

import numpy as np

from gapower.kernels.compile import inline
from gapower.kernels.demand import Burden, Demand
from gapower.kernels.lanes import where
from gapower.kernels.network import Arc, Cable, Network, Node, Rules

# Stands in for a price, a drop or a length of nothing or less, where that is to be divided by.
NEXT_TO_NOTHING = 1e-30


@inline
def positive(value: float) -> float:
    return where(value > 0.0, value, 0.0)


@inline
def cable_cost(arc: Arc, cable: Cable) -> float:
    return cable.cost_per_km * arc.length_km


@inline
def build_cost(arc: Arc, cable: Cable) -> float:
    return cable_cost(arc, cable) + arc.fixed_cost


@inline
def loss_cost(rules: Rules, arc: Arc, cable: Cable, burden: Burden) -> float:
    return rules.loss_cost_per_kw * cable.r_pu_per_km * arc.length_km * burden.loss_kva2


@inline
def outage_cost(arc: Arc, burden: Burden) -> float:
    return arc.outage_cost_per_kw * burden.outage_kw


@inline
def shares_laid(net: Network, arc: Arc, size: int) -> bool:
    """Whether the cables that lie on the route are of this conductor."""
    return arc.existing >= 0 and net.cable[np.uint32(size)].conductor == net.cable[np.uint32(arc.existing)].conductor


@inline
def investment(net: Network, arc: Arc, size: int) -> float:
    """Cables that are laid already are free; only those added beside them are bought."""
    price = build_cost(arc, net.cable[np.uint32(size)])
    if shares_laid(net, arc, size):
        return price - net.cable[np.uint32(arc.existing)].cost_per_km * arc.length_km if size > arc.existing else 0.0
    return price


@inline
def line_cost(net: Network, arc: Arc, size: int, burden: Burden) -> float:
    losses = loss_cost(net.rules, arc, net.cable[np.uint32(size)], burden)
    return investment(net, arc, size) + losses + outage_cost(arc, burden)


@inline
def line_drop(arc: Arc, cable: Cable, flow: Burden | Demand) -> float:
    return arc.length_km * (flow.p_kw * cable.r_pu_per_km + flow.q_kvar * cable.x_pu_per_km)


@inline
def source_cost(source: Node, lines: int) -> float:
    return source.fixed_cost if lines + source.other_feeders > 0 or source.holds_load else 0.0
