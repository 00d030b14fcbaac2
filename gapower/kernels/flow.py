"""Power flow on a forest whose branches are listed with every feeder before what it feeds."""

import math

from gapower.kernels.arrays import Array, Int32, Record, Rows, u64
from gapower.kernels.compile import inline, kernel
from gapower.kernels.demand import Burden, Demand, burden_of, plus, value_of
from gapower.kernels.network import Network
from gapower.kernels.records import copy_record, put


class Branch(Record):
    """A line with the load at its far end. `solve_flow` takes the first four fields and `up`."""

    load: Demand
    r_pu: float
    x_pu: float
    shunt_pu: float  # The susceptance at each end, under the AC flow.
    demand: Demand  # Of all the loads beyond it.
    burden: Burden  # Of the flow that arrives at the far end.
    v_pu2: float  # Squared, at the far end.
    drop: float  # From the source.
    up: Int32  # The branch that feeds it, or NONE at a source.
    # The caller's labels.
    node: Int32
    arc: Int32
    size: Int32
    edge: Int32
    feeds_three_phases: Int32  # Whether a line that it feeds has three. Only the detailed model sets it.


TOLERANCE_PU2 = 1e-11
MAX_SWEEPS = 200
# Below a tenth of the nominal voltage the sweeps are taken to diverge.
COLLAPSED_PU2 = 0.01


@inline
def set_size(net: Network, branch: Branch, size: int) -> None:
    cable, length_km = net.cable[u64(size)], net.arc[u64(branch.arc)].length_km
    branch.size, branch.r_pu, branch.x_pu = size, cable.r_pu_per_km * length_km, cable.x_pu_per_km * length_km


@inline
def set_branch(net: Network, branch: Branch, up: int, node: int, arc: int, size: int) -> None:
    branch.up, branch.node, branch.arc = up, node, arc
    copy_record(branch.load, net.node[u64(node)].demand)
    set_size(net, branch, size)


@inline
def with_losses(branch: Branch, flow: Burden) -> Demand:
    return Demand(flow.p_kw + branch.r_pu * flow.loss_kva2, flow.q_kvar + branch.x_pu * flow.loss_kva2)


@inline
def sent(branch: Branch, ac: bool) -> Demand:
    """What the branch draws from its supplier, but for the charging at that end."""
    return with_losses(branch, branch.burden) if ac else value_of(branch.demand)


@inline
def voltage_beyond(branch: Branch, flow: Burden, v_pu2: float) -> float:
    """The exact branch-flow equation, between squared voltages."""
    v_pu2 -= 2 * (branch.r_pu * flow.p_kw + branch.x_pu * flow.q_kvar)
    return v_pu2 - (branch.r_pu * branch.r_pu + branch.x_pu * branch.x_pu) * flow.loss_kva2


@inline
def _backward(branches: Rows[Branch], count: int) -> None:
    for i in range(count):
        branch = branches[i]
        branch.burden.p_kw, branch.burden.q_kvar = branch.load.p_kw, branch.load.q_kvar - branch.shunt_pu * branch.v_pu2
    for i in range(count - 1, -1, -1):
        branch, flow = branches[u64(i)], branches[u64(i)].burden
        flow.loss_kva2 = (flow.p_kw**2 + flow.q_kvar**2) / branch.v_pu2
        if branch.up >= 0:
            (p_kw, q_kvar), above = with_losses(branch, flow), branches[u64(branch.up)]
            above.burden.p_kw += p_kw
            above.burden.q_kvar += q_kvar - branch.shunt_pu * above.v_pu2


@inline
def _forward(branches: Rows[Branch], count: int, source_pu: float) -> float:
    """Update the squared voltages; return the largest change, or inf."""
    change = 0.0
    for i in range(count):
        branch = branches[i]
        start_pu2 = branches[u64(branch.up)].v_pu2 if branch.up >= 0 else source_pu**2
        v_pu2 = voltage_beyond(branch, branch.burden, start_pu2)
        if not v_pu2 > COLLAPSED_PU2:
            return math.inf
        change = max(change, abs(v_pu2 - branch.v_pu2))
        branch.v_pu2 = v_pu2
    return change


@inline
def _larger_end_kva2(branch: Branch, start_pu2: float) -> float:
    """A line's charging makes the currents at its ends differ."""
    flow, (p_kw, q_kvar) = branch.burden, with_losses(branch, branch.burden)
    at_start = (p_kw**2 + (q_kvar - branch.shunt_pu * start_pu2) ** 2) / start_pu2
    return max(at_start, (flow.p_kw**2 + (flow.q_kvar + branch.shunt_pu * branch.v_pu2) ** 2) / branch.v_pu2)


@inline
def solve_ac(branches: Rows[Branch], count: int, source_pu: float) -> bool:
    for i in range(count):
        branches[i].v_pu2 = source_pu**2
    change = 1.0
    for _ in range(MAX_SWEEPS):
        _backward(branches, count)
        change = _forward(branches, count, source_pu)
        if change < TOLERANCE_PU2 or change == math.inf:
            break
    for i in range(count):
        branch, flow = branches[i], branches[i].burden
        branch.drop = source_pu - math.sqrt(branch.v_pu2)
        flow.rating_kva2, flow.outage_kw = flow.loss_kva2, burden_of(branch.demand, 1.0).outage_kw
        if branch.shunt_pu:
            start_pu2 = branches[u64(branch.up)].v_pu2 if branch.up >= 0 else source_pu**2
            flow.rating_kva2 = _larger_end_kva2(branch, start_pu2)
    return change < TOLERANCE_PU2


@inline
def sum_demands(branches: Rows[Branch], count: int) -> None:
    for i in range(count):
        copy_record(branches[i].demand, branches[i].load)
    for i in range(count - 1, -1, -1):
        branch = branches[u64(i)]
        if branch.up >= 0:
            put(branches[u64(branch.up)].demand, plus(branches[u64(branch.up)].demand, branch.demand))


@kernel
def sum_rows(branches: Rows[Branch], count: int, sums: Array) -> None:
    """Add to each branch's row, of any length, those of all the branches beyond it."""
    for i in range(count - 1, -1, -1):
        if branches[u64(i)].up >= 0:
            for j in range(sums.shape[1]):
                sums[u64(branches[u64(i)].up), j] += sums[u64(i), j]


@kernel
def solve_flow(branches: Rows[Branch], count: int, ac: bool, source_pu: float) -> bool:
    """Solve the first `count` branches. If the AC flow has no solution, leave the nominal one and return False."""
    sum_demands(branches, count)
    if ac and solve_ac(branches, count, source_pu):
        return True
    for i in range(count):
        branch, burden = branches[i], burden_of(branches[i].demand, 1.0)
        put(branch.burden, burden)
        branch.v_pu2, branch.drop = 1.0, branch.r_pu * burden.p_kw + branch.x_pu * burden.q_kvar
        if branch.up >= 0:
            branch.drop += branches[u64(branch.up)].drop
    return not ac
