"""From a solver's plan to the audit's word on it, and back."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from gapower.audit.assess import assess
from gapower.audit.assessment import Assessment
from gapower.case.merging import merged, with_services
from gapower.case.model import Array, Case
from gapower.case.routing import courses_of, routes_of
from gapower.case.street_lines import on_street_points
from gapower.solvers.progress import Progress
from gapower.system.errors import InputError


def audited(case: Case, plan: Array, courses: Array | None = None) -> Assessment:
    """A solver's plan, as it would be built."""
    # With charging, lines that are joined or split have other flows than those that the solver judged.
    if case.has_streets and not case.has_charging:
        plan = with_services(case, plan) if courses is None else plan
        plan, courses = merged(case, plan, courses_of(case, plan, courses))
    return assess(case, plan, courses=courses)


def best_plan(plans: Iterable[Assessment]) -> Assessment:
    """The first of those with the best merit, or else of the nearest misses."""

    def rank(plan: Assessment) -> tuple[Any, ...]:
        excess = sum(
            abs(each.value / each.allowed - 1) if each.value and each.allowed else 1 for each in plan.violations
        )
        return not plan.feasible, excess, plan.merit

    return min(plans, key=rank)


def note_best(progress: Progress, plan: Assessment) -> None:
    """Under a budget a better plan may cost more, so the history holds only the last."""
    if plan.case.has_budget:
        progress.history.clear()
    progress.improve(plan.cost_total, plan.feasible)


def to_search_from(given: Assessment) -> Array:
    """Its supplied lines and its ties, on routes that a search may use."""
    case = given.case
    if case.network:
        return given.whole_plan
    if case.has_streets:
        given = assess(case, on_street_points(case, given.plan))
    plan, supplied = given.plan, given.state.supplied(case)
    is_used = plan["normally_open"] & supplied[plan["start"]] & supplied[plan["end"]]
    is_used[given.state.line] = True
    is_used &= np.isfinite(routes_of(case, plan)["length_km"])
    if not is_used[given.state.line].all():
        raise InputError("the starting plan cannot be used: it has a line between nodes that no way joins")
    return plan[is_used]
