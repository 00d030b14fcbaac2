"""Power flow on a forest whose branches are listed with every feeder before what it feeds."""

import math

from gapower.kernels.arrays import Int32, Record, Rows, dtype_of, u64
from gapower.kernels.compile import inline, kernel
from gapower.kernels.network import Network


class Branch(Record):
    """A line with the load at its far end. `solve_flow` takes the first four fields and `up`."""

    load_kw: float
    load_kvar: float
    r_pu: float
    x_pu: float
    p_kw: float  # The flow that arrives at the far end.
    q_kvar: float
    current_kva2: float  # Squared.
    v_pu2: float  # Squared, at the far end.
    drop: float  # From the source.
    up: Int32  # The branch that feeds it, or NONE at a source.
    # The caller's labels.
    node: Int32
    arc: Int32
    size: Int32
    edge: Int32


BRANCH = dtype_of(Branch)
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
    branch.load_kw, branch.load_kvar = net.node[u64(node)].p_kw, net.node[u64(node)].q_kvar
    set_size(net, branch, size)


@inline
def with_losses(branch: Branch) -> tuple[float, float]:
    return branch.p_kw + branch.r_pu * branch.current_kva2, branch.q_kvar + branch.x_pu * branch.current_kva2


@inline
def sent(branch: Branch, ac: bool) -> tuple[float, float]:
    """The flow that enters the branch."""
    return with_losses(branch) if ac else (branch.p_kw, branch.q_kvar)


@inline
def voltage_beyond(branch: Branch, v_pu2: float) -> float:
    """The exact branch-flow equation, between squared voltages."""
    v_pu2 -= 2 * (branch.r_pu * branch.p_kw + branch.x_pu * branch.q_kvar)
    return v_pu2 - (branch.r_pu * branch.r_pu + branch.x_pu * branch.x_pu) * branch.current_kva2


@inline
def _backward(branches: Rows[Branch], count: int, ac: bool) -> None:
    for i in range(count):
        branches[i].p_kw, branches[i].q_kvar = branches[i].load_kw, branches[i].load_kvar
    for i in range(count - 1, -1, -1):
        branch = branches[u64(i)]
        branch.current_kva2 = (branch.p_kw**2 + branch.q_kvar**2) / branch.v_pu2
        if branch.up >= 0:
            p_kw, q_kvar = sent(branch, ac)
            branches[branch.up].p_kw += p_kw
            branches[branch.up].q_kvar += q_kvar


@inline
def _forward(branches: Rows[Branch], count: int, source_pu: float) -> float:
    """Update the squared voltages; return the largest change, or inf."""
    change = 0.0
    for i in range(count):
        branch = branches[i]
        v_pu2 = voltage_beyond(branch, branches[branch.up].v_pu2 if branch.up >= 0 else source_pu**2)
        if not v_pu2 > COLLAPSED_PU2:
            return math.inf
        change = max(change, abs(v_pu2 - branch.v_pu2))
        branch.v_pu2 = v_pu2
    return change


@inline
def _solve_ac(branches: Rows[Branch], count: int, source_pu: float) -> bool:
    for i in range(count):
        branches[i].v_pu2 = source_pu**2
    change = 1.0
    for _ in range(MAX_SWEEPS):
        _backward(branches, count, True)
        change = _forward(branches, count, source_pu)
        if change < TOLERANCE_PU2 or change == math.inf:
            break
    for i in range(count):
        branches[i].drop = source_pu - math.sqrt(branches[i].v_pu2)
    return change < TOLERANCE_PU2


@kernel
def solve_flow(branches: Rows[Branch], count: int, ac: bool, source_pu: float) -> bool:
    """Solve the first `count` branches. If the AC flow has no solution, leave the nominal one and return False."""
    if ac and _solve_ac(branches, count, source_pu):
        return True
    for i in range(count):
        branches[i].v_pu2 = 1.0
    _backward(branches, count, False)
    for i in range(count):
        branch = branches[i]
        branch.drop = branch.r_pu * branch.p_kw + branch.x_pu * branch.q_kvar
        if branch.up >= 0:
            branch.drop += branches[branch.up].drop
    return not ac
