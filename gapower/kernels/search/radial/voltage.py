"""Judging a move with the cables that it needs: a feeder with drop to spare sells it, and one that lacks some buys it.

Only the lines that the move touched, and the ways to the worst drops, are changed. A small move so costs little
on a feeder of any size.
"""

import math

from gapower.kernels import cost
from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import inline, inner, pasted
from gapower.kernels.demand import burden_of
from gapower.kernels.lines import cheapest_size, least_burden, sizes_to_try, suits
from gapower.kernels.network import Network
from gapower.kernels.search.descent import threshold_at
from gapower.kernels.search.radial.edits import touch
from gapower.kernels.search.radial.forest import Forest, Trade, TreeNode, child_of, parent_of, sibling_of
from gapower.kernels.search.radial.pricing import price_voltages, settle_lines, update_drops, update_worst_drop
from gapower.tuning import memetic as tuning


@inline
def _limit(net: Network, head: TreeNode) -> float:
    """Of a feeder's nominal drop."""
    return net.limit.max_drop * head.nominal_share


@inline
def _change_cable(net: Network, node: TreeNode, size: int) -> float:
    """To one that the route allows and that carries the flow. Return the cost that this adds."""
    arc, burden = net.arc[u64(node.arc)], least_burden(net, node.demand)
    price = cost.line_cost(net, arc, size, burden)
    added, node.cost, node.size = price - node.cost, price, size
    node.drop = cost.line_drop(arc, net.cable[u64(size)], burden)
    is_cheapest = size == cheapest_size(net, arc, node.band, burden)
    node.forced_size, node.extra_cost = (NONE, 0.0) if is_cheapest else (size, node.extra_cost + added)
    return added


@inline
def _find_cheaper(net: Network, node: TreeNode, trade: Trade, spare: float) -> None:
    """The cable that saves most for the drop that it adds, within `spare`."""
    arc, burden = net.arc[u64(node.arc)], least_burden(net, node.demand)
    highest = burden
    if net.rules.ac:
        # The true current is no higher than at the lowest voltage beyond, and may be why the size was forced.
        highest = burden_of(node.demand, 1.0 / (net.rules.source_pu - trade.drop_above - node.worst_drop) ** 2)
    price, trade.value = cost.line_cost(net, arc, node.size, highest), 0.0
    for size in sizes_to_try(net, arc):
        added = cost.line_drop(arc, net.cable[u64(size)], burden) - node.drop
        if added <= spare and size != node.size:
            value = (price - cost.line_cost(net, arc, size, highest)) / max(added, cost.NEXT_TO_NOTHING)
            is_better = value > trade.value and cost.line_cost(net, arc, size, burden) < node.cost
            if is_better and suits(net, arc, size, highest):
                trade.value, trade.size, trade.drop = value, size, added


@inner
def _sell_spare_drop(net: Network, forest: Forest, count: int) -> float:
    """Take cheaper cables on the `count` touched lines wherever the limit allows. Return the change in cost."""
    change, bar = 0.0, math.inf
    while bar > 0.0:
        best, changed = 0.0, False
        for k in range(count - 1, -1, -1):
            v = forest.stack[u64(k)]
            node, trade = forest.node[u64(v)], forest.trade[u64(v)]
            if node.parent >= net.loads:
                trade.drop_above, trade.limit = 0.0, _limit(net, node)
            else:
                upper = forest.trade[u64(node.parent)]
                trade.drop_above, trade.limit = upper.drop_above + forest.node[u64(node.parent)].drop, upper.limit
            spare = cost.positive(trade.limit - trade.drop_above - node.worst_drop)
            if node.forced_size == NONE or v == forest.tally[0].forced_line or spare == 0.0:
                trade.value = 0.0
            elif bar == math.inf or (trade.value > 0.0 and trade.drop > spare):
                _find_cheaper(net, node, trade, spare)
                forest.tally[0].work += 1
            if trade.value >= bar:
                change, changed = change + _change_cable(net, node, trade.size), True
                trade.drop = math.inf
            best = max(best, trade.value)
        if changed:
            for k in range(count):
                update_worst_drop(forest, forest.stack[u64(k)])
        forest.tally[0].work += count // tuning.SCANNED_NODES_A_WORK
        bar = tuning.NEARLY_AS_GOOD * best
    return change


