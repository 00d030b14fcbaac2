"""The route and the course of a line between any two nodes."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from gapower.case.model import Array, Case
from gapower.case.tables import LISTED, SERVICE_DROP, SHORTCUT, new_routes
from gapower.ground.graphs import graph_of, shortest_paths
from gapower.ground.land import way_lengths_m, ways
from gapower.ground.segments import norm, straight

# A length may fall this far short of its route by rounding: as a share, and in km.
_ROUNDING_SHARE, _ROUNDING_KM = 0.005, 0.001
# Within this share two lengths are the same, as lines.csv or a projection gives one back.
SAME_LENGTH = 1e-6


def rounding_km(route_km: Array) -> Array:
    return np.maximum(_ROUNDING_SHARE * route_km, _ROUNDING_KM)


def listed_rows(case: Case, start: Array, end: Array, shortcut: Array | bool = False) -> Array:
    """The row of `case.routes` for each pair, or -1. A `shortcut` has one only where all routes are listed."""
    if case.routes is None:
        return np.full(len(start), -1)
    rows = np.array([case.route_index.get(pair, -1) for pair in zip(start.tolist(), end.tolist(), strict=True)], int)
    return np.where(shortcut, -1 if case.other_routes else case.first_route[rows], rows) if np.any(shortcut) else rows


def are_street_services(case: Case, lines: Array) -> Array:
    """Also where an existing line joins the same nodes."""
    assert case.routes is not None
    rows = listed_rows(case, lines["start"], lines["end"])
    return (rows >= 0) & (case.routes["kind"][case.first_route[rows]] == SERVICE_DROP)


def routes_between(
    case: Case, start: Array, end: Array, courses: Array | None = None, shortcut: Array | bool = False
) -> Array:
    """The listed route for each pair, or else one as long as its course or its shortest way; inf if there is none."""
    routes, rows = new_routes(start, end), listed_rows(case, start, end, shortcut)
    free = rows < 0
    if case.routes is not None:
        routes[~free] = case.routes[rows[~free]]
        if len(cuts := np.flatnonzero(np.broadcast_to(shortcut, len(rows)))):
            # Or else a line could shed its route's outages by a bend.
            outage_h_per_km = case.routes["outage_h_per_km"][listed_rows(case, start[cuts], end[cuts])]
            routes["kind"][cuts], routes["outage_h_per_km"][cuts] = SHORTCUT, outage_h_per_km
    if courses is not None:
        routes["length_km"][free] = shapely.length(courses[free]) / 1000
    elif case.has_streets:
        routes["length_km"][free] = along_streets(case, start[free], end[free], trace=False)[0] / 1000
    elif free.any():
        routes["length_km"][free] = way_lengths_m(case.ground, case.xy_m[start[free]], case.xy_m[end[free]]) / 1000
    return routes


def routes_of(case: Case, plan: Array, courses: Array | None = None) -> Array:
    return routes_between(case, plan["start"], plan["end"], courses, plan["shortcut"])


def shortcuts(case: Case, routes: Array) -> tuple[Array, Array]:
    """The places of those of the case's own `routes` that have a shortcut, and these shortcuts."""
    others = routes_between(case, routes["start"], routes["end"], shortcut=True)
    places = np.flatnonzero(others["length_km"] < routes["length_km"] * (1 - SAME_LENGTH))
    return places, others[places]


def are_shortcuts(case: Case, start: Array, end: Array, length_km: Array) -> Array:
    """Which lines of these lengths are shortcuts. NaN is for one that keeps to its route in any event."""
    found, rows = np.zeros(len(start), bool), listed_rows(case, start, end)
    if case.routes is not None:
        lines = np.flatnonzero(rows >= 0)
        lines = lines[length_km[lines] < case.routes["length_km"][rows[lines]] * (1 - SAME_LENGTH)]
        places, others = shortcuts(case, case.routes[rows[lines]])
        lines = lines[places]
        route_km = case.routes["length_km"][rows[lines]]
        spare_km = np.minimum(rounding_km(route_km), (route_km - others["length_km"]) / 2)
        found[lines] = length_km[lines] < route_km - spare_km
    return found


def courses_of(case: Case, plan: Array, own: Array | None = None) -> Array:
    return courses_between(case, plan["start"], plan["end"], own, plan["shortcut"])


def courses_between(
    case: Case, start: Array, end: Array, own: Array | None = None, shortcut: Array | bool = False
) -> Array:
    """From `start` to `end`: a line's `own` course if that is not None, or else its route's."""
    courses = np.full(len(start), None) if own is None else own.copy()
    rows, xy_m = listed_rows(case, start, end, shortcut), case.xy_m
    if len(listed := np.flatnonzero(shapely.is_missing(courses) & (rows >= 0))):
        courses[listed] = listed_courses(case, rows[listed], start[listed])
    free = np.flatnonzero(shapely.is_missing(courses))
    if not case.has_streets:
        courses[free] = ways(case.ground, xy_m[start[free]], xy_m[end[free]])
        return courses
    for line, path in zip(free, along_streets(case, start[free], end[free], trace=True)[1], strict=True):
        nodes = np.array(path)
        if len(nodes) > 1:
            steps = case.first_route[listed_rows(case, nodes[:-1], nodes[1:])]
            courses[line] = chained(listed_courses(case, steps, nodes[:-1]))
        else:
            courses[line] = shapely.linestrings(xy_m[[start[line], end[line]]])
    return courses


def chained(courses: Any) -> Any:
    """One line from several that follow one another."""
    return shapely.remove_repeated_points(shapely.linestrings(shapely.get_coordinates(courses)))


def listed_courses(case: Case, rows: Array, start: Array) -> Array:
    assert case.routes is not None
    routes = case.routes[rows]
    courses = straight(case.xy_m[routes["start"]], case.xy_m[routes["end"]])
    if case.courses is not None:
        courses = np.where(shapely.is_missing(case.courses[rows]), courses, case.courses[rows])
    return np.where(routes["start"] == start, courses, shapely.reverse(courses))


@lru_cache(maxsize=4)
def street_graph(case: Case) -> Any:
    """Streets and service drops, in metres. A way starts at its node's `departure`."""
    assert case.routes is not None
    routes, leaving = case.routes[case.routes["kind"] != LISTED], departure(case)
    starts, ends = np.append(leaving[routes["start"]], routes["end"]), np.append(routes["end"], routes["start"])
    return graph_of(max(len(leaving), leaving.max() + 1), starts, ends, np.tile(1000 * routes["length_km"], 2))


def departure(case: Case) -> Array:
    """By node. One with several service drops is left from a vertex of its own, so that no way leads through it."""
    assert case.routes is not None
    has_several = np.bincount(case.routes["start"][case.routes["kind"] == SERVICE_DROP], minlength=len(case.nodes)) > 1
    return np.where(has_several, len(case.nodes) - 1 + np.cumsum(has_several), np.arange(len(case.nodes)))


def along_streets(case: Case, start: Array, end: Array, trace: bool) -> tuple[Array, list[list[int]]]:
    """The length in metres of the shortest way between each pair, and with `trace` its nodes."""
    # Sources have the highest numbers, and one search from a source serves all its feeders.
    origin, target = np.maximum(start, end), np.minimum(start, end)
    apart_m = norm(case.xy_m[start] - case.xy_m[end])
    lengths_m, paths = shortest_paths(street_graph(case), departure(case)[origin], target, apart_m, trace)
    paths = [[first, *path[1:]] for path, first in zip(paths, origin.tolist(), strict=False)]
    return lengths_m, [path if path[0] == first else path[::-1] for path, first in zip(paths, start, strict=False)]
