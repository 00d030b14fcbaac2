"""The cheapest cables for a fixed feeder within the voltage limit, by dynamic programming from the leaves up.

Under the nominal flow it is exact for as long as no front must be thinned. Under the AC flow each pass takes the
currents and voltages of the one before.
"""

import math
from typing import NamedTuple

import numpy as np

from gapower.kernels import cost, limits
from gapower.kernels.arrays import NONE, Record, Rows
from gapower.kernels.compile import inline, inner, pasted
from gapower.kernels.demand import Burden
from gapower.kernels.flow import Branch, set_size, solve_flow
from gapower.kernels.fronts import Label, cheapest_within, side_by_side, thin, with_cable
from gapower.kernels.handles import by_handle
from gapower.kernels.lines import band_of, cheapest_size, price_branch, sizes_to_try, suits
from gapower.kernels.network import Network
from gapower.tuning import memetic as tuning


class SizedLine(Record):
    least_drop: float  # At its far end, with the stiffest cables,
    most_drop: float  # and with the cheapest.
    allowance: float  # The drop that is left for what lies beyond it.
    r_above_pu: float  # From the source to its start.
    x_above_pu: float
    child: int  # The first branch that it feeds, or NONE,
    sibling: int  # and the next one that its supplier does.
    first: int  # Where its front is stored.
    end: int
    cheapest: int
    best: int  # Its size in the best sizing so far.


@by_handle
class Sizer(NamedTuple):
    line: Rows[SizedLine]
    label: Rows[Label]
    rows: Rows[Label]  # Fronts in the making.


def new_sizer(net: Network) -> Sizer:
    labels = np.empty(
        max(tuning.LINES_WITH_MOST_LABELS * tuning.MOST_LABELS, tuning.FEWEST_LABELS * net.fed_count), Label
    )
    return Sizer(np.empty(net.fed_count, SizedLine), labels, np.empty((3, 4 * tuning.MOST_LABELS + 1), Label))


@inline
def cheapest_for(net: Network, branch: Branch, burden: Burden) -> int:
    return cheapest_size(net, net.arc[branch.arc], band_of(net, burden, 0), burden)


@inner
def _drop(net: Network, branches: Rows[Branch], line: Rows[SizedLine], i: int, size: int, ac: bool) -> float:
    """That branch i causes with another cable, if the loads' currents stay as they are."""
    branch, cable = branches[i], net.cable[size]
    arc = net.arc[branch.arc]
    drop = cost.line_drop(arc, cable, branch.burden)
    if not ac:
        return drop
    r_pu, x_pu = cable.r_pu_per_km * arc.length_km, cable.x_pu_per_km * arc.length_km
    # Its own losses flow through the lines above, too.
    above = (r_pu - branch.r_pu) * line[i].r_above_pu + (x_pu - branch.x_pu) * line[i].x_above_pu
    start_pu = net.rules.source_pu - (branches[branch.up].drop if i else 0.0)
    by_losses = (r_pu**2 + x_pu**2 + 2 * above) * branch.burden.loss_kva2
    return (2 * drop + by_losses) / (start_pu + math.sqrt(branch.v_pu2))


@inner
def _bound_drops(
    net: Network, branches: Rows[Branch], count: int, line: Rows[SizedLine], ac: bool
) -> tuple[float, float]:
    """Return the feeder's worst drop with the stiffest cables, and with the cheapest."""
    stiffest = cheapest = 0.0
    for i in range(count):
        branch, own = branches[i], line[i]
        own.r_above_pu = line[branch.up].r_above_pu + branches[branch.up].r_pu if i else 0.0
        own.x_above_pu = line[branch.up].x_above_pu + branches[branch.up].x_pu if i else 0.0
        own.cheapest = cheapest_for(net, branch, branch.burden)
        own.least_drop = own.most_drop = _drop(net, branches, line, i, own.cheapest, ac)
        for size in sizes_to_try(net, net.arc[branch.arc]):
            if suits(net, net.arc[branch.arc], size, branch.burden):
                own.least_drop = min(own.least_drop, _drop(net, branches, line, i, size, ac))
        if i:
            own.least_drop += line[branch.up].least_drop
            own.most_drop += line[branch.up].most_drop
        stiffest, cheapest = max(stiffest, own.least_drop), max(cheapest, own.most_drop)
    return stiffest, cheapest


@inner
def _keep(front: Rows[Label], always_fits: float, may_fit: float, most: int, out: Rows[Label]) -> int:
    """Drop the labels that no cables above can afford, and all but one of those that any can. Thin the rest."""
    return thin(front[cheapest_within(front, always_fits) : cheapest_within(front, may_fit) + 1], most, out)


