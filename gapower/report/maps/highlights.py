"""The places that a map marks beneath its lines: broken limits, and the measures in a laid network."""

from typing import NamedTuple

import numpy as np

from gapower.audit.laid.assess import LaidAssessment
from gapower.audit.limits import Violation
from gapower.case.model import Array
from gapower.report.maps.places import NOWHERE, Places

_BAND_PX, _SPOT_PX = 16, 36
_BROKEN, _BROKEN_UNDER_AC, _NEW = "#f79a93", "#fcd2a2", "#c9b3e6"


class Highlight(NamedTuple):
    name: str
    colour: str
    width_px: float
    places: list[int]


def highlights(places: Places) -> list[Highlight]:
    """From the bottom up."""
    plan = places.plan
    units = [each for each in plan.violations if each.limit == "transformer_loading"]
    others = [each for each in plan.violations if each.limit != "transformer_loading"]
    found = [
        Highlight("overloaded transformer", _BROKEN, _SPOT_PX, _places_of(places, units)),
        *(_measures(plan, places) if isinstance(plan, LaidAssessment) else ()),
        Highlight("breaks a limit", _BROKEN, _BAND_PX, _places_of(places, others)),
    ]
    return [each for each in found if each.places]


def under_ac(places: Places) -> list[Highlight]:
    found = _places_of(places, only_under_ac(places))
    return [Highlight("breaks a limit under the AC flow", _BROKEN_UNDER_AC, _BAND_PX, found)] * bool(found)


def only_under_ac(places: Places) -> list[Violation]:
    known = {(each.limit, each.where) for each in places.plan.violations}
    return [each for each in places.plan.ac.violations if (each.limit, each.where) not in known]


def _places_of(places: Places, violations: list[Violation]) -> list[int]:
    return sorted({*map(places.of, violations)} - {NOWHERE})


def _measures(plan: LaidAssessment, places: Places) -> list[Highlight]:
    is_unit, is_open = np.arange(len(plan.elements)) >= len(plan.plan), plan.elements["normally_open"]
    is_bought, is_switched = plan.purchases["bought"] > 0, plan.purchases["is_switched"]
    busbars = [places.node(row["to"]) for row in plan.transformer_rows]
    own: Array = np.array([*range(len(places.nodes), len(places.nodes) + len(plan.plan)), *busbars], int)
    return [
        Highlight("new transformer", _NEW, _SPOT_PX, own[is_unit & is_bought].tolist()),
        Highlight("new cable", _NEW, _BAND_PX, own[~is_unit & is_bought].tolist()),
        Highlight("opened", "#b4bfc9", _BAND_PX, own[is_switched & is_open].tolist()),
        Highlight("closed", "#8fe0d2", _BAND_PX, own[is_switched & ~is_open].tolist()),
    ]
