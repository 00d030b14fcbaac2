"""Contingencies: for each line, the tie that restores its loads at the least extra cost."""

import math

from gapower.kernels import limits
from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import inline, inner, pasted
from gapower.kernels.demand import at_voltage, minus, plus, value_of
from gapower.kernels.detail.flow import burden_by_model
from gapower.kernels.detail.sums import add_row, copy_row
from gapower.kernels.flow import sent, set_branch
from gapower.kernels.network import Network
from gapower.kernels.search.n_minus_1.mesh import CLOSED, Mesh, Policy, arc_of, far_end, first_half, next_half
from gapower.kernels.search.n_minus_1.reinforce import keep_sizes, reinforce
from gapower.tuning.memetic import SCANNED_NODES_A_WORK


@inline
def _append(net: Network, mesh: Mesh, count: int, i: int, up: int, e: int, arc: int) -> int:
    set_branch(net, mesh.switched[u64(count)], up, mesh.tree[u64(i)].node, arc, mesh.edge[u64(e)].size)
    mesh.switched[u64(count)].edge, mesh.backup[u64(i)].moved = e, count
    return count + 1


@inline
def _copy(net: Network, mesh: Mesh, count: int, first: int, last: int) -> int:
    """Append the branches of a range that are not listed yet, as they are."""
    for i in range(first, last):
        branch = mesh.tree[u64(i)]
        if mesh.backup[u64(i)].moved == NONE:
            up = NONE if branch.up == NONE else mesh.backup[u64(branch.up)].moved
            count = _append(net, mesh, count, i, up, branch.edge, branch.arc)
    return count


@inline
def _switch(net: Network, mesh: Mesh, policy: Policy, lost: int, half: int) -> int:
    """List the feeders as they run with branch `lost` out and the tie `half`, which starts below it, closed."""
    helper = far_end(mesh, half)
    head, beyond = mesh.backup[u64(lost)].head, mesh.backup[u64(lost)].beyond
    first, last = (0, mesh.tally[0].members) if policy.checks_all_feeders else (head, mesh.backup[u64(head)].beyond)
    other = mesh.backup[u64(mesh.vertex[u64(helper)].place)].head if helper < net.fed_count else head
    other_last = other if first <= other < last else mesh.backup[u64(other)].beyond
    for i in range(first, last):
        mesh.backup[u64(i)].moved = NONE
    for i in range(other, other_last):
        mesh.backup[u64(i)].moved = NONE
    count = _copy(net, mesh, _copy(net, mesh, _copy(net, mesh, 0, first, lost), beyond, last), other, other_last)
    up = mesh.backup[u64(mesh.vertex[u64(helper)].place)].moved if helper < net.fed_count else NONE
    i, e, arc = mesh.vertex[u64(far_end(mesh, half ^ 1))].place, half >> 1, arc_of(net, mesh, half)
    while i >= lost:
        up, count = count, _append(net, mesh, count, i, up, e, arc)
        branch = mesh.tree[u64(i)]
        i, e, arc = branch.up, branch.edge, net.arc[u64(branch.arc)].back
    return _copy(net, mesh, count, lost, beyond)


@inline
def _source_excess(net: Network, mesh: Mesh, count: int, v: int) -> float:
    """For the source that feeds v in normal operation: its excess after the switch."""
    s = v if v >= net.fed_count else net.arc[mesh.tree[mesh.backup[mesh.vertex[v].place].head].arc].to
    if net.node[s].capacity_kva == math.inf:
        return 0.0
    supply, sums = value_of(mesh.vertex[s].supply), mesh.after.sums
    copy_row(sums, s, mesh.normal.sums, s)
    for i in range(count):
        now, place = mesh.switched[i], mesh.vertex[mesh.switched[i].node].place
        if net.arc[now.arc].to == s:
            supply = plus(supply, sent(now, net.rules.ac))
            add_row(sums, s, sums, i, 1.0)
        if net.arc[mesh.tree[place].arc].to == s:
            supply = minus(supply, sent(mesh.tree[place], net.rules.ac))
            add_row(sums, s, mesh.normal.sums, place, -1.0)
    return limits.capacity_excess(net.node[s], at_voltage(burden_by_model(net, supply, sums, s), net.limit.loading**2))


