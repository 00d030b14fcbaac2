"""The penalised cost of a forest, updated from the nodes that a move touched."""

import math

import numpy as np

from gapower.kernels import cost
from gapower.kernels.compile import inline, inner, kernel
from gapower.kernels.flow import sent, set_branch, solve_flow
from gapower.kernels.network import Array, Network, Record
from gapower.kernels.search.radial.forest import (
    NONE,
    Forest,
    child_of,
    commit,
    following,
    hook,
    parent_of,
    sibling_of,
    touch,
)

u64 = np.uint64
# The work of one node in an AC flow; see `anneal.DESCENT`.
AC_WORK = 3


@inline
def squared_current(net: Network, p_kw: float, q_kvar: float) -> float:
    """At the source's voltage under AC, so that the true current is no lower."""
    return (p_kw * p_kw + q_kvar * q_kvar) * net.rules.per_source_pu2


@inline
def price_line(
    net: Network, arc: Record, pin: int, band: int, p_kw: float, q_kvar: float
) -> tuple[int, int, float, float, float]:
    """Band, cable, cost and excess of a line with this flow, and what its pin adds to the cost."""
    current_kva2 = squared_current(net, p_kw, q_kvar)
    band = cost.band_of(net, current_kva2, band) if arc.only == NONE else band
    size = cost.cheapest_size(net, arc, band, current_kva2)
    price = least = cost.line_cost(net, arc, size, p_kw, current_kva2)
    if pin != NONE and cost.allows(net, arc, pin) and cost.carries(net, pin, current_kva2):
        size, price = pin, cost.line_cost(net, arc, pin, p_kw, current_kva2)
    over = 0.0 if net.rules.ac else cost.power_factor_excess(net.rules, size, p_kw, q_kvar)
    if not cost.carries(net, size, current_kva2):
        over += cost.current_excess(net.cable[u64(size)], current_kva2)
    return band, size, price, over, price - least


@inline
def source_excess(net: Network, s: int, feeders: int, p_kw: float, q_kvar: float) -> float:
    if not net.rules.watch_sources or s == net.rules.hub:
        return 0.0
    source = net.node[u64(s)]
    return cost.capacity_excess(source, p_kw, q_kvar) + cost.feeder_excess(net.rules, feeders + source.other_feeders)


@inline
def _new_feeder_excess(net: Network, f: Forest, v: int) -> float:
    """Of a new source at v, if there is one."""
    is_source = parent_of(f, v) == net.rules.hub and net.rules.hub != NONE
    return cost.feeder_excess(net.rules, f.family[u64(v)].children) if is_source else 0.0


@inline
def update_worst(f: Forest, v: int) -> None:
    beyond, child = 0.0, child_of(f, v)
    while child != NONE:
        beyond = max(beyond, f.node[u64(child)].worst)
        child = sibling_of(f, child)
    f.node[u64(v)].worst = f.node[u64(v)].drop + beyond


@inner
def update_drops(net: Network, f: Forest) -> int:
    """Carry the worst drops up through the touched lines. List those on the stack, children first, and count them."""
    count = tail = 0
    for k in range(f.tally[0].touched):
        if f.touched[k] < net.loads and parent_of(f, f.touched[k]) != NONE:
            f.node[u64(parent_of(f, f.touched[k]))].waiting += 1
    for k in range(f.tally[0].touched):
        v = f.touched[k]
        if v >= net.loads:
            f.node[u64(v)].waiting = 0
        elif f.node[u64(v)].waiting == 0 and parent_of(f, v) != NONE:
            f.stack[u64(tail)] = v
            tail += 1
    while count < tail:
        v = f.stack[u64(count)]
        count += 1
        update_worst(f, v)
        if parent_of(f, v) < net.loads:
            above = f.node[u64(parent_of(f, v))]
            above.waiting -= 1
            f.stack[u64(tail)] = parent_of(f, v)
            tail += above.waiting == 0
    return count


@inline
def list_feeder(net: Network, f: Forest, head: int) -> int:
    """Write a feeder to `f.branches`, depth first, and return its length."""
    count, v = 0, head
    while v != NONE:
        node = f.node[u64(v)]
        up = NONE if v == head else f.stack[u64(node.parent)]
        set_branch(net, f.branches[u64(count)], up, v, node.arc, node.size)
        f.stack[u64(v)] = count
        count += 1
        v = following(f, v, head)
    return count


@inner
def _update_ac(net: Network, f: Forest) -> float:
    """Solve the touched feeders. Return the penalised cost that this adds."""
    tally, added = f.tally[0], 0.0
    for k in range(tally.touched):
        head = f.node[f.touched[k]]
        if head.parent < net.loads:
            continue
        count = list_feeder(net, f, f.touched[k])
        solved = solve_flow(f.branches, count, net.rules.ac, net.rules.source_pu)
        tally.work += AC_WORK * count
        worst = 0.0
        for i in range(count):
            branch = f.branches[i]
            node = f.node[u64(branch.node)]
            head.ac_cost += (
                cost.line_cost(net, net.arc[node.arc], node.size, node.p_kw, branch.current_kva2) - node.cost
            )
            head.ac_over += cost.current_excess(net.cable[node.size], branch.current_kva2) - node.over
            head.ac_over += cost.power_factor_excess(net.rules, node.size, branch.p_kw, branch.q_kvar)
            worst = max(worst, branch.drop)
        head.ac_over += _new_feeder_excess(net, f, f.touched[k])
        head.sag = cost.positive(worst / net.rules.max_drop - 1.0) + (0.0 if solved else cost.COLLAPSE + worst)
        if solved and min(worst, head.worst) > 0.0:
            head.nominal_share = head.worst / worst
        p_kw, q_kvar = sent(f.branches[0], solved)
        head.ac_kw, head.ac_kvar = p_kw - head.p_kw, q_kvar - head.q_kvar
        added += head.ac_cost + tally.over_weight * head.ac_over + tally.sag_weight * head.sag
    for k in range(tally.touched):
        s = f.touched[k]
        if net.node[s].capacity_kva < math.inf:
            source, child = f.node[s], child_of(f, s)
            p_kw, q_kvar, before = source.p_kw, source.q_kvar, source.over
            while child != NONE:
                p_kw, q_kvar = p_kw + f.node[child].ac_kw, q_kvar + f.node[child].ac_kvar
                child = sibling_of(f, child)
            source.over = source_excess(net, s, f.family[s].children, p_kw, q_kvar)
            added += tally.source_weight * (source.over - before)
    return added


