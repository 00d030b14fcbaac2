"""The type of each new source: the cheapest in the catalogue with which it keeps its limits."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gapower.audit.faults import loops_ohm
from gapower.audit.limits import TOLERANCE
from gapower.audit.state import Feeding, State
from gapower.case.model import Array, Case
from gapower.case.transformers import no_load_costs

# A type is not tried beyond this loading, where its flow might have no solution and so spoil those of other sources.
_HOPELESS_LOADING = 1.2


def with_best_types(case: Case, placed: Array, solve: Callable[[Feeding], State], upstream_pu: Array | None) -> State:
    """Where no type keeps the limits, it is the one that breaks them least."""
    if (catalogue := case.transformers) is None:
        return solve(Feeding(None, upstream_pu))
    strongest, named = int(catalogue["rating_kva"].argmax()), dict(case.chosen.transformers)
    given, new = (
        np.array([named.get(case.node_ids[node], -1) for node in placed], int),
        len(case.nodes) - case.fed_count,
    )
    state = first = solve(Feeding(types := np.where(given < 0, strongest, given), upstream_pu))

    def solved(chosen: Array) -> State:
        feeding = Feeding(chosen, upstream_pu)
        return solve(feeding) if first.busbars and (chosen != types).any() else replace(first, feeding=feeding)

    best, (least_excess, least_cost) = types, _merits(case, first)[:, new:]
    for kind, rating_kva in enumerate(catalogue["rating_kva"].tolist()):
        tried = np.where((given < 0) & (first.source_kva[new:] <= _HOPELESS_LOADING * rating_kva), kind, types)
        excess, cost = _merits(case, state := solved(tried))[:, new:]
        is_better = (excess < least_excess) | ((excess == least_excess) & (cost < least_cost))
        is_better &= state.solved == first.solved
        best = np.where(is_better, tried, best)
        least_excess, least_cost = np.where(is_better, [excess, cost], [least_excess, least_cost])
    return solved(best)


def _merits(case: Case, state: State) -> Array:
    """By source: the worst excess over a limit that its transformer bears on, and its annual cost with all losses."""
    settings, limits, units, source = case.settings, case.settings.limits, state.transformers(case), state.source_of
    shares, losses_kw = state.source_kva / units["rating_kva"] / limits.loading, np.zeros(len(units))
    if state.busbars:
        of_lines = [
            state.current_a / state.cables["limit_a"],
            state.drop / (limits.voltage_drop or np.inf),
            -state.drops.min(axis=0) / (limits.voltage_rise or np.inf),
        ]
        if limits.loop_impedance_ohm:
            of_lines.append(np.abs(loops_ohm(case, state)) * case.is_load[state.node] / limits.loop_impedance_ohm)
        voltages_pu = state.voltages_pu(case)[:, np.append(state.node, state.sources)]
        of_nodes = np.maximum(
            (limits.min_voltage_pu or 0) / np.maximum(voltages_pu.min(axis=0), TOLERANCE),
            voltages_pu.max(axis=0) / (limits.max_voltage_pu or np.inf),
        )
        np.fmax.at(shares, np.append(source, np.arange(len(units))), of_nodes)
        np.fmax.at(shares, source, np.max(of_lines, axis=0))
        losses_kw = case.scenarios.loss_shares @ state.busbars.losses_kw
        losses_kw += np.bincount(source, case.scenarios.loss_shares @ state.losses_kw, len(units))
    cost = settings.economics.annuity_factor * units["price"] + case.scenarios.loss_price_per_kw * losses_kw
    # A budget goes by the capital.
    cost = units["price"] if case.has_budget else cost + no_load_costs(case, units)
    return np.array([np.where(shares > 1 + TOLERANCE, shares, 0), cost])
