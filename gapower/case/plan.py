"""A plan: the lines to build, by index into a case's nodes. `conductor` holds a size, which may be a bundle."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from gapower.case.laid_plan import laid_plan_from_rows
from gapower.case.model import Array, Case
from gapower.case.routing import are_shortcuts
from gapower.case.tables import bundle_size
from gapower.ground.model import CONTACT_M
from gapower.system.errors import InputError

# A `shortcut` does not follow the route that the case has between its ends.
PLAN = np.dtype([("start", "i4"), ("end", "i4"), ("conductor", "i4"), ("normally_open", "?"), ("shortcut", "?")])


def make_plan(
    start: Array,
    end: Array,
    conductor: Array | int,
    normally_open: Array | bool = False,
    shortcut: Array | bool = False,
) -> Array:
    plan = np.zeros(len(start), PLAN)
    for key, values in zip(PLAN.names or (), (start, end, conductor, normally_open, shortcut), strict=True):
        plan[key] = values
    return plan


def plan_rows(case: Case, plan: Array) -> list[dict[str, Any]]:
    ids, names = case.node_ids, case.conductor_names
    bundles = case.bundles(plan["conductor"])[["conductor", "parallel"]].tolist()
    return [
        {"from": ids[start], "to": ids[end], "conductor": names[conductor], "normally_open": is_open, "parallel": count}
        for (start, end, _, is_open, _), (conductor, count) in zip(plan.tolist(), bundles, strict=True)
    ]


def plan_from_rows(case: Case, lines: Sequence[Mapping[str, Any]]) -> Array:
    """The plan in rows such as those of lines.csv, which name their nodes and conductors."""
    if case.network:
        return laid_plan_from_rows(case, lines)
    nodes = {name: index for index, name in enumerate(case.node_ids)}
    sizes = {name: index for index, name in enumerate(case.conductor_names)}
    plan = np.zeros(len(lines), PLAN)
    for row, line in enumerate(lines):
        ends, size = (nodes.get(line["from"], -1), nodes.get(line["to"], -1)), sizes.get(line["conductor"], -1)
        if min(*ends, size) < 0 or not case.allows(*ends):
            raise InputError(f"case '{case.name}' allows no line {line['from']} - {line['to']} of {line['conductor']}")
        plan[row] = *ends, bundle_size(size, line.get("parallel", 1), len(sizes)), line["normally_open"], False
    new_km = np.array([None if line.get("existing") else line.get("length_km") for line in lines], float)
    plan["shortcut"] = are_shortcuts(case, plan["start"], plan["end"], new_km)
    return plan


def courses_from_rows(case: Case, plan: Array, lines: Sequence[Mapping[str, Any]]) -> Array:
    """The courses in rows that gapower wrote; None for one that does not end at its nodes in this case."""
    if case.network:
        # Its lines keep the courses of the network.
        return np.full(len(plan), None)
    courses = shapely.transform(shapely.from_wkt([line.get("wkt") for line in lines]), case.origin.frame.to_plane)
    for end, nodes in ((0, plan["start"]), (-1, plan["end"])):
        apart_m = shapely.distance(shapely.get_point(courses, end), shapely.points(case.xy_m[nodes]))
        courses[~(apart_m <= CONTACT_M)] = None
    return courses
