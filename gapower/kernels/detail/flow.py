"""The flows of some feeders in every scenario, summed up in each branch as if there were only one."""

import math

from gapower.kernels.arrays import Array, Rows, u64
from gapower.kernels.compile import apart, inline, pasted, seldom
from gapower.kernels.demand import Burden, Demand, at_voltage, burden_of, minus
from gapower.kernels.detail.model import SINGLE_PHASE_FACTOR, Detail, Model, column_of, loop_of, scale_of, scaled
from gapower.kernels.detail.sums import add_row, burden_in, copy_row, flow_in, joined, outage_in
from gapower.kernels.flow import Branch, sent, solve_ac, solve_flow
from gapower.kernels.network import Network
from gapower.kernels.records import copy_record, put


@inline
def sum_in_detail(net: Network, branches: Rows[Branch], count: int, detail: Detail) -> None:
    for i in range(count):
        copy_row(detail.sums, i, net.sums, branches[i].node)
    for i in range(count - 1, -1, -1):
        if branches[u64(i)].up >= 0:
            add_row(detail.sums, branches[u64(i)].up, detail.sums, i, 1.0)


@inline
def burden_by_model(net: Network, demand: Demand, sums: Array, i: int) -> Burden:
    """At the nominal voltage: of the demand in the plain model, and of row i in the detailed one."""
    return burden_in(net.model[0], sums, i) if seldom(net.rules.detailed) else burden_of(demand, 1.0)


@inline
def least_of(net: Network, branches: Rows[Branch], i: int, detail: Detail) -> Burden:
    """The `least_burden` of a branch whose demands are summed."""
    return at_voltage(burden_by_model(net, branches[u64(i)].demand, detail.sums, i), net.rules.per_source_pu2)


@inline
def _solve_scenario(net: Network, branches: Rows[Branch], count: int, detail: Detail, s: int) -> bool:
    """Under the AC flow. Each node gets the load that gives its line its own coincident flow."""
    for i in range(count):
        branch, flow = branches[i], flow_in(net.model[0], detail.sums, i, s)
        put(branch.load, flow)
        if branch.up >= 0:
            put(branches[u64(branch.up)].load, minus(branches[u64(branch.up)].load, flow))
    solved = solve_ac(branches, count, net.rules.source_pu)
    for i in range(count):
        copy_record(detail.flow[i, s].burden, branches[i].burden)
        detail.flow[i, s].drop = branches[i].drop
    return solved


@inline
def _solve_nominal(model: Model, branches: Rows[Branch], count: int, detail: Detail, s: int) -> None:
    for i in range(count):
        branch, own, flow = branches[i], detail.flow[i, u64(s)], flow_in(model, detail.sums, i, s)
        put(own.burden, burden_of(flow, 1.0))
        above = detail.flow[u64(branch.up), u64(s)].drop if branch.up >= 0 else 0.0
        branch.v_pu2, own.drop = 1.0, above + branch.r_pu * flow.p_kw + branch.x_pu * flow.q_kvar


@inline
def _add_losses(net: Network, branch: Branch, detail: Detail, i: int, s: int) -> None:
    """To the sums of a feeder's first branch."""
    copy_record(branch.burden, detail.flow[i, s].burden)
    p_kw, q_kvar = minus(sent(branch, True), flow_in(net.model[0], detail.sums, i, s))
    detail.sums[i, 2 * s] += p_kw
    detail.sums[i, 2 * s + 1] += q_kvar - branch.shunt_pu * net.rules.source_pu**2


@inline
def _add_loop(net: Network, branch: Branch, detail: Detail, i: int) -> None:
    model = net.model[0]
    own, r_pu, x_pu = detail.flow[u64(i), u64(model.scenarios)], model.source_r_pu, model.source_x_pu
    if branch.up >= 0:
        above = detail.flow[u64(branch.up), u64(model.scenarios)].burden
        r_pu, x_pu = above.p_kw, above.q_kvar
    factor = SINGLE_PHASE_FACTOR if net.cable[u64(branch.size)].single_phase else 1.0
    own.burden.p_kw, own.burden.q_kvar = r_pu + branch.r_pu / factor, x_pu + branch.x_pu / factor
    # The limit is on the way to a load.
    own.drop = 0.0 if net.node[u64(branch.node)].optional else math.sqrt(own.burden.p_kw**2 + own.burden.q_kvar**2)


@inline
def drop_by(model: Model, detail: Detail, i: int, m: int, max_drop: float, emergency: bool) -> float:
    """Of a solved branch, by path limit m."""
    return detail.flow[u64(i), u64(column_of(model, m))].drop * scale_of(model, m, max_drop, emergency)


@inline
def worst_limit(model: Model, detail: Detail, i: int, max_drop: float, emergency: bool) -> int:
    worst = 0
    for m in range(1, loop_of(model) + 1):
        if drop_by(model, detail, i, m, max_drop, emergency) > drop_by(model, detail, i, worst, max_drop, emergency):
            worst = m
    return worst


@inline
def cause_of(model: Model, detail: Detail, i: int, m: int, max_drop: float, emergency: bool) -> Demand:
    """The flow whose `line_drop` is what branch i adds to path limit m. For the loop, i is the end of the way."""
    flow, scale = detail.flow[u64(i), u64(column_of(model, m))], scale_of(model, m, max_drop, emergency)
    return scaled(flow.burden, scale / flow.drop if m == loop_of(model) else scale)


@apart
def solve_in_detail(
    net: Network, branches: Rows[Branch], count: int, detail: Detail, max_drop: float, emergency: bool
) -> bool:
    """As `solve_flow`. A branch's burden is over all scenarios, and its drop is the worst of all path limits."""
    model, ac = net.model[0], net.rules.ac
    sum_in_detail(net, branches, count, detail)
    for i in range(count * ac):
        branch = branches[i]
        branch.shunt_pu = net.cable[u64(branch.size)].b_pu_per_km * net.arc[u64(branch.arc)].length_km / 2
    for s in range(model.scenarios):
        ac = ac and _solve_scenario(net, branches, count, detail, s)
    for s in range(0 if ac else model.scenarios):
        _solve_nominal(model, branches, count, detail, s)
    by_rise, by_loop = (
        scale_of(model, model.scenarios, max_drop, emergency),
        scale_of(model, loop_of(model), max_drop, emergency),
    )
    for i in range(count):
        branch, burden, drop = branches[i], Burden(0.0, 0.0, 0.0, 0.0, outage_in(model, detail.sums, i)), 0.0
        for s in range(model.scenarios):
            own = detail.flow[i, s]
            burden, drop = joined(model, s, burden, own.burden), max(drop, own.drop, by_rise * own.drop)
            if ac and branch.up < 0:
                _add_losses(net, branch, detail, i, s)
        if by_loop:
            _add_loop(net, branch, detail, i)
            drop = max(drop, by_loop * detail.flow[i, u64(model.scenarios)].drop)
        put(branch.burden, burden)
        branch.drop, branch.feeds_three_phases = drop, False
        if model.has_phases and branch.up >= 0 and not net.cable[u64(branch.size)].single_phase:
            branches[u64(branch.up)].feeds_three_phases = True
    return ac == net.rules.ac


@pasted
def solve_feeders(
    net: Network, branches: Rows[Branch], count: int, detail: Detail, max_drop: float, emergency: bool
) -> bool:
    """Under the network's own model and flow."""
    if seldom(net.rules.detailed):
        return solve_in_detail(net, branches, count, detail, max_drop, emergency)
    return solve_flow(branches, count, net.rules.ac, net.rules.source_pu)
