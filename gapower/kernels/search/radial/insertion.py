"""Calling in an unused junction: to split a line, or so that its routes replace longer paths."""

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import inline, inner
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng, uniform
from gapower.kernels.search.neighbours import arc_to, arcs_of, draw_near
from gapower.kernels.search.paths import Paths, begin, is_visited, start_at
from gapower.kernels.search.radial.edits import cut, link, reroot
from gapower.kernels.search.radial.forest import Forest, parent_of
from gapower.kernels.search.radial.terrain import is_unused, prune
from gapower.tuning import memetic as tuning

# Sums along one way differ by less than this factor.
_SAME_WAY = 1 + 1e-9


@inline
def _longest_path(rng: Rng, net: Network, forest: Forest, v: int, fork: int) -> tuple[float, int]:
    """Between v and `fork` above it: the longest run of lines past bare junctions, and the node at its foot."""
    longest_km, longest, run_km, foot = 0.0, NONE, 0.0, v
    while v != fork and v < net.fed_count:
        run_km += net.arc[u64(forest.node[u64(v)].arc)].length_km
        v = parent_of(forest, v)
        if v == fork or v >= net.fed_count or not net.node[u64(v)].optional or forest.family[u64(v)].children > 1:
            run_km *= 1.0 + tuning.INSERTION_NOISE * uniform(rng)
            if run_km > longest_km:
                longest_km, longest = run_km, foot
            run_km, foot = 0.0, v
        forest.tally[0].work += 1
    return longest_km, longest


@inline
def _fork_of(net: Network, forest: Forest, paths: Paths, one: int, other: int) -> int:
    """Where the ways of two nodes to their sources meet, or the source of `other`."""
    begin(paths)
    while one < net.fed_count:
        start_at(paths, one)
        one = parent_of(forest, one)
    while other < net.fed_count and not is_visited(paths, other):
        other = parent_of(forest, other)
    return other


@inner
def split_line(rng: Rng, net: Network, forest: Forest, v: int) -> bool:
    """Let the line to v stop at an unused junction that it passes, where it may then change its cable."""
    first, node = draw_near(rng, net, v, tuning.JUNCTION_ARCS), forest.node[u64(v)]
    second = arc_to(net, first.to, node.parent) if is_unused(net, forest, first.to) else NONE
    if (
        second == NONE
        or first.length_km + net.arc[u64(second)].length_km > _SAME_WAY * net.arc[u64(node.arc)].length_km
    ):
        return False
    cut(forest, v)
    link(net, forest, first.to, second)
    link(net, forest, v, net.arc[u64(first.back)].back)
    return True


@inner
def insert_junction(rng: Rng, net: Network, forest: Forest, paths: Paths, v: int) -> bool:
    """Hang an unused neighbour on v. Each of its other routes closes a loop, which loses its longest path."""
    first = draw_near(rng, net, v, tuning.JUNCTION_ARCS)
    guest = first.to
    if not is_unused(net, forest, guest):
        return False
    node, joints = net.node[u64(guest)], 0
    arcs = arcs_of(node, tuning.JUNCTION_ARCS)
    for arc in arcs:
        joints += not is_unused(net, forest, net.arc[u64(arc)].to)
    if joints < 2:
        return False
    link(net, forest, guest, first.back)
    for arc in arcs:
        u = net.arc[u64(arc)].to
        if is_unused(net, forest, u) or parent_of(forest, guest) == u:
            continue
        fork = _fork_of(net, forest, paths, guest, u)
        own_km, own = _longest_path(rng, net, forest, guest, fork)
        other_km, other = _longest_path(rng, net, forest, u, fork)
        if max(own_km, other_km) > net.arc[u64(arc)].length_km:
            foot, root, line = (own, guest, arc) if own_km > other_km else (other, u, net.arc[u64(arc)].back)
            above = parent_of(forest, foot)
            cut(forest, foot)
            reroot(net, forest, root)
            link(net, forest, root, line)
            prune(net, forest, above)
            if parent_of(forest, guest) == NONE:
                return False
    return forest.family[u64(guest)].children > 0
