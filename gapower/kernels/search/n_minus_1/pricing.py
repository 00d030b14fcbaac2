"""The penalised cost of a mesh, updated for the part that a move touched."""

import math

import numpy as np

from gapower.kernels import cost
from gapower.kernels.compile import inline, inner, kernel, pasted
from gapower.kernels.flow import sent, set_size, solve_flow
from gapower.kernels.network import Array, Network, Record
from gapower.kernels.search.n_minus_1.layout import gather, lay_out
from gapower.kernels.search.n_minus_1.mesh import (
    CLOSED,
    NONE,
    Mesh,
    Policy,
    commit,
    far_end,
    first_half,
    hook,
    next_half,
    touch,
)
from gapower.kernels.search.n_minus_1.reinforce import keep_sizes, reinforce
from gapower.kernels.search.n_minus_1.switching import secure_tree
from gapower.kernels.search.radial.pricing import price_line, source_excess

u64 = np.uint64
_MAX_PASSES = 4


@inline
def _penalised(m: Mesh, edge: Record) -> float:
    return edge.cost + m.tally[0].excess_weight * edge.excess + m.tally[0].unsecured_weight * edge.unsecured


@inline
def _change(m: Mesh) -> float:
    change = 0.0
    for k in range(m.tally[0].touched):
        change += _penalised(m, m.edge[u64(m.touched[k])]) - _penalised(m, m.saved[k])
    return change


@inline
def _laid_twice(net: Network, m: Mesh, e: int) -> bool:
    """Whether an edge uses the cable that lies on its route, and another edge has the first claim to it."""
    edge = m.edge[e]
    arc = net.arc[edge.arc]
    half = first_half(m, min(edge.start, edge.end)) if cost.shares_laid(net, arc, edge.size) else NONE
    while half != NONE:
        twin = m.edge[half >> 1]
        earlier = (twin.state, half >> 1) < (edge.state, e)
        if earlier and far_end(m, half) == max(edge.start, edge.end) and cost.shares_laid(net, arc, twin.size):
            return True
        half = next_half(m, half)
    return False


@inner
def _size_alone(net: Network, m: Mesh) -> float:
    """Size each edge for its own lossless flow. Return the change in cost, to which the limits can only add."""
    solve_flow(m.tree, m.tally[0].members, False, net.rules.source_pu)
    for i in range(m.tally[0].members):
        branch = m.tree[i]
        edge = m.edge[u64(branch.edge)]
        _, edge.size, edge.cost, _, _ = price_line(net, net.arc[branch.arc], edge.pin, 0, branch.p_kw, branch.q_kvar)
    for k in range(m.tally[0].touched):
        edge = m.edge[u64(m.touched[k])]
        edge.excess = edge.unsecured = edge.current_kva2 = 0.0
        if edge.arc != NONE and edge.state != CLOSED:
            _, edge.size, edge.cost, _, _ = price_line(net, net.arc[edge.arc], edge.pin, 0, 0.0, 0.0)
            if edge.pin == NONE and net.arc[edge.arc].only == NONE and _laid_twice(net, m, m.touched[k]):
                edge.size = net.band[0].cable
    for i in range(m.tally[0].members):
        m.edge[u64(m.tree[i].edge)].current_kva2 = m.tree[i].current_kva2 * net.rules.per_source_pu2
        # The outage cost needs the lossless flow, which an AC flow will overwrite.
        m.vertex[u64(m.tree[i].node)].p_kw = m.tree[i].p_kw
    return _change(m)


@inner
def _run_normally(net: Network, m: Mesh, policy: Policy) -> bool:
    """Reinforce and solve the normal state, and return whether its currents and voltages hold."""
    count = m.tally[0].members
    for i in range(count):
        set_size(net, m.tree[i], m.edge[m.tree[i].edge].size)
    excess = reinforce(net, m, m.tree, count, policy.max_drop, False)[1]
    keep_sizes(net, m, m.tree, count)
    if policy.whole:
        for s in range(net.loads, len(net.node)):
            m.vertex[s].p_kw, m.vertex[s].q_kvar, m.vertex[s].feeders = net.node[s].p_kw, net.node[s].q_kvar, 0
    for i in range(count):
        branch = m.tree[i]
        m.edge[branch.edge].current_kva2 = branch.current_kva2
        if branch.up == NONE and policy.whole:
            source, (p_kw, q_kvar) = m.vertex[net.arc[branch.arc].to], sent(branch, net.rules.ac)
            source.p_kw, source.q_kvar, source.feeders = source.p_kw + p_kw, source.q_kvar + q_kvar, source.feeders + 1
    return excess == 0.0


