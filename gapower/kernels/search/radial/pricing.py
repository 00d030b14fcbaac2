"""The penalised cost of a forest, updated from the nodes that a move touched."""

import math

from gapower.kernels import cost, limits
from gapower.kernels.arrays import NONE, Rows, u64
from gapower.kernels.compile import apart, inline, inner, kernel, pasted, seldom
from gapower.kernels.demand import Burden, Demand, at_voltage, burden_of, is_same, minus, plus, value_of
from gapower.kernels.detail.flow import drop_by, solve_feeders
from gapower.kernels.detail.model import column_of, loop_of, scale_of, scaled
from gapower.kernels.detail.sums import burden_in, copy_row, flow_in
from gapower.kernels.flow import sent, set_branch
from gapower.kernels.lines import price_branch, price_line
from gapower.kernels.network import Network
from gapower.kernels.records import copy_record, put
from gapower.kernels.rows import ROW_STEP, read_at, write_at
from gapower.kernels.search.radial.details import (
    add_sums,
    burden_at,
    has_its_old_sums,
    keep_gauges,
    worst_gauge,
)
from gapower.kernels.search.radial.edits import commit, hook, touch
from gapower.kernels.search.radial.forest import Choice, Forest, Gauge, child_of, following, parent_of, sibling_of
from gapower.tuning import memetic as tuning

# The AC correction can cancel an excess, but for this much.
_ROUNDING = 1e-13


@inline
def _new_feeder_excess(net: Network, forest: Forest, v: int) -> float:
    """Of a new source at v, if there is one."""
    is_source = parent_of(forest, v) == net.rules.hub and net.rules.hub != NONE
    return limits.feeder_excess(net, forest.family[u64(v)].children) if is_source else 0.0


@inline
def count_of(watched: int | None) -> int:
    """The gauges of a node. The plain model passes None and the tree's own nodes, so that it is compiled for one."""
    return 1 if watched is None else watched


@inline
def update_worst_drop(forest: Forest, gauges: Rows[Gauge], watched: int | None, v: int) -> None:
    each = count_of(watched)
    for m in range(each):
        beyond, child = 0.0, child_of(forest, v)
        while child != NONE:
            beyond = max(beyond, gauges[u64(child * each + m)].worst_drop)
            child = sibling_of(forest, child)
        gauges[u64(v * each + m)].worst_drop = gauges[u64(v * each + m)].drop + beyond


@apart
def _update_gauges(net: Network, forest: Forest, count: int) -> None:
    """Of the nodes on the stack."""
    model = net.model[0]
    keep_gauges(forest, model.watched)
    for k in range(count):
        v = forest.stack[u64(k)]
        arc, cable = net.arc[u64(forest.node[u64(v)].arc)], net.cable[u64(forest.node[u64(v)].size)]
        for j in range(model.watched):
            gauge, m = forest.gauge[u64(v * model.watched + j)], model.watch[j]
            flow = Demand(model.loop_cos, model.loop_sin)
            if m != loop_of(model):
                flow = flow_in(model, forest.sums, v, column_of(model, m))
            put(gauge.demand, scaled(flow, scale_of(model, m, net.limit.max_drop, False)))
            gauge.drop = cost.line_drop(arc, cable, gauge.demand)
        update_worst_drop(forest, forest.gauge, model.watched, v)


@inner
def update_drops(net: Network, forest: Forest) -> int:
    """Carry the worst drops up through the touched lines. List those on the stack, children first, and count them."""
    count = tail = 0
    for k in range(forest.tally[0].touched):
        if forest.touched[k] < net.fed_count and parent_of(forest, forest.touched[k]) != NONE:
            forest.node[u64(parent_of(forest, forest.touched[k]))].waiting += 1
    for k in range(forest.tally[0].touched):
        v = forest.touched[k]
        if v >= net.fed_count:
            forest.node[u64(v)].waiting = 0
        elif forest.node[u64(v)].waiting == 0 and parent_of(forest, v) != NONE:
            forest.stack[u64(tail)] = v
            tail += 1
    while count < tail:
        v = forest.stack[u64(count)]
        count += 1
        if not net.rules.detailed:
            update_worst_drop(forest, forest.node, None, v)
        if parent_of(forest, v) < net.fed_count:
            above = forest.node[u64(parent_of(forest, v))]
            above.waiting -= 1
            forest.stack[u64(tail)] = parent_of(forest, v)
            tail += above.waiting == 0
    if seldom(net.rules.detailed):
        _update_gauges(net, forest, count)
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


