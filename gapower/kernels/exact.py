"""A dynamic programme over (feeding node, set of loads below it), with Pareto labels of cost and drop.

A front is a run of labels by rising cost and falling drop. Each state has two: the plans in which one line
leaves the node, and those with any number of lines.

A junction is either a member of the sets, like a load, or free. A free one costs no bit, but nothing keeps
two lines from feeding it; the caller looks for that.
"""

import math
from typing import NamedTuple

from gapower.kernels import cost, limits
from gapower.kernels.arrays import NONE, Array, Int32, Record, Rows
from gapower.kernels.compile import inline, inner, kernel
from gapower.kernels.demand import burden_of, plus
from gapower.kernels.handles import by_handle
from gapower.kernels.lines import sizes_to_try, suits
from gapower.kernels.network import Network
from gapower.kernels.records import copy_record


class Label(Record):
    """A line with the label `below` beyond it or, where `arc` is NONE, `below` and `beside` together.

    Label 0 feeds nothing.
    """

    cost: float
    drop: float  # The largest from the feeding node.
    below: Int32
    beside: Int32
    arc: Int32
    size: Int32


class Front(Record):
    ceiling: float  # A dearer label cannot be part of a better plan.
    first: Int32
    count: Int32


ONE_LINE, ANY_LINES = 0, 1
FULL = -1


@by_handle
class Programme(NamedTuple):
    fronts: Rows[Front]  # By kind, node and set.
    labels: Rows[Label]
    rows: Rows[Label]  # Three fronts under construction.
    bit: Array  # By node: its own set, or 0 for a source or a free junction.
    free: int  # How many junctions are free.
    demand: Array  # By set.
    # A scale of 0 ignores that criterion, which leaves one label to a front.
    cost_scale: float
    drop_scale: float
    max_drop: float


@inner
def _absorb(rows: Rows[Label], kept: int, fresh: int) -> int:
    """Merge the front in row 1 into that in row 0, and return its length."""
    if kept == FULL or kept + fresh > rows.shape[1]:
        return FULL
    i = j = count = 0
    while i < kept or j < fresh:
        old = j == fresh or (i < kept and (rows[0, i].cost, rows[0, i].drop) <= (rows[1, j].cost, rows[1, j].drop))
        label = rows[0, i] if old else rows[1, j]
        i, j = i + old, j + (not old)
        if count == 0 or label.drop < rows[2, count - 1].drop:
            copy_record(rows[2, count], label)
            count += 1
    for k in range(count):
        copy_record(rows[0, k], rows[2, k])
    return count


@inline
def _write(label: Label, price: float, drop: float, below: int, beside: int, arc: int, size: int) -> None:
    label.cost, label.drop, label.below, label.beside, label.arc, label.size = price, drop, below, beside, arc, size


@inline
def _hopeless(dp: Programme, kept: int, price: float, drop: float) -> bool:
    """Whether the front so far beats every label that is at least this dear and has at least this drop."""
    return kept > 0 and dp.rows[0, kept - 1].cost <= price and dp.rows[0, kept - 1].drop <= drop


@inline
def lies_beyond(net: Network, bit: Array, u: int, v: int, loads: int) -> bool:
    """Whether a line from u to v may feed this set."""
    return not (v >= net.fed_count or bit[v] & ~loads or (net.node[v].leaf and u != net.rules.hub and loads != bit[v]))


@inline
def _one_line(net: Network, dp: Programme, u: int, loads: int) -> int:
    burden, ceiling, kept = burden_of(dp.demand[loads], 1.0), dp.fronts[ONE_LINE, u, loads].ceiling, 0
    if net.limit.watch_flows and limits.flow_excess(net, net.rules.sizes * (u == net.rules.hub), burden) > 0:
        return 0
    for index in range(net.node[u].first, net.node[u].first + net.node[u].degree):
        arc = net.arc[index]
        v = arc.to
        if not lies_beyond(net, dp.bit, u, v, loads):
            continue
        below = dp.fronts[ANY_LINES, v, loads ^ dp.bit[v]]
        if not below.count:
            continue
        for size in sizes_to_try(net, arc):
            if not suits(net, arc, size, burden):
                continue
            price = dp.cost_scale * cost.line_cost(net, arc, size, burden)
            drop = dp.drop_scale * cost.line_drop(arc, net.cable[size], burden)
            least_drop = drop + dp.labels[below.first + below.count - 1].drop
            if _hopeless(dp, kept, price + dp.labels[below.first].cost, least_drop):
                continue
            fresh = 0
            for k in range(below.first, below.first + below.count):
                label = dp.labels[k]
                if price + label.cost > ceiling:
                    break
                if drop + label.drop <= dp.max_drop:
                    _write(dp.rows[1, fresh], price + label.cost, drop + label.drop, k, 0, arc.back, size)
                    fresh += 1
            kept = _absorb(dp.rows, kept, fresh) if fresh else kept
    return kept


