"""What one line or source costs, and how far it breaks its limits. An excess is relative and 0 within the limit."""

import math

import numpy as np

from gapower.kernels.compile import inline
from gapower.kernels.network import Network, Record, Rules

# Stands in for the excess of a feeder whose AC flow has no solution.
COLLAPSE = 10.0
# Aiming at this nominal drop brings such a feeder back to where it has one.
SOLVABLE_DROP = 0.15


@inline
def positive(value: float) -> float:
    return value if value > 0.0 else 0.0


@inline
def build_cost(arc: Record, cable: Record) -> float:
    return cable.cost_per_km * arc.length_km + arc.fixed_cost


@inline
def line_cost(net: Network, arc: Record, size: int, p_kw: float, current_kva2: float) -> float:
    cable = net.cable[np.uint32(size)]
    investment = build_cost(arc, cable) * (size != arc.existing)
    losses = net.rules.loss_cost_per_kw * cable.r_pu_per_km * arc.length_km * current_kva2
    return investment + losses + arc.outage_cost_per_kw * p_kw


@inline
def line_drop(arc: Record, cable: Record, p_kw: float, q_kvar: float) -> float:
    return arc.length_km * (p_kw * cable.r_pu_per_km + q_kvar * cable.x_pu_per_km)


@inline
def current_excess(cable: Record, current_kva2: float) -> float:
    return positive(math.sqrt(current_kva2) * cable.per_limit_kva - 1.0)


@inline
def power_factor_excess(rules: Rules, p_kw: float, q_kvar: float) -> float:
    if not rules.watch_power_factor:
        return 0.0
    s_kva = math.sqrt(p_kw * p_kw + q_kvar * q_kvar)
    if s_kva < 1e-9:
        return 0.0
    return positive(rules.min_power_factor - p_kw / s_kva) + positive(p_kw / s_kva - rules.max_power_factor)


@inline
def capacity_excess(source: Record, p_kw: float, q_kvar: float) -> float:
    return positive(math.sqrt(p_kw * p_kw + q_kvar * q_kvar) / source.capacity_kva - 1.0)


@inline
def feeder_excess(rules: Rules, feeders: int) -> float:
    return positive(feeders - float(rules.max_feeders)) / rules.max_feeders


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
def cheapest_size(net: Network, arc: Record, band: int, current_kva2: float) -> int:
    """The cheapest cable that the route allows and that carries the flow; failing that, the strongest."""
    if arc.only >= 0:
        return arc.only
    size = net.band[np.uint32(band)].cable
    if arc.existing >= 0 and carries(net, arc.existing, current_kva2):
        kept = line_cost(net, arc, arc.existing, 0.0, current_kva2)
        if kept <= line_cost(net, arc, size, 0.0, current_kva2):
            return arc.existing
    return size


@inline
def allowed_sizes(net: Network, arc: Record) -> tuple[int, int]:
    """The range of cables that a route allows."""
    return (arc.only + 0, arc.only + 1) if arc.only >= 0 else (0, len(net.cable))
