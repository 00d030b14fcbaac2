"""A case as links: all the ways in which power may enter a node."""

from dataclasses import replace

import numpy as np

from gapower.bound import curves
from gapower.bound.snapshot import obstacle_to_snapshot
from gapower.case.candidates import SPARSE_NEIGHBOURS, usual_routes
from gapower.case.features import AC, BASIC, DETAILED, N_MINUS_1, NO_CROSSINGS, SERVICE, STOCK, named
from gapower.case.model import Array, Case
from gapower.case.routing import routes_between
from gapower.case.tables import BYPASS, SERVICE_DROP, STREET
from gapower.ground.land import loosened
from gapower.kernels.bound.model import Choice, Link

# It models each of these, or else the feature only takes plans away.
_FEATURES = BASIC | DETAILED | SERVICE | {AC, N_MINUS_1, NO_CROSSINGS, STOCK}
_COST_UNITS = 1000.0, 100.0, 10.0, 1.0, 0.1, 0.01


def obstacle_to_proof(case: Case) -> str | None:
    """Why the relaxation does not hold for this case, if it does not."""
    if case.network:
        return "it is not worked out for an existing grid"
    if unknown := case.features - _FEATURES:
        return f"it is not worked out for a case with {named(unknown)}"
    if case.settings.flow == "ac" and (curves.drops_pu_per_km(case)[:, case.is_load] < 0).any():
        return "under the AC flow a capacitive load can raise the voltage, and so lower the currents"
    return obstacle_to_snapshot(case)


