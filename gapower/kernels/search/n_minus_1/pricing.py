"""The penalised cost of a mesh, updated for the part that a move touched."""

import math

from gapower.kernels import cost, limits
from gapower.kernels.arrays import NONE, Rows, u64
from gapower.kernels.compile import inline, inner, kernel, pasted, seldom
from gapower.kernels.demand import NO_DEMAND, plus
from gapower.kernels.detail.flow import burden_by_model, least_of, solve_feeders, sum_in_detail
from gapower.kernels.detail.sums import add_row, copy_row
from gapower.kernels.flow import sent, set_size, sum_demands
from gapower.kernels.limits import source_excess
from gapower.kernels.lines import least_burden, price_branch, price_line
from gapower.kernels.network import Network
from gapower.kernels.records import copy_record, put
from gapower.kernels.search.n_minus_1.edits import commit, hook, touch
from gapower.kernels.search.n_minus_1.layout import gather, lay_out
from gapower.kernels.search.n_minus_1.mesh import CLOSED, Edge, Mesh, Policy, far_end, first_half, next_half
from gapower.kernels.search.n_minus_1.reinforce import keep_sizes, reinforce
from gapower.kernels.search.n_minus_1.switching import back_up_lines
from gapower.kernels.search.neighbours import origin_of
from gapower.tuning import n_minus_1 as tuning


@inline
def _penalised(mesh: Mesh, edge: Edge) -> float:
    return edge.cost + mesh.tally[0].excess_weight * edge.excess + mesh.tally[0].tie_weight * edge.lacks_tie


@inline
def _change(mesh: Mesh) -> float:
    change = 0.0
    for k in range(mesh.tally[0].touched):
        change += _penalised(mesh, mesh.edge[u64(mesh.touched[k])]) - _penalised(mesh, mesh.saved[k])
    return change


@inline
def _laid_twice(net: Network, mesh: Mesh, e: int) -> bool:
    """Whether an edge uses the cable that lies on its route, and another edge has the first claim to it."""
    edge = mesh.edge[e]
    arc = net.arc[edge.arc]
    half = first_half(mesh, min(edge.start, edge.end)) if cost.shares_laid(net, arc, edge.size) else NONE
    while half != NONE:
        twin = mesh.edge[half >> 1]
        earlier = (twin.state, half >> 1) < (edge.state, e)
        is_beside = far_end(mesh, half) == max(edge.start, edge.end)
        if earlier and is_beside and cost.shares_laid(net, net.arc[twin.arc], twin.size):
            return True
        half = next_half(mesh, half)
    return False


@inner
def _size_alone(net: Network, mesh: Mesh) -> float:
    """Size each edge for its own lossless flow. Return the change in cost, to which the limits can only add."""
    if seldom(net.rules.detailed):
        sum_in_detail(net, mesh.tree, mesh.tally[0].members, mesh.normal)
    else:
        sum_demands(mesh.tree, mesh.tally[0].members)
    for i in range(mesh.tally[0].members):
        edge, burden = mesh.edge[u64(mesh.tree[i].edge)], least_of(net, mesh.tree, i, mesh.normal)
        put(edge.normal, burden)
        _, edge.size, edge.cost, _, _ = price_line(net, net.arc[mesh.tree[i].arc], edge.forced_size, 0, burden)
    idle = least_burden(net, NO_DEMAND)
    for k in range(mesh.tally[0].touched):
        edge = mesh.edge[u64(mesh.touched[k])]
        edge.excess = edge.lacks_tie = 0.0
        if edge.arc != NONE and edge.state != CLOSED:
            put(edge.normal, idle)
            _, edge.size, edge.cost, _, _ = price_line(net, net.arc[edge.arc], edge.forced_size, 0, idle)
            if (
                edge.forced_size == NONE
                and net.arc[edge.arc].forced_conductor == NONE
                and _laid_twice(net, mesh, mesh.touched[k])
            ):
                edge.size = net.band[0].cable
    return _change(mesh)


@inner
def _run_normally(net: Network, mesh: Mesh, policy: Policy) -> bool:
    """Reinforce and solve the normal state, and return whether its currents and voltages hold."""
    count = mesh.tally[0].members
    for i in range(count):
        set_size(net, mesh.tree[i], mesh.edge[mesh.tree[i].edge].size)
    excess = reinforce(net, mesh, mesh.tree, count, policy.max_drop, False)[1]
    keep_sizes(net, mesh, mesh.tree, count)
    if policy.prices_whole:
        for s in range(net.fed_count, len(net.node)):
            copy_record(mesh.vertex[s].supply, net.node[s].demand)
            copy_row(mesh.normal.sums, s, net.sums, s)
            mesh.vertex[s].feeders = 0
    for i in range(count):
        branch = mesh.tree[i]
        copy_record(mesh.edge[branch.edge].normal, branch.burden)
        if branch.up == NONE and policy.prices_whole:
            source = mesh.vertex[net.arc[branch.arc].to]
            put(source.supply, plus(source.supply, sent(branch, net.rules.ac)))
            add_row(mesh.normal.sums, net.arc[branch.arc].to, mesh.normal.sums, i, 1.0)
            source.feeders += 1
    return excess == 0.0