@inline
def price_node(net: Network, node: Record) -> None:
    if node.arc == NONE:
        node.cost = node.over = node.premium = 0.0
        return
    arc = net.arc[u64(node.arc)]
    band, size, node.cost, node.over, node.premium = price_line(net, arc, node.pin, node.band, node.p_kw, node.q_kvar)
    node.band, node.size = band, size
    node.drop = cost.line_drop(arc, net.cable[u64(size)], node.p_kw, node.q_kvar)


@inline
def settle_lines(net: Network, f: Forest) -> float:
    """Re-price the touched nodes. Return the change in penalised cost, to which `settle_voltages` can only add."""
    tally = f.tally[0]
    price = over = sag = sources = premium = 0.0
    for k in range(tally.touched):
        v, old = f.touched[u64(k)], f.saved[u64(k)]
        node = f.node[u64(v)]
        if v >= net.loads:
            if net.rules.watch_sources:
                node.over = source_excess(net, v, f.family[u64(v)].children, node.p_kw, node.q_kvar)
                node.cost = cost.source_cost(net.node[u64(v)], f.family[u64(v)].children)
                price, sources = price + (node.cost - old.cost), sources + (node.over - old.over)
            continue
        is_same = node.p_kw == old.p_kw and node.q_kvar == old.q_kvar and node.arc == old.arc and node.pin == old.pin
        # A new source's feeders may have changed, whatever its flow.
        if not is_same or node.parent == net.rules.hub:
            price_node(net, node)
            node.over += _new_feeder_excess(net, f, v)
            price += node.cost - old.cost
            over += node.over - old.over
        premium += node.premium
        if old.parent >= net.loads:
            price, over, sag = price - old.ac_cost, over - old.ac_over, sag - old.sag
            node.ac_cost = node.ac_over = node.sag = 0.0
    tally.premium = premium
    return price + tally.over_weight * over + tally.sag_weight * sag + tally.source_weight * sources


@inline
def price_voltages(net: Network, f: Forest) -> float:
    """What the voltage limit and the AC flow add to the penalised cost of the touched feeders, after `update_drops`."""
    if net.rules.ac:
        return _update_ac(net, f)
    sag = 0.0
    for k in range(f.tally[0].touched):
        node = f.node[u64(f.touched[u64(k)])]
        if node.parent >= net.loads:
            node.sag = cost.positive(node.worst / net.rules.max_drop - 1.0)
            sag += node.sag
    return f.tally[0].sag_weight * sag


@kernel
def settle_now(net: Network, f: Forest) -> float:
    """The change in penalised cost with the cables as they are, for callers outside the hot loop."""
    change = settle_lines(net, f)
    update_drops(net, f)
    return change + price_voltages(net, f)


@kernel
def load(net: Network, f: Forest, plan: Array) -> None:
    """Make the forest hold `plan`, a tree of CHOICE rows."""
    f.tally[0].touched, f.tally[0].repinned = 0, NONE
    for v in range(len(net.node)):
        node, family = f.node[v], f.family[v]
        node.cost = node.premium = node.over = node.sag = node.ac_cost = node.ac_over = 0.0
        node.p_kw, node.q_kvar = net.node[v].p_kw, net.node[v].q_kvar
        node.parent = node.arc = node.pin = node.entry = family.child = NONE
        node.nominal_share = 1.0
        node.band = node.waiting = family.children = 0
        touch(f, v)
    for v in range(net.loads):
        node = f.node[v]
        if plan[v].arc != NONE:
            node.arc, node.pin, node.parent = plan[v].arc, plan[v].pin, net.arc[plan[v].arc].to
            hook(f, v, node.parent)
    for s in range(net.loads, len(net.node)):
        count, v = 0, following(f, s, s)
        while v != NONE:
            f.stack[count] = v
            count += 1
            v = following(f, v, s)
        for k in range(count - 1, -1, -1):
            node = f.node[f.stack[k]]
            f.node[node.parent].p_kw += node.p_kw
            f.node[node.parent].q_kvar += node.q_kvar
    settle_now(net, f)
    commit(f)


@kernel
def store(f: Forest, plan: Array) -> None:
    for v in range(len(plan)):
        plan[v].arc, plan[v].size, plan[v].pin = f.node[v].arc, f.node[v].size, f.node[v].pin


@kernel
def totals(net: Network, f: Forest) -> tuple[float, float, float, float]:
    """Cost, and the excess of lines, voltages and sources."""
    price = over = sag = sources = 0.0
    for v in range(net.loads):
        node = f.node[v]
        price, over, sag = price + node.cost + node.ac_cost, over + node.over + node.ac_over, sag + node.sag
    for s in range(net.loads, len(net.node)):
        price, sources = price + f.node[s].cost, sources + f.node[s].over
    # The AC correction can cancel an excess, but for rounding.
    return price, over if over > 1e-13 else 0.0, sag, sources
