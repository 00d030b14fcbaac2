"""The moves for sources that cost money: open one, close one, or shift one along its lines or to another site."""

from itertools import accumulate

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import inline, inner, pasted
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng, below, draw_share
from gapower.kernels.search.neighbours import arc_to, arcs_of, draw_near
from gapower.kernels.search.paths import Paths
from gapower.kernels.search.radial.edits import cut, link, reroot
from gapower.kernels.search.radial.forest import Forest, child_of, draw_child, parent_of, top_of
from gapower.kernels.search.radial.moves import exchange, rehang
from gapower.kernels.search.radial.rebuild import loosen
from gapower.kernels.search.radial.reroute import rejoin_by_paths, trim
from gapower.kernels.search.radial.terrain import is_unused
from gapower.tuning import memetic as tuning

_SHIFT, _OPEN, _CLOSE = accumulate((tuning.SHIFT_SHARE, tuning.OPEN_SHARE, tuning.CLOSE_SHARE))


@inner
def _draw_idle(rng: Rng, net: Network, forest: Forest, v: int) -> int:
    """An arc from v to a new source of its own or to a given one that is idle, or NONE."""
    node, chosen, choices = net.node[u64(v)], NONE, 0
    for arc in arcs_of(node, node.degree):
        s = net.arc[u64(arc)].to
        if s == net.rules.hub or (s >= net.fed_count and child_of(forest, s) == NONE):
            choices += 1
            chosen = arc if below(rng, choices) == 0 else chosen
    return chosen


@inner
def _open(rng: Rng, net: Network, forest: Forest, v: int) -> bool:
    chosen = _draw_idle(rng, net, forest, v)
    if chosen == NONE or is_unused(net, forest, v) or not exchange(rng, net, forest, v, chosen):
        return False
    source = v if parent_of(forest, v) == net.rules.hub else parent_of(forest, v)
    for _ in range(below(rng, tuning.MOST_NEW_FEEDERS + 1)):
        line = draw_near(rng, net, source, tuning.NEW_FEEDER_ARCS)
        if line.to < net.fed_count and not is_unused(net, forest, line.to):
            exchange(rng, net, forest, line.to, line.back)
    return True


@inline
def _hand_over(rng: Rng, net: Network, forest: Forest, head: int) -> bool:
    """Give all feeders of a source that costs money to an idle one. Joining them afresh would ignore the voltage."""
    source = parent_of(forest, head)
    arc = _draw_idle(rng, net, forest, head)
    if arc == NONE or net.arc[u64(arc)].to == net.rules.hub:
        return False
    heir = net.arc[u64(arc)].to
    while child_of(forest, source) != NONE:
        if not rehang(net, forest, child_of(forest, source), heir):
            return False
    return True


@inline
def _shift(rng: Rng, net: Network, forest: Forest, head: int) -> bool:
    if net.node[u64(parent_of(forest, head))].fixed_cost:
        return _hand_over(rng, net, forest, head)
    v = head
    for _ in range(1 + below(rng, tuning.MOST_SHIFT_STEPS)):
        # The larger of two children, since a source gains by moving towards its load.
        if child_of(forest, v) != NONE:
            one, other = draw_child(rng, forest, v), draw_child(rng, forest, v)
            v = one if forest.node[u64(one)].demand.p_kw >= forest.node[u64(other)].demand.p_kw else other
    if v == head or parent_of(forest, head) != net.rules.hub:
        return False
    cut(forest, head)
    reroot(net, forest, v)
    link(net, forest, v, arc_to(net, v, net.rules.hub))
    return True


@pasted
def _close(rng: Rng, net: Network, forest: Forest, paths: Paths, head: int) -> bool:
    """Cut all the lines of the source that feeds `head`, and let each piece find its cheapest supply."""
    source, count = parent_of(forest, head), 0
    if source == net.rules.hub:
        source, count = head, loosen(forest, head, count)
    elif not net.node[u64(source)].fixed_cost:
        return False
    while child_of(forest, source) != NONE:
        count = loosen(forest, child_of(forest, source), count)
    return rejoin_by_paths(rng, net, forest, paths, trim(net, forest, count), NONE)


@pasted
def move_source(rng: Rng, net: Network, forest: Forest, paths: Paths, v: int) -> bool:
    kind = draw_share(rng)
    if kind < _SHIFT:
        return _shift(rng, net, forest, top_of(net, forest, v))
    if kind < _OPEN:
        return _open(rng, net, forest, v)
    return _close(rng, net, forest, paths, top_of(net, forest, v)) and (kind < _CLOSE or _open(rng, net, forest, v))
