"""From a solver's plan to the audit's word on it."""

from gapower.audit.assess import assess
from gapower.audit.assessment import Assessment
from gapower.case.merging import merged, with_drops
from gapower.case.model import Array, Case
from gapower.case.routing import courses_of


def audited(case: Case, plan: Array, courses: Array | None = None) -> Assessment:
    """A solver's plan, as it would be built."""
    # With charging, lines that are joined or split have other flows than those that the solver judged.
    if case.has_streets and not case.has_charging:
        plan = with_drops(case, plan) if courses is None else plan
        plan, courses = merged(case, plan, courses_of(case, plan, courses))
    return assess(case, plan, courses=courses)
