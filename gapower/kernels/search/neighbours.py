"""Finding arcs, and drawing the arcs and cables that moves try."""

from itertools import accumulate

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import inline, inner
from gapower.kernels.network import BESIDE, Arc, Network, Node
from gapower.kernels.rng import Rng, below, bits, chance, draw_from, high_uniform, low_uniform
from gapower.tuning import memetic as tuning

_TO_SOURCE, _TO_FURTHER, _TO_ANY = accumulate((tuning.SOURCE_ARC_SHARE, tuning.FURTHER_ARC_SHARE, tuning.ANY_ARC_SHARE))


@inline
def arcs_of(node: Node, most: int) -> range:
    """Its shortest ones."""
    return range(node.first, node.first + min(node.degree, most))


@inline
def origin_of(net: Network, arc: int) -> int:
    return net.arc[u64(net.arc[u64(arc)].back)].to


@inline
def arc_to(net: Network, v: int, u: int) -> int:
    """The arc from v to u that is no shortcut, or NONE. It is sought at a load, as a source may have thousands."""
    node = net.node[u64(min(v, u))]
    if node.source_arc >= 0 and net.arc[u64(node.source_arc)].to == max(v, u) and not net.rules.shortcuts:
        return node.source_arc if v < u else net.arc[u64(node.source_arc)].back
    if min(v, u) < net.fed_count:
        for arc in arcs_of(node, node.degree):
            if net.arc[u64(arc)].to == max(v, u) and net.arc[u64(arc)].existing != BESIDE:
                return arc if v < u else net.arc[u64(arc)].back
    return NONE


@inner
def other_route(net: Network, arc: int) -> int:
    """The shortcut of `arc`, or the arc that it is the shortcut of, or NONE."""
    own = net.arc[u64(arc)]
    node = net.node[u64(origin_of(net, arc))]
    for other in arcs_of(node, node.degree):
        if net.arc[u64(other)].to == own.to and (net.arc[u64(other)].existing == BESIDE) != (own.existing == BESIDE):
            return other
    return NONE


@inline
def draw_near(rng: Rng, net: Network, v: int, most: int) -> Arc:
    """Any of its `most` shortest arcs."""
    node = net.node[u64(v)]
    return net.arc[u64(node.first + below(rng, min(node.degree, most)))]


@inline
def draw_arc(rng: Rng, net: Network, v: int) -> int:
    """An arc of load v: mostly a short one, sometimes the one to its source, now and then any."""
    node, word = net.node[u64(v)], bits(rng)
    kind, share = high_uniform(word), low_uniform(word)
    if kind < _TO_SOURCE and node.source_arc >= 0:
        return node.source_arc
    if kind < _TO_ANY:
        return node.first + int(share * (min(node.degree, tuning.FURTHER_ARCS) if kind < _TO_FURTHER else node.degree))
    return node.first + int(share * share * min(node.degree, tuning.NEAR_ARCS))


@inline
def draw_size(rng: Rng, net: Network, size: int, steps: tuple[int, ...]) -> int:
    """A size to force on a line that has `size`, or NONE, by one of the `steps`. It may lie beyond the catalogue."""
    step = draw_from(rng, steps)
    is_parallel = net.rules.sizes > net.rules.conductors and chance(rng, tuning.PARALLEL_STEP_SHARE)
    if step == tuning.ANY_SIZE:
        return below(rng, net.rules.sizes)
    return NONE if step == tuning.CHEAPEST else max(size + step * (net.rules.conductors if is_parallel else 1), NONE)
