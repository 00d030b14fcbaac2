"""The move for junctions: give up whole paths, and join the pieces by the cheapest paths through unused ones."""

import math

import numpy as np

from gapower.kernels.compile import inline, inner, kernel, pasted
from gapower.kernels.heap import pop
from gapower.kernels.network import Array, Network
from gapower.kernels.rng import below, uniform
from gapower.kernels.search.paths import Paths, begin, is_cheaper, offer, origin_of, start_at
from gapower.kernels.search.radial.forest import (
    NONE,
    Forest,
    child_of,
    commit,
    cut,
    evert,
    following,
    is_idle,
    link,
    parent_of,
    prune,
    prune_touched,
    top_of,
    touch,
    undo,
)
from gapower.kernels.search.radial.pricing import settle_now
from gapower.kernels.search.radial.rebuild import joining_cost, loosen, penalised, take_feeders

u64 = np.uint64
# A path leaves a node by one of its shortest arcs or its gate; on open ground there are hundreds.
_ARCS_TRIED = 16
# Pricing the way from a joint to its source is dear, so only the nearest joints are tried.
_JOINTS_TRIED = 6
# Each arc's price is raised at random by up to this share, so that near ties fall both ways.
_MOST_NOISE = 0.4
_MOST_CUTS = 5
# Steps of the random walk from one cut to the next.
_MOST_STEPS = 4


@inline
def _spread(
    rng: Array, net: Network, f: Forest, paths: Paths, root: int, v: int, size: int, noise: float, barred: int
) -> int:
    """Queue the neighbours of v, at what a line to them would cost with the load of the piece at `root`."""
    piece, node, price = f.node[u64(root)], net.node[u64(v)], paths.visit[u64(v)].price
    near = min(node.degree, _ARCS_TRIED)
    for k in range(near + (node.gate >= node.first + near)):
        arc = node.first + k if k < near else node.gate
        if arc != barred and net.arc[u64(arc)].back != barred and is_cheaper(paths, net.arc[u64(arc)].to, price):
            # On streets a gate runs the same way as a path, but offers no junction to later lines; it loses ties.
            share = 1.0 if arc == node.gate else uniform(rng)
            line = penalised(net, f, arc, piece.band, piece.p_kw, piece.q_kvar)
            size = offer(net, paths, size, arc, price + line * (1.0 + noise * share))
            f.tally[0].work += 1
    return size


@inner
def _best_joint(rng: Array, net: Network, f: Forest, paths: Paths, root: int, noise: float, barred: int) -> int:
    """The node of the network or of another piece that is cheapest to reach from the piece at `root`, or NONE."""
    begin(paths)
    v, size = root, 0
    while v != NONE:
        start_at(paths, v)
        v = following(f, v, root)
    v = root
    while v != NONE:
        size = _spread(rng, net, f, paths, root, v, size, noise, barred)
        f.tally[0].work += 1
        v = following(f, v, root)
    piece, best, best_price, tried = f.node[u64(root)], NONE, math.inf, 0
    while size and tried < _JOINTS_TRIED:
        size, price, v = pop(paths.heap, size)
        if price >= best_price:
            break
        if price > paths.visit[u64(v)].price:
            continue
        if is_idle(net, f, v) and parent_of(f, v) == NONE:
            size = _spread(rng, net, f, paths, root, v, size, noise, barred)
            continue
        tried += 1
        if v >= net.loads or parent_of(f, top_of(net, f, v)) != NONE:
            price += joining_cost(net, f, v, piece.p_kw, piece.q_kvar, best_price - price)
        if price < best_price:
            best, best_price = v, price
    return best


@inner
def rejoin_by_paths(rng: Array, net: Network, f: Forest, paths: Paths, count: int, barred: int) -> bool:
    """Join the `count` pieces whose roots are on the stack, in random order, and never along the arc `barred`."""
    noise = _MOST_NOISE * uniform(rng) ** 2
    while count:
        k = below(rng, count)
        root, count = f.stack[k], count - 1
        f.stack[k] = f.stack[count]
        # A lone junction may have become part of another piece's path.
        if parent_of(f, root) != NONE:
            continue
        joint = _best_joint(rng, net, f, paths, root, noise, barred)
        if joint == NONE:
            return False
        while paths.visit[u64(joint)].arc != NONE:
            arc = paths.visit[u64(joint)].arc
            joint = origin_of(net, arc)
            if parent_of(f, joint) != NONE:
                evert(net, f, joint)
            link(net, f, joint, arc)
    return True


@inline
def trim(net: Network, f: Forest, count: int) -> int:
    """Strip the loose pieces of the junctions that lead nowhere or to a single line. Return how many remain."""
    prune_touched(net, f)
    kept = 0
    for k in range(count):
        root = f.stack[k]
        while net.node[u64(root)].optional and f.family[u64(root)].children == 1:
            child = child_of(f, root)
            cut(f, child)
            prune(net, f, root)
            root = child
        if not is_idle(net, f, root):
            f.stack[kept] = root
            kept += 1
    return kept


@inline
def has_other_ways(net: Network, v: int) -> bool:
    return net.node[u64(v)].degree > 1 and not net.node[u64(v)].on_drop


@inline
def _wander(rng: Array, net: Network, v: int) -> int:
    for _ in range(1 + below(rng, _MOST_STEPS)):
        node = net.node[u64(v)]
        u = net.arc[u64(node.first + below(rng, min(node.degree, _ARCS_TRIED)))].to
        v = u if u < net.loads and has_other_ways(net, u) else v
    return v


@pasted
def reroute(rng: Array, net: Network, f: Forest, paths: Paths, centre: int) -> bool:
    """Cut a few paths around `centre`, perhaps call in an unused junction, and join the pieces again."""
    # Without a bar, most pieces would only find their old path again.
    barred = f.node[u64(centre)].arc if below(rng, 2) else NONE
    count, v, guest = 0, centre, NONE
    for _ in range(1 + max(0, below(rng, 2 * _MOST_CUTS) - _MOST_CUTS + 1)):
        if parent_of(f, v) == NONE and is_idle(net, f, v):
            guest = v
        count = loosen(f, v, count)
        if below(rng, 2):
            child = child_of(f, v)
            while child != NONE:
                following_child = f.family[u64(child)].next
                if has_other_ways(net, child):
                    count = loosen(f, child, count)
                child = following_child
        v = _wander(rng, net, v)
    count = trim(net, f, count)
    if guest != NONE:
        touch(f, guest)
        f.stack[count] = guest
        count += 1
    return rejoin_by_paths(rng, net, f, paths, count, barred)


@kernel
def graft_by_paths(rng: Array, net: Network, f: Forest, paths: Paths, donor: Array, taken: Array) -> None:
    """As `rebuild.graft`, where there are junctions."""
    if rejoin_by_paths(rng, net, f, paths, trim(net, f, take_feeders(net, f, donor, taken)), NONE):
        prune_touched(net, f)
        settle_now(net, f)
        commit(f)
    else:
        undo(f)
