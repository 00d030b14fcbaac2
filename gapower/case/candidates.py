"""The routes that a solver may choose from."""

from functools import lru_cache

import numpy as np

from gapower.case.model import Array, Case
from gapower.case.routing import listed_rows, routes_between, shortcuts
from gapower.case.street_lines import NEAREST_SOURCES, street_pairs, usable
from gapower.case.tables import LISTED
from gapower.ground.graphs import nearest_pairs, triangulation
from gapower.ground.land import land_of, way_lengths_m
from gapower.ground.model import CONTACT_M

# The candidates of a node in a case that is too large for all pairs.
SPARSE_NEIGHBOURS = 12
# Obstacles may hide the nearest sources, so the shortest ways are sought among this many.
_SOURCES_ROUND_OBSTACLES = 12


@lru_cache(maxsize=4)
def usual_routes(case: Case, neighbours: int, to_loads: bool) -> Array:
    """`candidate_routes` with no plan to keep. A search and its bound share them."""
    routes = candidate_routes(case, neighbours, to_loads)
    routes.flags.writeable = False
    return routes


def candidate_routes(case: Case, neighbours: int, to_loads: bool, keep: Array | None = None) -> Array:
    """The listed routes and, where the case allows others, a connected graph that is linear in size.

    It holds the lines of plan `keep`. On streets a load has more routes than its service drop only `to_loads`, which
    is for solvers that keep it from feeding others.
    """
    routes, in_full = case.routes, len(case.nodes) <= neighbours + 1
    if routes is None or case.other_routes:
        count = len(case.nodes)
        if case.has_streets:
            pairs, given = [usable(case, street_pairs(case, in_full), to_loads, keep)], [keep]
        else:
            pairs, given = [_on_open_ground(case, neighbours)], [routes, keep]
        pairs += [np.column_stack([each["start"], each["end"]]) for each in given if each is not None]
        low, high = np.sort(np.vstack(pairs), axis=1).T
        # np.unique would hash these, which takes many times as long as sorting them.
        keys = np.sort((low.astype(np.int64) * count + high)[low < np.minimum(high, case.fed_count)])
        low, high = np.divmod(keys[np.diff(keys, prepend=-1) > 0], count)
        routes = routes_between(case, low, high)
    else:
        routes = np.delete(routes, case.first_route[case.first_route != np.arange(len(routes))])
    if case.routes is not None:
        # A stretch of street is seldom the long way round, and a large town has too many to try.
        tried = (routes["existing"] >= 0) | ((routes["kind"] != LISTED) & in_full)
        if keep is not None:
            kept = keep[keep["shortcut"]]
            rows, cut_short = (listed_rows(case, lines["start"], lines["end"]) for lines in (routes, kept))
            tried |= np.isin(rows, cut_short)
        routes = np.concatenate([routes, shortcuts(case, routes[tried])[1]])
    routes = _with_service(case, routes) if case.settings.service else routes
    return routes[(np.minimum(routes["start"], routes["end"]) < case.fed_count) & np.isfinite(routes["length_km"])]


def _with_service(case: Case, routes: Array) -> Array:
    """Each route of a load is a service drop, and one that is too long for that is left out."""
    routes, is_service = routes.copy(), case.is_load[routes["start"]] | case.is_load[routes["end"]]
    routes["conductor"][is_service] = case.service_conductor
    return routes[~is_service | (1000 * routes["length_km"] <= case.settings.max_service_m + CONTACT_M)]


def _on_open_ground(case: Case, neighbours: int) -> Array:
    nodes = np.arange(len(case.nodes))
    if len(nodes) <= neighbours + 1:
        return np.column_stack(np.triu_indices(len(nodes), 1))
    part = land_of(case.ground).parts(case.xy_m) if case.ground and case.ground.has_borders else 0 * nodes
    return np.vstack([nodes[part == each][_sparse(case, part == each, neighbours)] for each in np.unique(part)])


def _sparse(case: Case, own: Array, neighbours: int) -> Array:
    """Pairs of places among the nodes that are `own`."""
    xy_m, fed_count = case.xy_m[own], int(own[: case.fed_count].sum())
    # Taps lie close together along the grid, and would crowd out the true neighbours.
    plain_m = xy_m[: len(xy_m) - case.nodes["optional"][own][fed_count:].sum()]
    if not fed_count:
        return np.zeros((0, 2), int)
    near = nearest_pairs(plain_m, plain_m, neighbours + 1)
    # Any load may head a feeder; near neighbours alone would cap the feeders that leave a source.
    gates = (
        _gates(case, xy_m[:fed_count], xy_m[fed_count:]) + np.array([0, fed_count])
        if fed_count < len(xy_m)
        else near[:0]
    )
    return np.vstack([near, gates, triangulation(plain_m)])


def _gates(case: Case, loads_m: Array, sources_m: Array) -> Array:
    if not (case.ground and case.ground.has_borders):
        return nearest_pairs(loads_m, sources_m, NEAREST_SOURCES)
    pairs = nearest_pairs(loads_m, sources_m, _SOURCES_ROUND_OBSTACLES)
    lengths_m = way_lengths_m(case.ground, loads_m[pairs[:, 0]], sources_m[pairs[:, 1]]).reshape(len(loads_m), -1)
    return pairs[lengths_m.argsort(axis=1, kind="stable").argsort(axis=1).ravel() < NEAREST_SOURCES]
