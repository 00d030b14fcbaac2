"""From a row of sums, as `case.scenarios` describes it, to what a line must bear."""

import math

from gapower.kernels.arrays import Array, u64
from gapower.kernels.compile import apart, inline
from gapower.kernels.demand import NO_FLOW_KVA, Burden, Demand, burden_of
from gapower.kernels.detail.model import TABULATED_CUSTOMERS, Model
from gapower.kernels.rows import ROW_STEP, read_at, write_at


@inline
def copy_row(target: Array, i: int, source: Array, k: int) -> None:
    for j in range(0, source.shape[1], ROW_STEP):
        write_at(target, i, j, read_at(source, k, j))


@inline
def add_row(target: Array, i: int, source: Array, k: int, sign: float) -> None:
    for j in range(0, source.shape[1], ROW_STEP):
        write_at(target, i, j, read_at(target, i, j) + sign * read_at(source, k, j))


@inline
def _coincidence(model: Model, c: int, customers: float) -> float:
    if customers < TABULATED_CUSTOMERS:
        return model.coincidence[u64(c), u64(customers)]
    return model.limit[u64(c)] + (1.0 - model.limit[u64(c)]) * customers ** -model.exponent[u64(c)]


@inline
def flow_in(model: Model, sums: Array, i: int, scenario: int) -> Demand:
    """Without losses."""
    row, s = u64(i), u64(scenario)
    p_kw, q_kvar = sums[row, s + s], sums[row, s + s + u64(1)]
    for c in range(model.classes):
        at = u64(2 * model.scenarios + 3 * c)
        factor = model.load_factor[s, c] * _coincidence(model, c, sums[row, at + u64(2)])
        p_kw, q_kvar = p_kw + factor * sums[row, at], q_kvar + factor * sums[row, at + u64(1)]
    return Demand(p_kw, q_kvar)


@inline
def outage_in(model: Model, sums: Array, i: int) -> float:
    outage_kw = sums[u64(i), u64(2 * model.scenarios + 3 * model.classes)]
    for c in range(model.classes):
        at = u64(2 * model.scenarios + 3 * c)
        outage_kw += sums[u64(i), at] * _coincidence(model, c, sums[u64(i), at + u64(2)])
    return outage_kw


@inline
def joined(model: Model, s: int, so_far: Burden, own: Burden) -> Burden:
    """The burden of the scenarios so far and of scenario s. Its flow is the one whose power factor is furthest off."""
    p_kw, q_kvar = so_far.p_kw, so_far.q_kvar
    if model.watch_flows and not model.has_generation[u64(s)] and _off(model, own) > _off(model, so_far):
        p_kw, q_kvar = own.p_kw, own.q_kvar
    loss_kva2 = so_far.loss_kva2 + model.loss_share[u64(s)] * own.loss_kva2
    return Burden(loss_kva2, max(so_far.rating_kva2, own.rating_kva2), p_kw, q_kvar, so_far.outage_kw)


@inline
def _off(model: Model, flow: Burden) -> float:
    s_kva = math.sqrt(flow.p_kw**2 + flow.q_kvar**2)
    return abs(flow.p_kw / s_kva - model.power_factor) if s_kva >= NO_FLOW_KVA else -1.0


@apart
def burden_in(model: Model, sums: Array, i: int) -> Burden:
    """Over all scenarios, at the nominal voltage."""
    burden = Burden(0.0, 0.0, 0.0, 0.0, outage_in(model, sums, i))
    for s in range(model.scenarios):
        burden = joined(model, s, burden, burden_of(flow_in(model, sums, i, s), 1.0))
    return burden
