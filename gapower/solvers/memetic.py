"""The default search: a first plan, a budget, and the way of improving it that suits the case."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from gapower.case.features import (
    AC,
    BASIC,
    BUSBARS,
    DETAILED,
    N_MINUS_1,
    NO_CROSSINGS,
    OPTIONAL_LOADS,
    POLES,
    SERVICE,
    SHARED_ROUTES,
    STOCK,
    SUPPLY,
)
from gapower.case.model import Array, Case
from gapower.case.synthetic import toy_case
from gapower.kernels.helpers import Call
from gapower.kernels.network import Network
from gapower.kernels.rng import seeded
from gapower.solvers import constructive
from gapower.solvers.base import Candidate, Found, IterativeSettings, Solver, best_of
from gapower.solvers.busbars import search_with_busbars
from gapower.solvers.laid.network import usual_network
from gapower.solvers.laid.search import search_laid
from gapower.solvers.local.forests import RadialSearch
from gapower.solvers.local.graph import Graph, search_graph
from gapower.solvers.local.meshes import MeshSearch
from gapower.solvers.local.n_minus_1 import policy_for, with_ties
from gapower.solvers.local.radial import Breeding, ByDistricts, suits_districts
from gapower.solvers.local.sites import Sites
from gapower.solvers.network import is_street_like
from gapower.solvers.poles.search import needs_a_good_tree, search_poles
from gapower.solvers.poles.sizing import SIZING
from gapower.solvers.progress import STOP_RULES, Progress
from gapower.solvers.selection.search import search_selection
from gapower.solvers.stock import search_stocks
from gapower.solvers.supply.search import search_levels
from gapower.solvers.trenches import search_trenches
from gapower.tuning import memetic as tuning
from gapower.tuning.n_minus_1 import RADIAL_SHARE
from gapower.tuning.poles import FIRST_TREE_SHARE, FOUNDERS, TREE_EFFORT


class MemeticSettings(IterativeSettings):
    population: int = Field(ge=1, le=1000)
    effort: float | None = Field(gt=0, le=1e6)
    keep_tree: bool

    @model_validator(mode="after")
    def _ends(self) -> Self:
        if (self.effort, self.generations, self.stagnation, self.time_limit_s, self.max_evaluations) == (None,) * 5:
            others = "generations, stagnation, time_limit_s or max_evaluations"
            raise ValueError(f"effort: the search needs an end; set this, {others}")
        return self


def standard_work(fed_count: int) -> float:
    """The budget at `effort` 1: under a second for ten loads, seconds for a hundred, a minute for ten thousand."""
    small = tuning.WORK_A_PAIR * fed_count**2 + tuning.WORK_A_FIRST_LOAD * min(fed_count, tuning.FIRST_LOADS)
    medium = tuning.MEDIUM_WORK * max(1, fed_count / tuning.MEDIUM_LOADS) ** tuning.WORK_GROWTH_POWER
    return min(small, medium, tuning.LARGE_WORK * max(1, fed_count / tuning.LARGE_LOADS))


def work_for_nodes(count: int, junctions: int, on_streets: bool) -> float:
    """The `count` is of loads and junctions."""
    work = standard_work(count - junctions + math.ceil(tuning.LOADS_A_JUNCTION * junctions))
    return min(work, max(tuning.STREET_WORK, tuning.STREET_WORK_A_NODE * count)) if on_streets else work


def work_for(net: Network) -> float:
    work = work_for_nodes(net.fed_count, int(net.node["optional"].sum()), is_street_like(net))
    return max(work, tuning.LEAST_WORK_FOR_ALL_PAIRS) if net.rules.passes_junctions else work


class _Search:
    def __init__(self, searcher: RadialSearch, progress: Progress, start: Array | None) -> None:
        self._searcher, self._progress = searcher, progress
        self.best = Candidate(math.inf, math.inf, searcher.blank())
        builders: list[Callable[[], Candidate]] = [searcher.savings, searcher.shortest_tree]
        if start is not None:
            builders += [lambda: searcher.adopt(start), searcher.resized]
        for build in builders[: progress.evaluations_left]:
            progress.evaluations += 1
            self._note(build())

    def _note(self, candidate: Candidate) -> None:
        if candidate.beats(self.best):
            self.best = candidate
            self._progress.improve(candidate.cost, candidate.excess == 0)

    def _try_sites(self, rng: np.random.Generator) -> None:
        """Start from ever more new sources, until more are clearly worse. Moves change their number only slowly."""
        sites, progress = Sites(self._searcher.net), self._progress
        count, misses, cheapest = sites.fewest, 0, math.inf
        while count <= sites.most and misses < tuning.MOST_SITE_MISSES and not progress.interrupted:
            progress.evaluations += 1
            chosen = [sites.choose(count, rng) for _ in range(tuning.SITE_DRAWS)]
            built = best_of(
                *(self._searcher.round_sites(each, reach) for each in chosen for reach in tuning.SITE_REACHES)
            )
            self._note(built)
            misses = 0 if built.cost < cheapest or self.best.excess else misses + 1
            count, cheapest = max(count + 1, round(count * tuning.MORE_SITES)), min(cheapest, built.cost)

    def improve(self, settings: MemeticSettings, seed: int, has_sites: bool = False) -> Found:
        searcher, progress, rng = self._searcher, self._progress, np.random.default_rng(seed)
        if searcher.net.rules.hub >= 0 and not has_sites:
            self._try_sites(rng)
        if not progress.finished:
            budget = work_for(searcher.net) * settings.effort if settings.effort else math.inf
            search: Breeding | ByDistricts
            if suits_districts(searcher.net, self.best):
                (search := ByDistricts(searcher, self.best, rng, progress)).spend(budget)
            else:
                search = Breeding(searcher, self.best, rng, progress)
                search.improve(settings.population, self._horizon(budget), budget)
            self.best = search.best
        self._note(searcher.polished(self.best.choices))
        return searcher.found(self.best)

    def _horizon(self, budget: float) -> float:
        """The work that the stop rules will allow, as far as that can be told."""
        progress, limits = self._progress, [budget]
        if progress.time_limit_s is not None:
            # A search that may end on its budget must not depend on the cores.
            limits.append(tuning.WORK_A_SECOND * progress.time_limit_s * (progress.cores if budget == math.inf else 1))
        if progress.max_evaluations is not None:
            limits.append(tuning.WORK_AN_EVALUATION * progress.evaluations_left)
        return work_for(self._searcher.net) if min(limits) == math.inf else min(limits)


def first_tree_settings(case: Case, settings: MemeticSettings) -> Any:
    if not needs_a_good_tree(case):
        return SIZING
    return settings.model_copy(
        update=dict.fromkeys(STOP_RULES) | {"effort": TREE_EFFORT * min(1, settings.effort or 1)}
    )


def search(case: Case, settings: MemeticSettings, seed: int, progress: Progress, start: Array | None) -> Found:
    if case.network:
        found = search_laid(case, settings.effort, seed, progress, start)
        return found._replace(is_priced=progress.best_cost < math.inf)

    def within(part: Case, effort: float | None, own_seed: int, own: Progress, begun: Array | None) -> Found:
        return search(part, settings.model_copy(update={"effort": effort}), own_seed, own, begun)

    if case.supply:
        return search_levels(case, settings.effort, seed, progress, start, within)
    if case.settings.poles:
        founders, tree = min(settings.population, FOUNDERS), first_tree_settings(case, settings)

        def plan_tree(plain: Case) -> Found:
            with progress.part(FIRST_TREE_SHARE) as own:
                return (search if tree.solver == settings.solver else constructive.search)(plain, tree, seed, own, None)

        return search_poles(case, settings.effort, founders, seed, progress, start, plan_tree)
    if case.may_be_left.any():
        return search_selection(case, settings.effort, seed, progress, start, within)
    if case.has_own_busbars:
        return search_with_busbars(case, lambda plain, own: search(plain, settings, seed, own, start), progress)
    if case.settings.economics.share_routes:
        return search_trenches(case, settings.effort, seed, progress, start, within)

    def plan(graph: Graph, share: float, own: Progress, begun: Array | None) -> Found:
        brief = settings if share == 1 else settings.model_copy(update={"effort": share * (settings.effort or 1)})
        return _plan(case, graph, brief, seed, own, begun)

    return search_stocks(case, search_graph(case, start), plan, progress, start)


def _plan(
    case: Case, graph: Graph, settings: MemeticSettings, seed: int, progress: Progress, start: Array | None
) -> Found:
    searcher = RadialSearch(graph)
    if not case.settings.limits.n_minus_1:
        return _Search(searcher, progress, start).improve(settings, seed, start is not None and case.chosen.has_sites)
    if settings.keep_tree and start is not None:
        radial = start[~start["normally_open"]]
    else:
        with progress.part(RADIAL_SHARE) as own:
            radial = _Search(searcher, own, start).improve(settings, seed).plan
    return with_ties(case, graph, radial, start, settings.effort, settings.keep_tree, seed, progress)


def _prepare(case: Case, settings: MemeticSettings) -> None:
    """Build the graph, and recombine nothing: a short search never gets to that kernel, and so never compiles it."""
    if case.network:
        usual_network(case)
    if case.network or case.settings.poles or case.supply:
        return
    case = toy_case({}, int(case.is_junction.any())) if case.may_be_left.any() else case
    searcher = RadialSearch(search_graph(case))
    searcher.set_plan(searcher.blank())
    searcher.graft(seeded(0), searcher.blank(), np.zeros(searcher.net.fed_count, bool))


def _slow_calls(case: Case) -> list[list[Call]]:
    graph = search_graph(case)
    calls = RadialSearch(graph).slow_calls()
    if case.settings.limits.n_minus_1:
        calls.insert(0, MeshSearch(graph, policy_for(case, graph.net, False)).slow_calls())
    return calls


def _objection(case: Case, settings: MemeticSettings) -> str | None:
    if case.settings.poles and case.settings.limits.no_crossings:
        return "it cannot enforce limits.no_crossings with poles"
    if case.has_budget and case.supply:
        return "it cannot enforce limits.capital with supply"
    if case.has_budget and case.settings.new_sources and not case.settings.poles:
        return "it cannot enforce limits.capital with new_sources, unless there are poles"
    if case.has_budget and settings.target_cost is not None:
        return "algo.target_cost does not go with limits.capital, under which the plan that connects none costs least"
    if settings.keep_tree and case.may_be_left.any():
        return "algo.keep_tree does not go with loads that may be left off the grid"
    return (
        "algo.keep_tree needs limits.n_minus_1" if settings.keep_tree and not case.settings.limits.n_minus_1 else None
    )


SOLVER = Solver(
    MemeticSettings,
    search,
    _prepare,
    features=BASIC
    | DETAILED
    | BUSBARS
    | POLES
    | SERVICE
    | OPTIONAL_LOADS
    | {AC, N_MINUS_1, NO_CROSSINGS, STOCK, SUPPLY, SHARED_ROUTES},
    rehearsal={"generations": 3, "population": 2, "effort": 0.2, "keep_tree": False},
    takes_start=True,
    takes_networks=True,
    objection=_objection,
    slow_calls=_slow_calls,
)
