"""Steiner vertex insertion: call in an unused junction, and let its routes replace longer paths."""

import numpy as np

from gapower.kernels.compile import inline, inner
from gapower.kernels.network import Array, Network
from gapower.kernels.rng import below, uniform
from gapower.kernels.search.paths import Paths, begin, is_visited, start_at
from gapower.kernels.search.radial.forest import NONE, Forest, cut, evert, is_unused, link, parent_of, prune

u64 = np.uint64
# On open ground a junction has hundreds of routes, and only the shortest can pay.
_ARCS_TRIED = 16
# Each length is raised at random by up to this share, so that near ties fall both ways.
_MOST_NOISE = 0.1


@inline
def _longest_path(rng: Array, net: Network, f: Forest, v: int, fork: int) -> tuple[float, int]:
    """Between v and `fork` above it: the longest run of lines past bare junctions, and the node at its foot."""
    longest_km, longest, run_km, foot = 0.0, NONE, 0.0, v
    while v != fork and v < net.loads:
        run_km += net.arc[u64(f.node[u64(v)].arc)].length_km
        v = parent_of(f, v)
        if v == fork or v >= net.loads or not net.node[u64(v)].optional or f.family[u64(v)].children > 1:
            run_km *= 1.0 + _MOST_NOISE * uniform(rng)
            if run_km > longest_km:
                longest_km, longest = run_km, foot
            run_km, foot = 0.0, v
        f.tally[0].work += 1
    return longest_km, longest


@inline
def _fork_of(net: Network, f: Forest, paths: Paths, one: int, other: int) -> int:
    """Where the ways of two nodes to their sources meet, or the source of `other`."""
    begin(paths)
    while one < net.loads:
        start_at(paths, one)
        one = parent_of(f, one)
    while other < net.loads and not is_visited(paths, other):
        other = parent_of(f, other)
    return other


@inner
def insert_junction(rng: Array, net: Network, f: Forest, paths: Paths, v: int) -> bool:
    """Hang an unused neighbour on v. Each of its other routes closes a loop, which loses its longest path."""
    first = net.arc[u64(net.node[u64(v)].first + below(rng, min(net.node[u64(v)].degree, _ARCS_TRIED)))]
    guest = first.to
    if not is_unused(net, f, guest):
        return False
    node, joints = net.node[u64(guest)], 0
    arcs = range(node.first, node.first + min(node.degree, _ARCS_TRIED))
    for arc in arcs:
        joints += not is_unused(net, f, net.arc[u64(arc)].to)
    if joints < 2:
        return False
    link(net, f, guest, first.back)
    for arc in arcs:
        u = net.arc[u64(arc)].to
        if is_unused(net, f, u) or parent_of(f, guest) == u:
            continue
        fork = _fork_of(net, f, paths, guest, u)
        (own_km, own), (other_km, other) = _longest_path(rng, net, f, guest, fork), _longest_path(rng, net, f, u, fork)
        if max(own_km, other_km) > net.arc[u64(arc)].length_km:
            foot, root, line = (own, guest, arc) if own_km > other_km else (other, u, net.arc[u64(arc)].back)
            above = parent_of(f, foot)
            cut(f, foot)
            evert(net, f, root)
            link(net, f, root, line)
            prune(net, f, above)
            if parent_of(f, guest) == NONE:
                return False
    return f.family[u64(guest)].children > 0