@inline
def _charge_normal_state(net: Network, m: Mesh, policy: Policy, holds: bool) -> None:
    """Each feeder bears its own excess, which a later move that prices only the others must not wipe out."""
    count, worst = m.tally[0].members, 0.0
    solved = holds or solve_flow(m.tree, count, net.rules.ac, net.rules.source_pu)
    for i in range(count - 1, -1, -1):
        branch = m.tree[i]
        edge, worst = m.edge[branch.edge], max(worst, branch.drop)
        edge.excess += cost.power_factor_excess(net.rules, branch.size, branch.p_kw, branch.q_kvar)
        if not holds:
            edge.excess += cost.current_excess(net.cable[branch.size], branch.current_kva2)
        if branch.up == NONE:
            edge.excess += cost.positive(worst / policy.max_drop - 1.0) + (0.0 if solved else cost.COLLAPSE)
            worst = 0.0
    if policy.whole:
        for s in range(net.loads, len(net.node)):
            source = m.vertex[s]
            m.edge[m.tree[0].edge].excess += source_excess(net, s, source.feeders, source.p_kw, source.q_kvar)


@pasted
def _price(net: Network, m: Mesh, policy: Policy) -> float:
    holds = _run_normally(net, m, policy)
    for _ in range(1 if policy.inherit else _MAX_PASSES):
        for i in range(m.tally[0].members):
            m.edge[m.tree[i].edge].excess = 0.0
        # A cable enlarged for one contingency changes the others, and the normal state.
        if not secure_tree(net, m, policy):
            break
        holds = _run_normally(net, m, policy)
    _charge_normal_state(net, m, policy, holds)
    for k in range(m.tally[0].touched):
        edge = m.edge[u64(m.touched[k])]
        if edge.arc != NONE:
            arc = net.arc[edge.arc]
            edge.cost = cost.line_cost(net, arc, edge.size, 0.0, edge.current_kva2)
            if _laid_twice(net, m, m.touched[k]):
                edge.cost += cost.build_cost(arc, net.cable[edge.size]) - cost.investment(net, arc, edge.size)
                edge.excess += not net.cable[edge.size].for_sale
    for i in range(m.tally[0].members):
        branch = m.tree[i]
        m.edge[branch.edge].cost += net.arc[branch.arc].outage_cost_per_kw * m.vertex[branch.node].p_kw
    return _change(m)


@inner
def settle(net: Network, m: Mesh, policy: Policy, rebalance: bool, threshold: float) -> float:
    """Return the change in penalised cost, or inf as soon as it is known to pass `threshold`.

    With `rebalance`, the touched rings are opened afresh in their middle.
    """
    if gather(net, m, False) > policy.largest_group:
        return math.inf
    if m.tally[0].members == 0:
        gather(net, m, True)
    if rebalance:
        for k in range(m.tally[0].touched):
            m.edge[u64(m.touched[k])].state = CLOSED
    relief = m.tally[0].excess_weight * m.tally[0].excess if policy.whole else 0.0
    if not lay_out(net, m) or _size_alone(net, m) - relief > threshold:
        return math.inf
    if policy.whole and m.tally[0].members < net.loads:
        gather(net, m, True)
        lay_out(net, m)
        _size_alone(net, m)
    return _price(net, m, policy)


@kernel
def load(net: Network, m: Mesh, policy: Policy, edges: Array) -> None:
    """Make the mesh hold `edges`, which must supply every load, and price it."""
    m.tally[0].touched = 0
    for v in range(len(net.node)):
        m.vertex[v].first, m.vertex[v].degree = NONE, 0
    for e in range(len(m.edge)):
        edge = m.edge[e]
        edge.arc = edge.entry = NONE
        edge.cost = edge.excess = edge.unsecured = m.tally[0].excess = 0.0
        if e < len(edges) and edges[e].arc != NONE:
            edge.arc, edge.state, edge.pin = edges[e].arc, edges[e].state, edges[e].pin
            edge.start, edge.end = net.arc[net.arc[edge.arc].back].to, net.arc[edge.arc].to
            hook(m, e)
            touch(m, e)
    settle(net, m, policy, False, math.inf)
    commit(m)
