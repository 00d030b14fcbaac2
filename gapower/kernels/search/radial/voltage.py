"""Judging a move with the cables that it needs: a feeder with drop to spare sells it, and one that lacks some buys it.

Only the lines that the move touched, and the ways to the worst drops, are changed. A small move so costs little
on a feeder of any size.
"""

import math

import numpy as np

from gapower.kernels import cost
from gapower.kernels.compile import inline, inner, pasted
from gapower.kernels.network import Network, Record
from gapower.kernels.search.radial.forest import NONE, Forest, child_of, parent_of, sibling_of, touch
from gapower.kernels.search.radial.pricing import (
    price_voltages,
    settle_lines,
    squared_current,
    update_drops,
    update_worst,
)

u64 = np.uint64
# Cheaper cables are taken together if their value is this near to the best; one at a time is slow on long feeders.
_NEARLY_AS_GOOD = 0.7
# The drops are mended along one way at a time. A move that needs more is left to the penalty.
_MOST_WAYS = 12
# A cable that also helps another way gains this much in value, since that way has cables of its own to offer.
_OTHER_WAY_SHARE = 0.5
# Stands in for a price or drop of nothing or less, which makes the best of all offers.
_TINY = 1e-30


@inline
def _limit(net: Network, head: Record) -> float:
    """Of a feeder's nominal drop."""
    return net.rules.max_drop * head.nominal_share


@inline
def _change_cable(net: Network, node: Record, size: int) -> float:
    """To one that the route allows and that carries the flow. Return the cost that this adds."""
    arc, current_kva2 = net.arc[u64(node.arc)], squared_current(net, node.p_kw, node.q_kvar)
    price = cost.line_cost(net, arc, size, node.p_kw, current_kva2)
    added, node.cost, node.size = price - node.cost, price, size
    node.drop = cost.line_drop(arc, net.cable[u64(size)], node.p_kw, node.q_kvar)
    is_cheapest = size == cost.cheapest_size(net, arc, node.band, current_kva2)
    node.pin, node.premium = (NONE, 0.0) if is_cheapest else (size, node.premium + added)
    return added


@inline
def _find_cheaper(net: Network, node: Record, trade: Record, spare: float) -> None:
    """The cable that saves most for the drop that it adds, within `spare`."""
    arc, current_kva2 = net.arc[u64(node.arc)], squared_current(net, node.p_kw, node.q_kvar)
    highest_kva2 = current_kva2
    if net.rules.ac:
        # The true current is no higher than at the lowest voltage beyond, and may be the reason for the pin.
        highest_kva2 *= (net.rules.source_pu / (net.rules.source_pu - trade.drop_above - node.worst)) ** 2
    price, trade.value = cost.line_cost(net, arc, node.size, 0.0, highest_kva2), 0.0
    for size in cost.sizes_to_try(net, arc):
        added = cost.line_drop(arc, net.cable[u64(size)], node.p_kw, node.q_kvar) - node.drop
        if added <= spare and size != node.size:
            value = (price - cost.line_cost(net, arc, size, 0.0, highest_kva2)) / max(added, _TINY)
            is_better = value > trade.value and cost.line_cost(net, arc, size, node.p_kw, current_kva2) < node.cost
            if is_better and cost.carries(net, size, highest_kva2) and cost.allows(net, arc, size):
                trade.value, trade.size, trade.drop = value, size, added


@inner
def _sell_spare_drop(net: Network, f: Forest, count: int) -> float:
    """Take cheaper cables on the `count` touched lines wherever the limit allows. Return the change in cost."""
    change, bar = 0.0, math.inf
    while bar > 0.0:
        best, changed = 0.0, False
        for k in range(count - 1, -1, -1):
            v = f.stack[u64(k)]
            node, trade = f.node[u64(v)], f.trade[u64(v)]
            if node.parent >= net.loads:
                trade.drop_above, trade.limit = 0.0, _limit(net, node)
            else:
                upper = f.trade[u64(node.parent)]
                trade.drop_above, trade.limit = upper.drop_above + f.node[u64(node.parent)].drop, upper.limit
            spare = cost.positive(trade.limit - trade.drop_above - node.worst)
            if node.pin == NONE or v == f.tally[0].repinned or spare == 0.0:
                trade.value = 0.0
            elif bar == math.inf or (trade.value > 0.0 and trade.drop > spare):
                _find_cheaper(net, node, trade, spare)
                f.tally[0].work += 1
            if trade.value >= bar:
                change, changed = change + _change_cable(net, node, trade.size), True
                trade.drop = math.inf
            best = max(best, trade.value)
        if changed:
            for k in range(count):
                update_worst(f, f.stack[u64(k)])
        f.tally[0].work += count // 4
        bar = _NEARLY_AS_GOOD * best
    return change


