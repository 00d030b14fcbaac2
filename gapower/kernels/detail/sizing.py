"""The cheapest cables for a fixed feeder within all of its path limits.

Each pass weighs the limits that earlier passes broke. One limit is left to the plain programme, and several take
labels with a drop for each. Under the AC flow, and for the loop, a pass takes a linear model from the one before.
"""

import math
from typing import NamedTuple

import numpy as np

from gapower.kernels import cost, limits
from gapower.kernels.arrays import NONE, Array, Record, Rows
from gapower.kernels.compile import apart, inline, inner, pasted
from gapower.kernels.demand import Demand
from gapower.kernels.detail.flow import cause_of, drop_by, solve_in_detail
from gapower.kernels.detail.labels import (
    MOST_LIMITS,
    PHASES,
    ByLimit,
    Causes,
    WideLabel,
    drops_of,
    offer,
    set_behind,
    set_together,
)
from gapower.kernels.detail.model import Detail, loop_of, new_detail, scaled
from gapower.kernels.flow import Branch, set_size
from gapower.kernels.handles import by_handle
from gapower.kernels.lanes import Vector, as_bits, larger, where
from gapower.kernels.lines import sizes_to_try, suits
from gapower.kernels.network import Network
from gapower.kernels.records import copy_record, put
from gapower.kernels.rows import read, write
from gapower.kernels.sizing import Sizer, cheapest_for, choose_sizes, keep_if_best, score_feeder, size_feeder
from gapower.tuning import memetic as tuning


class Weighed(Record):
    """A path limit that a pass has broken."""

    m: int
    direction: Demand  # Of a loop, which counts by its part along this.
    margin: float  # By which the passes have overshot.


class WideLine(Record):
    # Of the way from the source to the line's far end: with the least drops, and with the most.
    least: ByLimit
    most: ByLimit


@by_handle
class DetailSizer(NamedTuple):
    detail: Detail
    weighed: Rows[Weighed]
    causes: Rows[Causes]
    line: Rows[WideLine]  # By branch. The last is the source's, and the one before holds the limits in `most`.
    label: Rows[WideLabel]
    front: Rows[WideLabel]  # In the making.
    chosen: Array  # By stretch of cost while a front is thinned, and then the labels that are still to be read.


def new_detail_sizer(net: Network) -> DetailSizer:
    def table(rows: int, kind: type) -> Array:
        return np.zeros(rows * net.rules.detailed, kind)

    most = tuning.MOST_WIDE_LABELS
    labels = 1 + 2 * max(
        tuning.FEWEST_WIDE_LABELS * net.fed_count, most * min(net.fed_count, tuning.LINES_WITH_MOST_LABELS)
    )
    return DetailSizer(
        new_detail(net.model, net.sums),
        table(MOST_LIMITS, Weighed),
        table(net.fed_count, Causes),
        table(net.fed_count + 2, WideLine),
        table(labels, WideLabel),
        table(3 * most, WideLabel),
        table(max(most, net.fed_count + 3), np.int64),
    )


@inline
def _total(values: Vector, label: WideLabel) -> float:
    """Of the lanes that are above 0. `label` is spare."""
    write(label.drop, larger(values, 0.0))
    total = 0.0
    for k in range(MOST_LIMITS + 1):
        total += label.drop[k]
    return total


@apart
def _thin(front: Rows[WideLabel], count: int, most: int, chosen: Array, above: WideLine, limit: WideLine) -> int:
    """Keep the labels that the lines `above` can afford, or else the nearest. Of more than `most`, keep the cheapest
    and, from each equal stretch of cost, the one that asks least of those lines."""
    spare, least, kept, cheapest, dearest = front[len(front) - 1], math.inf, 0, 0, 0.0
    always_fits, may_fit = read(limit.most) - read(above.most), read(limit.most) - read(above.least)
    for i in range(count):
        excess = _total(read(front[i].drop) - may_fit, spare)
        if excess < least:
            least, kept, cheapest, dearest = excess, 0, 0, 0.0
        if excess == least:
            copy_record(front[kept], front[i])
            cheapest = kept if front[kept].cost < front[cheapest].cost else cheapest
            kept, dearest = kept + 1, max(dearest, front[kept].cost)
    if kept <= most:
        return kept
    for stretch in range(most - 1):
        chosen[stretch] = NONE
    low = front[cheapest].cost
    for i in range(kept):
        stretch = min(int((most - 1) * (front[i].cost - low) / max(dearest - low, cost.NEXT_TO_NOTHING)), most - 2)
        asked, rival = _total(read(front[i].drop) - always_fits, spare), chosen[stretch]
        if rival == NONE or asked < _total(read(front[rival].drop) - always_fits, spare):
            chosen[stretch] = i
    count = 0
    for i in range(kept):
        stretch = min(int((most - 1) * (front[i].cost - low) / max(dearest - low, cost.NEXT_TO_NOTHING)), most - 2)
        if i == cheapest or chosen[stretch] == i:
            copy_record(front[count], front[i])
            count += 1
    return count


