"""Planning where sources have voltages or transformers of their own.

The kernels know one voltage for all sources. So a search gets a stand-in whose busbars are all as low, and as high, as
the worst of an earlier plan. The audit judges what it finds under the true model.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.audit.purchases import sources_in_use
from gapower.case.model import Array, Case
from gapower.solvers.auditing import audited
from gapower.solvers.base import Found
from gapower.solvers.local.forests import RadialSearch
from gapower.solvers.local.graph import search_graph
from gapower.solvers.progress import Progress

# A plan changes the busbars only through its losses and its choice of sources, so few searches are needed. Each takes
# this share of the time that is left.
_MOST_SEARCHES, _SHARE = 4, 0.7
# A feasible plan is final if its stand-in was wrong by less than this. Each failure adds as much to the next one's.
_NEAR_PU = 1e-3
# Stands in for a limit that the busbar alone uses up.
_NO_ROOM_PU = 1e-6


def search_with_busbars(case: Case, search: Callable[[Case, Progress], Found], progress: Progress) -> Found:
    own_pu = np.where(case.nodes["voltage_pu"] > 0, case.nodes["voltage_pu"], case.settings.source_voltage_pu)
    builder = RadialSearch(search_graph(_stand_in(case, np.ones(len(own_pu)), own_pu.max(), own_pu.min())))
    first = builder.found(builder.savings())
    tried: list[tuple[Found, Assessment]] = []
    last, margin_pu = audited(case, first.plan, first.courses), _NEAR_PU / 10
    while len(tried) < _MOST_SEARCHES and not (tried and progress.interrupted):
        by_node, low_pu, high_pu = _busbars(last, own_pu)
        with progress.part(_SHARE) as own:
            found = search(_stand_in(case, by_node - margin_pu, low_pu - margin_pu, high_pu + margin_pu), own)
        progress.generation = own.generation
        tried.append((found, last := audited(case, found.plan, found.courses)))
        if last.feasible and last.cost_total < progress.best_cost:
            progress.improve(last.cost_total, True)
        is_near = np.allclose(_busbars(last, own_pu)[1:], (low_pu, high_pu), 0, _NEAR_PU)
        if is_near and (last.feasible or own.best_cost == math.inf):
            break
        margin_pu += _NEAR_PU * (not last.feasible)
    best = min(tried, key=lambda each: (len(each[1].violations), each[1].cost_total))[0]
    return best._replace(proven=False, is_priced=False)


def _busbars(plan: Assessment, own_pu: Array) -> tuple[Array, float, float]:
    """Each source's lowest voltage by node, and the lowest and highest in use. An overload does not count."""
    case, state = plan.case, plan.state
    assert state.busbars
    share = np.fmin(1, state.capacities_kva(case) / np.maximum(state.rated_kva, 1e-9))
    voltages_pu = own_pu[state.sources] + share * (state.busbars.voltages_pu - own_pu[state.sources])
    by_node, used = own_pu.copy(), voltages_pu[:, sources_in_use(case, plan.plan, state)]
    by_node[state.sources], used = voltages_pu.min(axis=0), used if used.size else voltages_pu
    return by_node, float(used.min()), float(used.max())


def _stand_in(case: Case, by_node_pu: Array, low_pu: float, high_pu: float) -> Case:
    nodes, limits = case.nodes.copy(), case.settings.limits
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
    return replace(case, nodes=nodes).varied(keys | {"source_voltage_pu": float(np.clip(low_pu, 0.5, 1.5))})
