"""The poles of a plan: their types and prices, and the limits on spans, service drops and places."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import shapely

from gapower.audit.limits import Violation, above_limit, at_line, line_name
from gapower.case.model import Array, Case
from gapower.case.poles import pole_strip, unstaked
from gapower.ground.graphs import nearest_pairs
from gapower.ground.model import CONTACT_M
from gapower.ground.segments import cross, norm

TYPES = ("straight", "angle", "branch", "end")
STRAIGHT, ANGLE, BRANCH, END = range(len(TYPES))
# `angle_deg` is by how much the line turns, and NaN unless the pole has two spans.
POLE = np.dtype(
    [(name, "i4") for name in ("node", "type", "spans", "drops")] + [("angle_deg", "f8"), ("capital", "f8")]
)


def are_services(case: Case, plan: Array) -> Array:
    return (case.is_load[plan["start"]] | case.is_load[plan["end"]]) & case.settings.has_services


def poles_of(case: Case, plan: Array) -> Array:
    """One stands at every node but a load that a line touches, in the order in which the lines reach them."""
    if not (rules := case.settings.poles):
        return np.zeros(0, POLE)
    ends, is_service = np.column_stack([plan["start"], plan["end"]]), are_services(case, plan)
    reached = ends.ravel()[np.sort(np.unique(ends, return_index=True)[1])]
    nodes = reached[~case.is_load[reached]]
    poles = np.zeros(len(nodes), POLE)
    poles["node"], poles["angle_deg"] = nodes, np.nan
    for key, lines in (("spans", ends[~is_service]), ("drops", ends[is_service])):
        poles[key] = np.bincount(lines.ravel(), minlength=len(case.nodes))[nodes]
    halves = np.vstack([ends[~is_service], ends[~is_service, ::-1]])
    halves, passed = halves[np.argsort(halves[:, 0], kind="stable")], nodes[poles["spans"] == 2]
    first = np.searchsorted(halves[:, 0], passed)
    arriving, leaving = (
        case.xy_m[passed] - case.xy_m[halves[first, 1]],
        case.xy_m[halves[first + 1, 1]] - case.xy_m[passed],
    )
    turns = np.arctan2(np.abs(cross(arriving, leaving)), (arriving * leaving).sum(axis=1))
    poles["angle_deg"][poles["spans"] == 2] = np.degrees(turns)
    kinds = [poles["spans"] < 2, poles["spans"] > 2, poles["angle_deg"] > rules.straight_deg]
    poles["type"] = np.select(kinds, [END, BRANCH, ANGLE], STRAIGHT)
    poles["capital"] = rules.cost + np.array([0, rules.angle_cost, rules.angle_cost, rules.end_cost])[poles["type"]]
    return poles


def pole_violations(case: Case, plan: Array, courses: Array, poles: Array) -> Iterator[Violation]:
    rules, above, is_span = case.settings.poles, partial(above_limit, case), ~are_services(case, plan)
    assert rules

    def pole_name(pole: int) -> str:
        return f"pole {case.node_ids[poles['node'][pole]]}"

    def span_name(line: int) -> str:
        return line_name(case, plan["start"][line], plan["end"][line])

    yield from above(
        "max_span_m", shapely.length(courses) * is_span, rules.max_span_m, span_name, "{:.2f} m", CONTACT_M
    )
    if rules.max_drops:
        yield from above("max_drops", poles["drops"], rules.max_drops, pole_name, "{:.0f} service drops")
    if rules.clearance_m and len(poles):
        loads, xy_m = np.flatnonzero(case.is_load), case.xy_m[poles["node"]]
        nearest = loads[nearest_pairs(xy_m, case.xy_m[loads], 1)[:, 1]]
        # A source stands where the case puts it.
        apart_m = np.where(poles["node"] < case.fed_count, norm(xy_m - case.xy_m[nearest]), np.inf)
        for pole in np.argsort(apart_m, kind="stable")[: (apart_m < rules.clearance_m - CONTACT_M).sum()].tolist():
            place = f"{apart_m[pole]:.2f} m from load {case.node_ids[nearest[pole]]}"
            message = f"{pole_name(pole)} stands {place}, against poles.clearance_m={rules.clearance_m:g}"
            yield Violation("clearance_m", pole_name(pole), float(apart_m[pole]), rules.clearance_m, message)
    if (given := unstaked(case)).has_streets:
        for line in plan[is_span & ~shapely.covers(pole_strip(given), courses)]:
            yield at_line(
                case, line, "streets", f"strays from the streets by more than poles.verge_m={rules.verge_m:g}"
            )
