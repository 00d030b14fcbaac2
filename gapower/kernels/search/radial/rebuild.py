"""Large moves that break a plan into pieces and join them greedily: ruin and recreate, and recombination."""

import math

from gapower.kernels.arrays import NONE, Array, Rows, u64
from gapower.kernels.compile import apart, inline, inner, kernel, pasted, seldom
from gapower.kernels.cost import source_cost
from gapower.kernels.demand import Burden, at_voltage
from gapower.kernels.limits import source_excess
from gapower.kernels.lines import price_line
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng, below, chance, coin, uniform
from gapower.kernels.search.neighbours import arcs_of, draw_near, origin_of
from gapower.kernels.search.radial.details import burden_at, burden_with
from gapower.kernels.search.radial.edits import commit, cut, link, reroot, touch, undo
from gapower.kernels.search.radial.forest import Choice, Forest, child_of, following, is_below, parent_of, top_of
from gapower.kernels.search.radial.pricing import settle_now
from gapower.kernels.search.radial.terrain import keeps_leaves, may_feed
from gapower.tuning import memetic as tuning


@inline
def penalised(net: Network, forest: Forest, arc: int, band: int, burden: Burden) -> float:
    """For a burden at the nominal voltage."""
    least = at_voltage(burden, net.rules.per_source_pu2)
    _, _, price, line_excess, _ = price_line(net, net.arc[u64(arc)], NONE, band, least)
    return price + forest.tally[0].line_weight * line_excess


@inline
def _joining_cost(net: Network, forest: Forest, u: int, root: int, budget: float, detailed: bool) -> float:
    if net.rules.watch_leaves and not may_feed(net, forest, u):
        return math.inf
    added, new_feeder = 0.0, u >= net.fed_count
    while u < net.fed_count:
        node = forest.node[u64(u)]
        if node.parent == NONE or added >= budget:
            return math.inf
        passage = forest.passage[u64(u)]
        if passage.piece != forest.tally[0].piece:
            passage.piece = forest.tally[0].piece
            passage.loaded = penalised(net, forest, node.arc, node.band, burden_with(net, forest, u, root, detailed))
            if node.entry == NONE and node.forced_size == NONE:
                passage.unloaded = node.cost + forest.tally[0].line_weight * node.excess
            else:
                passage.unloaded = penalised(net, forest, node.arc, node.band, burden_at(net, forest, u, detailed))
        added = added + passage.loaded - passage.unloaded
        u = node.parent
    if not net.limit.watch_sources:
        return added
    feeders = forest.family[u64(u)].children
    added += source_cost(net.node[u64(u)], 1) - source_cost(net.node[u64(u)], feeders)
    excess = source_excess(net, u, feeders + new_feeder, burden_with(net, forest, u, root, detailed))
    return added + forest.tally[0].source_weight * (
        excess - source_excess(net, u, feeders, burden_at(net, forest, u, detailed))
    )


@apart
def _joining_in_detail(net: Network, forest: Forest, u: int, root: int, budget: float) -> float:
    return _joining_cost(net, forest, u, root, budget, True)


@pasted
def joining_cost(net: Network, forest: Forest, u: int, root: int, budget: float) -> float:
    """What the piece at `root` adds between u and its source, voltage aside; inf if u cannot feed, or over `budget`.

    Lines are priced once for each piece, so a caller counts `tally.piece` on whenever the piece or the forest changes.
    """
    if seldom(net.rules.detailed):
        return _joining_in_detail(net, forest, u, root, budget)
    return _joining_cost(net, forest, u, root, budget, False)


@inline
def _best_joint(rng: Rng, net: Network, forest: Forest, root: int) -> int:
    """The cheapest arc from a loose piece to the network, or NONE. A few are overlooked on purpose."""
    piece, best_cost, best_arc, v = forest.node[u64(root)], math.inf, NONE, root
    burden = burden_at(net, forest, root, net.rules.detailed)
    forest.tally[0].piece += 1
    for _ in range(tuning.ROOTS_TRIED):
        node = net.node[u64(v)]
        near = min(node.degree, tuning.NEAR_ARCS)
        k = 0
        while k < near + (node.source_arc != NONE):
            arc = node.first + k if k < near else node.source_arc
            k += 1
            price = penalised(net, forest, arc, piece.band, burden)
            if price >= best_cost:
                k = max(k, near)
            elif best_arc == NONE or uniform(rng) > tuning.OVERLOOKED_SHARE:
                price += joining_cost(net, forest, net.arc[u64(arc)].to, root, best_cost - price)
                if price < best_cost:
                    best_cost, best_arc = price, arc
        v = following(forest, v, root)
        if v == NONE:
            break
    return best_arc


