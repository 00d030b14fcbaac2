"""Contingencies: for each line, the tie that restores its loads at the least extra cost."""

import math

import numpy as np

from gapower.kernels import cost
from gapower.kernels.compile import inline, inner, pasted
from gapower.kernels.flow import sent, set_branch
from gapower.kernels.network import Network
from gapower.kernels.search.n_minus_1.mesh import CLOSED, NONE, Mesh, Policy, arc_of, far_end, first_half, next_half
from gapower.kernels.search.n_minus_1.reinforce import keep_sizes, reinforce

u64 = np.uint64


@inline
def _append(net: Network, m: Mesh, count: int, i: int, up: int, e: int, arc: int) -> int:
    set_branch(net, m.switched[u64(count)], up, m.tree[u64(i)].node, arc, m.edge[u64(e)].size)
    m.switched[u64(count)].edge, m.spot[u64(i)].moved = e, count
    return count + 1


@inline
def _copy(net: Network, m: Mesh, count: int, first: int, last: int) -> int:
    """Append the branches of a range that are not listed yet, as they are."""
    for i in range(first, last):
        branch = m.tree[u64(i)]
        if m.spot[u64(i)].moved == NONE:
            up = NONE if branch.up == NONE else m.spot[u64(branch.up)].moved
            count = _append(net, m, count, i, up, branch.edge, branch.arc)
    return count


@inline
def _switch(net: Network, m: Mesh, policy: Policy, lost: int, half: int) -> int:
    """List the feeders as they run with branch `lost` out and the tie `half`, which starts below it, closed."""
    helper = far_end(m, half)
    head, beyond = m.spot[u64(lost)].head, m.spot[u64(lost)].beyond
    first, last = (0, m.tally[0].members) if policy.literal else (head, m.spot[u64(head)].beyond)
    other = m.spot[u64(m.vertex[u64(helper)].place)].head if helper < net.loads else head
    other_last = other if first <= other < last else m.spot[u64(other)].beyond
    for i in range(first, last):
        m.spot[u64(i)].moved = NONE
    for i in range(other, other_last):
        m.spot[u64(i)].moved = NONE
    count = _copy(net, m, _copy(net, m, _copy(net, m, 0, first, lost), beyond, last), other, other_last)
    up = m.spot[u64(m.vertex[u64(helper)].place)].moved if helper < net.loads else NONE
    i, e, arc = m.vertex[u64(far_end(m, half ^ 1))].place, half >> 1, arc_of(net, m, half)
    while i >= lost:
        up, count = count, _append(net, m, count, i, up, e, arc)
        branch = m.tree[u64(i)]
        i, e, arc = branch.up, branch.edge, net.arc[u64(branch.arc)].back
    return _copy(net, m, count, lost, beyond)


@inline
def _source_excess(net: Network, m: Mesh, count: int, v: int) -> float:
    """For the source that feeds v in normal operation: its excess after the switch."""
    s = v if v >= net.loads else net.arc[m.tree[m.spot[m.vertex[v].place].head].arc].to
    if net.node[s].capacity_kva == math.inf:
        return 0.0
    p_kw, q_kvar = m.vertex[s].p_kw, m.vertex[s].q_kvar
    for i in range(count):
        now, before = m.switched[i], m.tree[m.vertex[m.switched[i].node].place]
        for branch, sign in ((now, 1.0), (before, -1.0)):
            if net.arc[branch.arc].to == s:
                sent_kw, sent_kvar = sent(branch, net.rules.ac)
                p_kw, q_kvar = p_kw + sign * sent_kw, q_kvar + sign * sent_kvar
    return cost.capacity_excess(net.node[s], p_kw, q_kvar)


@inner
def _try_tie(net: Network, m: Mesh, policy: Policy, lost: int, half: int) -> tuple[int, float, float]:
    count = _switch(net, m, policy, lost, half)
    added, excess = reinforce(net, m, m.switched, count, net.rules.emergency_drop, True)
    for v in (m.tree[lost].node, far_end(m, half)):
        excess += _source_excess(net, m, count, v)
    return count, added, excess


@inline
def _has_its_like_beside_it(net: Network, m: Mesh, lost: int) -> bool:
    """Whether an equal cable lies on the same route, so that the switch changes no flow. On streets, most do."""
    branch = m.tree[u64(lost)]
    half, size = first_half(m, branch.node), m.edge[u64(branch.edge)].size
    while half != NONE:
        if half >> 1 != branch.edge and arc_of(net, m, half) == branch.arc and m.edge[u64(half >> 1)].size == size:
            return True
        half = next_half(m, half)
    return False


@pasted
def _back_up(net: Network, m: Mesh, policy: Policy, lost: int) -> bool:
    """Choose the tie for one branch and enlarge what it needs. Return whether anything was enlarged."""
    spot, edge = m.spot[u64(lost)], m.edge[u64(m.tree[u64(lost)].edge)]
    best, best_excess, best_added, last, count = NONE, math.inf, math.inf, NONE, 0
    for i in range(lost, spot.beyond):
        half = first_half(m, m.tree[u64(i)].node)
        while half != NONE and (best_excess > 0 or best_added > 0):
            far = far_end(m, half)
            outside = far >= net.loads or not lost <= m.vertex[u64(far)].place < spot.beyond
            if outside and m.edge[u64(half >> 1)].state != CLOSED:
                last = half
                count, added, excess = _try_tie(net, m, policy, lost, half)
                if (excess, added) < (best_excess, best_added):
                    best, best_excess, best_added, spot.inside = half, excess, added, i
            half = next_half(m, half)
    m.tally[0].work += (spot.beyond - lost) // 4
    if best == NONE:
        edge.unsecured = 1.0
        return False
    if best != last:
        count = _try_tie(net, m, policy, lost, best)[0]
    spot.tie = best
    edge.excess += best_excess
    return keep_sizes(net, m, m.switched, count)


@inner
def secure_tree(net: Network, m: Mesh, policy: Policy) -> bool:
    """Back up every branch with a load beyond it that needs security. Return whether any cable was enlarged."""
    count, changed = m.tally[0].members, False
    for i in range(count):
        m.spot[i].required, m.spot[i].tie = net.node[m.tree[i].node].secure, NONE
    for i in range(count - 1, -1, -1):
        if m.tree[i].up != NONE:
            m.spot[m.tree[i].up].required |= m.spot[i].required
    for i in range(count):
        spot, above = m.spot[i], m.spot[max(m.tree[i].up, 0)]
        if policy.inherit and m.tree[i].up != NONE and above.tie != NONE and i <= above.inside < spot.beyond:
            spot.tie, spot.inside = above.tie, above.inside
        elif spot.required and not (net.rules.junctions and policy.inherit and _has_its_like_beside_it(net, m, i)):
            changed |= _back_up(net, m, policy, i)
    return changed