@inner
def _try_tie(net: Network, mesh: Mesh, policy: Policy, lost: int, half: int) -> tuple[int, float, float]:
    count = _switch(net, mesh, policy, lost, half)
    added, excess = reinforce(net, mesh, mesh.switched, count, net.limit.emergency_drop, True)
    for v in (mesh.tree[lost].node, far_end(mesh, half)):
        excess += _source_excess(net, mesh, count, v)
    return count, added, excess


@inline
def _has_its_like_beside_it(net: Network, mesh: Mesh, lost: int) -> bool:
    """Whether an equal cable lies on the same route, so that the switch changes no flow. On streets, most do."""
    branch = mesh.tree[u64(lost)]
    half, size = first_half(mesh, branch.node), mesh.edge[u64(branch.edge)].size
    while half != NONE:
        if (
            half >> 1 != branch.edge
            and arc_of(net, mesh, half) == branch.arc
            and mesh.edge[u64(half >> 1)].size == size
        ):
            return True
        half = next_half(mesh, half)
    return False


@pasted
def _back_up(net: Network, mesh: Mesh, policy: Policy, lost: int) -> bool:
    """Choose the tie for one branch and enlarge what it needs. Return whether anything was enlarged."""
    backup, edge = mesh.backup[u64(lost)], mesh.edge[u64(mesh.tree[u64(lost)].edge)]
    best, best_excess, best_added, last, count = NONE, math.inf, math.inf, NONE, 0
    for i in range(lost, backup.beyond):
        half = first_half(mesh, mesh.tree[u64(i)].node)
        while half != NONE and (best_excess > 0 or best_added > 0):
            far = far_end(mesh, half)
            outside = far >= net.fed_count or not lost <= mesh.vertex[u64(far)].place < backup.beyond
            if outside and mesh.edge[u64(half >> 1)].state != CLOSED:
                last = half
                count, added, excess = _try_tie(net, mesh, policy, lost, half)
                if (excess, added) < (best_excess, best_added):
                    best, best_excess, best_added, backup.inside = half, excess, added, i
            half = next_half(mesh, half)
    mesh.tally[0].work += (backup.beyond - lost) // SCANNED_NODES_A_WORK
    if best == NONE:
        edge.lacks_tie = 1.0
        return False
    if best != last:
        count = _try_tie(net, mesh, policy, lost, best)[0]
    backup.tie = best
    edge.excess += best_excess
    return keep_sizes(net, mesh, mesh.switched, count)


@inner
def back_up_lines(net: Network, mesh: Mesh, policy: Policy) -> bool:
    """Back up every branch with a load beyond it that needs security. Return whether any cable was enlarged."""
    count, changed = mesh.tally[0].members, False
    for i in range(count):
        mesh.backup[i].required, mesh.backup[i].tie = net.node[mesh.tree[i].node].needs_backup, NONE
    for i in range(count - 1, -1, -1):
        if mesh.tree[i].up != NONE:
            mesh.backup[mesh.tree[i].up].required |= mesh.backup[i].required
    for i in range(count):
        backup, above = mesh.backup[i], mesh.backup[max(mesh.tree[i].up, 0)]
        if policy.inherits_ties and mesh.tree[i].up != NONE and above.tie != NONE and i <= above.inside < backup.beyond:
            backup.tie, backup.inside = above.tie, above.inside
        elif backup.required and not (
            net.rules.junctions and policy.inherits_ties and _has_its_like_beside_it(net, mesh, i)
        ):
            changed |= _back_up(net, mesh, policy, i)
    return changed