@inline
def _note_details(net: Network, forest: Forest, head: int, count: int, solved: bool) -> None:
    """What the flow of a feeder adds to its first node's gauges and sums."""
    model, width = net.model[0], forest.tally[0].width
    for j in range(model.watched):
        gauge, worst_drop = forest.gauge[head * model.watched + j], 0.0
        for i in range(count):
            worst_drop = max(worst_drop, drop_by(model, forest.detail, i, model.watch[j], net.limit.max_drop, False))
        if solved and min(worst_drop, gauge.worst_drop) > 0.0:
            gauge.nominal_share = gauge.worst_drop / worst_drop
    for j in range(0, width * net.rules.ac, ROW_STEP):
        write_at(forest.sums, head, width + j, read_at(forest.detail.sums, 0, j) - read_at(forest.sums, head, j))


@inline
def _supply_with_losses(net: Network, forest: Forest, s: int) -> Burden:
    supply, child, width = value_of(forest.node[s].demand), child_of(forest, s), forest.tally[0].width
    spare = len(forest.sums) - 1
    copy_row(forest.sums, spare, forest.sums, s)
    while child != NONE:
        supply = plus(supply, forest.node[child].ac_losses)
        for j in range(0, width * net.rules.ac, ROW_STEP):
            write_at(forest.sums, spare, j, read_at(forest.sums, spare, j) + read_at(forest.sums, child, width + j))
        child = sibling_of(forest, child)
    return burden_in(net.model[0], forest.sums, spare) if seldom(net.rules.detailed) else burden_of(supply, 1.0)


@inner
def _solve_touched(net: Network, forest: Forest) -> float:
    """Solve the touched feeders. Return the penalised cost that this adds."""
    tally, added = forest.tally[0], 0.0
    if seldom(net.rules.detailed):
        keep_gauges(forest, net.model[0].watched)
    for k in range(tally.touched):
        head = forest.node[forest.touched[k]]
        if head.parent < net.fed_count:
            continue
        count = list_feeder(net, forest, forest.touched[k])
        solved = solve_feeders(net, forest.branches, count, forest.detail, net.limit.max_drop, False)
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
        if seldom(net.rules.detailed):
            _note_details(net, forest, forest.touched[k], count, solved)
        else:
            if solved and min(worst_drop, head.worst_drop) > 0.0:
                head.nominal_share = head.worst_drop / worst_drop
            put(head.ac_losses, minus(sent(forest.branches[0], solved), head.demand))
        added += head.ac_cost + tally.line_weight * head.ac_excess + tally.voltage_weight * head.voltage_excess
    for k in range(tally.touched):
        s = forest.touched[k]
        if net.node[s].capacity_kva < math.inf:
            source, supply = forest.node[s], _supply_with_losses(net, forest, s)
            before = source.excess
            source.excess = limits.source_excess(net, s, forest.family[s].children, supply)
            added += tally.source_weight * (source.excess - before)
    return added


@inline
def price_node(net: Network, forest: Forest, v: int, detailed: bool) -> None:
    node = forest.node[u64(v)]
    if node.arc == NONE:
        node.cost = node.excess = node.extra_cost = 0.0
        return
    arc, burden = net.arc[u64(node.arc)], at_voltage(burden_at(net, forest, v, detailed), net.rules.per_source_pu2)
    band, size, node.cost, node.excess, node.extra_cost = price_line(net, arc, node.forced_size, node.band, burden)
    node.band, node.size, node.drop = band, size, cost.line_drop(arc, net.cable[u64(size)], burden)


