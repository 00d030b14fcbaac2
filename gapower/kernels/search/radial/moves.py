"""Small moves. Each edits the forest and returns whether it left a whole tree; if not, the caller undoes it."""

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import inline, inner
from gapower.kernels.demand import NO_DEMAND
from gapower.kernels.lines import allows, has_one_size
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng, below, chance, coin, draw_from
from gapower.kernels.search.lists import draw_item
from gapower.kernels.search.neighbours import arc_to, draw_arc, draw_size, origin_of, other_route
from gapower.kernels.search.radial.edits import add_demand, cut, link, reroot
from gapower.kernels.search.radial.forest import Forest, child_of, draw_child, is_below, parent_of, sibling_of, top_of
from gapower.kernels.search.radial.terrain import is_unused, may_feed
from gapower.tuning import memetic as tuning


@inline
def leads_nowhere(net: Network, forest: Forest, arc: int) -> bool:
    """Whether it ends at an unused junction or a leaf. The moves here take no such arc."""
    u = net.arc[u64(arc)].to
    return (net.rules.junctions and is_unused(net, forest, u)) or (
        net.rules.watch_leaves and not may_feed(net, forest, u)
    )


@inline
def _draw_climb(rng: Rng, net: Network) -> int:
    lines = draw_from(rng, tuning.SHIFT_CLIMBS if net.rules.few_routes else tuning.EXCHANGE_CLIMBS)
    if lines == tuning.SOME_LINES:
        return 1 + below(rng, tuning.MOST_CLIMB)
    return net.fed_count if lines == tuning.ALL_LINES else lines


@inline
def exchange(rng: Rng, net: Network, forest: Forest, v: int, arc: int) -> bool:
    """Branch exchange: build `arc` from v, remove a line above v, and re-root what lies between."""
    u = net.arc[u64(arc)].to
    if parent_of(forest, v) == u or parent_of(forest, u) == v:
        return False
    top = v
    for _ in range(_draw_climb(rng, net)):
        if parent_of(forest, top) >= net.fed_count:
            break
        top = parent_of(forest, top)
    if is_below(forest, u, top):
        return False
    cut(forest, top)
    if top != v:
        reroot(net, forest, v)
    link(net, forest, v, arc)
    return True


@inline
def exchange_back(rng: Rng, net: Network, forest: Forest, v: int) -> bool:
    """After v's subtree has joined a feeder, pass another part of that feeder on: a swap, or a chain of two."""
    w = parent_of(forest, v)
    if w >= net.fed_count:
        # A new feeder has nothing to spare, so another one gives up its line to the source instead.
        feeders = min(forest.family[u64(w)].children, tuning.MOST_LINES_TO_DRAW_FROM)
        w = draw_item(rng, forest.family, child_of(forest, w), feeders)
    # A short random walk along the lines.
    for _ in range(below(rng, tuning.DOUBLE_EXCHANGE_STEPS)):
        step = below(rng, forest.family[u64(w)].children + 1)
        near = child_of(forest, w) if step else parent_of(forest, w)
        for _ in range(step - 1):
            near = sibling_of(forest, near)
        w = near if near < net.fed_count else w
    arc = draw_arc(rng, net, w)
    return not leads_nowhere(net, forest, arc) and exchange(rng, net, forest, w, arc)


@inline
def _feeds_or_fed(forest: Forest, u: int, v: int) -> bool:
    """Whether u feeds v, or did so before this move."""
    node = forest.node[u64(v)]
    return node.parent == u or (node.entry != NONE and forest.saved[u64(node.entry)].parent == u)


@inline
def _open_arc(rng: Rng, net: Network, forest: Forest, v: int, one: int, other: int) -> int:
    """Walk along the routes from v to an open one within the feeders that have these heads, or any if `one` is NONE."""
    for _ in range(tuning.STEPS_TO_AN_OPEN_ROUTE):
        node = net.node[u64(v)]
        arc = node.first + below(rng, node.degree)
        u = net.arc[u64(arc)].to
        forest.tally[0].work += 1
        if not (_feeds_or_fed(forest, u, v) or _feeds_or_fed(forest, v, u)):
            near, far = top_of(net, forest, v), top_of(net, forest, u)
            if one == NONE or (near in (one, other) and far in (one, other)):
                return arc
        v = u if u < net.fed_count else v
    return NONE


@inner
def shift_open_points(rng: Rng, net: Network, forest: Forest, v: int) -> bool:
    """Where routes are few: a chain of branch exchanges between two feeders, so that load can pass both ways."""
    one = other = NONE
    while True:
        arc = _open_arc(rng, net, forest, v, one, other)
        if arc == NONE:
            return one != NONE
        v = origin_of(net, arc)
        left = top_of(net, forest, v)
        if not exchange(rng, net, forest, v, arc):
            return one != NONE
        if one == NONE:
            one, other = left, top_of(net, forest, v)
        if not chance(rng, tuning.FURTHER_EXCHANGE_SHARE):
            return True


