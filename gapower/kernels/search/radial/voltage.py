"""Judging a move with the cables that it needs: a feeder with drop to spare sells it, and one that lacks some buys it.

Only the lines that the move touched, and the ways to the worst drops, are changed. A small move so costs little
on a feeder of any size. Each path limit of the detailed model is a drop of its own, with a gauge on each line.
"""

import math

from gapower.kernels import cost
from gapower.kernels.arrays import NONE, Rows, u64
from gapower.kernels.compile import apart, inline, inner, pasted
from gapower.kernels.demand import at_voltage
from gapower.kernels.lines import cheapest_size, sizes_to_try, suits
from gapower.kernels.network import Network
from gapower.kernels.search.descent import threshold_at
from gapower.kernels.search.radial.details import burden_at, keep_gauges, least_at
from gapower.kernels.search.radial.edits import touch
from gapower.kernels.search.radial.forest import Forest, Gauge, child_of, parent_of, sibling_of
from gapower.kernels.search.radial.pricing import (
    count_of,
    price_voltages,
    settle_lines,
    update_drops,
    update_worst_drop,
)
from gapower.tuning import memetic as tuning

Gauges = Rows[Gauge]


@inline
def _limit(net: Network, head: Gauge) -> float:
    """Of a feeder's nominal drop."""
    return net.limit.max_drop * head.nominal_share


@inline
def _change_cable(net: Network, forest: Forest, gauges: Gauges, watched: int | None, v: int, size: int) -> float:
    """To one that the route allows and that carries the flow. Return the cost that this adds."""
    node, each = forest.node[u64(v)], count_of(watched)
    arc, burden = net.arc[u64(node.arc)], least_at(net, forest, v)
    price = cost.line_cost(net, arc, size, burden)
    added, node.cost, node.size = price - node.cost, price, size
    for j in range(v * each, v * each + each):
        gauges[u64(j)].drop = cost.line_drop(arc, net.cable[u64(size)], gauges[u64(j)].demand)
    is_cheapest = size == cheapest_size(net, arc, node.band, burden)
    node.forced_size, node.extra_cost = (NONE, 0.0) if is_cheapest else (size, node.extra_cost + added)
    return added


@inline
def _added_drop(net: Network, forest: Forest, gauge: Gauge, v: int, size: int) -> float:
    return cost.line_drop(net.arc[u64(forest.node[u64(v)].arc)], net.cable[u64(size)], gauge.demand) - gauge.drop


@inline
def _spare(forest: Forest, gauges: Gauges, j: int) -> float:
    return cost.positive(forest.trade[u64(j)].limit - forest.trade[u64(j)].drop_above - gauges[u64(j)].worst_drop)


@inline
def _needs_three_phases(net: Network, forest: Forest, v: int) -> bool:
    child = child_of(forest, v)
    while child != NONE and net.cable[u64(forest.node[u64(child)].size)].single_phase:
        child = sibling_of(forest, child)
    return child != NONE


@inline
def _find_cheaper(net: Network, forest: Forest, gauges: Gauges, watched: int | None, v: int) -> None:
    """The cable that saves most for the drop that it adds, within what is spare. The tightest path limit counts."""
    each, node = count_of(watched), forest.node[u64(v)]
    first = tightest = v * each
    trade, arc, nominal = (
        forest.trade[u64(first)],
        net.arc[u64(node.arc)],
        burden_at(net, forest, v, net.rules.detailed),
    )
    burden = highest = at_voltage(nominal, net.rules.per_source_pu2)
    if net.rules.ac:
        # The true current is no higher than at the lowest voltage beyond, and may be why the size was forced.
        highest = at_voltage(
            nominal, 1.0 / (net.rules.source_pu - trade.drop_above - gauges[u64(first)].worst_drop) ** 2
        )
    for j in range(first + 1, first + each):
        tightest = j if _spare(forest, gauges, j) < _spare(forest, gauges, tightest) else tightest
    price, spare, trade.value = cost.line_cost(net, arc, node.size, highest), _spare(forest, gauges, tightest), 0.0
    for size in sizes_to_try(net, arc):
        added = _added_drop(net, forest, gauges[u64(tightest)], v, size)
        if added <= spare and size != node.size:
            value = (price - cost.line_cost(net, arc, size, highest)) / max(added, cost.NEXT_TO_NOTHING)
            is_better = value > trade.value and cost.line_cost(net, arc, size, burden) < node.cost
            if is_better and watched is not None:
                is_better = not (net.cable[u64(size)].single_phase and _needs_three_phases(net, forest, v))
                for j in range(first, first + each):
                    is_better &= _added_drop(net, forest, gauges[u64(j)], v, size) <= _spare(forest, gauges, j)
            if is_better and suits(net, arc, size, highest):
                trade.value, trade.size = value, size
                for j in range(first, first + each):
                    forest.trade[u64(j)].drop = _added_drop(net, forest, gauges[u64(j)], v, size)