class Relaxation:
    """Its nodes are the case's and a `root`, whose links are the sources that have a cost or a capacity.

    A link runs from its `supplier` to its `head`.
    """

    def __init__(self, case: Case) -> None:
        self.is_open = not case.has_streets and (case.routes is None or case.other_routes)
        self.case = replace(case, ground=loosened(case.ground)) if self.is_open and case.ground else case
        self.flows, self.root = curves.flows_of(case), len(case.nodes)
        self.load_kva, self.is_load = np.append(self.flows.load_kva, 0), np.append(case.is_load, False)
        nodes = case.nodes
        # A source with a load of its own is paid for in any plan.
        fixed_cost = case.settings.economics.annuity_factor * nodes["fixed_cost"] * nodes["is_source"]
        self.certain_cost, self._source_cost = float(fixed_cost[case.draws_power].sum()), fixed_cost * ~case.draws_power
        self._source_kva = self._spare_kva()
        is_unlimited = np.isnan(nodes["capacity_kva"]) | (self._source_kva >= self.load_kva.sum())
        self.is_free = np.append(nodes["is_source"] & (self._source_cost == 0) & is_unlimited, True)
        routes = self._first_routes()
        kinds = np.column_stack([routes["conductor"], routes["existing"]])
        self._kinds = np.unique(kinds[(kinds >= 0).any(axis=1)], axis=0)
        self.catalogue = curves.Catalogue(case, self.flows, self._kinds)
        self.onward_kva = self._onward_kva()
        self.links, self.head = self._source_links()
        self._add(*self._both_ways(routes))

    def add_pairs(self, supplier: Array, head: Array) -> None:
        """Give links to these pairs on open ground, which have none."""
        self._add(self._links(routes_between(self.case, supplier, head), supplier, head), head)

    def _add(self, links: Array, head: Array) -> None:
        links, head = np.concatenate([self.links, links], dtype=Link), np.append(self.head, head)
        order = np.argsort(head, kind="stable")
        self.links, self.head = links.take(order), head[order]

    def choices(self) -> Array:
        """One for each node. Along streets any number of lines may pass a point, so each link there is its own."""
        opens = np.diff(self.head, prepend=-1) > 0
        first = np.flatnonzero(opens | (self.case.has_streets & ~self.is_load[self.head]))
        choices, node = np.zeros(len(first), Choice), self.head[first]
        choices["node"], choices["first"], choices["end"] = node, first, np.append(first[1:], len(opens))
        choices["load_kva"], choices["optional"] = self.load_kva[node], ~self.is_load[node]
        return choices

    def cost_unit(self) -> float:
        """A power of ten of which every plan's cost, less the certain one, is a multiple; 0 if there is none."""
        priced, links = self.catalogue.curves(0.0), self.links
        if self.is_open or self.case.has_streets or priced.piece["square"].any() or links["outage_cost_per_kva"].any():
            return 0.0
        costs = [links["fixed_cost"]]
        for curve in np.unique(links["curve"]).tolist():
            costs.append(np.outer(links["length_km"][links["curve"] == curve], curves.pieces_of(priced, curve)["base"]))
        every = np.concatenate([np.zeros(0), *map(np.ravel, costs)])
        return next((unit for unit in _COST_UNITS if curves.is_whole(every / unit)), 0.0)

    def _spare_kva(self) -> Array:
        """By node: what a source can deliver beyond its own load."""
        capacity_kva = np.nan_to_num(self.case.nodes["capacity_kva"], nan=np.inf) * self.case.settings.limits.loading
        spare_kva = np.maximum(capacity_kva * curves.SLACK - curves.projected_kva(self.case), 0)
        return self.flows.at_most(spare_kva) * self.case.nodes["is_source"]

    def _source_links(self) -> tuple[Array, Array]:
        case, offer = self.case, self.case.settings.new_sources
        has_link = np.where(case.nodes["is_source"], ~self.is_free[:-1], offer is not None)
        links, head = np.zeros(has_link.sum(), Link), np.flatnonzero(has_link)
        links["supplier"], links["curve"] = self.root, curves.SOURCE
        links["fixed_cost"], links["most_kva"] = self._source_cost[head], self._source_kva[head]
        if offer:
            links["fixed_cost"][head < case.fed_count] = case.settings.economics.annuity_factor * offer.cost
            links["most_kva"][head < case.fed_count] = self._new_source_kva
        return links, head

    @property
    def _new_source_kva(self) -> float:
        offer, loading = self.case.settings.new_sources, self.case.settings.limits.loading
        return float(self.flows.at_most(np.array(loading * (offer.capacity_kva or np.inf)))) if offer else 0.0

    @property
    def most_kva(self) -> float:
        """That any one line can be given."""
        return max(self._source_kva.max(), self._new_source_kva)

    def _onward_kva(self) -> Array:
        """By node: the most that it can pass on. What feeds a load must carry that load too."""
        line_kva: float | Array = min(self.catalogue.strongest_kva, self.most_kva)
        if self.case.has_streets:
            line_kva = np.where(self.is_load, line_kva, self.flows.at_most(np.array(np.inf)))
        onward_kva = np.maximum(line_kva, self._new_source_kva) - self.load_kva
        if not self.case.has_streets:
            onward_kva[self.case.fed_count : self.root] = self._source_kva[self.case.fed_count :]
        return np.maximum(onward_kva, 0)

    def _first_routes(self) -> Array:
        case = self.case
        if not case.has_streets:
            # Any other pair gets a link as soon as it lowers the bound.
            return usual_routes(case, SPARSE_NEIGHBOURS, False)
        assert case.routes is not None
        return case.routes

    def _both_ways(self, routes: Array) -> tuple[Array, Array]:
        case = self.case
        supplier, head = np.append(routes["start"], routes["end"]), np.append(routes["end"], routes["start"])
        is_usable = head < case.fed_count
        if case.has_streets:
            # A line may pass a source that lies on its street. A load feeds only as a source or by a laid line.
            is_usable = ~self.is_free[head] & (~case.is_leaf[supplier] | bool(case.settings.new_sources))
        usable = np.flatnonzero(is_usable)
        return self._links(routes.take(usable, mode="wrap"), supplier[usable], head[usable]), head[usable]

    def _links(self, routes: Array, supplier: Array, head: Array) -> Array:
        economics, links = self.case.settings.economics, np.zeros(len(routes), Link)
        # A pair that no way joins keeps a link, so that it is not priced as a straight line again.
        has_way = np.isfinite(routes["length_km"])
        links["supplier"], links["length_km"] = supplier, np.where(has_way, routes["length_km"], 0)
        links["fixed_cost"] = np.where(has_way, economics.annuity_factor * routes["fixed_cost"], np.inf)
        outage_per_kw = economics.outage_price * routes["outage_h_per_km"] * links["length_km"]
        links["outage_cost_per_kva"] = outage_per_kw * self.flows.kw_per_kva
        is_shared = np.isin(routes["kind"], (STREET, SERVICE_DROP, BYPASS)) & ~self.is_load[head]
        links["curve"] = np.where(is_shared, curves.SHARED_STREET, curves.NEW_LINE)
        links["most_kva"] = self.onward_kva[supplier]
        for number, (only, laid) in enumerate(self._kinds.tolist(), curves.FIRST_SPECIAL):
            links["curve"][(routes["conductor"] == only) & (routes["existing"] == laid)] = number
        return links
