"""How far a line, a feeder or a source is beyond its limits. An excess is relative, and 0 within the limit.

Both local searches price normal operation through `line_excess`, `voltage_excess` and `source_excess`, so a limit that
is added there holds in both. New sources' feeders are in `radial/pricing.py`, and faults in `n_minus_1/switching.py`.
"""

import math

from gapower.kernels.arrays import u64
from gapower.kernels.compile import inline
from gapower.kernels.cost import positive
from gapower.kernels.demand import Burden, Demand, burden_of
from gapower.kernels.lanes import where
from gapower.kernels.network import Cable, Network, Node, Rules

# Stands in for the excess of a feeder whose AC flow has no solution.
COLLAPSE = 10.0
# Aiming at this nominal drop brings such a feeder back to where it has one.
SOLVABLE_DROP = 0.15
# A smaller flow has no power factor.
NO_FLOW_KVA = 1e-9


@inline
def carries(net: Network, size: int, burden: Burden) -> bool:
    return burden.rating_kva2 <= net.cable[u64(size)].limit_kva ** 2


@inline
def overload(cable: Cable, burden: Burden) -> float:
    return positive(math.sqrt(burden.rating_kva2) * cable.per_limit_kva - 1.0)


@inline
def off_power_factor(rules: Rules, size: int, burden: Burden) -> float:
    p_kw, q_kvar = burden.p_kw, burden.q_kvar
    s_kva, is_new_source = math.sqrt(p_kw * p_kw + q_kvar * q_kvar), size >= rules.sizes
    excess = positive(rules.min_power_factor - p_kw / s_kva) + positive(p_kw / s_kva - rules.max_power_factor)
    return where(is_new_source | (s_kva < NO_FLOW_KVA), 0.0, excess)


@inline
def power_factor_excess(rules: Rules, size: int, burden: Burden) -> float:
    return off_power_factor(rules, size, burden) if rules.watch_power_factor else 0.0


@inline
def capacity_excess(source: Node, demand: Demand) -> float:
    return positive(math.sqrt(burden_of(demand, 1.0).rating_kva2) / source.capacity_kva - 1.0)


@inline
def feeder_excess(rules: Rules, feeders: int) -> float:
    return positive(feeders - float(rules.max_feeders)) / rules.max_feeders


@inline
def line_excess(net: Network, size: int, burden: Burden, is_true_flow: bool) -> float:
    """A flow without its losses is not the true one under AC. It tells only of limits that losses cannot mend."""
    excess = power_factor_excess(net.rules, size, burden) if is_true_flow else 0.0
    if not carries(net, size, burden):
        excess += overload(net.cable[u64(size)], burden)
    return excess


@inline
def voltage_excess(worst_drop: float, max_drop: float, is_solved: bool) -> float:
    """Of a feeder. If its AC flow is not solved, the drop is the nominal one, and any less of it counts as a gain."""
    return positive(worst_drop / max_drop - 1.0) + (0.0 if is_solved else COLLAPSE + worst_drop)


@inline
def source_excess(net: Network, s: int, feeders: int, demand: Demand) -> float:
    if not net.rules.watch_sources or s == net.rules.hub:
        return 0.0
    source = net.node[u64(s)]
    return capacity_excess(source, demand) + feeder_excess(net.rules, feeders + source.other_feeders)
