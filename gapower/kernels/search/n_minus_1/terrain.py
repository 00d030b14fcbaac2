"""Judging a move on a mesh where there are junctions or a choice of sources, or lines may not cross."""

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import inline, kernel, pasted
from gapower.kernels.cost import source_cost
from gapower.kernels.network import Network
from gapower.kernels.search.crossings import Crossings, change, route_of, take_back
from gapower.kernels.search.n_minus_1.mesh import Mesh, Policy
from gapower.kernels.search.n_minus_1.pricing import settle
from gapower.kernels.search.n_minus_1.rings import prune, retie


@inline
def _count_crossings(mesh: Mesh, crossings: Crossings) -> None:
    """Follow the journal's edits."""
    for k in range(mesh.tally[0].touched):
        old, new = mesh.saved[k].arc, mesh.edge[u64(mesh.touched[k])].arc
        for arc, cables in ((old, -1), (new, 1)):
            if old != new and arc != NONE:
                change(crossings, route_of(crossings, arc), cables)


@kernel
def sources_cost(net: Network, mesh: Mesh) -> float:
    price = 0.0
    if net.rules.chooses_sources:
        for s in range(net.fed_count, len(net.node)):
            price += source_cost(net.node[s], mesh.vertex[s].degree)
    return price


@pasted
def accepts(
    net: Network, mesh: Mesh, policy: Policy, crossings: Crossings, rebalance: bool, reties: bool, allowance: float
) -> bool:
    """Whether the journal's edits and the sources in use add no more than `allowance`. If not, undo the edits."""
    if net.rules.junctions:
        prune(net, mesh)
        if reties and not retie(net, mesh, policy):
            return False
    count, pairs = crossings.tally[0], crossings.tally[0].pairs
    if len(crossings.course):
        _count_crossings(mesh, crossings)
    threshold = allowance - sources_cost(net, mesh) - count.weight * (count.pairs - pairs)
    if settle(net, mesh, policy, rebalance, threshold) <= threshold:
        return True
    if len(crossings.course):
        take_back(crossings, mesh, mesh.edge, pairs)
    return False
