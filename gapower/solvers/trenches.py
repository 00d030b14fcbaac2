"""Planning where the lines in one street pay for one trench.

The usual search lets each line pay. But feeders side by side are much like the cables of one line, which pay once. So
a search with more cables to a line chooses the trenches, and if it needs those cables, another
lays true feeders in the trenches for nothing.
"""

from dataclasses import replace

import numpy as np
import shapely

from gapower.audit.assessment import Assessment
from gapower.case.model import Array, Case, Chosen
from gapower.case.parts import only
from gapower.case.placing import placed_sources, renumbered, with_sources
from gapower.case.routing import SAME_LENGTH, listed_rows
from gapower.case.settings import MOST_PARALLEL
from gapower.case.street_lines import main_services
from gapower.case.tables import SERVICE_DROP
from gapower.case.trenches import trench_prices
from gapower.ground.model import CONTACT_M
from gapower.solvers.auditing import audited, best_plan, note_best
from gapower.solvers.base import Found, Search
from gapower.solvers.progress import Progress
from gapower.tuning import sources as tuning

APART = {"economics.share_routes": False}
_FREE = APART | {"economics.route_cost_per_km": 0.0}


def search_trenches(
    case: Case, effort: float | None, seed: int, progress: Progress, start: Array | None, search: Search
) -> Found:
    tried: dict[Assessment, Found] = {}

    def run(own_case: Case, own_effort: float | None, share: float, begun: Array | None = None) -> Found:
        with progress.part(share) as own:
            found = search(own_case, own_effort, seed, own, begun)
        progress.generation = max(progress.generation, own.generation)
        return found

    def note(found: Found) -> bool:
        """Return whether it is feasible."""
        plan = audited(case, found.plan, found.courses)
        # A line between the ends of a stretch counts as that stretch, so it may not take a longer way.
        is_true = shapely.length(plan.bent) <= 1000 * plan.figures["length_km"] * (1 + SAME_LENGTH) + CONTACT_M
        if not tried or (is_true | plan.figures["existing"]).all():
            tried[plan] = found
            if best_plan(tried) is plan:
                note_best(progress, plan)
        return plan.feasible

    def apart(share: float) -> Array:
        note(found := run(case.varied(APART), effort, share, start))
        return found.plan

    def lay_feeders(dug: Case, nodes: Array) -> None:
        if dug.is_load.any():
            feeders = run(dug, effort and tuning.FEEDER_EFFORT * effort, tuning.FEEDER_SHARE)
            laid = audited(dug, feeders.plan, feeders.courses)
            note(Found(renumbered(laid.plan, nodes), courses=laid.bent))

    if case.settings.limits.n_minus_1:
        # A tie in the trench of the line that it backs up is no aim of a search.
        apart(1.0)
    else:
        # As one of the many searches for two levels, it does without the first unless it must.
        is_one_of_many = bool(case.chosen.dug or case.chosen.has_sites)
        lines, stretches = start if is_one_of_many else apart(tuning.APART_SHARE), _by_stretch(case)
        if not (tried and progress.interrupted):
            trenches = run(stretches, effort, tuning.TRENCH_SHARE, lines if _fits(stretches, lines) else None)
            if not (note(trenches) or progress.interrupted):
                lay_feeders(*_within(case, trenches.plan))
        if is_one_of_many and not best_plan(tried).feasible:
            apart(1.0)
    return tried[best_plan(tried)]._replace(proven=False, is_priced=False)


def _fits(case: Case, plan: Array | None) -> bool:
    """Whether all of its lines are routes of this case."""
    if plan is None or not len(plan) or plan["shortcut"].any():
        return False
    return bool((listed_rows(case, plan["start"], plan["end"]) >= 0).all())


def _with_routes(case: Case, routes: Array, kept: Array) -> Case:
    return replace(case, routes=routes[kept], courses=None if case.courses is None else case.courses[kept])


def _by_stretch(case: Case) -> Case:
    """Its only routes are the stretches, each with the price of its trench, and one service drop for each load."""
    assert case.routes is not None
    routes, services = case.routes.copy(), main_services(case)
    routes["fixed_cost"] += trench_prices(case) * routes["length_km"]
    kept = ~((routes["kind"] == SERVICE_DROP) & case.is_leaf[routes["start"]])
    kept[listed_rows(case, services["start"], services["end"])] = True
    cables = min(case.settings.limits.max_parallel + tuning.MORE_CABLES, MOST_PARALLEL)
    listed = replace(_with_routes(case, routes, kept), other_routes=False, ground=None, chosen=Chosen(has_sites=True))
    return listed.varied(_FREE | {"limits.max_parallel": cables})


def _within(case: Case, plan: Array) -> tuple[Case, Array]:
    """The case of the streets and the sources of this plan, in which trenches are free, and its nodes' numbers."""
    assert case.routes is not None
    kept, nodes = np.zeros(len(case.routes), bool), np.arange(len(case.nodes))
    rows = listed_rows(case, plan["start"], plan["end"])
    kept[rows] = kept[case.first_route[rows]] = True
    dug = _with_routes(case, case.routes, kept).varied(_FREE)
    if case.settings.new_sources:
        dug, nodes = with_sources(dug, placed_sources(case, plan))
    is_used = np.isin(nodes, [plan["start"], plan["end"]])
    return only(dug, is_used), nodes[is_used]
