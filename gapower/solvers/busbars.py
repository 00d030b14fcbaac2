"""Planning where sources have voltages or transformers of their own.

The kernels know one voltage for all sources. So a search gets a stand-in whose busbars are all as low, and as high, as
the worst of an earlier plan. The audit judges what it finds under the true model.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.audit.purchases import sources_in_use
from gapower.case.laid import TRANSFORMER
from gapower.case.model import Array, Case
from gapower.case.transformers import impedances_pu, no_load_costs, source_loops_ohm
from gapower.solvers.auditing import audited, best_plan
from gapower.solvers.base import Found
from gapower.solvers.local.forests import RadialSearch
from gapower.solvers.local.graph import search_graph
from gapower.solvers.progress import Progress
from gapower.tuning import sources as tuning

# Stands in for a limit that the busbar alone uses up.
_NO_ROOM_PU = 1e-6


class Voltages(NamedTuple):
    """Those that a search reckons with."""

    by_node_pu: Array  # The lowest of each source's busbar.
    low_pu: float
    high_pu: float
    above_pu: float  # The lowest above a transformer.

    def widened(self, by_pu: float) -> "Voltages":
        return Voltages(self.by_node_pu - by_pu, self.low_pu - by_pu, self.high_pu + by_pu, self.above_pu - by_pu)


def at_no_load(case: Case) -> Voltages:
    own_pu = case.own_voltages_pu
    return Voltages(np.ones(len(own_pu)), own_pu.max(), own_pu.min(), case.settings.source_voltage_pu)


def voltages_of(plan: Assessment) -> Voltages:
    """Of the sources in use. An overload does not count."""
    case, state, own_pu = plan.case, plan.state, plan.case.own_voltages_pu
    assert state.busbars
    upstream_pu = np.ones(1) if state.feeding.upstream_pu is None else state.feeding.upstream_pu
    share = np.fmin(1, state.capacities_kva(case) / np.maximum(state.rated_kva, 1e-9))
    above_pu = own_pu[state.sources] * upstream_pu
    voltages_pu = above_pu + share * (state.busbars.voltages_pu - above_pu)
    by_node, used = own_pu.copy(), voltages_pu[:, sources_in_use(case, plan.plan, state)]
    by_node[state.sources], used = voltages_pu.min(axis=0), np.append(used, [] if used.size else own_pu)
    return Voltages(by_node, used.min(), used.max(), case.settings.source_voltage_pu * upstream_pu.min(initial=1))


def search_with_busbars(case: Case, search: Callable[[Case, Progress], Found], progress: Progress) -> Found:
    builder, limits = RadialSearch(search_graph(stand_in(case, at_no_load(case)))), case.settings.limits
    first, tried = builder.found(builder.savings()), dict[Assessment, Found]()
    last, margin_pu = audited(case, first.plan, first.courses), tuning.FIRST_MARGIN_PU
    near_pu = tuning.NEAR_PU if limits.min_voltage_pu or limits.max_voltage_pu else tuning.NEAR_FOR_A_DROP_PU
    while len(tried) < tuning.MOST_SEARCHES and not (tried and progress.interrupted):
        with progress.part(tuning.SEARCH_SHARE) as own:
            found = search(stand_in(case, (taken := voltages_of(last)).widened(margin_pu)), own)
        progress.generation, last = own.generation, audited(case, found.plan, found.courses)
        tried[last] = found
        if last.feasible and last.cost_total < progress.best_cost:
            progress.improve(last.cost_total, True)
        if np.allclose(voltages_of(last)[1:3], taken[1:3], 0, near_pu) and (last.feasible or own.best_cost == math.inf):
            break
        margin_pu += tuning.NEAR_PU * (not last.feasible)
    return tried[best_plan(tried)]._replace(proven=False, is_priced=False)


def stand_in(case: Case, voltages: Voltages) -> Case:
    """With ideal sources."""
    nodes, limits, (by_node_pu, low_pu, high_pu, above_pu) = case.nodes.copy(), case.settings.limits, voltages
    if case.settings.flow == "ac":
        nodes["capacity_kva"] *= np.where(nodes["uk_percent"] > 0, by_node_pu, 1)
    nodes["voltage_pu"] = nodes["uk_percent"] = nodes["ur_percent"] = 0
    drop = min(limits.voltage_drop or math.inf, low_pu - (limits.min_voltage_pu or -math.inf))
    rise = min(limits.voltage_rise or math.inf, (limits.max_voltage_pu or math.inf) - high_pu)
    keys = {
        f"limits.voltage_{name}": None if room == math.inf else float(np.clip(room, _NO_ROOM_PU, 1))
        for name, room in (("drop", drop), ("rise", rise))
    }
    keys |= {"limits.min_voltage_pu": None, "limits.max_voltage_pu": None}
    keys["source_voltage_pu"] = float(np.clip(low_pu, 0.5, 1.5))
    if case.transformers is None or not case.transformers["uk_percent"].any():
        return replace(case, nodes=nodes).varied(keys)
    steps, loop_ohm = _steps(case, case.transformers, above_pu), min(source_loops_ohm(case, case.transformers), key=abs)
    keys |= {"new_sources.cost": float(steps["price"][0]), "new_sources.capacity_kva": float(steps["rating_kva"][-1])}
    keys |= {"source_loop_r_ohm": float(loop_ohm.real), "source_loop_x_ohm": float(loop_ohm.imag)}
    return replace(case, nodes=nodes, transformers=steps, transformer_names=()).varied(keys)


def _steps(case: Case, types: Array, above_pu: float) -> Array:
    """Ideal transformers, whose prices hold the losses of the best real one for a load a little below their ratings."""
    settings, z_pu, most_kva = case.settings, impedances_pu(types), types["rating_kva"]
    if settings.flow == "ac":
        # A rating is a current, so less power passes at a lower voltage.
        sag_pu = (z_pu * most_kva * np.exp(-1j * math.acos(settings.power_factor))).real * settings.limits.loading
        most_kva = np.maximum(most_kva * (above_pu - sag_pu) - types["no_load_kw"], _NO_ROOM_PU)
    tops_kva = np.unique(np.outer(most_kva, tuning.STEP_SHARES))
    usual_kva = settings.limits.loading * (tops_kva + np.append(0, tops_kva[:-1])) / 2
    losses = no_load_costs(case, types) + case.scenarios.loss_price_per_kw * np.outer(usual_kva**2, z_pu.real)
    capital = types["price"] + losses / max(settings.economics.annuity_factor, tuning.LEAST_ANNUITY) * (
        not case.has_budget
    )
    steps = np.zeros(len(tops_kva), TRANSFORMER)
    steps["rating_kva"], steps["price"] = tops_kva, np.where(tops_kva[:, None] <= most_kva, capital, np.inf).min(axis=1)
    # Each step is kept if the next costs much more.
    gains = np.append(np.diff(steps["price"]) / np.maximum(steps["price"][1:], _NO_ROOM_PU), np.inf)
    return steps[np.sort(np.argsort(-gains, kind="stable")[: min(tuning.MOST_STEPS, int((gains > 0).sum()))])]
