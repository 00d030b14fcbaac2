"""The courses of a plan, checked against the ground itself."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import shapely

from gapower.audit.limits import Violation, at_line, line_name
from gapower.case.model import Array, Case
from gapower.case.routing import are_street_services, courses_between, routes_of
from gapower.case.tables import BYPASS, SERVICE_DROP
from gapower.ground.crossings import crossing_pairs, noded, side_by_side
from gapower.ground.land import allowed_area, trespass
from gapower.ground.model import BORDER_TOLERANCE_M, STREET_TOLERANCE_M, Ground, Shape
from gapower.ground.segments import at_share, furthest_apart_m, norm, segments_of, straight
from gapower.system.threads import cached_per_thread

# Sums along one way differ by less than this share.
_ROUNDING = 1e-10


def siting_violations(case: Case, plan: Array, routes: Array, courses: Array, placed: Array) -> Iterator[Violation]:
    is_laid = laid_already(case, plan, routes, courses)
    if case.ground and case.ground.has_borders:
        for line in np.flatnonzero(~is_laid & ~shapely.covers(allowed_area(case.ground), courses)):
            cause = trespass(case.ground, courses[line])
            yield at_line(case, plan[line], "boundary" if "boundary" in cause else "obstacles", cause)
    if case.has_streets:
        yield from _street_violations(case, plan[~is_laid], courses[~is_laid], placed)
    if case.has_streets and case.settings.limits.needs_separate_ties:
        own = np.flatnonzero(~are_street_services(case, plan))
        for line in own[np.unique(side_by_side(noded(courses[own], np.zeros((0, 2)))[0])[0])]:
            yield at_line(case, plan[line], "parallel_ties", "shares its street with another, which the case forbids")
    for row in plan[(routes["kind"] == BYPASS) & ~plan["normally_open"] & bool(case.settings.limits.max_feeders)]:
        yield at_line(case, row, "max_feeders", "ends at its source's own place, and so makes one feeder of several")
    if case.settings.limits.no_crossings:
        for one, other in plan[crossing_pairs(courses, is_laid)[0]]:
            yield at_line(case, one, "no_crossings", f"crosses {line_name(case, other['start'], other['end'])}")


def lawful_lengths_km(case: Case, plan: Array, routes: Array, courses: Array) -> tuple[Array, list[Violation]]:
    """A line gains nothing by the tolerances of the check: it counts as no shorter than its shortest way."""
    assert case.ground
    lengths_km, way_km = routes["length_km"].copy(), routes_of(case, plan)["length_km"]
    short = np.flatnonzero(way_km > lengths_km * (1 + _ROUNDING))
    if case.ground.has_borders:
        short = short[shapely.covers(allowed_area(case.ground), courses[short])]
    if case.has_streets and len(short):
        short = short[~_leave_the_streets(case, plan[short], courses[short])]
    has_way, limit = np.isfinite(way_km[short]), "streets" if case.has_streets else "obstacles"
    lengths_km[short[has_way]] = way_km[short[has_way]]
    cause = "passes a bridge or a gap at which no way leads on"
    return lengths_km, [at_line(case, line, limit, cause) for line in plan[short[~has_way]]]


def laid_already(case: Case, plan: Array, routes: Array, courses: Array) -> Array:
    """The lines that follow an existing one, whose course is past judging."""
    is_laid = routes["existing"] >= 0
    theirs = courses_between(case, plan["start"][is_laid], plan["end"][is_laid])
    is_laid[is_laid] = furthest_apart_m(courses[is_laid], theirs) <= BORDER_TOLERANCE_M
    return is_laid


@cached_per_thread
def _verges(ground: Ground) -> Shape:
    """The land beside the streets and the spurs."""
    segments = shapely.get_parts([ground.streets, ground.spurs])
    # Line by line, since one buffer of a whole town is slow.
    verges = shapely.union_all(shapely.buffer(segments, STREET_TOLERANCE_M, quad_segs=2))
    shapely.prepare(verges)
    return verges


def _street_violations(case: Case, plan: Array, courses: Array, placed: Array) -> Iterator[Violation]:
    astray = _leave_the_streets(case, plan, courses)
    for row in plan[astray]:
        yield at_line(
            case, row, "streets", "leaves the streets other than by the service drop to the nearest street point"
        )
    may_feed = ~case.is_leaf
    may_feed[placed] = True
    for row in plan[~may_feed[plan["start"]] & ~plan["normally_open"] & ~astray]:
        yield at_line(case, row, "streets", "is fed by a load; on streets, lines branch only at junctions")


def _leave_the_streets(case: Case, plan: Array, courses: Array) -> Array:
    """By line: whether it does so other than for the length of a service drop at each end."""
    assert case.ground
    assert case.routes is not None
    services, lengths_m = case.routes[case.routes["kind"] == SERVICE_DROP], shapely.length(courses)
    # By node: its shortest service drop, and its longest. Any other is as long as one of them, or is a spur too.
    longest_m = np.zeros(len(case.nodes))
    np.maximum.at(longest_m, services["start"], 1000 * services["length_km"])
    services_m = np.array([longest_m, longest_m])
    np.minimum.at(services_m[0], services["start"], 1000 * services["length_km"])
    astray = np.ones(len(plan), bool)
    for first_m, last_m in product(services_m[:, plan["start"]], services_m[:, plan["end"]]):
        tried = np.flatnonzero(astray & (lengths_m >= first_m + last_m - STREET_TOLERANCE_M))
        parts, line = _between(courses[tried], first_m[tried], (lengths_m - last_m)[tried])
        astray[np.delete(tried, line[~shapely.covers(_verges(case.ground), parts)])] = False
    return astray


def _between(courses: Array, from_m: Array, to_m: Array) -> tuple[Array, Array]:
    """The segments of each course between these distances along it, and the course of each."""
    starts, ends, line = segments_of(courses)
    lengths_m = norm(ends - starts)
    before_m = np.cumsum(lengths_m) - lengths_m
    before_m -= before_m[np.searchsorted(line, line)]
    low, high = (np.clip((at[line] - before_m) / np.maximum(lengths_m, 1e-9), 0, 1) for at in (from_m, to_m))
    kept = (high - low) * lengths_m > BORDER_TOLERANCE_M
    return straight(at_share(low, starts, ends)[kept], at_share(high, starts, ends)[kept]), line[kept]