@inner
def _sell_spare_drop(net: Network, forest: Forest, gauges: Gauges, watched: int | None, count: int) -> float:
    """Take cheaper cables on the `count` touched lines wherever the limits allow. Return the change in cost."""
    change, bar, each = 0.0, math.inf, count_of(watched)
    while bar > 0.0:
        best, changed = 0.0, False
        for k in range(count - 1, -1, -1):
            v = forest.stack[u64(k)]
            node, has_spare, is_stale = forest.node[u64(v)], False, False
            for m in range(each):
                own, j = forest.trade[u64(v * each + m)], u64(node.parent * each + m)
                if node.parent >= net.fed_count:
                    own.drop_above, own.limit = 0.0, _limit(net, gauges[u64(v * each + m)])
                else:
                    own.drop_above, own.limit = forest.trade[j].drop_above + gauges[j].drop, forest.trade[j].limit
                spare = _spare(forest, gauges, v * each + m)
                has_spare, is_stale = has_spare or spare != 0.0, is_stale or own.drop > spare
            trade = forest.trade[u64(v * each)]
            if node.forced_size == NONE or v == forest.tally[0].forced_line or not has_spare:
                trade.value = 0.0
            elif bar == math.inf or (trade.value > 0.0 and is_stale):
                _find_cheaper(net, forest, gauges, watched, v)
                forest.tally[0].work += 1
            if trade.value >= bar:
                change, changed = change + _change_cable(net, forest, gauges, watched, v, trade.size), True
                trade.drop = math.inf
            best = max(best, trade.value)
        if changed:
            for k in range(count):
                update_worst_drop(forest, gauges, watched, forest.stack[u64(k)])
        forest.tally[0].work += count // tuning.SCANNED_NODES_A_WORK
        bar = tuning.NEARLY_AS_GOOD * best
    return change


@inline
def _find_stiffer(net: Network, forest: Forest, gauge: Gauge, v: int, needed: float) -> None:
    """The cable that buys most of the `needed` drop for its price."""
    node, trade = forest.node[u64(v)], forest.trade[u64(v)]
    trade.price, trade.drop = 1.0, 0.0
    if v == forest.tally[0].forced_line:
        return
    arc, burden, useful = net.arc[u64(node.arc)], least_at(net, forest, v), 0.0
    for size in sizes_to_try(net, arc):
        gain = gauge.drop - cost.line_drop(arc, net.cable[u64(size)], gauge.demand)
        if gain > 0.0:
            price = max(cost.line_cost(net, arc, size, burden) - node.cost, cost.NEXT_TO_NOTHING)
            is_better = min(gain, needed) * trade.price > useful * price
            if is_better and suits(net, arc, size, burden):
                useful, trade.price, trade.size, trade.drop = min(gain, needed), price, size, gain
    forest.tally[0].work += 1


@inline
def _way_to_worst(net: Network, forest: Forest, gauges: Gauges, each: int, m: int, head: int, needed: float) -> int:
    """Touch the way from a feeder's head to its worst drop, find each line's offer, and return the way's end."""
    v = head
    while True:
        touch(forest, v)
        gauge = gauges[u64(v * each + m)]
        _find_stiffer(net, forest, gauge, v, needed)
        onward, beyond, child, lacking = NONE, 0.0, child_of(forest, v), 0.0
        while child != NONE:
            worst_drop = gauges[u64(child * each + m)].worst_drop
            lacking += cost.positive(1.0 - (gauge.worst_drop - gauge.drop - worst_drop) / needed)
            if worst_drop > beyond:
                onward, beyond = child, worst_drop
            child = sibling_of(forest, child)
        # Other ways that leave here and lack drop too gain from every line above.
        forest.trade[u64(v)].other_ways = cost.positive(lacking - 1.0)
        if onward == NONE:
            return v
        v = onward