@inline
def _adopt(net: Network, forest: Forest, v: int) -> None:
    """Let v, newly joined, feed the nodes of its feeder that are nearer to it than to their suppliers."""
    head, node = top_of(net, forest, v), net.node[u64(v)]
    for index in arcs_of(node, tuning.ADOPTED_NEIGHBOURS):
        arc = net.arc[u64(index)]
        u = arc.to
        if (
            u >= net.fed_count
            or parent_of(forest, u) == NONE
            or net.arc[u64(forest.node[u64(u)].arc)].length_km <= arc.length_km
        ):
            continue
        if top_of(net, forest, u) == head and not is_below(forest, v, u):
            cut(forest, u)
            link(net, forest, u, arc.back)


@inner
def _rejoin(rng: Rng, net: Network, forest: Forest, count: int) -> bool:
    """Join the `count` pieces whose roots are on the stack, in random order."""
    adopting = not chance(rng, tuning.NO_ADOPTION_SHARE)
    waiting = 0
    while waiting < count:
        # Pieces with nothing yet to hold on to wait at the front until another one has joined.
        k = waiting + below(rng, count - waiting)
        root = forest.stack[k]
        arc = _best_joint(rng, net, forest, root)
        if arc == NONE:
            forest.stack[k], forest.stack[waiting] = forest.stack[waiting], root
            waiting += 1
            continue
        count, waiting = count - 1, 0
        forest.stack[k] = forest.stack[count]
        v = origin_of(net, arc)
        if v != root:
            reroot(net, forest, v)
        link(net, forest, v, arc)
        if adopting and not net.node[u64(v)].leaf:
            _adopt(net, forest, v)
    return count == 0


@inline
def loosen(forest: Forest, v: int, count: int) -> int:
    if parent_of(forest, v) == NONE:
        return count
    cut(forest, v)
    forest.stack[u64(count)] = v
    return count + 1


@pasted
def ruin_and_recreate(rng: Rng, net: Network, forest: Forest, centre: int) -> bool:
    """Cut loose a few nodes or subtrees around `centre`, and join them again."""
    count, v = 0, centre
    for _ in range(tuning.FEWEST_RUINS + below(rng, tuning.MOST_RUINS - tuning.FEWEST_RUINS + 1)):
        count = loosen(forest, v, count)
        if not chance(rng, tuning.WHOLE_SUBTREE_SHARE):
            while child_of(forest, v) != NONE:
                count = loosen(forest, child_of(forest, v), count)
        u = draw_near(rng, net, v if coin(rng) else centre, tuning.NEAR_ARCS).to
        v = u if u < net.fed_count else v
    return _rejoin(rng, net, forest, count)


@inline
def take_feeders(net: Network, forest: Forest, donor: Rows[Choice], taken: Array) -> int:
    """Copy the donor's lines to the nodes that are `taken`. Return how many loose pieces that leaves on the stack."""
    count = 0
    for v in range(net.fed_count):
        if parent_of(forest, v) == NONE:
            continue
        if taken[v]:
            cut(forest, v)
        elif parent_of(forest, v) < net.fed_count and taken[parent_of(forest, v)]:
            count = loosen(forest, v, count)
    for v in range(net.fed_count):
        if taken[v]:
            touch(forest, v).forced_size = donor[v].forced_size
            supplier = net.arc[donor[v].arc].to
            if supplier >= net.fed_count or taken[supplier]:
                link(net, forest, v, donor[v].arc)
            else:
                forest.node[v].arc, forest.stack[count] = donor[v].arc, v
                count += 1
    return count


@kernel
def graft(rng: Rng, net: Network, forest: Forest, donor: Rows[Choice], taken: Array) -> None:
    """Copy the donor's feeders whose loads are `taken`, and rejoin what is left of the feeders that they overlap."""
    if _rejoin(rng, net, forest, take_feeders(net, forest, donor, taken)) and keeps_leaves(net, forest):
        settle_now(net, forest)
        commit(forest)
    else:
        undo(forest)
