"""Editing a mesh, and taking the edits back."""

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import inline, inner
from gapower.kernels.network import Network
from gapower.kernels.records import copy_record
from gapower.kernels.search.journal import forget, note
from gapower.kernels.search.lists import prepended, without
from gapower.kernels.search.n_minus_1.mesh import CLOSED, OPEN, Edge, Mesh, Policy, far_end, first_half, next_half
from gapower.kernels.search.neighbours import arc_to


@inline
def touch(mesh: Mesh, e: int) -> Edge:
    return note(mesh, mesh.edge, e)


@inline
def hook(mesh: Mesh, e: int) -> None:
    for half in range(2 * e, 2 * e + 2):
        vertex = mesh.vertex[u64(far_end(mesh, half ^ 1))]
        vertex.first = prepended(mesh.half, vertex.first, half)
        vertex.degree += 1


@inline
def unhook(mesh: Mesh, e: int) -> None:
    for half in range(2 * e, 2 * e + 2):
        vertex = mesh.vertex[u64(far_end(mesh, half ^ 1))]
        vertex.first = without(mesh.half, vertex.first, half)
        vertex.degree -= 1


@inline
def commit(mesh: Mesh) -> None:
    for k in range(mesh.tally[0].touched):
        mesh.tally[0].excess += mesh.edge[u64(mesh.touched[k])].excess - mesh.saved[k].excess
    forget(mesh, mesh.edge)


@inline
def undo(mesh: Mesh) -> None:
    for k in range(mesh.tally[0].touched):
        e = mesh.touched[k]
        moved = mesh.edge[u64(e)].arc != mesh.saved[k].arc
        if moved and mesh.edge[u64(e)].arc != NONE:
            unhook(mesh, e)
        copy_record(mesh.edge[u64(e)], mesh.saved[k])
        if moved and mesh.saved[k].arc != NONE:
            hook(mesh, e)
    mesh.tally[0].touched = 0


@inner
def join(net: Network, mesh: Mesh, policy: Policy, v: int, u: int) -> bool:
    """Add an edge. None is needed from a node to itself or between sources."""
    if v == u or min(v, u) >= net.fed_count:
        return True
    arc, twins, half = arc_to(net, v, u), 0, first_half(mesh, min(v, u))
    while half != NONE:
        twins += far_end(mesh, half) == max(v, u)
        half = next_half(mesh, half)
    if arc == NONE or twins > (policy.parallel_ties or net.node[v].on_service != 0 or net.node[u].on_service != 0):
        return False
    for _ in range(len(mesh.edge)):
        e = mesh.tally[0].cursor = (mesh.tally[0].cursor + 1) % len(mesh.edge)
        if mesh.edge[e].arc == NONE:
            edge = touch(mesh, e)
            edge.arc, edge.start, edge.end, edge.forced_size = arc, v, u, NONE
            edge.state = OPEN if policy.keep_tree else CLOSED
            hook(mesh, e)
            return True
    return False


@inner
def remove(mesh: Mesh, half: int) -> None:
    edge = touch(mesh, half >> 1)
    unhook(mesh, half >> 1)
    edge.arc, edge.cost, edge.excess, edge.lacks_tie = NONE, 0.0, 0.0, 0.0


@inner
def take_out(mesh: Mesh, policy: Policy, half: int) -> int:
    """Remove an edge if that is allowed, and return its far end, or NONE."""
    if half == NONE or (policy.keep_tree and mesh.edge[half >> 1].state == CLOSED):
        return NONE
    remove(mesh, half)
    return far_end(mesh, half)
