"""New sources. A plan does not list them: its lines run away from them."""

from dataclasses import replace

import numpy as np

from gapower.case.model import Array, Case
from gapower.case.transformers import sizes_of_new_sources
from gapower.ground.graphs import components


def placed_sources(case: Case, plan: Array) -> Array:
    """Of each group of nodes that no given source feeds, the only one that no closed line runs to."""
    if case.settings.new_sources is None:
        return np.zeros(0, int)
    count, closed = len(case.nodes), plan[~plan["normally_open"]]
    group = components(count, closed["start"], closed["end"])
    is_root = ~np.isin(group, group[case.fed_count :])
    is_root[closed["end"]] = False
    # Only a pole holds one where there are poles. A load without a line is left off the grid if that is no dearer.
    own_capital = case.settings.new_sources.cost + case.settings.economics.connection_cost
    would_be_left = without_lines(case, plan) & (case.has_budget | (case.off_grid_costs <= own_capital))
    is_root &= ~(would_be_left | (case.is_load & bool(case.settings.poles)))
    is_root &= np.bincount(group, is_root)[group] == 1
    # A junction from which only ties leave holds a source that stands by.
    stands_by = np.isin(np.arange(count), np.setdiff1d(plan["start"], np.append(plan["end"], closed["start"])))
    return np.flatnonzero(is_root & (np.isin(group, group[case.is_load]) | stands_by))


def without_lines(case: Case, plan: Array) -> Array:
    """By node: the loads that may be left off the grid, and that no line touches."""
    found = case.may_be_left.copy()
    found[plan["start"]] = found[plan["end"]] = False
    return found


def with_sources(case: Case, placed: Array) -> tuple[Case, Array]:
    """The case in which these nodes are given sources and no more may be placed, and its nodes' old numbers.

    They are of the largest size.
    """
    offer, nodes = case.settings.new_sources, case.nodes.copy()
    assert offer
    units = sizes_of_new_sources(case)[-1]
    values = {"is_source": True, "optional": False, "secure": False, "fixed_cost": offer.cost}
    values |= {
        "capacity_kva": units["rating_kva"],
        "uk_percent": units["uk_percent"],
        "ur_percent": units["ur_percent"],
    }
    for key, value in values.items():
        nodes[key][placed] = value
    old = np.argsort(nodes["is_source"], kind="stable")
    routes = None if case.routes is None else renumbered(case.routes, np.argsort(old))
    ids, settings = tuple(case.node_ids[node] for node in old), case.settings.model_copy(update={"new_sources": None})
    return replace(case, settings=settings, node_ids=ids, nodes=nodes[old], routes=routes, transformers=None), old


def renumbered(lines: Array, number: Array) -> Array:
    lines = lines.copy()
    lines["start"], lines["end"] = number[lines["start"]], number[lines["end"]]
    return lines
