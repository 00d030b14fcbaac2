"""The trees that a planner would draw along streets, each with its cables sized."""

from dataclasses import replace

import numpy as np
from scipy.cluster.vq import kmeans, vq
from scipy.sparse.csgraph import dijkstra

from gapower.audit.assess import assess
from gapower.case.plan import make_plan
from gapower.case.routing import street_graph
from gapower.solvers.local.forests import RadialSearch
from gapower.solvers.local.graph import search_graph
from gapower.solvers.memetic import search
from gapower.solvers.progress import Progress
from gapower.solvers.registry import preset_settings


def sized(case, plan):
    searcher = RadialSearch(search_graph(case))
    searcher.adopt(plan)
    return assess(case, searcher.found(searcher.resized()).plan)


def shortest_path_tree(case, placed=()):
    sources = [*placed, *range(case.load_count, len(case.nodes))]
    supplier = dijkstra(street_graph(case), indices=sources, min_only=True, return_predecessors=True)[1]
    fed = np.flatnonzero(supplier >= 0)
    return sized(case, make_plan(supplier[fed], fed, 0))


def k_means_trees(case, counts):
    """The cheapest feasible shortest-path trees from new sources at the junctions nearest to k-means centres."""
    junctions, plans = np.flatnonzero(case.is_junction), []
    for count in counts:
        centres = kmeans(case.xy_m[case.is_load], count, seed=0)[0]
        plans.append(shortest_path_tree(case, np.unique(junctions[vq(centres, case.xy_m[junctions])[0]])))
    return min((plan for plan in plans if plan.feasible), key=lambda plan: plan.cost_total)


def shortest_tree(case, effort=1.0):
    """As short as the search can make it when only length counts."""
    nodes = case.nodes.copy()
    nodes["load_kw"] = nodes["load_kvar"] = 0
    bare, settings = replace(case, nodes=nodes), preset_settings("memetic", {"effort": effort})
    return sized(case, search(bare, settings, 0, Progress(), None).plan)
