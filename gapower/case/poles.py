"""Poles as nodes. A case is *staked* once the poles of one plan stand among its junctions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from gapower.case.model import Array, Case
from gapower.case.routing import courses_between
from gapower.case.tables import SERVICE_DROP, optional_nodes
from gapower.ground.graphs import nearest_pairs
from gapower.ground.model import Shape
from gapower.system.threads import cached_per_thread

_KEPT = "settings", "assumptions", "warnings", "origin", "chosen"


def unstaked(case: Case) -> Case:
    """As it was given, but with any settings and findings that it has got since."""
    if case.unstaked is None:
        return case
    return replace(case.unstaked, **{key: getattr(case, key) for key in _KEPT})


def staked(case: Case, ids: Sequence[str] = (), xy_m: Array | None = None) -> Case:
    """With these poles after its loads and junctions, and no routes. A junction that is named moves instead."""
    given, xy_m = unstaked(case), np.zeros((0, 2)) if xy_m is None else xy_m
    poles, nodes, count = optional_nodes(given.origin.frame, xy_m), given.nodes.copy(), given.fed_count
    if (site_prices := nodes["fixed_cost"][:count]).any() and len(poles):
        poles["fixed_cost"] = site_prices[nearest_pairs(xy_m, given.xy_m[:count], 1)[:, 1]]
    number = {name: node for node, name in enumerate(given.node_ids)}
    known = np.array([number.get(name, -1) for name in ids], int)
    nodes[known[known >= 0]] = poles[known >= 0]
    return replace(
        given,
        node_ids=(*given.node_ids[:count], *(name for name in ids if name not in number), *given.node_ids[count:]),
        nodes=np.concatenate([nodes[:count], poles[known < 0], nodes[count:]]),
        routes=None,
        courses=None,
        other_routes=False,
        unstaked=given,
    )


def staked_by_rows(case: Case, lines: Sequence[Mapping[str, Any]]) -> Case:
    """With the poles at which the courses end, in rows that gapower wrote. Other cases stay as they are."""
    if not case.settings.poles:
        return case
    given = unstaked(case)
    fixed = {name for name, is_free in zip(given.node_ids, given.is_junction, strict=True) if not is_free}
    tips = {line[key]: (row, end) for row, line in enumerate(lines) for key, end in (("from", 0), ("to", -1))}
    tips = {name: tip for name, tip in tips.items() if name not in fixed and lines[tip[0]].get("wkt")}
    if not tips:
        return staked(case)
    points = shapely.get_point(
        shapely.from_wkt([lines[row]["wkt"] for row, _ in tips.values()]), [end for _, end in tips.values()]
    )
    return staked(case, list(tips), given.origin.frame.to_plane(shapely.get_coordinates(points)))


def pole_ways(case: Case) -> Array:
    """The lines along which poles may stand: streets, spurs, and the ways to nodes that no service drop would reach."""
    case = unstaked(case)
    assert case.ground
    assert case.routes is not None
    services = case.routes[case.routes["kind"] == SERVICE_DROP]
    courses = courses_between(case, services["start"], services["end"])
    needs_poles = is_beyond_a_service(case, shapely.length(courses)) | (shapely.get_num_coordinates(courses) > 2)
    ways = shapely.get_parts([case.ground.streets, case.ground.spurs])
    return np.concatenate([ways, courses[needs_poles | ~case.is_load[services["start"]]]])


def is_beyond_a_service(case: Case, from_street_m: Array) -> Array:
    """Whether poles may leave the street for a load. At the very limit, no pole could be shifted to keep its span."""
    assert case.settings.poles
    return from_street_m > case.settings.max_service_m - case.settings.poles.verge_m


def strip_along(ways: Array, verge_m: float) -> Shape:
    # Line by line, since one buffer of a whole town is slow.
    return shapely.union_all(shapely.buffer(ways, verge_m, quad_segs=2))


@cached_per_thread
def pole_strip(case: Case) -> Shape:
    """The land in which spans may lie where there are streets."""
    assert case.settings.poles
    shapely.prepare(strip := strip_along(pole_ways(case), case.settings.poles.verge_m))
    return strip
