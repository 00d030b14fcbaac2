"""Moves on a mesh. Each returns whether it could be made; if not, the caller undoes it."""

from itertools import accumulate

import numpy as np

from gapower.kernels.arrays import NONE
from gapower.kernels.compile import inline
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng, chance, coin, draw_from, draw_share
from gapower.kernels.search.n_minus_1.edits import join, take_out, touch
from gapower.kernels.search.n_minus_1.mesh import (
    CLOSED,
    KEPT_OPEN,
    Mesh,
    Policy,
    draw_half,
    far_end,
    first_half,
    next_half,
)
from gapower.kernels.search.neighbours import draw_arc, draw_size, other_route
from gapower.tuning import n_minus_1 as tuning

_SPUR, _LOOP = accumulate((tuning.SPUR_SHARE, tuning.LOOP_SHARE))


@inline
def _near(rng: Rng, net: Network, v: int) -> int:
    return np.int64(net.arc[draw_arc(rng, net, v)].to)  # type: ignore[return-value]


@inline
def rewire(rng: Rng, net: Network, mesh: Mesh, policy: Policy, v: int) -> bool:
    """Remove and add edges in turn. Closed chains are 2-opt and 3-opt; open ones add, remove or move a tie."""
    loose = NONE if chance(rng, tuning.ONLY_ADD_SHARE) else take_out(mesh, policy, draw_half(rng, mesh, v))
    if loose != NONE and chance(rng, tuning.ONLY_REMOVE_SHARE):
        return True
    for _ in range(1 + chance(rng, tuning.LONG_CHAIN_SHARE)):
        u = _near(rng, net, v)
        if not join(net, mesh, policy, v, u):
            return False
        # A source can take any number of lines, so the chain may leave it by a new one.
        if u >= net.fed_count and coin(rng):
            v = u
            break
        half = draw_half(rng, mesh, u)
        v = (
            NONE
            if far_end(mesh, half) == v or chance(rng, tuning.KEEP_FAR_EDGE_SHARE)
            else take_out(mesh, policy, half)
        )
        if v == NONE or v >= net.fed_count:
            break
    if v == NONE or loose == NONE or chance(rng, tuning.LEAVE_OPEN_SHARE):
        return True
    return join(net, mesh, policy, v, loose)


@inline
def relocate(rng: Rng, net: Network, mesh: Mesh, policy: Policy, v: int) -> bool:
    """Take out a short run of nodes from v, close the gap, and put it into another line or on a spur."""
    before, last, u = take_out(mesh, policy, draw_half(rng, mesh, v)), v, _near(rng, net, v)
    half = draw_half(rng, mesh, v)
    for _ in range(draw_from(rng, tuning.RUN_LENGTHS)):
        ahead = NONE if half == NONE else far_end(mesh, half)
        if ahead == NONE or ahead >= net.fed_count or mesh.vertex[ahead].degree != 2:
            break
        last = ahead
        half = first_half(mesh, ahead) if first_half(mesh, ahead) != half ^ 1 else next_half(mesh, half ^ 1)
    after = take_out(mesh, policy, half)
    if before == NONE or (after != NONE and not join(net, mesh, policy, before, after)):
        return False
    kind = draw_share(rng)
    other = NONE if kind < _SPUR else u if kind < _LOOP else take_out(mesh, policy, draw_half(rng, mesh, u))
    return join(net, mesh, policy, v, u) and (other == NONE or join(net, mesh, policy, last, other))


@inline
def swap(rng: Rng, net: Network, mesh: Mesh, policy: Policy, v: int) -> bool:
    """Let two loads change places."""
    u, count = _near(rng, net, v), 0
    if u >= net.fed_count:
        return False
    for own, other in ((v, u), (u, v)):
        while first_half(mesh, own) != NONE:
            far = take_out(mesh, policy, first_half(mesh, own))
            mesh.waiting[count], mesh.waiting[count + 1] = other, own if far == other else far
            count += 2
    for k in range(0, count, 2):  # noqa: SIM110
        if not join(net, mesh, policy, mesh.waiting[k], mesh.waiting[k + 1]):
            return False
    return True


@inline
def reopen(rng: Rng, mesh: Mesh, v: int) -> bool:
    """Open a line, so that a tie has to take over."""
    edge = touch(mesh, draw_half(rng, mesh, v) >> 1)
    was_closed, edge.state = edge.state == CLOSED, KEPT_OPEN
    return was_closed


@inline
def change_route(rng: Rng, net: Network, mesh: Mesh, policy: Policy, v: int) -> bool:
    """Move an edge at v from an existing route to its shortcut, or back."""
    edge = touch(mesh, draw_half(rng, mesh, v) >> 1)
    arc = other_route(net, edge.arc)
    if arc == NONE or (policy.keep_tree and edge.state == CLOSED):
        return False
    edge.arc, edge.forced_size = arc, NONE
    return True


@inline
def force_size(rng: Rng, net: Network, mesh: Mesh, v: int) -> bool:
    """Force a size on an edge at v, or release it. Forcing the one it has may spare upgrades that came before it."""
    edge = touch(mesh, draw_half(rng, mesh, v) >> 1)
    forced_size = draw_size(rng, net, edge.size, tuning.SIZE_STEPS)
    if forced_size == edge.forced_size or forced_size >= net.rules.sizes:
        return False
    edge.forced_size = forced_size
    return True
