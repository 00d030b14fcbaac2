"""A plan's lines with their lengths and courses, before any flow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gapower.audit.limits import Violation
from gapower.audit.siting import lawful_lengths_km
from gapower.audit.state import Feeding, State, solve_state
from gapower.case.model import Array, Case
from gapower.case.placing import placed_sources
from gapower.case.poles import staked
from gapower.case.routing import courses_of, routes_of
from gapower.ground.segments import straight


class Measured(NamedTuple):
    case: Case
    plan: Array
    routes: Array
    stated_km: Array | None
    courses: Array | None
    without_way: Sequence[Violation]
    placed: Array

    def solved(self, ac: bool, feeding: Feeding | None = None) -> State:
        closed = ~self.plan["normally_open"]
        return solve_state(self.case, self.plan, self.routes["length_km"], closed, self.placed, ac, feeding)


def measured(case: Case, plan: Array, stated_km: Array | None = None, courses: Array | None = None) -> Measured:
    """A line takes its own course, or else its route's. It is as long as that, or as `stated_km` if that is longer."""
    if case.settings.poles:
        case, stated_km = case if case.unstaked else staked(case), None
        courses = straight(case.xy_m[plan["start"]], case.xy_m[plan["end"]])
    elif case.has_coordinates and (case.has_courses or courses is not None):
        courses = courses_of(case, plan, courses)
    routes, without_way = routes_of(case, plan, courses), list[Violation]()
    if case.ground and courses is not None and not case.settings.poles:
        routes["length_km"], without_way = lawful_lengths_km(case, plan, routes, courses)
    if stated_km is not None:
        routes["length_km"] = np.fmax(routes["length_km"], stated_km)
    return Measured(case, plan, routes, stated_km, courses, without_way, placed_sources(case, plan))