@inline
def _charge_normal_state(net: Network, mesh: Mesh, policy: Policy, holds: bool) -> None:
    """Each feeder bears its own excess, which a later move that prices only the others must not wipe out."""
    count, worst_drop = mesh.tally[0].members, 0.0
    solved = holds or solve_feeders(net, mesh.tree, count, mesh.normal, policy.max_drop, False)
    for i in range(count - 1, -1, -1):
        branch = mesh.tree[i]
        edge, worst_drop = mesh.edge[branch.edge], max(worst_drop, branch.drop)
        edge.cost, excess = price_branch(net, branch)
        edge.excess += excess
        if branch.up == NONE:
            edge.excess += limits.voltage_excess(worst_drop, policy.max_drop, solved)
            worst_drop = 0.0
    if policy.prices_whole:
        for s in range(net.fed_count, len(net.node)):
            supply = burden_by_model(net, mesh.vertex[s].supply, mesh.normal.sums, s)
            mesh.edge[mesh.tree[0].edge].excess += source_excess(net, s, mesh.vertex[s].feeders, supply)


@pasted
def _price(net: Network, mesh: Mesh, policy: Policy) -> float:
    holds = _run_normally(net, mesh, policy)
    for _ in range(1 if policy.inherits_ties else tuning.MOST_CHECKS):
        for i in range(mesh.tally[0].members):
            mesh.edge[mesh.tree[i].edge].excess = 0.0
        # A cable enlarged for one contingency changes the others, and the normal state.
        if not back_up_lines(net, mesh, policy):
            break
        holds = _run_normally(net, mesh, policy)
    _charge_normal_state(net, mesh, policy, holds)
    for k in range(mesh.tally[0].touched):
        edge = mesh.edge[u64(mesh.touched[k])]
        if edge.arc != NONE:
            arc = net.arc[edge.arc]
            if edge.state != CLOSED:
                edge.cost = cost.line_cost(net, arc, edge.size, edge.normal)
            if _laid_twice(net, mesh, mesh.touched[k]):
                edge.cost += cost.build_cost(arc, net.cable[edge.size]) - cost.investment(net, arc, edge.size)
                edge.excess += not net.cable[edge.size].for_sale
    return _change(mesh)


@inner
def settle(net: Network, mesh: Mesh, policy: Policy, rebalance: bool, threshold: float) -> float:
    """Return the change in penalised cost, or inf as soon as it is known to pass `threshold`.

    With `rebalance`, the touched rings are opened afresh in their middle.
    """
    if gather(net, mesh, False) > policy.largest_group:
        return math.inf
    if mesh.tally[0].members == 0:
        gather(net, mesh, True)
    if rebalance:
        for k in range(mesh.tally[0].touched):
            mesh.edge[u64(mesh.touched[k])].state = CLOSED
    relief = mesh.tally[0].excess_weight * mesh.tally[0].excess if policy.prices_whole else 0.0
    if not lay_out(net, mesh) or _size_alone(net, mesh) - relief > threshold:
        return math.inf
    if policy.prices_whole and mesh.tally[0].members < net.fed_count:
        gather(net, mesh, True)
        lay_out(net, mesh)
        _size_alone(net, mesh)
    return _price(net, mesh, policy)


@kernel
def set_plan(net: Network, mesh: Mesh, policy: Policy, edges: Rows[Edge]) -> None:
    """Make the mesh hold `edges`, which must supply every load, and price it."""
    mesh.tally[0].touched = 0
    for v in range(len(net.node)):
        mesh.vertex[v].first, mesh.vertex[v].degree = NONE, 0
    for e in range(len(mesh.edge)):
        edge = mesh.edge[e]
        edge.arc = edge.entry = NONE
        edge.cost = edge.excess = edge.lacks_tie = mesh.tally[0].excess = 0.0
        if e < len(edges) and edges[e].arc != NONE:
            edge.arc, edge.state, edge.forced_size = edges[e].arc, edges[e].state, edges[e].forced_size
            edge.start, edge.end = origin_of(net, edge.arc), net.arc[edge.arc].to
            hook(mesh, e)
            touch(mesh, e)
    settle(net, mesh, policy, False, math.inf)
    commit(mesh)
