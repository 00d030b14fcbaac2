"""The programme of `kernels/exact.py` for the detailed model, with labels that weigh several path limits.

A front runs by rising cost. Nothing here assumes that flows grow towards the source, or that voltages fall from it.
"""

import math
from typing import NamedTuple

from gapower.kernels import cost, limits
from gapower.kernels.arrays import NONE, Array, Rows
from gapower.kernels.compile import inline, kernel
from gapower.kernels.detail.labels import Causes, WideLabel, drops_of, offer, set_behind, set_together
from gapower.kernels.detail.sums import add_row, burden_in, copy_row
from gapower.kernels.exact import ANY_LINES, FULL, ONE_LINE, Front, lies_beyond
from gapower.kernels.handles import by_handle
from gapower.kernels.lanes import as_bits
from gapower.kernels.lines import sizes_to_try, suits
from gapower.kernels.network import Network
from gapower.kernels.records import copy_record
from gapower.kernels.rows import read

AT_A_SOURCE, FURTHER_ON = 0, 1


@by_handle
class WideProgramme(NamedTuple):
    fronts: Rows[Front]  # By kind, node and set.
    labels: Rows[WideLabel]
    row: Rows[WideLabel]  # The front under construction.
    bit: Array
    free: int
    sums: Array  # By set, and a spare row.
    causes: Rows[Causes]  # By set.
    most: Rows[WideLabel]  # The most drop that a label may have, AT_A_SOURCE and FURTHER_ON.
    cost_scale: float
    phases: bool  # Whether they are watched.


@inline
def _one_line(net: Network, dp: WideProgramme, u: int, loads: int) -> int:
    burden, ceiling, kept = burden_in(net.model[0], dp.sums, loads), dp.fronts[ONE_LINE, u, loads].ceiling, 0
    if net.limit.watch_flows and limits.flow_excess(net, net.rules.sizes * (u == net.rules.hub), burden) > 0:
        return 0
    most = read(dp.most[FURTHER_ON if u < net.fed_count else AT_A_SOURCE].drop)
    for index in range(net.node[u].first, net.node[u].first + net.node[u].degree):
        arc = net.arc[index]
        if not lies_beyond(net, dp.bit, u, arc.to, loads):
            continue
        below = dp.fronts[ANY_LINES, arc.to, loads ^ dp.bit[arc.to]]
        for size in sizes_to_try(net, arc):
            if not (below.count and suits(net, arc, size, burden)):
                continue
            price, cable = dp.cost_scale * cost.line_cost(net, arc, size, burden), net.cable[size]
            for k in range(below.first, below.first + below.count):
                new = dp.row[kept]
                set_behind(new, dp.labels[k], price, drops_of(arc, cable, dp.causes[loads]), cable, dp.phases)
                if new.cost > ceiling:
                    break
                new.below, new.beside, new.arc, new.size = k, 0, arc.back, size
                kept = kept if as_bits(read(new.drop) > most) else offer(dp.row, kept)
                if kept == len(dp.row):
                    return FULL
    return kept


@inline
def _any_lines(dp: WideProgramme, u: int, loads: int) -> int:
    """Split off the line that feeds the set's first load, in every way."""
    ceiling, kept = dp.fronts[ANY_LINES, u, loads].ceiling, 0
    others = rest = loads & (loads - 1)
    while True:
        one, more = dp.fronts[ONE_LINE, u, loads ^ rest], dp.fronts[ANY_LINES, u, rest]
        for i in range(one.first, one.first + one.count):
            for j in range(more.first, more.first + more.count):
                new = dp.row[kept]
                set_together(new, dp.labels[i], dp.labels[j])
                if new.cost > ceiling:
                    break
                new.below, new.beside, new.arc, new.size = i, j, NONE, NONE
                kept = offer(dp.row, kept)
                if kept == len(dp.row):
                    return FULL
        if rest == 0:
            return kept
        rest = (rest - 1) & others


@inline
def _is_stored(dp: WideProgramme, front: Front, count: int) -> bool:
    """Whether the stored front is as good as the one just built."""
    for k in range(count):
        new, is_matched = dp.row[k], False
        for i in range(front.first, front.first + front.count):
            is_matched |= dp.labels[i].cost <= new.cost and not as_bits(read(dp.labels[i].drop) > read(new.drop))
        if not is_matched:
            return False
    return True


@inline
def _store(dp: WideProgramme, front: Front, count: int, used: int) -> None:
    front.first, front.count = used, count
    for k in range(count):
        place = used + k
        while place > used and dp.labels[place - 1].cost > dp.row[k].cost:
            copy_record(dp.labels[place], dp.labels[place - 1])
            place -= 1
        copy_record(dp.labels[place], dp.row[k])


@kernel
def fill(net: Network, dp: WideProgramme, first: int, last: int, used: int) -> int:
    """As `exact.fill`."""
    for loads in range(first, last):
        for u in range(len(net.node)):
            dp.fronts[ONE_LINE, u, loads].count = dp.fronts[ANY_LINES, u, loads].count = 0
        for _ in range(dp.free + 1):
            before = used
            for u in range(len(net.node)):
                is_idle = dp.bit[u] & loads or (net.node[u].leaf and net.rules.hub == NONE)
                for kind in range(0 if is_idle else 1 + (u < net.fed_count)):
                    count = _one_line(net, dp, u, loads) if kind == ONE_LINE else _any_lines(dp, u, loads)
                    if count == FULL or used + count > len(dp.labels):
                        return FULL
                    if not _is_stored(dp, dp.fronts[kind, u, loads], count):
                        _store(dp, dp.fronts[kind, u, loads], count, used)
                        used += count
            if used == before:
                break
    return used


@kernel
def charge_source(net: Network, sums: Array, cost_scale: float, s: int, prices: Array) -> None:
    """As `exact.charge_source`."""
    spare = len(sums) - 1
    for loads in range(len(prices)):
        copy_row(sums, spare, sums, loads)
        add_row(sums, spare, net.sums, s, 1.0)
        if limits.source_excess(net, s, 0, burden_in(net.model[0], sums, spare)) > 0:
            prices[loads] = math.inf
        prices[loads] += cost_scale * cost.source_cost(net.node[s], min(loads, 1))
