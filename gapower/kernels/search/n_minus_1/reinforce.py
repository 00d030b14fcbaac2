"""Enlarging the cables of one switching state until its current and voltage limits hold."""

import math

from gapower.kernels import cost, limits
from gapower.kernels.arrays import NONE, Rows, u64
from gapower.kernels.compile import apart, inline, inner, seldom
from gapower.kernels.demand import Demand, value_of
from gapower.kernels.detail.flow import cause_of, solve_feeders, worst_limit
from gapower.kernels.detail.model import Detail, loop_of
from gapower.kernels.flow import Branch, set_size
from gapower.kernels.lines import allows, sizes_to_try
from gapower.kernels.network import Network
from gapower.kernels.search.n_minus_1.mesh import Mesh
from gapower.tuning import n_minus_1 as tuning
from gapower.tuning.memetic import AC_WORK


@inline
def _excess(net: Network, branch: Branch, size: int, emergency: bool) -> float:
    by_phases = limits.phase_excess(net, branch, size)
    if emergency:
        return limits.emergency_excess(net.cable[u64(size)], branch.burden) + by_phases
    return limits.cable_excess(net, net.arc[u64(branch.arc)], size, branch.burden) + by_phases


@inline
def _extra_cost(net: Network, mesh: Mesh, branch: Branch, size: int) -> float:
    """What a change of cable adds in normal operation; inf if the new one is not allowed, or would do worse there."""
    arc, normal, old = net.arc[branch.arc], mesh.edge[branch.edge].normal, branch.size
    if not allows(net, arc, size):
        return math.inf
    if not limits.carries(net, arc, size, normal) and (
        limits.cable_excess(net, arc, size, normal) > limits.cable_excess(net, arc, old, normal)
    ):
        return math.inf
    return cost.line_cost(net, arc, size, normal) - cost.line_cost(net, arc, old, normal)


@inline
def _for_current(net: Network, mesh: Mesh, branch: Branch, emergency: bool) -> tuple[int, float]:
    """The cheapest cable that carries the branch's flow or, failing that, the strongest."""
    best, best_excess, best_price = branch.size, _excess(net, branch, branch.size, emergency), 0.0
    for size in sizes_to_try(net, net.arc[branch.arc]):
        excess = _excess(net, branch, size, emergency)
        if excess <= best_excess:
            price = _extra_cost(net, mesh, branch, size)
            if price < (math.inf if excess < best_excess else best_price):
                best, best_excess, best_price = size, excess, price
    return best, best_price


@apart
def _cause(net: Network, detail: Detail, i: int, lowest: int, max_drop: float, emergency: bool) -> Demand:
    """In the detailed model, the flow by which branch i adds to the worst path limit of branch `lowest`."""
    m = worst_limit(net.model[0], detail, lowest, max_drop, emergency)
    return cause_of(net.model[0], detail, lowest if m == loop_of(net.model[0]) else i, m, max_drop, emergency)


@inline
def _for_voltage(
    net: Network, mesh: Mesh, branches: Rows[Branch], lowest: int, needed: float, max_drop: float, emergency: bool
) -> tuple[float, float]:
    """Make the best-value upgrade between a branch and its source. Return the drop that it saves, and its cost."""
    best_value, best_branch, best_size, best_gain, best_price = 0.0, NONE, NONE, 0.0, 0.0
    i = lowest
    while i != NONE:
        branch = branches[i]
        arc, old = net.arc[branch.arc], net.cable[branch.size]
        flow = value_of(branch.burden)
        if seldom(net.rules.detailed):
            flow = _cause(net, mesh.after if emergency else mesh.normal, i, lowest, max_drop, emergency)
        drop = cost.line_drop(arc, old, flow)
        for size in sizes_to_try(net, arc):
            gain = drop - cost.line_drop(arc, net.cable[size], flow)
            if gain > 0 and net.cable[size].ampacity_kva >= old.ampacity_kva:
                price = _extra_cost(net, mesh, branch, size)
                value = min(gain, needed) / max(price, cost.NEXT_TO_NOTHING)
                if value > best_value:
                    best_value, best_branch, best_size, best_gain, best_price = value, i, size, gain, price
        mesh.tally[0].work += 1
        i = branch.up
    if best_branch == NONE:
        return 0.0, 0.0
    set_size(net, branches[best_branch], best_size)
    return best_gain / math.sqrt(branches[best_branch].v_pu2), best_price


@inner
def reinforce(
    net: Network, mesh: Mesh, branches: Rows[Branch], count: int, max_drop: float, emergency: bool
) -> tuple[float, float]:
    """Change the sizes in `branches` alone and leave their flow solved. Return the cost, and the excess that stays."""
    added = excess = 0.0
    for attempt in range(tuning.MOST_REINFORCEMENTS + 1):
        solved = solve_feeders(net, branches, count, mesh.after if emergency else mesh.normal, max_drop, emergency)
        mesh.tally[0].work += count * (AC_WORK if net.rules.ac else 1) // tuning.BRANCHES_A_WORK
        changed, lowest, excess = False, 0, 0.0
        for i in range(count):
            branch = branches[i]
            lowest = i if branch.drop > branches[lowest].drop else lowest
            own = _excess(net, branch, branch.size, emergency)
            if own > 0.0:
                excess += own
                size, price = _for_current(net, mesh, branch, emergency)
                if size != branch.size and attempt < tuning.MOST_REINFORCEMENTS:
                    set_size(net, branch, size)
                    added, changed = added + price, True
        excess += limits.voltage_excess(branches[lowest].drop, max_drop, solved)
        needed = branches[lowest].drop - (max_drop if solved else min(max_drop, limits.SOLVABLE_DROP))
        gain = 0.0 if changed or attempt == tuning.MOST_REINFORCEMENTS else 1.0
        while needed > 0 and gain > 0:
            gain, price = _for_voltage(net, mesh, branches, lowest, needed, max_drop, emergency)
            needed, added, changed = needed - gain, added + price, changed or gain > 0
        if not changed:
            break
    return added, excess


@inline
def keep_sizes(net: Network, mesh: Mesh, branches: Rows[Branch], count: int) -> bool:
    """Give the edges the sizes in `branches`, and return whether any changed."""
    changed = False
    for i in range(count):
        edge = mesh.edge[branches[i].edge]
        changed |= edge.size != branches[i].size
        edge.size = branches[i].size
    return changed