@inner
def _buy_drop(
    net: Network, forest: Forest, gauges: Gauges, watched: int | None, m: int, head: int, allowance: float
) -> float:
    """Take stiffer cables until the feeder keeps gauge m, the penalty is cheaper, or they cost over `allowance`."""
    each, change = count_of(watched), 0.0
    m = 0 if watched is None else m
    top = gauges[u64(head * each + m)]
    limit, least_value = _limit(net, top), net.limit.max_drop / forest.tally[0].voltage_weight
    for _ in range(tuning.MOST_WAYS):
        needed = top.worst_drop - limit
        if needed <= 0.0 or change > allowance:
            break
        end = _way_to_worst(net, forest, gauges, each, m, head, needed)
        if watched is not None:
            keep_gauges(forest, each)
        while needed > 0.0:
            best, best_value, ways, v = NONE, least_value, 1.0, end
            while v < net.fed_count:
                trade = forest.trade[u64(v)]
                ways += tuning.OTHER_WAY_SHARE * trade.other_ways
                value = ways * min(trade.drop, needed) / trade.price
                if value > best_value:
                    best, best_value = v, value
                v = parent_of(forest, v)
            if best == NONE:
                break
            needed -= forest.trade[u64(best)].drop
            change += _change_cable(net, forest, gauges, watched, best, forest.trade[u64(best)].size)
            # What is still needed will be no cheaper.
            if change + cost.positive(needed) / best_value > allowance:
                return math.inf
            forest.tally[0].work += 1
            if needed > 0.0:
                _find_stiffer(net, forest, gauges[u64(best * each + m)], best, needed)
        while end < net.fed_count:
            update_worst_drop(forest, gauges, watched, end)
            end = parent_of(forest, end)
        if needed > 0.0:
            break
    return change


@apart
def _mend_phases(net: Network, forest: Forest, count: int) -> float:
    """Give three phases to each line on the stack that feeds three. Return the change in cost."""
    change, watched = 0.0, net.model[0].watched
    for k in range(count):
        v = forest.stack[u64(k)]
        node, best, least = forest.node[u64(v)], NONE, math.inf
        if net.cable[u64(node.size)].single_phase and _needs_three_phases(net, forest, v):
            arc, burden = net.arc[u64(node.arc)], least_at(net, forest, v)
            for size in sizes_to_try(net, arc):
                price = cost.line_cost(net, arc, size, burden)
                if price < least and not net.cable[size].single_phase and suits(net, arc, size, burden):
                    best, least = size, price
        if best != NONE:
            change += _change_cable(net, forest, forest.gauge, watched, v, best)
        update_worst_drop(forest, forest.gauge, watched, v)
    return change


@inner
def _refit(net: Network, forest: Forest, gauges: Gauges, watched: int | None, allowance: float) -> float:
    """The change in the cables' cost, or inf if that passes `allowance`."""
    tally, each = forest.tally[0], count_of(watched)
    count, change = update_drops(net, forest), 0.0
    if watched is not None and net.model[0].has_phases:
        change = _mend_phases(net, forest, count)
    if tally.extra_cost > 0.0:
        change += _sell_spare_drop(net, forest, gauges, watched, count)
    # Selling again what the last cable overshot may win back about one line's extra cost.
    most, has_bought = allowance + tally.extra_cost / max(count, 1), False
    for k in range(count):
        head = forest.stack[u64(k)]
        for m in range(each if parent_of(forest, head) >= net.fed_count else 0):
            if gauges[u64(head * each + m)].worst_drop > _limit(net, gauges[u64(head * each + m)]):
                change, has_bought = change + _buy_drop(net, forest, gauges, watched, m, head, most - change), True
                if change > most:
                    return math.inf
    if has_bought:
        count = update_drops(net, forest)
        if watched is not None and net.model[0].has_phases:
            change += _mend_phases(net, forest, count)
        change += _sell_spare_drop(net, forest, gauges, watched, count)
    return change


@pasted
def is_accepted(net: Network, forest: Forest, temperature: float, luck: float) -> bool:
    """Metropolis's rule for the journal's edits, given a uniform random number."""
    change = settle_lines(net, forest)
    least = change - forest.tally[0].extra_cost
    # Most moves fail even this bound on the logarithm, which spares it.
    if least * luck > temperature * (1.0 - luck):
        return False
    threshold = threshold_at(temperature, luck)
    return least <= threshold and change + settle_voltages(net, forest, threshold - change) <= threshold


@pasted
def settle_voltages(net: Network, forest: Forest, allowance: float) -> float:
    """What path limits and the AC flow add to what `settle_lines` found, or inf if that passes `allowance`."""
    if not net.limit.watch_drop:
        change = 0.0
    elif net.rules.detailed:
        change = _refit(net, forest, forest.gauge, net.model[0].watched, allowance)
    else:
        change = _refit(net, forest, forest.node, None, allowance)
    if net.limit.watch_drop and (change > allowance or change == math.inf):
        return math.inf
    return change + price_voltages(net, forest) if net.limit.watch_drop or net.rules.solves_feeders else 0.0
