"""The lines that a solver may choose on streets, besides the case's own routes."""

import numpy as np

from gapower.case.model import DROP, Array, Case
from gapower.case.routing import listed_rows, street_graph
from gapower.ground.graphs import nearest_origins


def one_line_a_street(case: Case) -> bool:
    """A line that passed a junction would cross its drops, or be a second cable on its street."""
    limits = case.settings.limits
    return limits.no_crossings or (limits.n_minus_1 and not limits.parallel_ties)


def street_pairs(case: Case, in_full: bool, to_loads: bool) -> Array:
    """Lines that pass junctions, and so may share a street with others. Only `to_loads` may they end at a load."""
    none = np.zeros((0, 2), int)
    if one_line_a_street(case):
        return none
    if in_full:
        pairs = np.column_stack(np.triu_indices(len(case.nodes), 1))
        if not to_loads:
            return pairs[~case.is_load[pairs].any(axis=1)]
        return pairs if case.settings.new_sources else pairs[~case.is_leaf[pairs].all(axis=1)]
    if case.load_count == len(case.nodes):
        return none
    ends = np.flatnonzero(case.is_junction | (_crowd_their_point(case) & to_loads))
    source = nearest_origins(street_graph(case), np.arange(case.load_count, len(case.nodes)))[2][ends]
    return np.column_stack([ends, source])[source >= 0]


def _crowd_their_point(case: Case) -> Array:
    """By node: the loads that share a street point, and together draw more than the thinnest cable carries."""
    drops, found = _drops(case), np.zeros(len(case.nodes), bool)
    load_kva = np.hypot(case.nodes["load_kw"], case.nodes["load_kvar"])[drops["start"]]
    least_kva = case.settings.kva_per_a * case.bundles(np.arange(len(case.conductors)))["limit_a"].min()
    crowded = (np.bincount(drops["end"]) > 1) & (np.bincount(drops["end"], load_kva) > least_kva)
    found[drops["start"][crowded[drops["end"]]]] = True
    return found


def _drops(case: Case) -> Array:
    """Of the loads."""
    assert case.routes is not None
    return case.routes[(case.routes["kind"] == DROP) & case.is_load[case.routes["start"]]]


def on_street_points(case: Case, plan: Array) -> Array:
    """The plan with each line to a load ending at that load's street point instead, and all the drops."""
    drops, point = _drops(case), np.arange(len(case.nodes))
    point[drops["start"]] = drops["end"]
    unlisted = (listed_rows(case, plan["start"], plan["end"]) < 0) | plan["shortcut"]
    moved = plan.copy()
    for end in ("start", "end"):
        moved[end][unlisted] = point[plan[end][unlisted]]
        moved["shortcut"] &= moved[end] == plan[end]
    added = np.zeros(len(drops), plan.dtype)
    added["start"], added["end"] = drops["end"], drops["start"]
    lacking = np.isin(drops["start"], [plan["start"][unlisted], plan["end"][unlisted]])
    return np.concatenate([moved[moved["start"] != moved["end"]], added[lacking]])
