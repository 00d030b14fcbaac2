"""From the part of a mesh that a move touched to the tree that runs it."""

import numpy as np

from gapower.kernels.compile import inline, inner
from gapower.kernels.flow import set_branch
from gapower.kernels.network import Network
from gapower.kernels.search.n_minus_1.mesh import (
    CLOSED,
    KEPT_OPEN,
    NONE,
    OPEN,
    Mesh,
    arc_of,
    far_end,
    first_half,
    next_half,
    touch,
)

u64 = np.uint64


@inline
def is_unused(net: Network, m: Mesh, v: int) -> bool:
    return net.rules.junctions and net.node[u64(v)].optional != 0 and first_half(m, v) == NONE


@inline
def _enlist(net: Network, m: Mesh, v: int, count: int) -> int:
    if v >= net.loads or m.vertex[u64(v)].gathered or is_unused(net, m, v):
        return count
    m.vertex[u64(v)].gathered, m.members[u64(count)] = 1, v
    return count + 1


@inner
def _flood(net: Network, m: Mesh, v: int, count: int) -> int:
    """Enlist v and all that is joined to it, touching their edges. Return the new count."""
    done, count = count, _enlist(net, m, v, count)
    while done < count:
        half = first_half(m, m.members[u64(done)])
        done += 1
        while half != NONE:
            touch(m, half >> 1)
            count = _enlist(net, m, far_end(m, half), count)
            half = next_half(m, half)
    return count


@inner
def gather(net: Network, m: Mesh, everything: bool) -> int:
    """List the loads that lines or ties join to a touched edge, short of the sources, and touch all their edges.

    Return the size of the largest group of them that hangs together.
    """
    count = largest = 0
    for k in range(m.tally[0].touched):
        for edge in (m.saved[k], m.edge[u64(m.touched[k])]):
            for v in (edge.start, edge.end):
                if edge.arc != NONE:
                    before, count = count, _flood(net, m, v, count)
                    largest = max(largest, count - before)
    if everything:
        for v in range(net.loads):
            count = _flood(net, m, v, count)
    for k in range(count):
        vertex = m.vertex[u64(m.members[k])]
        vertex.gathered, vertex.half = 0, NONE
    m.tally[0].members = count
    m.tally[0].work += count
    return largest


@inline
def _offer(net: Network, m: Mesh, half: int, count: int, waiting: int) -> tuple[int, int]:
    """Feed the half's far end along it if it is closed; a tie waits, in case nothing else reaches there."""
    v, state = far_end(m, half), m.edge[u64(half >> 1)].state
    if v >= net.loads or m.vertex[u64(v)].half != NONE or state == KEPT_OPEN:
        return count, waiting
    if state == OPEN:
        m.waiting[u64(waiting)] = half
        return count, waiting + 1
    m.vertex[u64(v)].half, m.vertex[u64(v)].span, m.members[u64(count)] = half ^ 1, 1, v
    return count + 1, waiting


@inline
def _reach(net: Network, m: Mesh) -> bool:
    """Reorder the members breadth first, so that a closed loop opens in its middle."""
    count = waiting = done = 0
    for k in range(m.tally[0].touched):
        e = m.touched[k]
        edge = m.edge[u64(e)]
        if edge.arc != NONE and max(edge.start, edge.end) >= net.loads:
            count, waiting = _offer(net, m, 2 * e + (edge.end >= net.loads), count, waiting)
    while count < m.tally[0].members:
        if done < count:
            half = first_half(m, m.members[u64(done)])
            done += 1
            while half != NONE:
                count, waiting = _offer(net, m, half, count, waiting)
                half = next_half(m, half)
        elif waiting:
            half = m.waiting[u64(waiting - 1)]
            m.edge[u64(half >> 1)].state = CLOSED
            count, waiting = _offer(net, m, half, count, waiting - 1)
        else:
            return False
    return True


@inner
def lay_out(net: Network, m: Mesh) -> bool:
    """Write the members' tree, depth first, and open every other edge. Return False if a load has no supply."""
    if not _reach(net, m):
        return False
    count, free = m.tally[0].members, 0
    for k in range(m.tally[0].touched):
        m.edge[u64(m.touched[k])].state = OPEN
    for k in range(count - 1, -1, -1):
        vertex = m.vertex[u64(m.members[k])]
        m.vertex[u64(far_end(m, vertex.half))].span += vertex.span
    for k in range(count):
        v = m.members[k]
        vertex = m.vertex[u64(v)]
        half = vertex.half
        above, up = m.vertex[u64(far_end(m, half))], NONE
        if far_end(m, half) >= net.loads:
            place, free, above.span = free, free + vertex.span, 0
        else:
            # A placed node's `span` has become the next free place below it.
            place, up = above.span, above.place
            above.span += vertex.span
        spot = m.spot[u64(place)]
        spot.beyond, spot.head = place + vertex.span, place if up == NONE else m.spot[u64(up)].head
        vertex.place, vertex.span = place, place + 1
        set_branch(net, m.tree[u64(place)], up, v, arc_of(net, m, half), 0)
        m.tree[u64(place)].edge, m.edge[u64(half >> 1)].state = half >> 1, CLOSED
    return True