@inline
def rehang(net: Network, forest: Forest, v: int, parent: int) -> bool:
    arc = arc_to(net, v, parent)
    if arc != NONE:
        if parent_of(forest, v) != NONE:
            cut(forest, v)
        link(net, forest, v, arc)
    return arc != NONE


@inline
def _extract(rng: Rng, net: Network, forest: Forest, v: int) -> bool:
    """Take v alone out of the tree. One child takes its place, and the others hang on that child or beside it."""
    parent, heir = parent_of(forest, v), NONE
    while child_of(forest, v) != NONE:
        child = draw_child(rng, forest, v) if heir == NONE else child_of(forest, v)
        if not rehang(net, forest, child, parent if heir == NONE or chance(rng, tuning.BESIDE_HEIR_SHARE) else heir):
            return False
        heir = child if heir == NONE else heir
    cut(forest, v)
    return True


@inline
def relocate(rng: Rng, net: Network, forest: Forest, v: int, arc: int) -> bool:
    """Move v alone to the far end of `arc`: as a leaf, or into the line that feeds that node."""
    u = net.arc[u64(arc)].to
    if not _extract(rng, net, forest, v):
        return False
    if u < net.fed_count and coin(rng):
        if not rehang(net, forest, v, parent_of(forest, u)):
            return False
        cut(forest, u)
        v, arc = u, net.arc[u64(arc)].back
    link(net, forest, v, arc)
    return True


@inline
def swap_tails(rng: Rng, net: Network, forest: Forest, v: int, arc: int) -> bool:
    """Hang v's subtree on the far end of `arc`, and give a subtree from there to v's old supplier."""
    u, left = net.arc[u64(arc)].to, parent_of(forest, v)
    if u == left or u >= net.fed_count or child_of(forest, u) == NONE or is_below(forest, u, v):
        return False
    tail = draw_child(rng, forest, u)
    cut(forest, v)
    link(net, forest, v, arc)
    if coin(rng) and child_of(forest, tail) != NONE:
        tail = child_of(forest, tail)
    return not is_below(forest, left, tail) and rehang(net, forest, tail, left)


@inline
def swap(net: Network, forest: Forest, v: int, u: int) -> bool:
    """Let two nodes of different feeders change places."""
    if u >= net.fed_count or top_of(net, forest, v) == top_of(net, forest, u):
        return False
    count = 0
    for own, other in ((v, u), (u, v)):
        forest.stack[count], forest.stack[count + 1] = other, parent_of(forest, own)
        count += 2
        child = child_of(forest, own)
        while child != NONE:
            forest.stack[count], forest.stack[count + 1] = child, other
            count += 2
            child = sibling_of(forest, child)
    for k in range(0, count, 2):
        cut(forest, forest.stack[k])
    for k in range(0, count, 2):  # noqa: SIM110
        if not rehang(net, forest, forest.stack[k], forest.stack[k + 1]):
            return False
    return True


@inline
def change_route(net: Network, forest: Forest, v: int) -> bool:
    """Move the line to v from an existing route to its shortcut, or back."""
    arc = other_route(net, forest.node[u64(v)].arc)
    if arc != NONE:
        cut(forest, v)
        forest.node[u64(v)].forced_size = NONE
        link(net, forest, v, arc)
    return arc != NONE


@inline
def force_size(rng: Rng, net: Network, forest: Forest, v: int) -> bool:
    """Try another cable on a line between v and its source, or release it to the cheapest. The others will adapt."""
    line, head, depth, forced_lines, u = v, v, 0, 0, v
    while u < net.fed_count:
        depth, forced_lines, head = depth + 1, forced_lines + (forest.node[u64(u)].forced_size != NONE), u
        u = parent_of(forest, u)
    if not (forced_lines or net.rules.solves_feeders or forest.node[u64(head)].voltage_excess):
        return False
    for _ in range(below(rng, depth)):
        line = parent_of(forest, line)
    node = forest.node[u64(line)]
    forced_size = draw_size(rng, net, node.size, tuning.SIZE_STEPS)
    arc = net.arc[u64(node.arc)]
    if (
        forced_size == node.forced_size
        or forced_size >= net.rules.sizes
        or has_one_size(net, arc)
        or not (forced_size == NONE or allows(net, arc, forced_size))
    ):
        return False
    add_demand(forest, v, NO_DEMAND)
    node.forced_size, forest.tally[0].forced_line = forced_size, line
    return True
