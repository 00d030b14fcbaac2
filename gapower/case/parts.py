"""The parts of a case that a search for lines is given: some of its loads, and none of the costs of connections."""

from dataclasses import replace

import numpy as np

from gapower.case.candidates import SPARSE_NEIGHBOURS, usual_routes
from gapower.case.model import Array, Case
from gapower.case.placing import renumbered
from gapower.ground.graphs import components

_NO_CHOICE = {"economics.off_grid_cost": None, "economics.connection_cost": 0.0, "limits.capital": None}


def only(case: Case, kept: Array) -> Case:
    """The marked nodes and the routes between them. Every load must be connected, and connections are free."""
    nodes, routes, courses = case.nodes[kept], case.routes, case.courses
    nodes["has_off_grid_cost"] = nodes["off_grid_cost"] = nodes["weight"] = 0
    if routes is not None:
        usable = kept[routes["start"]] & kept[routes["end"]]
        routes, courses = renumbered(routes[usable], np.cumsum(kept) - 1), None if courses is None else courses[usable]
    ids = tuple(case.node_ids[node] for node in np.flatnonzero(kept))
    draws_kva = None if case.draws_kva is None else case.draws_kva[:, kept]
    part = replace(case, node_ids=ids, nodes=nodes, routes=routes, courses=courses, draws_kva=draws_kva)
    return part.varied(_NO_CHOICE)


def without_connection_cost(case: Case) -> tuple[Case, float]:
    """Where that is the same for every plan, so that searches need not know it. Also return what it adds a year."""
    economics = case.settings.economics
    if not economics.connection_cost or case.settings.poles or case.supply or case.may_be_left.any():
        return case, 0.0
    cost = economics.annuity_factor * economics.connection_cost * float(case.is_load.sum())
    return case.varied({"economics.connection_cost": 0.0}), cost


def are_reachable(case: Case) -> Array:
    """By node: whether the routes of a search lead to it from a source."""
    if case.settings.new_sources:
        return np.ones(len(case.nodes), bool)
    routes = usual_routes(case, SPARSE_NEIGHBOURS, False)
    island = components(len(case.nodes), routes["start"], routes["end"])
    return np.isin(island, island[case.fed_count :])
