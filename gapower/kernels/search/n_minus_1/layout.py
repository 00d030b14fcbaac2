"""From the part of a mesh that a move touched to the tree that runs it."""

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import inline, inner
from gapower.kernels.flow import set_branch
from gapower.kernels.network import Network
from gapower.kernels.search.n_minus_1.edits import touch
from gapower.kernels.search.n_minus_1.mesh import CLOSED, KEPT_OPEN, OPEN, Mesh, arc_of, far_end, first_half, next_half


@inline
def is_unused(net: Network, mesh: Mesh, v: int) -> bool:
    return net.rules.junctions and net.node[u64(v)].optional != 0 and first_half(mesh, v) == NONE


@inline
def _enlist(net: Network, mesh: Mesh, v: int, count: int) -> int:
    if v >= net.fed_count or mesh.vertex[u64(v)].gathered or is_unused(net, mesh, v):
        return count
    mesh.vertex[u64(v)].gathered, mesh.members[u64(count)] = 1, v
    return count + 1


@inner
def _flood(net: Network, mesh: Mesh, v: int, count: int) -> int:
    """Enlist v and all that is joined to it, touching their edges. Return the new count."""
    done, count = count, _enlist(net, mesh, v, count)
    while done < count:
        half = first_half(mesh, mesh.members[u64(done)])
        done += 1
        while half != NONE:
            touch(mesh, half >> 1)
            count = _enlist(net, mesh, far_end(mesh, half), count)
            half = next_half(mesh, half)
    return count


@inner
def gather(net: Network, mesh: Mesh, everything: bool) -> int:
    """List the loads that lines or ties join to a touched edge, short of the sources, and touch all their edges.

    Return the size of the largest group of them that hangs together.
    """
    count = largest = 0
    for k in range(mesh.tally[0].touched):
        for edge in (mesh.saved[k], mesh.edge[u64(mesh.touched[k])]):
            for v in (edge.start, edge.end):
                if edge.arc != NONE:
                    before, count = count, _flood(net, mesh, v, count)
                    largest = max(largest, count - before)
    if everything:
        for v in range(net.fed_count):
            count = _flood(net, mesh, v, count)
    for k in range(count):
        vertex = mesh.vertex[u64(mesh.members[k])]
        vertex.gathered, vertex.half = 0, NONE
    mesh.tally[0].members = count
    mesh.tally[0].work += count
    return largest


@inline
def _offer(net: Network, mesh: Mesh, half: int, count: int, waiting: int) -> tuple[int, int]:
    """Feed the half's far end along it if it is closed; a tie waits, in case nothing else reaches there."""
    v, state = far_end(mesh, half), mesh.edge[u64(half >> 1)].state
    if v >= net.fed_count or mesh.vertex[u64(v)].half != NONE or state == KEPT_OPEN:
        return count, waiting
    if state == OPEN:
        mesh.waiting[u64(waiting)] = half
        return count, waiting + 1
    mesh.vertex[u64(v)].half, mesh.vertex[u64(v)].span, mesh.members[u64(count)] = half ^ 1, 1, v
    return count + 1, waiting


@inline
def _reach(net: Network, mesh: Mesh) -> bool:
    """Reorder the members breadth first, so that a closed loop opens in its middle."""
    count = waiting = done = 0
    for k in range(mesh.tally[0].touched):
        e = mesh.touched[k]
        edge = mesh.edge[u64(e)]
        if edge.arc != NONE and max(edge.start, edge.end) >= net.fed_count:
            count, waiting = _offer(net, mesh, 2 * e + (edge.end >= net.fed_count), count, waiting)
    while count < mesh.tally[0].members:
        if done < count:
            half = first_half(mesh, mesh.members[u64(done)])
            done += 1
            while half != NONE:
                count, waiting = _offer(net, mesh, half, count, waiting)
                half = next_half(mesh, half)
        elif waiting:
            half = mesh.waiting[u64(waiting - 1)]
            mesh.edge[u64(half >> 1)].state = CLOSED
            count, waiting = _offer(net, mesh, half, count, waiting - 1)
        else:
            return False
    return True


@inner
def lay_out(net: Network, mesh: Mesh) -> bool:
    """Write the members' tree, depth first, and open every other edge. Return False if a load has no supply."""
    if not _reach(net, mesh):
        return False
    count, free = mesh.tally[0].members, 0
    for k in range(mesh.tally[0].touched):
        mesh.edge[u64(mesh.touched[k])].state = OPEN
    for k in range(count - 1, -1, -1):
        vertex = mesh.vertex[u64(mesh.members[k])]
        mesh.vertex[u64(far_end(mesh, vertex.half))].span += vertex.span
    for k in range(count):
        v = mesh.members[k]
        vertex = mesh.vertex[u64(v)]
        half = vertex.half
        above, up = mesh.vertex[u64(far_end(mesh, half))], NONE
        if far_end(mesh, half) >= net.fed_count:
            place, free, above.span = free, free + vertex.span, 0
        else:
            # A placed node's `span` has become the next free place below it.
            place, up = above.span, above.place
            above.span += vertex.span
        backup = mesh.backup[u64(place)]
        backup.beyond, backup.head = place + vertex.span, place if up == NONE else mesh.backup[u64(up)].head
        vertex.place, vertex.span = place, place + 1
        set_branch(net, mesh.tree[u64(place)], up, v, arc_of(net, mesh, half), 0)
        mesh.tree[u64(place)].edge, mesh.edge[u64(half >> 1)].state = half >> 1, CLOSED
    return True
