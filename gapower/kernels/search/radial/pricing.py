"""The penalised cost of a forest, updated from the nodes that a move touched."""

import math

from gapower.kernels import cost, limits
from gapower.kernels.arrays import NONE, Rows, u64
from gapower.kernels.compile import inline, inner, kernel, pasted
from gapower.kernels.demand import is_same, minus, plus, value_of
from gapower.kernels.flow import sent, set_branch, solve_flow
from gapower.kernels.lines import least_burden, price_branch, price_line
from gapower.kernels.network import Network
from gapower.kernels.records import copy_record, put
from gapower.kernels.search.radial.edits import commit, hook, touch
from gapower.kernels.search.radial.forest import Choice, Forest, TreeNode, child_of, following, parent_of, sibling_of
from gapower.tuning import memetic as tuning

# The AC correction can cancel an excess, but for this much.
_ROUNDING = 1e-13


@inline
def _new_feeder_excess(net: Network, forest: Forest, v: int) -> float:
    """Of a new source at v, if there is one."""
    is_source = parent_of(forest, v) == net.rules.hub and net.rules.hub != NONE
    return limits.feeder_excess(net, forest.family[u64(v)].children) if is_source else 0.0


@inline
def update_worst_drop(forest: Forest, v: int) -> None:
    beyond, child = 0.0, child_of(forest, v)
    while child != NONE:
        beyond = max(beyond, forest.node[u64(child)].worst_drop)
        child = sibling_of(forest, child)
    forest.node[u64(v)].worst_drop = forest.node[u64(v)].drop + beyond


@inner
def update_drops(net: Network, forest: Forest) -> int:
    """Carry the worst drops up through the touched lines. List those on the stack, children first, and count them."""
    count = tail = 0
    for k in range(forest.tally[0].touched):
        if forest.touched[k] < net.loads and parent_of(forest, forest.touched[k]) != NONE:
            forest.node[u64(parent_of(forest, forest.touched[k]))].waiting += 1
    for k in range(forest.tally[0].touched):
        v = forest.touched[k]
        if v >= net.loads:
            forest.node[u64(v)].waiting = 0
        elif forest.node[u64(v)].waiting == 0 and parent_of(forest, v) != NONE:
            forest.stack[u64(tail)] = v
            tail += 1
    while count < tail:
        v = forest.stack[u64(count)]
        count += 1
        update_worst_drop(forest, v)
        if parent_of(forest, v) < net.loads:
            above = forest.node[u64(parent_of(forest, v))]
            above.waiting -= 1
            forest.stack[u64(tail)] = parent_of(forest, v)
            tail += above.waiting == 0
    return count


@inline
def list_feeder(net: Network, forest: Forest, head: int) -> int:
    """Write a feeder to `forest.branches`, depth first, and return its length."""
    count, v = 0, head
    while v != NONE:
        node = forest.node[u64(v)]
        up = NONE if v == head else forest.stack[u64(node.parent)]
        set_branch(net, forest.branches[u64(count)], up, v, node.arc, node.size)
        forest.stack[u64(v)] = count
        count += 1
        v = following(forest, v, head)
    return count


@inner
def _update_ac(net: Network, forest: Forest) -> float:
    """Solve the touched feeders. Return the penalised cost that this adds."""
    tally, added = forest.tally[0], 0.0
    for k in range(tally.touched):
        head = forest.node[forest.touched[k]]
        if head.parent < net.loads:
            continue
        count = list_feeder(net, forest, forest.touched[k])
        solved = solve_flow(forest.branches, count, net.rules.ac, net.rules.source_pu)
        tally.work += tuning.AC_WORK * count
        worst_drop = 0.0
        for i in range(count):
            branch = forest.branches[i]
            node = forest.node[u64(branch.node)]
            price, excess = price_branch(net, branch)
            head.ac_cost += price - node.cost
            head.ac_excess += excess - node.excess
            worst_drop = max(worst_drop, branch.drop)
        head.ac_excess += _new_feeder_excess(net, forest, forest.touched[k])
        head.voltage_excess = limits.voltage_excess(worst_drop, net.limit.max_drop, solved)
        if solved and min(worst_drop, head.worst_drop) > 0.0:
            head.nominal_share = head.worst_drop / worst_drop
        put(head.ac_losses, minus(sent(forest.branches[0], solved), head.demand))
        added += head.ac_cost + tally.line_weight * head.ac_excess + tally.voltage_weight * head.voltage_excess
    for k in range(tally.touched):
        s = forest.touched[k]
        if net.node[s].capacity_kva < math.inf:
            source, child = forest.node[s], child_of(forest, s)
            supply, before = value_of(source.demand), source.excess
            while child != NONE:
                supply = plus(supply, forest.node[child].ac_losses)
                child = sibling_of(forest, child)
            source.excess = limits.source_excess(net, s, forest.family[s].children, supply)
            added += tally.source_weight * (source.excess - before)
    return added