@inline
def _enter(wide: DetailSizer, count: int, most: int, above: WideLine, limit: WideLine) -> int:
    """Offer the label after the first `count`. Drops that fit whatever lies above all count as equal."""
    new = wide.front[count]
    write(new.drop, larger(read(new.drop), read(limit.most) - read(above.most)))
    count = offer(wide.front, count)
    return count if count < 2 * most else _thin(wide.front, count, most, wide.chosen, above, limit)


@inline
def _store(wide: DetailSizer, count: int, most: int, above: WideLine, limit: WideLine, used: int) -> int:
    count = _thin(wide.front, count, most, wide.chosen, above, limit)
    for k in range(count):
        copy_record(wide.label[used + k], wide.front[k])
    return used + count


@inline
def _is_worth_trying(net: Network, branch: Branch, causes: Causes, cheapest: int, size: int) -> bool:
    arc, cable, other = net.arc[branch.arc], net.cable[size], net.cable[cheapest]
    helps = as_bits(drops_of(arc, cable, causes) < drops_of(arc, other, causes)) != 0
    helps |= cable.single_phase != other.single_phase
    return size == cheapest or (helps and suits(net, arc, size, branch.burden))


@inner
def _bound_drops(net: Network, branches: Rows[Branch], count: int, sizer: Sizer, wide: DetailSizer) -> None:
    for i in range(count):
        branch, own, arc = branches[i], wide.line[i], net.arc[branches[i].arc]
        cheapest = sizer.line[i].cheapest = cheapest_for(net, branch, branch.burden)
        least = most = drops_of(arc, net.cable[cheapest], wide.causes[i])
        for size in sizes_to_try(net, arc):
            if _is_worth_trying(net, branch, wide.causes[i], cheapest, size):
                drops = drops_of(arc, net.cable[size], wide.causes[i])
                least, most = where(drops < least, drops, least), larger(drops, most)
        write(own.least, least + read(wide.line[branch.up].least))
        write(own.most, most + read(wide.line[branch.up].most))
        own.most[PHASES], sizer.line[i].first, sizer.line[i].end = 1.0, 0, 1


@inner
def _choose_for_all(
    net: Network, branches: Rows[Branch], count: int, sizer: Sizer, wide: DetailSizer, most: int, phases: bool
) -> bool:
    """Return whether any size changed. A line's `first` and `end` hold the front of what its far end feeds."""
    _bound_drops(net, branches, count, sizer, wide)
    limit, used, first = wide.line[-2], 1, 0
    for i in range(count - 1, -1, -1):
        branch, own, above, kept = branches[i], sizer.line[i], wide.line[branches[i].up], 0
        arc = net.arc[branch.arc]
        for size in sizes_to_try(net, arc):
            if _is_worth_trying(net, branch, wide.causes[i], own.cheapest, size):
                cable, price = net.cable[size], cost.line_cost(net, arc, size, branch.burden)
                for k in range(own.first, own.end):
                    new = wide.front[kept]
                    set_behind(new, wide.label[k], price, drops_of(arc, cable, wide.causes[i]), cable, phases)
                    new.below, new.beside, new.arc, new.size = k, 0, i, size
                    kept = _enter(wide, kept, most, above, limit)
        first, used = used, _store(wide, kept, most, above, limit, used)
        if i:
            supplier, kept = sizer.line[branch.up], 0
            for j in range(supplier.first, supplier.end):
                for k in range(first, used):
                    new = wide.front[kept]
                    set_together(new, wide.label[j], wide.label[k])
                    new.below, new.beside, new.arc = j, k, NONE
                    kept = _enter(wide, kept, most, above, limit)
            supplier.first, supplier.end = used, _store(wide, kept, most, above, limit, used)
            used = supplier.end
    for k in range(first, used):
        first = k if wide.label[k].cost < wide.label[first].cost else first
    wide.chosen[0], waiting, changed = first, 1, False
    while waiting:
        waiting -= 1
        label = wide.label[wide.chosen[waiting]]
        if label.arc != NONE:
            changed |= label.size != branches[label.arc].size
            set_size(net, branches[label.arc], label.size)
        for k in (label.below, label.beside):
            wide.chosen[waiting] = k
            waiting += k != 0
    return changed


