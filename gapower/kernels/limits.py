"""A case's limits as kernels see them, and how far a line, a feeder or a source is beyond them.

An excess is relative, and 0 within the limit. Every solver judges lines and sources by the functions here, so a limit
that is added to one of them holds in all. `overload` and `flow_excess` must serve lanes too.
"""

import math
from typing import NamedTuple

import numpy as np

from gapower.case.model import Case
from gapower.kernels.arrays import u64
from gapower.kernels.compile import inline
from gapower.kernels.cost import positive
from gapower.kernels.demand import NO_FLOW_KVA, Burden
from gapower.kernels.detail.model import NO_DROP_LIMIT
from gapower.kernels.flow import Branch
from gapower.kernels.lanes import where
from gapower.kernels.network import Arc, Cable, Network, Node

# Half the audit's tolerance: a plan exactly at a limit is feasible to both, whatever the rounding.
SLACK = 1 + 5e-10
# Stands in for the excess of a feeder whose AC flow has no solution.
COLLAPSE = 10.0
# Aiming at this nominal drop brings such a feeder back to where it has one.
SOLVABLE_DROP = 0.15


class Thresholds(NamedTuple):
    max_drop: float
    emergency_drop: float
    min_power_factor: float
    max_power_factor: float
    max_feeders: int
    loading: float  # A source's `capacity_kva` is this share of what it may give after a fault.
    # False where the drop, `flow_excess`, or a source's excess and cost can never count, which spares their checks.
    watch_drop: bool
    watch_flows: bool
    watch_sources: bool


def thresholds_of(case: Case) -> Thresholds:
    settings, limits, nodes, (p_kw, q_kvar) = case.settings, case.settings.limits, case.nodes, case.demands.T
    deviation = np.inf if limits.power_factor_deviation is None else limits.power_factor_deviation + SLACK - 1
    s_kva = np.hypot(p_kw, q_kvar)
    # A sum of lagging loads has a power factor between theirs.
    all_within = (np.abs(p_kw - settings.power_factor * s_kva) <= min(deviation, 1) * s_kva).all() and q_kvar.min() >= 0
    has_impedance = case.conductors["r_ohm_per_km"].any() or case.conductors["x_ohm_per_km"].any()
    has_path_limit = min(settings.max_drop, settings.max_rise) < np.inf or limits.loop_impedance_ohm
    return Thresholds(
        max_drop=min(settings.max_drop, NO_DROP_LIMIT if case.is_detailed else np.inf) * SLACK,
        emergency_drop=limits.emergency_voltage_drop * SLACK,
        min_power_factor=settings.power_factor - deviation,
        max_power_factor=settings.power_factor + deviation,
        max_feeders=limits.max_feeders or case.fed_count,
        loading=limits.loading,
        watch_drop=bool((has_path_limit and has_impedance) or case.conductors["single_phase"].any()),
        watch_flows=bool(deviation < np.inf and (settings.flow == "ac" or not all_within)),
        watch_sources=bool(
            limits.max_feeders or (nodes["capacity_kva"] >= 0).any() or (nodes["fixed_cost"] * nodes["is_source"]).any()
        ),
    )


@inline
def carries(net: Network, arc: Arc, size: int, burden: Burden) -> bool:
    """Whether `overload` is 0, without its root."""
    return burden.rating_kva2 <= net.cable[u64(size)].limit_kva ** 2


@inline
def overload(net: Network, arc: Arc, cable: Cable, burden: Burden) -> float:
    """Over the limits that another cable can mend. More flow must never lessen it."""
    return positive(math.sqrt(burden.rating_kva2) * cable.per_limit_kva - 1.0)


@inline
def cable_excess(net: Network, arc: Arc, size: int, burden: Burden) -> float:
    return 0.0 if carries(net, arc, size, burden) else overload(net, arc, net.cable[u64(size)], burden)


@inline
def emergency_excess(cable: Cable, burden: Burden) -> float:
    is_over = burden.rating_kva2 > cable.ampacity_kva**2
    return math.sqrt(burden.rating_kva2) / cable.ampacity_kva - 1.0 if is_over else 0.0


@inline
def phase_excess(net: Network, branch: Branch, size: int) -> float:
    return 1.0 if branch.feeds_three_phases and net.cable[u64(size)].single_phase else 0.0


@inline
def flow_excess(net: Network, size: int, burden: Burden) -> float:
    """Over the limits of a line that no cable can mend."""
    p_kw, q_kvar, is_new_source = burden.p_kw, burden.q_kvar, size >= net.rules.sizes
    s_kva = math.sqrt(p_kw * p_kw + q_kvar * q_kvar)
    excess = positive(net.limit.min_power_factor - p_kw / s_kva) + positive(p_kw / s_kva - net.limit.max_power_factor)
    return where(is_new_source | (s_kva < NO_FLOW_KVA), 0.0, excess)


@inline
def line_excess(net: Network, arc: Arc, size: int, burden: Burden, is_true_flow: bool) -> float:
    """A flow without its losses is not the true one under AC. It tells only of limits that losses cannot mend."""
    excess = cable_excess(net, arc, size, burden)
    return flow_excess(net, size, burden) + excess if net.limit.watch_flows and is_true_flow else excess


@inline
def voltage_excess(worst_drop: float, max_drop: float, is_solved: bool) -> float:
    """Of a feeder. If its AC flow is not solved, the drop is the nominal one, and any less of it counts as a gain."""
    return positive(worst_drop / max_drop - 1.0) + (0.0 if is_solved else COLLAPSE + worst_drop)


@inline
def capacity_excess(source: Node, burden: Burden) -> float:
    """A source is rated by power, so its burden is that at the nominal voltage."""
    return positive(math.sqrt(burden.rating_kva2) / source.capacity_kva - 1.0)


@inline
def feeder_excess(net: Network, feeders: int) -> float:
    return positive(feeders - float(net.limit.max_feeders)) / net.limit.max_feeders


@inline
def source_excess(net: Network, s: int, feeders: int, burden: Burden) -> float:
    """Of a given source. A new one is a line from the hub."""
    if not net.limit.watch_sources or s == net.rules.hub:
        return 0.0
    source = net.node[u64(s)]
    return capacity_excess(source, burden) + feeder_excess(net, feeders + source.other_feeders)