@inline
def price_node(net: Network, node: TreeNode) -> None:
    if node.arc == NONE:
        node.cost = node.excess = node.extra_cost = 0.0
        return
    arc, burden = net.arc[u64(node.arc)], least_burden(net, node.demand)
    band, size, node.cost, node.excess, node.extra_cost = price_line(net, arc, node.forced_size, node.band, burden)
    node.band, node.size, node.drop = band, size, cost.line_drop(arc, net.cable[u64(size)], burden)


@inline
def settle_lines(net: Network, forest: Forest) -> float:
    """Re-price the touched nodes. Return the change in penalised cost, to which `settle_voltages` can only add."""
    tally = forest.tally[0]
    price = line_excess = voltage_excess = sources = extra_cost = 0.0
    for k in range(tally.touched):
        v, old = forest.touched[u64(k)], forest.saved[u64(k)]
        node = forest.node[u64(v)]
        if v >= net.loads:
            if net.limit.watch_sources:
                node.excess = limits.source_excess(net, v, forest.family[u64(v)].children, node.demand)
                node.cost = cost.source_cost(net.node[u64(v)], forest.family[u64(v)].children)
                price, sources = price + (node.cost - old.cost), sources + (node.excess - old.excess)
            continue
        is_as_before = is_same(node.demand, old.demand) and node.arc == old.arc and node.forced_size == old.forced_size
        # A new source's feeders may have changed, whatever its flow.
        if not is_as_before or node.parent == net.rules.hub:
            price_node(net, node)
            node.excess += _new_feeder_excess(net, forest, v)
            price += node.cost - old.cost
            line_excess += node.excess - old.excess
        extra_cost += node.extra_cost
        if old.parent >= net.loads:
            price -= old.ac_cost
            line_excess -= old.ac_excess
            voltage_excess -= old.voltage_excess
            node.ac_cost = node.ac_excess = node.voltage_excess = 0.0
    tally.extra_cost = extra_cost
    price += tally.line_weight * line_excess
    return price + tally.voltage_weight * voltage_excess + tally.source_weight * sources


@pasted
def price_voltages(net: Network, forest: Forest) -> float:
    """What the voltage limit and the AC flow add to the penalised cost of the touched feeders, after `update_drops`."""
    if net.rules.ac:
        return _update_ac(net, forest)
    voltage_excess = 0.0
    for k in range(forest.tally[0].touched):
        node = forest.node[u64(forest.touched[u64(k)])]
        if node.parent >= net.loads:
            node.voltage_excess = limits.voltage_excess(node.worst_drop, net.limit.max_drop, True)
            voltage_excess += node.voltage_excess
    return forest.tally[0].voltage_weight * voltage_excess


@inner
def settle_now(net: Network, forest: Forest) -> float:
    """The change in penalised cost with the cables as they are, for callers outside the hot loop."""
    change = settle_lines(net, forest)
    update_drops(net, forest)
    return change + price_voltages(net, forest)


@kernel
def set_plan(net: Network, forest: Forest, plan: Rows[Choice]) -> None:
    """Make the forest hold `plan`, which must be a tree."""
    forest.tally[0].touched, forest.tally[0].forced_line = 0, NONE
    for v in range(len(net.node)):
        node, family = forest.node[v], forest.family[v]
        node.cost = node.extra_cost = node.excess = node.voltage_excess = node.ac_cost = node.ac_excess = 0.0
        copy_record(node.demand, net.node[v].demand)
        node.parent = node.arc = node.forced_size = node.entry = family.child = NONE
        node.nominal_share = 1.0
        node.band = node.waiting = family.children = 0
        touch(forest, v)
    for v in range(net.loads):
        node = forest.node[v]
        if plan[v].arc != NONE:
            node.arc, node.forced_size, node.parent = plan[v].arc, plan[v].forced_size, net.arc[plan[v].arc].to
            hook(forest, v, node.parent)
    for s in range(net.loads, len(net.node)):
        count, v = 0, following(forest, s, s)
        while v != NONE:
            forest.stack[count] = v
            count += 1
            v = following(forest, v, s)
        for k in range(count - 1, -1, -1):
            node = forest.node[forest.stack[k]]
            put(forest.node[node.parent].demand, plus(forest.node[node.parent].demand, node.demand))
    settle_now(net, forest)
    commit(forest)


@kernel
def copy_plan(forest: Forest, plan: Rows[Choice]) -> None:
    for v in range(len(plan)):
        plan[v].arc = forest.node[v].arc
        plan[v].size = forest.node[v].size
        plan[v].forced_size = forest.node[v].forced_size


@kernel
def totals(net: Network, forest: Forest) -> tuple[float, float, float, float]:
    """Cost, and the excess of lines, voltages and sources."""
    price = line_excess = voltage_excess = sources = 0.0
    for v in range(net.loads):
        node = forest.node[v]
        price = price + node.cost + node.ac_cost
        line_excess = line_excess + node.excess + node.ac_excess
        voltage_excess += node.voltage_excess
    for s in range(net.loads, len(net.node)):
        price, sources = price + forest.node[s].cost, sources + forest.node[s].excess
    return price, line_excess if line_excess > _ROUNDING else 0.0, voltage_excess, sources