@inner
def _linearise(net: Network, branches: Rows[Branch], count: int, wide: DetailSizer, weighed: int, solved: bool) -> None:
    """Set each line's causes, and the limits on the sums that they give."""
    model, max_drop, limit = net.model[0], net.limit.max_drop, wide.line[-2]
    for i in range(count):
        write(wide.causes[i].p_kw, 0.0)
        write(wide.causes[i].q_kvar, 0.0)
    write(limit.most, 1.0)
    for k in range(weighed):
        own, true_drop, linear_drop = wide.weighed[k], -math.inf, -math.inf
        for i in range(count):
            branch, causes, flow = branches[i], wide.causes[i], scaled(own.direction, 1.0)
            if own.m != loop_of(model):
                per_pu = 1.0 / (net.rules.source_pu - wide.detail.flow[i, own.m % model.scenarios].drop)
                flow = cause_of(model, wide.detail, i, own.m, max_drop, False)
                flow = scaled(flow, per_pu if solved and net.rules.ac else 1.0)
            causes.p_kw[k], causes.q_kvar[k], causes.is_loop[k] = flow.p_kw, flow.q_kvar, own.m == loop_of(model)
            write(wide.line[i].most, drops_of(net.arc[branch.arc], net.cable[branch.size], causes))
            wide.line[i].least[k] = wide.line[i].most[k] + wide.line[branch.up].least[k]
            true_drop = max(true_drop, drop_by(model, wide.detail, i, own.m, max_drop, False))
            linear_drop = max(linear_drop, wide.line[i].least[k])
        if own.m == loop_of(model):
            left_out = own.direction.p_kw * model.source_r_pu + own.direction.q_kvar * model.source_x_pu
        else:
            left_out = true_drop - linear_drop if net.rules.ac else 0.0
        limit.most[k] = _limit_of(net, own.m, solved) - left_out - own.margin


@inline
def _limit_of(net: Network, m: int, solved: bool) -> float:
    return (
        net.limit.max_drop if solved or m >= net.model[0].scenarios else min(net.limit.max_drop, limits.SOLVABLE_DROP)
    )


@inline
def _most_broken(net: Network, count: int, detail: Detail, solved: bool) -> tuple[int, int, float]:
    """The path limit, its branch, and by how much; NONE if all hold."""
    model, worst, at, over = net.model[0], NONE, NONE, 0.0
    for m in range(loop_of(model) + 1):
        for i in range(count):
            own = drop_by(model, detail, i, m, net.limit.max_drop, False) - _limit_of(net, m, solved)
            if own > over:
                worst, at, over = m, i, own
    return worst, at, over


@apart
def size_in_detail(
    net: Network, branches: Rows[Branch], count: int, sizer: Sizer, wide: DetailSizer, most: int
) -> None:
    """As `size_feeder`."""
    model, best, weighed, phases, changed = net.model[0], (math.inf, math.inf), 0, False, True
    most_wide = min(most, tuning.MOST_WIDE_LABELS, len(wide.label) // (2 * count))
    for done in range(tuning.MOST_DETAILED_PASSES + 1):
        solved = solve_in_detail(net, branches, count, wide.detail, net.limit.max_drop, False)
        best = keep_if_best(branches, count, sizer, score_feeder(net, branches, count, solved)[:2], best)
        # The first pass takes the cheapest cables, whatever the feeder had.
        if done:
            (m, at, over), k, has_learnt = _most_broken(net, count, wide.detail, solved), 0, False
            while k < weighed and (wide.weighed[k].m != m or (m == loop_of(model) and changed)):
                k += 1
            if m != NONE and k == weighed < MOST_LIMITS:
                wide.weighed[k].m, wide.weighed[k].margin, weighed, has_learnt = m, 0.0, k + 1, True
                put(wide.weighed[k].direction, cause_of(model, wide.detail, at, m, net.limit.max_drop, False))
            elif k < weighed and net.rules.ac and done > weighed + 1:
                # The passes may swing about the limit.
                wide.weighed[k].margin += over
            for i in range(count * (not phases)):
                if limits.phase_excess(net, branches[i], branches[i].size):
                    phases = has_learnt = True
            if done == tuning.MOST_DETAILED_PASSES or not (has_learnt or (changed and net.rules.ac)):
                return
        _linearise(net, branches, count, wide, weighed, solved)
        if weighed > 1 or (weighed and model.has_phases and wide.weighed[0].m == loop_of(model)) or phases:
            changed = _choose_for_all(net, branches, count, sizer, wide, most_wide, phases)
        else:
            for i in range(count):
                branches[i].burden.p_kw, branches[i].burden.q_kvar = wide.causes[i].p_kw[0], wide.causes[i].q_kvar[0]
            changed = choose_sizes(net, branches, count, sizer, wide.line[-2].most[0], most, False)


@pasted
def size_any_feeder(
    net: Network, branches: Rows[Branch], count: int, sizer: Sizer, wide: DetailSizer, most: int
) -> None:
    """Under the network's own model."""
    if net.rules.detailed:
        size_in_detail(net, branches, count, sizer, wide, most)
    else:
        size_feeder(net, branches, count, sizer, most)
