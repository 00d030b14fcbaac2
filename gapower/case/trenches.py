"""Which lines lie in which stretch of street."""

from functools import lru_cache

import numpy as np
import shapely

from gapower.case.model import Array, Case
from gapower.case.routing import listed_courses
from gapower.case.tables import LISTED
from gapower.ground.model import BORDER_TOLERANCE_M, make_shareable


@lru_cache(maxsize=4)
def _stretches(case: Case) -> tuple[Array, Array]:
    """The rows of the streets and drops among the routes, and their courses."""
    assert case.routes is not None
    rows = np.flatnonzero((case.routes["kind"] != LISTED) & (case.routes["length_km"] > 0))
    shapes = listed_courses(case, rows, case.routes["start"][rows])
    # One that lies within another, as the drop of a house in front of another may, would count twice.
    (inner, outer), rank = _along(shapes, shapes), np.argsort(np.argsort(-shapely.length(shapes), kind="stable"))
    kept = np.delete(np.arange(len(rows)), inner[rank[inner] > rank[outer]])
    make_shareable(shapes)
    return rows[kept], shapes[kept]


def stretches_under(case: Case, courses: Array) -> tuple[Array, Array]:
    """Pairs of a stretch among the routes and a course that runs along all of it, by route and then course."""
    rows, shapes = _stretches(case)
    own, line = _along(shapes, courses)
    order = np.lexsort((line, own))
    return rows[own[order]], line[order]


def _along(shapes: Array, courses: Array) -> tuple[Array, Array]:
    middles = shapely.line_interpolate_point(shapes, 0.5, normalized=True)
    own, line = shapely.STRtree(courses).query(middles, "dwithin", BORDER_TOLERANCE_M)
    for end in (0, -1):
        is_along = shapely.dwithin(shapely.get_point(shapes[own], end), courses[line], BORDER_TOLERANCE_M)
        own, line = own[is_along], line[is_along]
    return own, line


def trench_prices(case: Case) -> Array:
    """By route, for a kilometre. Where the level below has dug, this one pays only what its own trench costs more."""
    assert case.routes is not None
    prices = np.full(len(case.routes), case.settings.economics.route_cost_per_km)
    if case.chosen.dug and case.settings.economics.share_routes:
        courses, paid = case.chosen.dug
        prices[stretches_under(case, courses)[0]] = max(0.0, case.settings.economics.route_cost_per_km - paid)
    return prices


def saved_by_sharing(case: Case, courses: Array | None, length_km: Array, is_new: Array) -> Array:
    """The capital, by line. Of those in one stretch, the first pays."""
    price_per_km = case.settings.economics.route_cost_per_km
    if not (case.settings.economics.share_routes and case.has_streets and is_new.any()):
        return np.zeros(len(length_km))
    assert case.routes is not None
    assert courses is not None
    rows, line = stretches_under(case, courses[is_new])
    paid = np.where(np.diff(rows, prepend=-1) > 0, trench_prices(case)[rows], 0)
    saved = np.bincount(
        np.flatnonzero(is_new)[line], (price_per_km - paid) * case.routes["length_km"][rows], len(is_new)
    )
    return np.minimum(saved, price_per_km * length_km)
