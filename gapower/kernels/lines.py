"""Sizing and pricing one line. Every search does so through this module."""

import math

import numpy as np

from gapower.kernels import cost, limits
from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import inline, inner
from gapower.kernels.demand import Burden, Demand, burden_of
from gapower.kernels.flow import Branch
from gapower.kernels.network import Arc, Network


@inline
def least_burden(net: Network, demand: Demand) -> Burden:
    """At the source's voltage under AC, so that the true current of loads is no lower."""
    return burden_of(demand, net.rules.per_source_pu2)


@inline
def allows(net: Network, arc: Arc, size: int) -> bool:
    cable = net.cable[np.uint32(size)]
    is_to_be_had = cable.for_sale != 0 or (size <= arc.existing and cost.shares_laid(net, arc, size))
    return is_to_be_had and (arc.forced_conductor < 0 or cable.conductor == arc.forced_conductor)


@inline
def suits(net: Network, arc: Arc, size: int, burden: Burden) -> bool:
    return limits.carries(net, arc, size, burden) and allows(net, arc, size)


@inline
def has_one_size(net: Network, arc: Arc) -> bool:
    if arc.forced_conductor == net.rules.sizes:
        return len(net.cable) == net.rules.sizes + 1
    return arc.forced_conductor >= 0 and net.rules.sizes == net.rules.conductors


@inline
def sizes_to_try(net: Network, arc: Arc) -> range:
    """It holds all that the route `allows`."""
    if arc.forced_conductor == net.rules.sizes:
        return range(net.rules.sizes, len(net.cable), 1)
    if arc.forced_conductor >= 0:
        return range(arc.forced_conductor, net.rules.sizes, net.rules.conductors)
    return range(0, net.rules.sizes, 1)


@inline
def band_of(net: Network, burden: Burden, guess: int) -> int:
    band = guess
    while burden.loss_kva2 > net.band[np.uint32(band)].top_kva2:
        band += 1
    while band > 0 and burden.loss_kva2 <= net.band[np.uint32(band - 1)].top_kva2:
        band -= 1
    return band


@inline
def cheapest_size(net: Network, arc: Arc, band: int, burden: Burden) -> int:
    """The cheapest cable that suits the route and the burden; failing that, the strongest."""
    if arc.forced_conductor >= 0:
        size = arc.forced_conductor
        return size if has_one_size(net, arc) else _cheapest_on_route(net, arc, size, burden)
    size = net.band[np.uint32(band)].cable
    # The bands know one current, and only the ratings. If their cable is too weak for that, so are all for sale.
    is_settled = limits.carries(net, arc, size, burden) or burden.loss_kva2 > net.cable[u64(size)].limit_kva ** 2
    return size if is_settled and arc.existing < 0 else _cheapest_on_route(net, arc, size, burden)


@inner
def _cheapest_on_route(net: Network, arc: Arc, size: int, burden: Burden) -> int:
    """`size` is the one of its band, unless the route demands a conductor."""
    least = cost.line_cost(net, arc, size, burden) if limits.carries(net, arc, size, burden) else math.inf
    others = sizes_to_try(net, arc)
    if least < math.inf and arc.forced_conductor < 0:
        # Only what is laid can be cheaper.
        others = range(net.cable[np.uint32(arc.existing)].conductor, net.rules.sizes, net.rules.conductors)
    for other in others:
        if suits(net, arc, other, burden):
            price = cost.line_cost(net, arc, other, burden)
            if price < least or (price == least and other == arc.existing):
                size, least = other, price
        elif least == math.inf and allows(net, arc, other) and net.cable[other].limit_kva > net.cable[size].limit_kva:
            size = other
    return size


@inline
def price_line(
    net: Network, arc: Arc, forced_size: int, band: int, burden: Burden
) -> tuple[int, int, float, float, float]:
    """For a `least_burden`: the band, size, cost and excess, and what a forced size adds. `band` is a guess."""
    band = band_of(net, burden, band) if arc.forced_conductor == NONE else band
    size = cheapest_size(net, arc, band, burden)
    price = least = cost.line_cost(net, arc, size, burden)
    if forced_size != NONE and suits(net, arc, forced_size, burden):
        size, price = forced_size, cost.line_cost(net, arc, forced_size, burden)
    return band, size, price, limits.line_excess(net, arc, size, burden, not net.rules.ac), price - least


@inline
def price_branch(net: Network, branch: Branch) -> tuple[float, float]:
    """The cost and the excess of a line whose flow is solved."""
    arc, size, burden = net.arc[u64(branch.arc)], branch.size, branch.burden
    excess = limits.line_excess(net, arc, size, burden, True) + limits.phase_excess(net, branch, size)
    return cost.line_cost(net, arc, size, burden), excess