@inline
def _any_lines(dp: Programme, u: int, loads: int) -> int:
    """Split off the line that feeds the set's first load, in every way."""
    ceiling, kept = dp.fronts[ANY_LINES, u, loads].ceiling, 0
    others = rest = loads & (loads - 1)
    while True:
        one, more = dp.fronts[ONE_LINE, u, loads ^ rest], dp.fronts[ANY_LINES, u, rest]
        i, j, fresh = one.first, more.first, 0
        while i < one.first + one.count and j < more.first + more.count and fresh < dp.rows.shape[1]:
            a, b = dp.labels[i], dp.labels[j]
            if a.cost + b.cost > ceiling or _hopeless(dp, kept, a.cost + b.cost, 0.0):
                break
            _write(dp.rows[1, fresh], a.cost + b.cost, max(a.drop, b.drop), i, j, NONE, NONE)
            fresh += 1
            # Only the part with the larger drop is worth paying more for.
            i, j = i + (a.drop >= b.drop), j + (b.drop >= a.drop)
        kept = _absorb(dp.rows, kept, fresh) if fresh else kept
        if rest == 0:
            return kept
        rest = (rest - 1) & others


@inline
def _is_stored(dp: Programme, front: Front, count: int) -> bool:
    """Whether the front just built is the one that is stored already."""
    if count != front.count:
        return False
    same = True
    for k in range(count):
        old, new = dp.labels[front.first + k], dp.rows[0, k]
        same &= old.cost == new.cost and old.drop == new.drop
    return same


@kernel
def fill(net: Network, dp: Programme, first: int, last: int, used: int) -> int:
    """Solve the sets from `first` up to `last`. Return how many labels are then in use, or FULL."""
    for loads in range(first, last):
        for u in range(len(net.node)):
            dp.fronts[ONE_LINE, u, loads].count = dp.fronts[ANY_LINES, u, loads].count = 0
        # Beyond a free junction lies the same set, so its fronts are found in rounds, as by Bellman and Ford.
        for attempt in range(dp.free + 1):
            before = used
            for u in range(len(net.node)):
                if dp.bit[u] & loads or (net.node[u].leaf and net.rules.hub == NONE):
                    continue
                for kind in range(ONE_LINE, ANY_LINES + 1):
                    # The caller shares the loads out among the feeders of a source.
                    if kind == ANY_LINES and u >= net.fed_count:
                        break
                    front = dp.fronts[kind, u, loads]
                    count = _one_line(net, dp, u, loads) if kind == ONE_LINE else _any_lines(dp, u, loads)
                    if count == FULL or used + count > len(dp.labels):
                        return FULL
                    if _is_stored(dp, front, count) and attempt:
                        break
                    front.first, front.count = used, count
                    for k in range(count):
                        copy_record(dp.labels[used + k], dp.rows[0, k])
                    used += count
            if used == before:
                break
    return used


@kernel
def choose_feeders(dp: Programme, source: int, max_drop: float, prices: Array, chosen: Array) -> None:
    """For each set, the cheapest feeder within the drop limit. Without costs, its price is its excess drop."""
    for loads in range(1, len(prices)):
        front, prices[loads] = dp.fronts[ONE_LINE, source, loads], math.inf
        for k in range(front.first, front.first + front.count):
            label = dp.labels[k]
            if label.drop <= max_drop or not dp.cost_scale:
                prices[loads], chosen[loads] = label.cost + cost.positive(label.drop - max_drop), k
                break


@kernel
def charge_source(net: Network, demand: Array, cost_scale: float, s: int, prices: Array) -> None:
    """Add the source's own cost to the price of serving each set, or inf for a set that breaks its limits."""
    source = net.node[s]
    for loads in range(len(prices)):
        if limits.source_excess(net, s, 0, burden_of(plus(demand[loads], source.demand), 1.0)) > 0:
            prices[loads] = math.inf
        prices[loads] += cost_scale * cost.source_cost(source, min(loads, 1))


@kernel
def price_sizes(net: Network, demand: Array, loads: int, u: int, prices: Array) -> None:
    """By arc of u and size: the investment, losses and drop of a line that feeds this set; inf if it may not."""
    burden = burden_of(demand[loads], 1.0)
    is_barred = net.limit.watch_flows and limits.flow_excess(net, net.rules.sizes * (u == net.rules.hub), burden) > 0
    for k in range(net.node[u].degree):
        arc = net.arc[net.node[u].first + k]
        for size in range(prices.shape[1]):
            prices[k, size, 0] = math.inf
        for size in sizes_to_try(net, arc):
            if suits(net, arc, size, burden) and not is_barred:
                losses = cost.loss_cost(net.rules, arc, net.cable[size], burden) + cost.outage_cost(arc, burden)
                prices[k, size, 0], prices[k, size, 1] = cost.investment(net, arc, size), losses
                prices[k, size, 2] = cost.line_drop(arc, net.cable[size], burden)


@kernel
def convolve(part: Array, rest: Array, total: Array, taken: Array) -> None:
    """The cheapest split of each set into a `part` and a `rest`. If `rest` is `total`, into any number of parts."""
    for loads in range(len(total)):
        best, taken[loads], subset = part[0] + rest[loads], 0, loads
        while subset:
            if part[subset] + rest[loads ^ subset] < best:
                best, taken[loads] = part[subset] + rest[loads ^ subset], subset
            subset = (subset - 1) & loads
        total[loads] = best
