"""Baselines that build one plan and stop: the shortest tree, and Esau and Williams' savings."""

from typing import Literal

from gapower.case.features import AC, BASIC, BUSBARS, DETAILED, NO_CROSSINGS, SERVICE, SHARED_ROUTES, STOCK
from gapower.case.model import Array, Case
from gapower.solvers.base import Found, OnePassSettings, Solver, best_of
from gapower.solvers.busbars import search_with_busbars
from gapower.solvers.local.forests import RadialSearch
from gapower.solvers.local.graph import Graph, search_graph
from gapower.solvers.local.spurs import along_spurs
from gapower.solvers.progress import Progress
from gapower.solvers.stock import search_stocks
from gapower.solvers.trenches import APART


class ConstructiveSettings(OnePassSettings):
    method: Literal["mst", "savings"]


def search(case: Case, settings: ConstructiveSettings, seed: int, progress: Progress, start: Array | None) -> Found:
    if case.has_own_busbars:
        return search_with_busbars(case, lambda plain, own: search(plain, settings, seed, own, start), progress)
    if case.settings.economics.share_routes:
        with progress.part(1.0) as apart:
            return search(case.varied(APART), settings, seed, apart, start)._replace(is_priced=False)

    def build(graph: Graph, share: float, own: Progress, begun: Array | None) -> Found:
        searcher = RadialSearch(graph)
        grown = searcher.shortest_tree if settings.method == "mst" else searcher.savings
        guides = [None, *filter(None, [along_spurs(case, graph.net)])]
        built = best_of(*(searcher.polished(grown(guide).choices) for guide in guides))
        own.evaluations += 1
        own.improve(built.cost, built.excess == 0)
        return searcher.found(built)

    return search_stocks(case, search_graph(case, for_baseline=True), build, progress, None)


# Savings calls every kernel that the shortest tree does.
_REHEARSAL = {"method": "savings"}
SOLVER = Solver(
    ConstructiveSettings,
    search,
    lambda case, _: search_graph(case, for_baseline=True),
    BASIC | DETAILED | BUSBARS | SERVICE | {AC, NO_CROSSINGS, STOCK, SHARED_ROUTES},
    _REHEARSAL,
    reads_seed=False,
)
