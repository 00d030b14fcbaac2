"""An estimate of the level above: the shortest tree over the transformers, with its cheapest conductor.

Some transformers are *held*. The tree over these is the *backbone*, and a node's price is that of joining it. So a
transformer that is not held pays for the lines that would go if it closed, and for those to any place that it moves to.
"""

from dataclasses import replace

import numpy as np
import shapely

from gapower.case.candidates import SPARSE_NEIGHBOURS, usual_routes
from gapower.case.model import Array, Case, Chosen
from gapower.case.supply import places_in
from gapower.case.tables import LISTED
from gapower.case.trenches import trench_prices
from gapower.ground.graphs import graph_of, nearest_origins, nearest_pairs, shortest_tree, steiner_tree, triangulation
from gapower.ground.segments import norm, straight


class Prices:
    """Costs are annual, and sites are nodes of the level below. `chosen` says where that has dug."""

    def __init__(self, case: Case, chosen: Chosen) -> None:
        assert case.supply
        whole = self._whole = case.supply
        self._own, economics = places_in(whole, case, np.arange(len(case.nodes))), whole.settings.economics
        cable_per_km = whole.conductors["price_per_km"][~whole.conductors["withdrawn"]].min()
        self._per_m = economics.annuity_factor * (cable_per_km + economics.route_cost_per_km) / 1000
        self._edges: tuple[Array, Array, Array] | None = None
        if whole.has_streets:
            assert whole.routes is not None
            routes = whole.routes[is_way := whole.routes["kind"] != LISTED]
            per_km = economics.annuity_factor * (cable_per_km + trench_prices(replace(whole, chosen=chosen))[is_way])
        elif whole.ground and whole.ground.has_borders:
            routes, per_km = usual_routes(whole, SPARSE_NEIGHBOURS, False), 1000 * self._per_m
        else:
            return
        ends = np.append(routes["start"], routes["end"]), np.append(routes["end"], routes["start"])
        self._edges = *ends, np.tile(per_km * routes["length_km"], 2)

    def of_tree(self, sites: Array) -> float:
        return self._tree_along(sites)[1] if self._edges else self._per_m * float(self._open_tree(sites)[2].sum())

    def of_joining(self, held: Array) -> Array:
        """By node. A tap needs no supply."""
        if self._edges:
            backbone, graph = self._tree_along(held)[0], graph_of(len(self._whole.nodes), *self._edges)
            costs = np.nan_to_num(nearest_origins(graph, np.flatnonzero(backbone))[0], posinf=0)
        else:
            costs = self._per_m * self._joining_m(held)
        return np.where(self._own >= 0, costs[self._own], 0)

    def _terminals(self, sites: Array) -> Array:
        return self._own[sites][self._own[sites] >= 0]

    def _tree_along(self, sites: Array) -> tuple[Array, float]:
        assert self._edges
        is_needed = self._whole.nodes["is_source"].copy()
        is_needed[self._terminals(sites)] = True
        return steiner_tree(*self._edges, is_needed, self._whole.fed_count)

    def _open_tree(self, sites: Array) -> tuple[Array, Array, Array]:
        """The ends of its lines, and their lengths."""
        sites_m, sources_m = self._whole.xy_m[self._terminals(sites)], self._whole.xy_m[self._whole.fed_count :]
        if not (count := len(sites_m)):
            return sites_m, sites_m, np.zeros(0)
        pairs = np.vstack([triangulation(sites_m), nearest_pairs(sites_m, sources_m, 1) + np.array([0, count])])
        ones_m, others_m = np.vstack([sites_m, sources_m])[pairs.T]
        (ones, others), lengths_m = np.minimum(pairs, count).T, norm(ones_m - others_m)
        tree = shortest_tree(count + 1, ones, others, lengths_m)
        return ones_m[tree], others_m[tree], lengths_m[tree]

    def _joining_m(self, held: Array) -> Array:
        """By a spur from the nearest end of a line or source, or by a detour of the nearest line."""
        xy_m, (ones_m, others_m, lengths_m) = self._whole.xy_m, self._open_tree(held)
        ends_m = np.vstack([ones_m, others_m, xy_m[self._whole.fed_count :]])
        spur_m = norm(xy_m - ends_m[nearest_pairs(xy_m, ends_m, 1)[:, 1]])
        if not len(lengths_m):
            return spur_m
        line = shapely.STRtree(straight(ones_m, others_m)).nearest(shapely.points(xy_m))
        return np.minimum(spur_m, norm(xy_m - ones_m[line]) + norm(xy_m - others_m[line]) - lengths_m[line]).clip(0)
