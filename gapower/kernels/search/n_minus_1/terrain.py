"""Judging a move on a mesh where there are junctions or a choice of sources, or lines may not cross."""

import numpy as np

from gapower.kernels.compile import inline, kernel, pasted
from gapower.kernels.cost import source_cost
from gapower.kernels.network import Network
from gapower.kernels.search.crossings import Crossings, add_cables, change, clear, route_of
from gapower.kernels.search.n_minus_1.mesh import NONE, Mesh, Policy
from gapower.kernels.search.n_minus_1.pricing import settle
from gapower.kernels.search.n_minus_1.rings import prune, retie

u64 = np.uint64


@inline
def _follow(m: Mesh, x: Crossings, forwards: bool) -> None:
    """Make the journal's edits in `x`, or take them back."""
    if len(x.course):
        for k in range(m.tally[0].touched):
            old, new = m.saved[k].arc, m.edge[u64(m.touched[k])].arc
            for arc, cables in ((old, -1), (new, 1)):
                if old != new and arc != NONE and forwards:
                    change(x, route_of(x, arc), cables)
                elif old != new and arc != NONE:
                    add_cables(x, route_of(x, arc), -cables)


@kernel
def sources_cost(net: Network, m: Mesh) -> float:
    price = 0.0
    if net.rules.chooses_sources:
        for s in range(net.loads, len(net.node)):
            price += source_cost(net.node[s], m.vertex[s].degree)
    return price


@pasted
def accepts(
    net: Network, m: Mesh, policy: Policy, x: Crossings, rebalance: bool, reties: bool, allowance: float
) -> bool:
    """Whether the journal's edits and the sources in use add no more than `allowance`. If not, undo the edits."""
    if net.rules.junctions:
        prune(net, m)
        if reties and not retie(net, m, policy):
            return False
    count, pairs = x.tally[0], x.tally[0].pairs
    _follow(m, x, True)
    threshold = allowance - sources_cost(net, m) - count.weight * (count.pairs - pairs)
    if settle(net, m, policy, rebalance, threshold) <= threshold:
        return True
    _follow(m, x, False)
    count.pairs = pairs
    return False


@kernel
def recount(m: Mesh, x: Crossings) -> int:
    """Make `x` hold the mesh's edges, and return how many pairs of them cross."""
    clear(x)
    if len(x.course):
        for e in range(len(m.edge)):
            if m.edge[e].arc != NONE:
                change(x, route_of(x, m.edge[e].arc), 1)
    return x.tally[0].pairs
