"""The graph of the local searches: a network and, where lines may not cross, every course with its conflicts."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from gapower.case.candidates import SPARSE_NEIGHBOURS, candidate_routes
from gapower.case.detours import Courses, conflicts, route_courses
from gapower.case.model import Array, Case
from gapower.case.street_lines import one_line_a_street
from gapower.case.tables import SERVICE_DROP, SHORTCUT, STREET
from gapower.ground.land import has_many_corners
from gapower.ground.segments import runs
from gapower.kernels.arrays import NONE, Rows
from gapower.kernels.network import Network
from gapower.kernels.search.crossings import Conflict, Course, Crossings, CrossingTally, Route
from gapower.kernels.search.paths import Terrain, new_paths
from gapower.solvers.network import arcs_between, build_network, network_of, with_more_arcs
from gapower.tuning.memetic import MOST_NODES_FOR_ALL_PAIRS, MOST_STREET_NODES_FOR_ALL_PAIRS

_WORD_BITS = 64


class Graph(NamedTuple):
    net: Network
    # As in `Crossings`, and the shapes of its routes.
    course: Rows[Course] = np.zeros(0, Course)
    route: Rows[Route] = np.zeros(0, Route)
    conflict: Rows[Conflict] = np.zeros(0, Conflict)
    shapes: Array | None = None
    routes_outside: Array = np.zeros(0, np.int64)  # Those that other districts have built.

    def new_terrain(self) -> Terrain | None:
        """The working memory of one search, or None for a case that needs none."""
        rules = self.net.rules
        if not (rules.junctions or rules.chooses_sources or rules.watch_leaves or len(self.course)):
            return None
        built = self._as_bits(self.routes_outside)
        crossings = Crossings(
            self.course, self.route.copy(), self.conflict, built.copy(), built, np.zeros(1, CrossingTally)
        )
        return Terrain(new_paths(self.net), crossings)

    def _as_bits(self, routes: Array) -> Array:
        bits = np.zeros(len(self.route) // _WORD_BITS + 1, np.uint64)
        word, bit = np.divmod(routes, _WORD_BITS)
        np.bitwise_or.at(bits, word, np.uint64(1) << bit.astype(np.uint64))
        return bits

    def holds_conflict(self, arcs: Array) -> bool:
        """Only the audit can judge such a plan: a pair is listed if some plan would make it cross, not if all do."""
        if not len(self.course):
            return False
        routes = self.course["route"][arcs]
        first, last = self.route["first"][routes], self.route["last"][routes]
        listed = self.conflict[runs(first, last - first)]
        return bool((listed["mask"] & self._as_bits(routes)[listed["word"]]).any())

    def courses(self, arcs: Array) -> Array | None:
        """Of these arcs, each from its node; None where every line takes its shortest way."""
        if self.shapes is None:
            return None
        route = self.course["route"][arcs]
        return np.where(self.route["arc"][route] == arcs, self.shapes[route], shapely.reverse(self.shapes[route]))


def has_conflicts(case: Case) -> bool:
    """Whether one route may rule out another."""
    return case.settings.limits.no_crossings or (case.has_streets and one_line_a_street(case))


def search_graph(case: Case, keep: Array | None = None, for_baseline: bool = False) -> Graph:
    """With the lines of plan `keep` in it."""
    neighbours = _neighbours(case, for_baseline)
    laid_first = not for_baseline and case.other_routes and case.has_existing_lines
    return _cached_graph(case, neighbours, laid_first) if keep is None else _graph(case, neighbours, laid_first, keep)


def _neighbours(case: Case, for_baseline: bool) -> int:
    limits, most_nodes = case.settings.limits, MOST_NODES_FOR_ALL_PAIRS
    if case.has_streets:
        # A line that passes junctions offers later ones no branch, and only annealing makes up for that.
        is_sparse = for_baseline or limits.n_minus_1 or limits.no_crossings
        most_nodes = MOST_STREET_NODES_FOR_ALL_PAIRS
    else:
        # Far pairs would mostly cross, lead to a far tap, or take longer to find among many corners than the plan.
        has_taps = (case.nodes["optional"] & case.nodes["is_source"]).any()
        is_sparse = limits.no_crossings or has_taps or has_many_corners(case.ground)
    return SPARSE_NEIGHBOURS if is_sparse or len(case.nodes) > most_nodes else len(case.nodes)


def _graph(case: Case, neighbours: int, laid_first: bool, keep: Array | None = None) -> Graph:
    limits = case.settings.limits
    to_loads = case.has_streets and not (limits.n_minus_1 or case.settings.service)
    if keep is None and not (laid_first or has_conflicts(case)):
        return Graph(network_of(case, neighbours, to_loads))
    routes = candidate_routes(case, neighbours, to_loads, keep)
    net = build_network(case, routes, laid_first)
    # A case's own stretches and service drops never share a street.
    if not (limits.no_crossings or (has_conflicts(case) and not np.isin(routes["kind"], (STREET, SERVICE_DROP)).all())):
        return Graph(net)
    # The N-1 search knows one course between two nodes.
    return _with_courses(case, net, routes, route_courses(case, routes, alternatives=not limits.n_minus_1))


_cached_graph = lru_cache(maxsize=4)(_graph)


def _with_courses(case: Case, net: Network, routes: Array, courses: Courses) -> Graph:
    main = arcs_between(net, routes["start"], routes["end"], routes["kind"] == SHORTCUT)
    others = main[courses.route[len(routes) :]]
    net, added = with_more_arcs(case, net, others, courses.extra_km[len(routes) :])
    # A new source is a route without a course.
    sites = np.flatnonzero(net.arc["forced_conductor"][: net.node["first"][-1]] == net.rules.sizes)
    arc = np.concatenate([main, added, sites])
    count, shortest = len(arc), np.append(courses.route, np.arange(len(courses.route), len(arc)))
    shapes = courses.shapes(np.arange(count))
    # The courses of one route form a chain, shortest first.
    chain = np.lexsort((courses.extra_km, courses.route))
    follows = courses.route[chain[1:]] == courses.route[chain[:-1]]
    order = _by_place(shapes)
    place = np.argsort(order)
    course = np.full(len(net.arc), NONE, Course)
    for own in (arc, net.arc["back"][arc]):
        course["route"][own], course["shortest"][own] = place, own[shortest]
        course["longer"][own[chain[:-1][follows]]] = own[chain[1:][follows]]
    route, (owner, conflict) = np.zeros(count, Route), _conflict_table(conflicts(case, routes, courses), place)
    route["arc"] = arc[order]
    route["first"], route["last"] = np.searchsorted(owner, [np.arange(count), np.arange(count) + 1])
    return Graph(net, course, route, conflict, shapes[order])


def _by_place(shapes: Array) -> Array:
    """An order in which neighbours come together, so that a route's conflicts fill few words."""
    west, south, east, north = np.nan_to_num(shapely.bounds(shapes)).T
    strips = round(np.sqrt(len(shapes) / _WORD_BITS)) + 1
    return np.lexsort((south + north, np.argsort(np.argsort(west + east)) * strips // len(shapes)))


def _conflict_table(pairs: Iterable[tuple[Array, Array]], place: Array) -> tuple[Array, Array]:
    """Rows of `Conflict`, and the route that each belongs to, in order."""
    words, tables = len(place) // _WORD_BITS + 1, []
    for pair in pairs:
        ones, others = place[np.hstack([pair, pair[::-1]])]
        ones, others = ones[ones != others], others[ones != others]
        bits = np.uint64(1) << (others % _WORD_BITS).astype(np.uint64)
        tables.append(_united(ones * words + others // _WORD_BITS, bits))
    keys, masks = _united(*map(np.concatenate, zip(*tables, strict=True)))
    conflict = np.zeros(len(keys), Conflict)
    conflict["mask"], conflict["word"] = masks, keys % words
    return keys // words, conflict


def _united(keys: Array, masks: Array) -> tuple[Array, Array]:
    order = np.argsort(keys)
    first = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return keys[order[first]], np.bitwise_or.reduceat(masks[order], first)
