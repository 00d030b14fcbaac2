"""What the N-1 search needs where there are junctions: a line or a tie is then a whole path."""

from itertools import accumulate

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import inline, inner, pasted
from gapower.kernels.heap import pop
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng, below, coin, draw_share, uniform
from gapower.kernels.search.n_minus_1.edits import join, remove, take_out
from gapower.kernels.search.n_minus_1.layout import gather, is_unused, lay_out
from gapower.kernels.search.n_minus_1.mesh import CLOSED, Mesh, Policy, draw_half, far_end, first_half, next_half
from gapower.kernels.search.neighbours import arcs_of, draw_arc, origin_of
from gapower.kernels.search.paths import Paths, begin, offer, start_at
from gapower.tuning import n_minus_1 as tuning
from gapower.tuning.memetic import JUNCTION_ARCS

_ONLY_GIVE_UP, _ONLY_LAY = accumulate((tuning.ONLY_GIVE_UP_SHARE, tuning.ONLY_LAY_SHARE))


@inline
def _half_to(mesh: Mesh, v: int, u: int) -> int:
    half = first_half(mesh, v)
    while half != NONE and far_end(mesh, half) != u:
        half = next_half(mesh, half)
    return half


@inner
def _lay_path(rng: Rng, net: Network, mesh: Mesh, policy: Policy, paths: Paths, v: int) -> bool:
    """Build a route at v that has no line, and go on through unused junctions to one of the nearest nodes in use."""
    arc = NONE
    for _ in range(tuning.DRAWS_FOR_A_FREE_ARC):
        drawn = draw_arc(rng, net, v)
        arc = drawn if arc == NONE and _half_to(mesh, v, net.arc[u64(drawn)].to) == NONE else arc
    if arc == NONE:
        return False
    begin(paths)
    start_at(paths, v)
    size, end = offer(net, paths, 0, arc, 0.0), NONE
    while size:
        size, distance_km, u = pop(paths.heap, size)
        if distance_km > paths.visit[u64(u)].price:
            continue
        if not is_unused(net, mesh, u):
            end = u
            if coin(rng):
                break
            continue
        node = net.node[u64(u)]
        for arc in arcs_of(node, JUNCTION_ARCS):
            size = offer(
                net, paths, size, arc, distance_km + net.arc[arc].length_km * (1 + tuning.PATH_NOISE * uniform(rng))
            )
        mesh.tally[0].work += 1
    while end != NONE and end != v:
        before = origin_of(net, paths.visit[u64(end)].arc)
        if not join(net, mesh, policy, before, end):
            return False
        end = before
    return end == v


@inner
def _give_up(rng: Rng, net: Network, mesh: Mesh, policy: Policy, v: int, steps: int) -> bool:
    """Remove what is built on one route, some steps from v. Pruning takes the rest of its path."""
    half = NONE
    for _ in range(2 * steps + 1):
        drawn = draw_half(rng, mesh, v)
        if drawn != NONE and net.node[u64(far_end(mesh, drawn))].degree > 1:
            half = drawn
            v = far_end(mesh, half) if far_end(mesh, half) < net.fed_count else v
    if half == NONE:
        return False
    v, u = far_end(mesh, half), far_end(mesh, half ^ 1)
    is_out = take_out(mesh, policy, half) != NONE
    take_out(mesh, policy, _half_to(mesh, min(v, u), max(v, u)))
    return is_out


@pasted
def repath(rng: Rng, net: Network, mesh: Mesh, policy: Policy, paths: Paths, v: int) -> bool:
    """Add a path, give one up, or both."""
    kind = draw_share(rng)
    if kind < _ONLY_GIVE_UP:
        return _give_up(rng, net, mesh, policy, v, 0)
    if not _lay_path(rng, net, mesh, policy, paths, v):
        return False
    return kind < _ONLY_LAY or _give_up(rng, net, mesh, policy, v, below(rng, tuning.STEPS_TO_OLD_PATH))


@inner
def prune(net: Network, mesh: Mesh) -> None:
    """Remove the edges of touched junctions that have one neighbour only, and so on from there."""
    for k in range(2 * mesh.tally[0].touched):
        v = mesh.saved[k >> 1].start if k & 1 else mesh.saved[k >> 1].end
        if mesh.saved[k >> 1].arc == NONE:
            v = mesh.edge[mesh.touched[k >> 1]].start if k & 1 else mesh.edge[mesh.touched[k >> 1]].end
        while net.node[u64(v)].optional and 0 < mesh.vertex[u64(v)].degree <= 2:
            half = first_half(mesh, v)
            u = far_end(mesh, half)
            if next_half(mesh, half) != NONE and far_end(mesh, next_half(mesh, half)) != u:
                break
            while first_half(mesh, v) != NONE:
                remove(mesh, first_half(mesh, v))
            v = u


@inline
def _place(net: Network, mesh: Mesh, v: int) -> int:
    return mesh.vertex[u64(v)].place if v < net.fed_count else NONE


@inner
def retie(net: Network, mesh: Mesh, policy: Policy) -> bool:
    """Double the lines that need a tie and lie on no ring, and only those. Return False if a load has no supply.

    One path closes a ring over many lines, and pays only if all their second cables go in the same move.
    """
    gather(net, mesh, False)
    if not lay_out(net, mesh):
        return False
    count = mesh.tally[0].members
    # Here `tie` is a line's second cable, and `moved` says whether a ring runs over it.
    for i in range(count):
        mesh.backup[i].required = net.node[mesh.tree[i].node].needs_backup
        mesh.backup[i].tie = NONE
        mesh.backup[i].moved = 0
    for k in range(mesh.tally[0].touched):
        edge = mesh.edge[u64(mesh.touched[k])]
        if edge.arc == NONE or edge.state == CLOSED:
            continue
        one, other = _place(net, mesh, edge.start), _place(net, mesh, edge.end)
        arc = mesh.tree[u64(max(one, other))].arc
        if arc == edge.arc or arc == net.arc[edge.arc].back:
            mesh.backup[u64(max(one, other))].tie = mesh.touched[k]
            continue
        while one != other:
            mesh.backup[u64(max(one, other))].moved = 1
            one, other = mesh.tree[u64(max(one, other))].up, min(one, other)
    for i in range(count - 1, -1, -1):
        backup, branch = mesh.backup[i], mesh.tree[i]
        if branch.up != NONE:
            mesh.backup[branch.up].required |= backup.required
        is_needed = backup.required and not backup.moved
        if backup.tie != NONE and not is_needed:
            remove(mesh, 2 * backup.tie)
        elif backup.tie == NONE and is_needed:
            join(net, mesh, policy, branch.node, net.arc[branch.arc].to)
    return True
