"""Where lines may not cross or share a street: the courses that each route may take, and the pairs that conflict."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from gapower.case.model import Array, Case
from gapower.case.routing import are_street_services, chained, courses_between, listed_rows
from gapower.case.tables import BYPASS, SHORTCUT
from gapower.ground.crossings import LEFT, RIGHT, Noded, contacts, noded, open_crossings, side_by_side
from gapower.ground.land import has_many_corners, way_lengths_m, ways
from gapower.ground.segments import cross, matches, runs

# A feeder may bend round one of this many nodes: those that lengthen it least.
_DETOURS_A_FEEDER = 10
# Crossing pairs grow with the square of the courses, so a large case gets fewer detours, or none.
_MOST_DETOURS = 4000
# A way that is longer by less than this is the shortest way itself.
_SAME_LENGTH_M = 1e-7
# With fewer ways at a point, one of two networks that meet there lies on a single side of the other.
_WAYS_TO_CROSS = 4


class Courses(NamedTuple):
    """The first are the shortest courses of all routes, in their order."""

    route: Array
    extra_km: Array  # Over the route's length.
    lines: Noded
    # By visit: where a course passes a node, the side on which that node's own lines must stay.
    side: Array

    def shapes(self, chosen: Array) -> Array:
        """None for a course of no length."""
        first, last = np.searchsorted(self.lines.line, [chosen, chosen + 1])
        xy, line = self.lines.xy[self.lines.vertex[runs(first, last - first)]], np.arange(len(chosen))
        shapes = np.full(len(chosen), None)
        # Given no point at all, shapely returns an empty array in place of `out`.
        shapely.linestrings(xy, indices=np.repeat(line, last - first), out=shapes)
        return shapes


def route_courses(case: Case, routes: Array, alternatives: bool) -> Courses:
    """Without `alternatives`, each route has its shortest course alone."""
    shapes = courses_between(case, routes["start"], routes["end"], shortcut=routes["kind"] == SHORTCUT)
    route, extra_km, bend = np.arange(len(routes)), np.zeros(len(routes)), np.full(len(routes), -1)
    if alternatives and not case.has_streets:
        shapes, route, extra_km, bend = map(
            np.concatenate, zip((shapes, route, extra_km, bend), _detours(case, routes), strict=True)
        )
    lines, pinned = noded(shapes, case.xy_m)
    side, passes = np.full(len(lines.vertex), LEFT), lines.passes
    is_bend = (bend[lines.line[passes]] >= 0) & (lines.vertex[passes] == pinned[bend[lines.line[passes]]])
    # A detour is pulled tight round its node, which therefore lies inside the bend.
    before, here, after = (lines.xy[lines.vertex[passes[is_bend] + step]] for step in (-1, 0, 1))
    side[passes[is_bend]] = np.where(cross(here - before, after - here) > 0, LEFT, RIGHT)
    # A node that a course meets by chance may lie on either side, which makes two courses.
    by_chance = np.zeros(len(side), bool)
    by_chance[passes] = ~is_bend & np.isin(lines.vertex[passes], pinned) & alternatives
    twins = np.unique(lines.line[by_chance])
    twin, visit = matches(twins, lines.line)
    return Courses(
        np.append(route, route[twins]),
        np.append(extra_km, extra_km[twins]),
        Noded(lines.xy, np.append(lines.vertex, lines.vertex[visit]), np.append(lines.line, len(route) + twin)),
        np.append(side, np.where(by_chance[visit], RIGHT, side[visit])),
    )


def _detours(case: Case, routes: Array) -> tuple[Array, Array, Array, Array]:
    """Their shapes, routes and extra lengths, and the node that each bends round, or -1 for a corner."""
    is_free = listed_rows(case, routes["start"], routes["end"]) < 0
    feeders = np.flatnonzero(is_free & (routes["end"] >= case.fed_count))
    # A load's nearest source is by far the likeliest to feed it.
    feeders = feeders[np.argsort(routes["length_km"][feeders], kind="stable")]
    feeders = feeders[np.unique(routes["start"][feeders], return_index=True)[1]]
    count = min(_DETOURS_A_FEEDER, _MOST_DETOURS // max(1, len(feeders)), case.fed_count)
    # Among many corners, the ways between all loads take longer than the search, and detours gain nothing.
    count *= not has_many_corners(case.ground)
    xy_m, ends = case.xy_m, np.array([routes["start"][feeders], routes["end"][feeders]])
    bends_m = xy_m[: case.fed_count * bool(count)]
    used, place = np.unique(ends, return_inverse=True)
    legs_m = way_lengths_m(case.ground, np.repeat(xy_m[used], len(bends_m), axis=0), np.tile(bends_m, (len(used), 1)))
    extra_m = legs_m.reshape(len(used), len(bends_m))[place.reshape(2, -1)].sum(axis=0)
    extra_m -= 1000 * routes["length_km"][feeders, None]
    extra_m[extra_m < _SAME_LENGTH_M] = np.inf
    feeder, bend = np.repeat(np.arange(len(feeders)), count), extra_m.argsort(axis=1, kind="stable")[:, :count].ravel()
    feeder, bend = (each[np.isfinite(extra_m[feeder, bend])] for each in (feeder, bend))
    legs = (
        ways(case.ground, xy_m[ends[0, feeder]], bends_m[bend]),
        ways(case.ground, bends_m[bend], xy_m[ends[1, feeder]]),
    )
    shapes = np.array([None, *map(chained, zip(*legs, strict=True))])[1:]
    return shapes, feeders[feeder], extra_m[feeder, bend] / 1000, bend


def conflicts(case: Case, routes: Array, courses: Courses) -> Iterator[tuple[Array, Array]]:
    """In batches, the pairs of courses that no plan may hold together."""
    limits, is_new = case.settings.limits, routes["existing"][courses.route] < 0
    for ones, others in _crossings(courses) if limits.no_crossings else ():
        counts = is_new[ones] | is_new[others]
        yield ones[counts], others[counts]
    if case.has_streets and limits.no_crossings:
        yield from _at_bypasses(case, routes)
    if case.has_streets and limits.needs_separate_ties:
        (ones, others), is_service = side_by_side(courses.lines), are_street_services(case, routes)[courses.route]
        counts = ~(is_service[ones] | is_service[others])
        yield ones[counts], others[counts]


def _at_bypasses(case: Case, routes: Array) -> Iterator[tuple[Array, Array]]:
    """Where four ways meet, the lines of a source could cross those that branch past it, though all end there."""
    assert case.routes is not None
    ends, own = np.column_stack([routes["start"], routes["end"]]), case.routes[case.routes["kind"] != BYPASS]
    ways = np.bincount(np.append(own["start"], own["end"]), minlength=len(case.nodes))
    for bypass, source in case.routes[case.routes["kind"] == BYPASS][["start", "end"]].tolist():
        if ways[source] >= _WAYS_TO_CROSS:
            ones, others = ((ends == node).any(axis=1) for node in (bypass, source))
            pairs = np.meshgrid(np.flatnonzero(ones & ~others), np.flatnonzero(others & ~ones))
            yield pairs[0].ravel(), pairs[1].ravel()


def _crossings(courses: Courses) -> Iterator[tuple[Array, Array]]:
    met, side = contacts(courses.lines), courses.side
    # Where the other line ends, it is on the side of that node.
    first, last = (np.where(own, own, side[at]) for own, at in ((met.first_side, met.first), (met.last_side, met.last)))
    yield courses.lines.line[met.first[first != last]], met.other[first != last]
    for ones, others, _ in open_crossings(courses.lines):
        yield ones, others
