"""What one line or source costs, and which cable is the cheapest for a line."""

import math

import numpy as np

from gapower.kernels.compile import inline, inner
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
def loss_cost(rules: Rules, arc: Arc, cable: Cable, current_kva2: float) -> float:
    return rules.loss_cost_per_kw * cable.r_pu_per_km * arc.length_km * current_kva2


@inline
def outage_cost(arc: Arc, p_kw: float) -> float:
    return arc.outage_cost_per_kw * p_kw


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
def line_cost(net: Network, arc: Arc, size: int, p_kw: float, current_kva2: float) -> float:
    losses = loss_cost(net.rules, arc, net.cable[np.uint32(size)], current_kva2)
    return investment(net, arc, size) + losses + outage_cost(arc, p_kw)


@inline
def line_drop(arc: Arc, cable: Cable, p_kw: float, q_kvar: float) -> float:
    return arc.length_km * (p_kw * cable.r_pu_per_km + q_kvar * cable.x_pu_per_km)


@inline
def source_cost(source: Node, lines: int) -> float:
    return source.fixed_cost if lines + source.other_feeders > 0 or source.p_kw != 0 or source.q_kvar != 0 else 0.0


@inline
def band_of(net: Network, current_kva2: float, guess: int) -> int:
    band = guess
    while current_kva2 > net.band[np.uint32(band)].top_kva2:
        band += 1
    while band > 0 and current_kva2 <= net.band[np.uint32(band - 1)].top_kva2:
        band -= 1
    return band


@inline
def carries(net: Network, size: int, current_kva2: float) -> bool:
    return current_kva2 <= net.cable[np.uint32(size)].limit_kva ** 2


@inline
def allows(net: Network, arc: Arc, size: int) -> bool:
    cable = net.cable[np.uint32(size)]
    is_to_be_had = cable.for_sale != 0 or (size <= arc.existing and shares_laid(net, arc, size))
    return is_to_be_had and (arc.forced_conductor < 0 or cable.conductor == arc.forced_conductor)


@inline
def has_one_size(net: Network, arc: Arc) -> bool:
    return arc.forced_conductor >= 0 and net.rules.sizes == net.rules.conductors


@inline
def sizes_to_try(net: Network, arc: Arc) -> range:
    """It holds all that the route `allows`."""
    if arc.forced_conductor >= 0:
        return range(arc.forced_conductor, max(net.rules.sizes, arc.forced_conductor + 1), net.rules.conductors)
    return range(0, net.rules.sizes, 1)


@inline
def cheapest_size(net: Network, arc: Arc, band: int, current_kva2: float) -> int:
    """The cheapest cable that the route allows and that carries the flow; failing that, the strongest."""
    if arc.forced_conductor >= 0:
        return (
            arc.forced_conductor
            if has_one_size(net, arc)
            else _cheapest_on_route(net, arc, arc.forced_conductor, current_kva2)
        )
    size = net.band[np.uint32(band)].cable
    return size if arc.existing < 0 else _cheapest_on_route(net, arc, size, current_kva2)


@inner
def _cheapest_on_route(net: Network, arc: Arc, size: int, current_kva2: float) -> int:
    """Of `size` and the bundles of the conductor that the route demands or holds."""
    least = line_cost(net, arc, size, 0.0, current_kva2) if carries(net, size, current_kva2) else math.inf
    other = arc.forced_conductor if arc.forced_conductor >= 0 else net.cable[np.uint32(arc.existing)].conductor
    while other < net.rules.sizes:
        if allows(net, arc, other) and carries(net, other, current_kva2):
            price = line_cost(net, arc, other, 0.0, current_kva2)
            if price < least or (price == least and other == arc.existing):
                size, least = other, price
        elif least == math.inf and allows(net, arc, other) and net.cable[other].limit_kva > net.cable[size].limit_kva:
            size = other
        other += net.rules.conductors
    return size
