"""Constructive heuristics."""

import math

from gapower.kernels.arrays import NONE, Array, Rows
from gapower.kernels.compile import inline, kernel
from gapower.kernels.heap import Entry, pop, push
from gapower.kernels.network import Network
from gapower.kernels.search.crossings import Crossings
from gapower.kernels.search.neighbours import arcs_of, origin_of
from gapower.kernels.search.radial.edits import commit, cut, link, reroot, undo
from gapower.kernels.search.radial.forest import Choice, Forest, top_of
from gapower.kernels.search.radial.pricing import settle_now
from gapower.kernels.search.radial.terrain import accepts, is_unused, keeps_leaves

_LEAST_SAVING = 1e-300  # Any at all.
# Rounding must not make a detour through a load look shorter than the direct line.
_ROUNDING_KM = 1e-9


@kernel
def grow(net: Network, reach: float, wanted: Array, heap: Rows[Entry], plan: Rows[Choice]) -> None:
    """Grow trees over the `wanted` nodes: the shortest forest at `reach` 0 (Prim), shortest paths at 1 (Dijkstra)."""
    size = 0
    for v in range(net.fed_count):
        plan[v].arc = plan[v].forced_size = NONE
        if net.node[v].source_arc != NONE:
            size = push(heap, size, net.arc[net.node[v].source_arc].length_km, net.node[v].source_arc)
    while size:
        size, distance_km, arc = pop(heap, size)
        v = origin_of(net, arc)
        if plan[v].arc == NONE and wanted[v]:
            plan[v].arc = arc
            feeds = not net.node[v].leaf or net.arc[arc].to == net.rules.hub
            for out in arcs_of(net.node[v], net.node[v].degree * feeds):
                u = net.arc[out].to
                if u < net.fed_count and plan[u].arc == NONE:
                    key = reach * (distance_km + _ROUNDING_KM) + net.arc[out].length_km
                    size = push(heap, size, key, net.arc[out].back)


@inline
def _detour_km(net: Network, forest: Forest, arc: int) -> tuple[float, int, int]:
    """The length that `arc` adds by replacing its feeder's first line; also its node and that feeder's head."""
    v = origin_of(net, arc)
    head = top_of(net, forest, v)
    return net.arc[arc].length_km - net.arc[forest.node[head].arc].length_km, v, head


@kernel
def merge_feeders(net: Network, forest: Forest, crossings: Crossings | None, heap: Rows[Entry]) -> None:
    """Esau and Williams' savings: hang feeders on one another, largest saving first, where the true cost falls."""
    size = 0
    for arc in range(net.node[net.fed_count].first):
        detour_km = _detour_km(net, forest, arc)[0]
        if net.arc[arc].to < net.fed_count and detour_km < (math.inf if net.limit.watch_sources else 0.0):
            size = push(heap, size, detour_km, arc)
    while size:
        size, key, arc = pop(heap, size)
        if is_unused(net, forest, net.arc[arc].to) or is_unused(net, forest, origin_of(net, arc)):
            continue
        detour_km, v, head = _detour_km(net, forest, arc)
        if top_of(net, forest, net.arc[arc].to) == head:
            continue
        if detour_km > key:
            size = push(heap, size, detour_km, arc)
            continue
        cut(forest, head)
        reroot(net, forest, v)
        link(net, forest, v, arc)
        if crossings is None:
            saves = keeps_leaves(net, forest) and settle_now(net, forest) < 0
        else:
            saves = accepts(net, forest, crossings, -_LEAST_SAVING)
        if saves:
            commit(forest)
        else:
            undo(forest)
