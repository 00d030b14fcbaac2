"""The lines that a solver may choose on streets, besides the case's own routes."""

import numpy as np

from gapower.case.model import Array, Case
from gapower.case.placing import placed_sources
from gapower.case.plan import make_plan
from gapower.case.routing import along_streets, are_street_services, departure, routes_of, street_graph
from gapower.case.settings import CaseSettings
from gapower.case.tables import BYPASS, SERVICE_DROP, STREET
from gapower.ground.graphs import components, nearest_origins, nearest_pairs
from gapower.ground.model import CONTACT_M
from gapower.ground.segments import matches

# Where the nearest source may not be the best, a node has a line to this many.
NEAREST_SOURCES = 3


def one_line_a_street(case: Case) -> bool:
    """A line that passed a junction would cross its service drops, or be a second cable on its street."""
    limits = case.settings.limits
    return limits.no_crossings or limits.needs_separate_ties


def are_limited(nodes: Array, settings: CaseSettings) -> Array:
    """The sources that the feeders of another may have reason to pass."""
    has_limit = (nodes["fixed_cost"] > 0) | ~np.isnan(nodes["capacity_kva"]) | bool(settings.limits.max_feeders)
    return nodes["is_source"] & has_limit & (nodes["is_source"].sum() > 1 or settings.new_sources is not None)


def street_pairs(case: Case, in_full: bool) -> Array:
    """Lines that pass junctions, and so may share a street with others, and lines that pass sources."""
    if one_line_a_street(case):
        return _past_sources(case)
    if in_full:
        return np.column_stack(np.triu_indices(len(case.nodes), 1))
    return np.vstack([_past_sources(case), _to_sources(case)])


def usable(case: Case, pairs: Array, to_loads: bool, keep: Array | None) -> Array:
    """Of these pairs and the case's own. Unless `to_loads`, a load has only service drops and existing lines.

    A leaf then has one service drop, or those of plan `keep`.
    """
    assert case.routes is not None
    own, count = case.routes, len(case.nodes)
    if to_loads:
        pairs = pairs if case.settings.new_sources else pairs[~case.is_leaf[pairs].all(axis=1)]
    else:
        pairs = pairs[~case.is_load[pairs].any(axis=1)]
        main, kept = main_services(case), [] if keep is None else [keep["start"], keep["end"]]
        main = main[case.is_leaf[main["start"]] & ~np.isin(main["start"], kept)]
        own = np.concatenate([own[~case.is_leaf[own["start"]]], main])
    pairs = np.vstack([pairs, np.column_stack([own["start"], own["end"]])])
    # A source needs its own bypass only to reach such service drops, and must not multiply its feeders there.
    bypasses = own[(own["kind"] == BYPASS) & (to_loads or bool(case.settings.limits.max_feeders))]
    return pairs[~np.isin(np.sort(pairs) @ [count, 1], bypasses["start"].astype(np.int64) * count + bypasses["end"])]


def _to_sources(case: Case) -> Array:
    sources = np.arange(case.fed_count, len(case.nodes))
    if not len(sources):
        return np.zeros((0, 2), int)
    ends = np.flatnonzero(case.is_junction | _crowd_their_point(case))
    starts = departure(case)[sources]
    end, source = matches(nearest_origins(street_graph(case), starts)[2][ends], starts)
    pairs = np.column_stack([ends[end], sources[source]])
    if not are_limited(case.nodes, case.settings).any():
        return pairs
    near = nearest_pairs(case.xy_m[ends], case.xy_m[sources], NEAREST_SOURCES)
    return np.vstack([pairs, np.column_stack([ends[near[:, 0]], sources[near[:, 1]]])])