@inline
def _find_stiffer(net: Network, f: Forest, v: int, needed: float) -> None:
    """The cable that buys most of the `needed` drop for its price."""
    node, trade = f.node[u64(v)], f.trade[u64(v)]
    arc, current_kva2 = net.arc[u64(node.arc)], squared_current(net, node.p_kw, node.q_kvar)
    trade.price, trade.drop = 1.0, 0.0
    if v == f.tally[0].repinned:
        return
    useful = 0.0
    for size in cost.sizes_to_try(net, arc):
        gain = node.drop - cost.line_drop(arc, net.cable[u64(size)], node.p_kw, node.q_kvar)
        if gain > 0.0:
            price = max(cost.line_cost(net, arc, size, node.p_kw, current_kva2) - node.cost, _TINY)
            is_better = min(gain, needed) * trade.price > useful * price
            if is_better and cost.carries(net, size, current_kva2) and cost.allows(net, arc, size):
                useful, trade.price, trade.size, trade.drop = min(gain, needed), price, size, gain
    f.tally[0].work += 1


@inline
def _way_to_worst(net: Network, f: Forest, head: int, needed: float) -> int:
    """Touch the way from a feeder's head to its worst drop, find each line's offer, and return the way's end."""
    v = head
    while True:
        node, trade = touch(f, v), f.trade[u64(v)]
        _find_stiffer(net, f, v, needed)
        onward, beyond, child, lacking = NONE, 0.0, child_of(f, v), 0.0
        while child != NONE:
            worst = f.node[u64(child)].worst
            lacking += cost.positive(1.0 - (node.worst - node.drop - worst) / needed)
            if worst > beyond:
                onward, beyond = child, worst
            child = sibling_of(f, child)
        # Other ways that leave here and lack drop too gain from every line above.
        trade.other_ways = cost.positive(lacking - 1.0)
        if onward == NONE:
            return v
        v = onward


@inner
def _buy_drop(net: Network, f: Forest, head: int, allowance: float) -> float:
    """Take stiffer cables until the feeder keeps its limit, the penalty is cheaper, or they cost over `allowance`."""
    top, change = f.node[u64(head)], 0.0
    limit, least_value = _limit(net, top), net.rules.max_drop / f.tally[0].sag_weight
    for _ in range(_MOST_WAYS):
        needed = top.worst - limit
        if needed <= 0.0 or change > allowance:
            break
        end = _way_to_worst(net, f, head, needed)
        while needed > 0.0:
            best, best_value, ways, v = NONE, least_value, 1.0, end
            while v < net.loads:
                trade = f.trade[u64(v)]
                ways += _OTHER_WAY_SHARE * trade.other_ways
                value = ways * min(trade.drop, needed) / trade.price
                if value > best_value:
                    best, best_value = v, value
                v = parent_of(f, v)
            if best == NONE:
                break
            needed -= f.trade[u64(best)].drop
            change += _change_cable(net, f.node[u64(best)], f.trade[u64(best)].size)
            # What is still needed will be no cheaper.
            if change + cost.positive(needed) / best_value > allowance:
                return math.inf
            f.tally[0].work += 1
            if needed > 0.0:
                _find_stiffer(net, f, best, needed)
        while end < net.loads:
            update_worst(f, end)
            end = parent_of(f, end)
        if needed > 0.0:
            break
    return change


@inner
def refit(net: Network, f: Forest, allowance: float) -> float:
    """What the voltage limit adds to the change that `settle_lines` found, or inf if that passes `allowance`."""
    tally = f.tally[0]
    count, change = update_drops(net, f), 0.0
    if tally.premium > 0.0:
        change = _sell_spare_drop(net, f, count)
    # Selling again what the last cable overshot may win back about what one line's pin costs.
    most, has_bought = allowance + tally.premium / max(count, 1), False
    for k in range(count):
        head = f.stack[u64(k)]
        if parent_of(f, head) >= net.loads and f.node[u64(head)].worst > _limit(net, f.node[u64(head)]):
            change, has_bought = change + _buy_drop(net, f, head, most - change), True
            if change > most:
                return math.inf
    if has_bought:
        change += _sell_spare_drop(net, f, update_drops(net, f))
    return change + price_voltages(net, f) if change <= allowance else math.inf


@pasted
def is_accepted(net: Network, f: Forest, temperature: float, luck: float) -> bool:
    """Metropolis's rule for the journal's edits, given a uniform random number."""
    change = settle_lines(net, f)
    least = change - f.tally[0].premium
    # Most moves fail even this bound on the logarithm, which spares it.
    if least * luck > temperature * (1.0 - luck):
        return False
    threshold = -temperature * math.log(luck)
    return least <= threshold and change + settle_voltages(net, f, threshold - change) <= threshold


@pasted
def settle_voltages(net: Network, f: Forest, allowance: float) -> float:
    if net.rules.watch_drop:
        return refit(net, f, allowance)
    return price_voltages(net, f) if net.rules.ac else 0.0
