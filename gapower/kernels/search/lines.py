"""Sizing and pricing one line for its own flow, without losses."""

from gapower.kernels import cost, limits
from gapower.kernels.arrays import NONE
from gapower.kernels.compile import inline
from gapower.kernels.network import Arc, Network


@inline
def squared_current(net: Network, p_kw: float, q_kvar: float) -> float:
    """At the source's voltage under AC, so that the true current is no lower."""
    return (p_kw * p_kw + q_kvar * q_kvar) * net.rules.per_source_pu2


@inline
def price_line(
    net: Network, arc: Arc, forced_size: int, band: int, p_kw: float, q_kvar: float
) -> tuple[int, int, float, float, float]:
    """Its band, size, cost and excess, and what a forced size adds to the cost. `band` is a guess."""
    current_kva2 = squared_current(net, p_kw, q_kvar)
    band = cost.band_of(net, current_kva2, band) if arc.forced_conductor == NONE else band
    size = cost.cheapest_size(net, arc, band, current_kva2)
    price = least = cost.line_cost(net, arc, size, p_kw, current_kva2)
    if forced_size != NONE and cost.allows(net, arc, forced_size) and cost.carries(net, forced_size, current_kva2):
        size, price = forced_size, cost.line_cost(net, arc, forced_size, p_kw, current_kva2)
    return band, size, price, limits.line_excess(net, size, p_kw, q_kvar, current_kva2, not net.rules.ac), price - least