def _past_sources(case: Case) -> Array:
    """From one side of a source that lies on a street to another, or to its bypass."""
    assert case.routes is not None
    routes, stand_in = case.routes[np.isin(case.routes["kind"], (STREET, SERVICE_DROP))], np.arange(len(case.nodes))
    bypasses = case.routes[case.routes["kind"] == BYPASS]
    stand_in[bypasses["end"]] = bypasses["start"]
    start, end = routes["start"], routes["end"]
    pairs = np.vstack([np.column_stack([a, b]) for a in (start, stand_in[start]) for b in (end, stand_in[end])])
    # With few feeders, a source may have to pass itself.
    has_few = case.nodes["is_source"] & bool(case.settings.limits.max_feeders)
    is_passed = are_limited(case.nodes, case.settings) | has_few
    is_passed[bypasses["end"]] = is_passed[start[routes["kind"] == SERVICE_DROP]] = False
    # Sources in a row are passed together.
    row = components(len(case.nodes), *pairs[is_passed[pairs].all(axis=1)].T)
    both_ways = np.vstack([pairs, pairs[:, ::-1]])
    source, beside = np.unique(both_ways[is_passed[both_ways[:, 0]]], axis=0).T
    is_beyond = ~is_passed[beside]
    ones, others = matches(row[source[is_beyond]], row[source])
    return np.vstack([pairs, np.column_stack([beside[is_beyond][ones], beside[others]])])


def _crowd_their_point(case: Case) -> Array:
    """By node: the loads that share a street point, and together draw more than the thinnest cable carries."""
    services, found = main_services(case), np.zeros(len(case.nodes), bool)
    load_kva = np.abs(case.scenarios.own_kva).max(axis=0)[services["start"]]
    cables = case.bundles(np.arange(len(case.conductors)))
    least_kva = (cables["kva_per_a"] * cables["limit_a"]).min()
    crowded = (np.bincount(services["end"]) > 1) & (np.bincount(services["end"], load_kva) > least_kva)
    found[services["start"][crowded[services["end"]]]] = True
    return found


def main_services(case: Case) -> Array:
    """The shortest of each load. That to a bypass serves every source, and comes before that to the source itself."""
    assert case.routes is not None
    services = case.routes[(case.routes["kind"] == SERVICE_DROP) & case.is_load[case.routes["start"]]]
    is_second = case.nodes["is_source"][services["end"]] != bool(case.settings.limits.max_feeders)
    services = services[np.lexsort((is_second, np.round(services["length_km"] * 1000 / CONTACT_M)))]
    return services[np.unique(services["start"], return_index=True)[1]]


def on_street_points(case: Case, plan: Array) -> Array:
    """The plan with each line to a leaf ending at the street point that it passes, and the service drops from there."""
    plan = _without_own_bypasses(case, plan) if case.settings.limits.max_feeders else plan
    pairs = np.column_stack([plan["start"], plan["end"]])
    lines = np.flatnonzero(case.is_leaf[pairs].any(axis=1) & (~are_street_services(case, plan) | plan["shortcut"]))
    moved, services, placed = plan.copy(), set[tuple[int, int]](), set(placed_sources(case, plan).tolist())
    for line, path in zip(lines, along_streets(case, pairs[lines, 0], pairs[lines, 1], trace=True)[1], strict=True):
        for key, (node, point) in (("start", path[:2]), ("end", path[:-3:-1])) if len(path) > 2 else ():
            if case.is_leaf[node]:
                moved[key][line], moved["shortcut"][line] = point, False
                # The lines of a new source must run away from it.
                services.add((node, point) if node in placed else (point, node))
    start, end = np.array(sorted(services), int).reshape(-1, 2).T
    return np.concatenate([moved[moved["start"] != moved["end"]], make_plan(start, end, 0)])


def _without_own_bypasses(case: Case, plan: Array) -> Array:
    """Where a source feeds its own bypass, the lines from there become its feeders."""
    routes, node, moved = routes_of(case, plan), np.arange(len(case.nodes)), plan.copy()
    bypasses = routes[routes["kind"] == BYPASS]
    node[bypasses["start"]] = bypasses["end"]
    moved["start"], moved["end"] = node[plan["start"]], node[plan["end"]]
    moved["shortcut"] &= (moved["start"] == plan["start"]) & (moved["end"] == plan["end"])
    return moved[np.minimum(moved["start"], moved["end"]) < case.fed_count]