@inline
def _find_stiffer(net: Network, forest: Forest, v: int, needed: float) -> None:
    """The cable that buys most of the `needed` drop for its price."""
    node, trade = forest.node[u64(v)], forest.trade[u64(v)]
    arc, burden = net.arc[u64(node.arc)], least_burden(net, node.demand)
    trade.price, trade.drop = 1.0, 0.0
    if v == forest.tally[0].forced_line:
        return
    useful = 0.0
    for size in sizes_to_try(net, arc):
        gain = node.drop - cost.line_drop(arc, net.cable[u64(size)], burden)
        if gain > 0.0:
            price = max(cost.line_cost(net, arc, size, burden) - node.cost, cost.NEXT_TO_NOTHING)
            is_better = min(gain, needed) * trade.price > useful * price
            if is_better and suits(net, arc, size, burden):
                useful, trade.price, trade.size, trade.drop = min(gain, needed), price, size, gain
    forest.tally[0].work += 1


@inline
def _way_to_worst(net: Network, forest: Forest, head: int, needed: float) -> int:
    """Touch the way from a feeder's head to its worst drop, find each line's offer, and return the way's end."""
    v = head
    while True:
        node, trade = touch(forest, v), forest.trade[u64(v)]
        _find_stiffer(net, forest, v, needed)
        onward, beyond, child, lacking = NONE, 0.0, child_of(forest, v), 0.0
        while child != NONE:
            worst_drop = forest.node[u64(child)].worst_drop
            lacking += cost.positive(1.0 - (node.worst_drop - node.drop - worst_drop) / needed)
            if worst_drop > beyond:
                onward, beyond = child, worst_drop
            child = sibling_of(forest, child)
        # Other ways that leave here and lack drop too gain from every line above.
        trade.other_ways = cost.positive(lacking - 1.0)
        if onward == NONE:
            return v
        v = onward


@inner
def _buy_drop(net: Network, forest: Forest, head: int, allowance: float) -> float:
    """Take stiffer cables until the feeder keeps its limit, the penalty is cheaper, or they cost over `allowance`."""
    top, change = forest.node[u64(head)], 0.0
    limit, least_value = _limit(net, top), net.limit.max_drop / forest.tally[0].voltage_weight
    for _ in range(tuning.MOST_WAYS):
        needed = top.worst_drop - limit
        if needed <= 0.0 or change > allowance:
            break
        end = _way_to_worst(net, forest, head, needed)
        while needed > 0.0:
            best, best_value, ways, v = NONE, least_value, 1.0, end
            while v < net.loads:
                trade = forest.trade[u64(v)]
                ways += tuning.OTHER_WAY_SHARE * trade.other_ways
                value = ways * min(trade.drop, needed) / trade.price
                if value > best_value:
                    best, best_value = v, value
                v = parent_of(forest, v)
            if best == NONE:
                break
            needed -= forest.trade[u64(best)].drop
            change += _change_cable(net, forest.node[u64(best)], forest.trade[u64(best)].size)
            # What is still needed will be no cheaper.
            if change + cost.positive(needed) / best_value > allowance:
                return math.inf
            forest.tally[0].work += 1
            if needed > 0.0:
                _find_stiffer(net, forest, best, needed)
        while end < net.loads:
            update_worst_drop(forest, end)
            end = parent_of(forest, end)
        if needed > 0.0:
            break
    return change


@inner
def refit(net: Network, forest: Forest, allowance: float) -> float:
    """What the voltage limit adds to the change that `settle_lines` found, or inf if that passes `allowance`."""
    tally = forest.tally[0]
    count, change = update_drops(net, forest), 0.0
    if tally.extra_cost > 0.0:
        change = _sell_spare_drop(net, forest, count)
    # Selling again what the last cable overshot may win back about one line's extra cost.
    most, has_bought = allowance + tally.extra_cost / max(count, 1), False
    for k in range(count):
        head = forest.stack[u64(k)]
        if parent_of(forest, head) >= net.loads and forest.node[u64(head)].worst_drop > _limit(
            net, forest.node[u64(head)]
        ):
            change, has_bought = change + _buy_drop(net, forest, head, most - change), True
            if change > most:
                return math.inf
    if has_bought:
        change += _sell_spare_drop(net, forest, update_drops(net, forest))
    return change + price_voltages(net, forest) if change <= allowance else math.inf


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
    if net.limit.watch_drop:
        return refit(net, forest, allowance)
    return price_voltages(net, forest) if net.rules.ac else 0.0