@inline
def _settle_lines(net: Network, forest: Forest, detailed: bool) -> float:
    tally = forest.tally[0]
    price = line_excess = voltage_excess = sources = extra_cost = 0.0
    for k in range(tally.touched):
        v, old = forest.touched[u64(k)], forest.saved[u64(k)]
        node = forest.node[u64(v)]
        if v >= net.fed_count:
            if net.limit.watch_sources:
                node.excess = limits.source_excess(
                    net, v, forest.family[u64(v)].children, burden_at(net, forest, v, detailed)
                )
                node.cost = cost.source_cost(net.node[u64(v)], forest.family[u64(v)].children)
                price, sources = price + (node.cost - old.cost), sources + (node.excess - old.excess)
            continue
        is_as_before = is_same(node.demand, old.demand) and node.arc == old.arc and node.forced_size == old.forced_size
        # A new source's feeders may have changed, whatever its flow.
        is_as_before = is_as_before and (not detailed or has_its_old_sums(forest, k))
        if not is_as_before or node.parent == net.rules.hub:
            price_node(net, forest, v, detailed)
            node.excess += _new_feeder_excess(net, forest, v)
            price += node.cost - old.cost
            line_excess += node.excess - old.excess
        extra_cost += node.extra_cost
        if old.parent >= net.fed_count:
            price -= old.ac_cost
            line_excess -= old.ac_excess
            voltage_excess -= old.voltage_excess
            node.ac_cost = node.ac_excess = node.voltage_excess = 0.0
    tally.extra_cost = extra_cost
    price += tally.line_weight * line_excess
    return price + tally.voltage_weight * voltage_excess + tally.source_weight * sources


@apart
def _settle_in_detail(net: Network, forest: Forest) -> float:
    return _settle_lines(net, forest, True)


@pasted
def settle_lines(net: Network, forest: Forest) -> float:
    """Re-price the touched nodes. Return the change in penalised cost, to which `settle_voltages` can only add."""
    return _settle_in_detail(net, forest) if seldom(net.rules.detailed) else _settle_lines(net, forest, False)


@pasted
def price_voltages(net: Network, forest: Forest) -> float:
    """What the voltage limit and the AC flow add to the penalised cost of the touched feeders, after `update_drops`."""
    if net.rules.solves_feeders:
        return _solve_touched(net, forest)
    voltage_excess = 0.0
    for k in range(forest.tally[0].touched):
        v = forest.touched[u64(k)]
        node = forest.node[u64(v)]
        if node.parent >= net.fed_count:
            if seldom(net.rules.detailed):
                node.worst_drop = worst_gauge(forest.gauge, net.model[0].watched, v)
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
    tally = forest.tally[0]
    tally.touched, tally.kept_sums, tally.kept_gauges, tally.forced_line = 0, 0, 0, NONE
    tally.width = net.sums.shape[1]
    for j in range(len(forest.gauge)):
        forest.gauge[j].nominal_share = 1.0
    for v in range(len(net.node)):
        node, family = forest.node[v], forest.family[v]
        node.cost = node.extra_cost = node.excess = node.voltage_excess = node.ac_cost = node.ac_excess = 0.0
        copy_record(node.demand, net.node[v].demand)
        copy_row(forest.sums, v, net.sums, v)
        node.parent = node.arc = node.forced_size = node.entry = family.child = NONE
        node.nominal_share = 1.0
        node.band = node.waiting = family.children = 0
        touch(forest, v)
    for v in range(net.fed_count):
        node = forest.node[v]
        if plan[v].arc != NONE:
            node.arc, node.forced_size, node.parent = plan[v].arc, plan[v].forced_size, net.arc[plan[v].arc].to
            hook(forest, v, node.parent)
    for s in range(net.fed_count, len(net.node)):
        count, v = 0, following(forest, s, s)
        while v != NONE:
            forest.stack[count] = v
            count += 1
            v = following(forest, v, s)
        for k in range(count - 1, -1, -1):
            node = forest.node[forest.stack[k]]
            put(forest.node[node.parent].demand, plus(forest.node[node.parent].demand, node.demand))
            add_sums(forest.sums, tally.width, node.parent, forest.stack[k], 1.0)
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
    for v in range(net.fed_count):
        node = forest.node[v]
        price = price + node.cost + node.ac_cost
        line_excess = line_excess + node.excess + node.ac_excess
        voltage_excess += node.voltage_excess
    for s in range(net.fed_count, len(net.node)):
        price, sources = price + forest.node[s].cost, sources + forest.node[s].excess
    return price, line_excess if line_excess > _ROUNDING else 0.0, voltage_excess, sources