@inner
def _make_fronts(
    net: Network, branches: Rows[Branch], count: int, sizer: Sizer, limit: float, most: int, ac: bool
) -> None:
    beyond, made, known = sizer.rows[0], sizer.rows[1], sizer.rows[2]
    used = 0
    for i in range(count):
        sizer.line[i].child = NONE
    for i in range(count - 1, -1, -1):
        branch, own = branches[i], sizer.line[i]
        beyond[0].cost = beyond[0].drop = 0.0
        length, child = 1, own.child
        while child != NONE:
            below = sizer.line[child]
            merged = side_by_side(beyond[:length], sizer.label[below.first : below.end], made)
            length = _keep(made[:merged], limit - own.most_drop, limit - own.least_drop, 2 * most, beyond)
            child = below.sibling
        arc, kept = net.arc[branch.arc], 0
        always_fits = limit - sizer.line[branch.up].most_drop if i else limit
        may_fit = limit - sizer.line[branch.up].least_drop if i else limit
        most_drop = _drop(net, branches, sizer.line, i, own.cheapest, ac)
        for size in sizes_to_try(net, arc):
            drop = _drop(net, branches, sizer.line, i, size, ac)
            # A dearer cable is of use only if it has less drop, and something beyond needs that.
            helps = drop < most_drop and own.most_drop + beyond[length - 1].drop > limit
            if size == own.cheapest or (helps and suits(net, arc, size, branch.burden)):
                price = cost.line_cost(net, arc, size, branch.burden)
                merged = with_cable(known[:kept], beyond[:length], size, price, drop, made)
                kept = _keep(made[:merged], always_fits, may_fit, 2 * most, known)
        own.first, own.end = used, used + thin(known[:kept], most, sizer.label[used:])
        used = own.end
        if i:
            own.sibling, sizer.line[branch.up].child = sizer.line[branch.up].child, i


@pasted
def choose_sizes(
    net: Network, branches: Rows[Branch], count: int, sizer: Sizer, limit: float, most: int, ac: bool
) -> bool:
    """Size the solved feeder for `limit` or, if that is out of reach, its least drop. Return whether it changed."""
    line = sizer.line
    stiffest, cheapest = _bound_drops(net, branches, count, line, ac)
    # Sums in another order must still fit.
    limit = max(limit, stiffest * (1 + 1e-12))
    if cheapest > limit:
        _make_fronts(net, branches, count, sizer, limit, min(most, len(sizer.label) // count), ac)
    changed = False
    for i in range(count):
        size = line[i].cheapest
        if cheapest > limit:
            allowance, front = line[branches[i].up].allowance if i else limit, sizer.label[line[i].first : line[i].end]
            label = front[cheapest_within(front, allowance)]
            size, line[i].allowance = label.size, label.drop_beyond + cost.positive(allowance - label.drop)
        changed |= size != branches[i].size
        set_size(net, branches[i], size)
    return changed


@inline
def score_feeder(net: Network, branches: Rows[Branch], count: int, solved: bool) -> tuple[float, float, float]:
    """The excess, the cost and the worst drop of a feeder with its flow."""
    excess = price = worst_drop = 0.0
    for i in range(count):
        own_price, own_excess = price_branch(net, branches[i])
        price, excess, worst_drop = price + own_price, excess + own_excess, max(worst_drop, branches[i].drop)
    return excess + limits.voltage_excess(worst_drop, net.limit.max_drop, solved), price, worst_drop


@inline
def keep_if_best(
    branches: Rows[Branch], count: int, sizer: Sizer, score: tuple[float, float], best: tuple[float, float]
) -> tuple[float, float]:
    if score < best:
        for i in range(count):
            sizer.line[i].best = branches[i].size
        return score
    return best


@pasted
def size_feeder(net: Network, branches: Rows[Branch], count: int, sizer: Sizer, most: int) -> None:
    """Leave the best sizing in `sizer.line`. The present one takes part, so none is ever made worse."""
    best, limit = (math.inf, math.inf), net.limit.max_drop
    passes = tuning.MOST_AC_PASSES if net.rules.ac else 1
    for done in range(passes + 1):
        solved = solve_flow(branches, count, net.rules.ac, net.rules.source_pu)
        (excess, price, worst_drop), ac = score_feeder(net, branches, count, solved), solved and net.rules.ac
        best = keep_if_best(branches, count, sizer, (excess, price), best)
        if net.rules.ac and not ac:
            limit = min(limit, limits.SOLVABLE_DROP)
        elif done > 1 and worst_drop > net.limit.max_drop:
            # The passes may swing about the limit.
            limit -= worst_drop - net.limit.max_drop
        if done == passes or not choose_sizes(net, branches, count, sizer, limit, most, ac):
            return
