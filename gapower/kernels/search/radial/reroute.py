"""The move for junctions: give up whole paths, and join the pieces by the cheapest paths through unused ones."""

import math

from gapower.kernels.arrays import NONE, Array, Rows, u64
from gapower.kernels.compile import inline, inner, kernel, pasted
from gapower.kernels.heap import pop
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng, below, coin, uniform
from gapower.kernels.search.neighbours import draw_near, origin_of
from gapower.kernels.search.paths import Paths, begin, is_cheaper, offer, start_at
from gapower.kernels.search.radial.details import burden_at
from gapower.kernels.search.radial.edits import commit, cut, link, reroot, touch, undo
from gapower.kernels.search.radial.forest import Choice, Forest, child_of, following, parent_of, top_of
from gapower.kernels.search.radial.pricing import settle_now
from gapower.kernels.search.radial.rebuild import joining_cost, loosen, penalised, take_feeders
from gapower.kernels.search.radial.terrain import is_idle, keeps_leaves, may_feed, prune, prune_touched
from gapower.tuning import memetic as tuning


@inline
def _spread(
    rng: Rng, net: Network, forest: Forest, paths: Paths, root: int, v: int, size: int, noise: float, barred: int
) -> int:
    """Queue the neighbours of v, at what a line to them would cost with the load of the piece at `root`."""
    piece, node, price = forest.node[u64(root)], net.node[u64(v)], paths.visit[u64(v)].price
    if node.leaf and v != root:
        return size
    near, burden = min(node.degree, tuning.JUNCTION_ARCS), burden_at(net, forest, root, net.rules.detailed)
    for k in range(near + (node.source_arc >= node.first + near)):
        arc = node.first + k if k < near else node.source_arc
        if arc != barred and net.arc[u64(arc)].back != barred and is_cheaper(paths, net.arc[u64(arc)].to, price):
            # On streets the arc to the source runs beside a path, but offers later lines no junction; it loses ties.
            share = 1.0 if arc == node.source_arc else uniform(rng)
            line = penalised(net, forest, arc, piece.band, burden)
            size = offer(net, paths, size, arc, price + line * (1.0 + noise * share))
            forest.tally[0].work += 1
    return size


@inner
def _best_joint(rng: Rng, net: Network, forest: Forest, paths: Paths, root: int, noise: float, barred: int) -> int:
    """The node of the network or of another piece that is cheapest to reach from the piece at `root`, or NONE."""
    begin(paths)
    v, size = root, 0
    while v != NONE:
        start_at(paths, v)
        v = following(forest, v, root)
    v = root
    while v != NONE:
        size = _spread(rng, net, forest, paths, root, v, size, noise, barred)
        forest.tally[0].work += 1
        v = following(forest, v, root)
    best, best_price, tried = NONE, math.inf, 0
    forest.tally[0].piece += 1
    while size and tried < tuning.JOINTS_TRIED:
        size, price, v = pop(paths.heap, size)
        if price >= best_price:
            break
        if price > paths.visit[u64(v)].price:
            continue
        if is_idle(net, forest, v) and parent_of(forest, v) == NONE:
            size = _spread(rng, net, forest, paths, root, v, size, noise, barred)
            continue
        if not may_feed(net, forest, v):
            continue
        tried += 1
        if v >= net.fed_count or parent_of(forest, top_of(net, forest, v)) != NONE:
            price += joining_cost(net, forest, v, root, best_price - price)
        if price < best_price:
            best, best_price = v, price
    return best


@inner
def rejoin_by_paths(rng: Rng, net: Network, forest: Forest, paths: Paths, count: int, barred: int) -> bool:
    """Join the `count` pieces whose roots are on the stack, in random order, and never along the arc `barred`."""
    noise = tuning.PATH_NOISE * uniform(rng) ** 2
    while count:
        k = below(rng, count)
        root, count = forest.stack[k], count - 1
        forest.stack[k] = forest.stack[count]
        # A lone junction may have become part of another piece's path.
        if parent_of(forest, root) != NONE:
            continue
        joint = _best_joint(rng, net, forest, paths, root, noise, barred)
        if joint == NONE:
            return False
        while paths.visit[u64(joint)].arc != NONE:
            arc = paths.visit[u64(joint)].arc
            joint = origin_of(net, arc)
            if parent_of(forest, joint) != NONE:
                reroot(net, forest, joint)
            link(net, forest, joint, arc)
    return True


@inline
def trim(net: Network, forest: Forest, count: int) -> int:
    """Strip the loose pieces of the junctions that lead nowhere or to a single line. Return how many remain."""
    prune_touched(net, forest)
    kept = 0
    for k in range(count):
        root = forest.stack[k]
        while net.node[u64(root)].optional and forest.family[u64(root)].children == 1:
            child = child_of(forest, root)
            cut(forest, child)
            prune(net, forest, root)
            root = child
        if not is_idle(net, forest, root):
            forest.stack[kept] = root
            kept += 1
    return kept


@inline
def has_other_ways(net: Network, v: int) -> bool:
    return net.node[u64(v)].degree > 1 and not net.node[u64(v)].on_service


@inline
def _wander(rng: Rng, net: Network, v: int) -> int:
    for _ in range(1 + below(rng, tuning.MOST_STEPS_BETWEEN_CUTS)):
        u = draw_near(rng, net, v, tuning.JUNCTION_ARCS).to
        v = u if u < net.fed_count and has_other_ways(net, u) else v
    return v


@pasted
def reroute(rng: Rng, net: Network, forest: Forest, paths: Paths, centre: int) -> bool:
    """Cut a few paths around `centre`, perhaps call in an unused junction, and join the pieces again."""
    # Without a bar, most pieces would only find their old path again.
    barred = forest.node[u64(centre)].arc if coin(rng) else NONE
    count, v, guest = 0, centre, NONE
    for _ in range(1 + max(0, below(rng, 2 * tuning.MOST_CUTS) - tuning.MOST_CUTS + 1)):
        if parent_of(forest, v) == NONE and is_idle(net, forest, v):
            guest = v
        count = loosen(forest, v, count)
        if coin(rng):
            child = child_of(forest, v)
            while child != NONE:
                following_child = forest.family[u64(child)].next
                if has_other_ways(net, child):
                    count = loosen(forest, child, count)
                child = following_child
        v = _wander(rng, net, v)
    count = trim(net, forest, count)
    if guest != NONE:
        touch(forest, guest)
        forest.stack[count] = guest
        count += 1
    return rejoin_by_paths(rng, net, forest, paths, count, barred)


@kernel
def graft_by_paths(rng: Rng, net: Network, forest: Forest, paths: Paths, donor: Rows[Choice], taken: Array) -> None:
    """As `rebuild.graft`, where there are junctions."""
    pieces = trim(net, forest, take_feeders(net, forest, donor, taken))
    if rejoin_by_paths(rng, net, forest, paths, pieces, NONE) and keeps_leaves(net, forest):
        prune_touched(net, forest)
        settle_now(net, forest)
        commit(forest)
    else:
        undo(forest)
