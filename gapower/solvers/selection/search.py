"""Choosing the loads to connect. Each choice is a case of its own for the usual search, and the audit judges them."""

import math
from collections.abc import Iterator
from itertools import combinations, count, islice

import numpy as np

from gapower.audit.assess import assess
from gapower.audit.assessment import Assessment
from gapower.case.model import Array, Case
from gapower.case.parts import are_reachable, only
from gapower.case.placing import renumbered
from gapower.case.plan import PLAN
from gapower.solvers.auditing import audited, best_plan, note_best, to_search_from
from gapower.solvers.base import Found, Search
from gapower.solvers.progress import Progress
from gapower.solvers.selection.ranking import Ranking
from gapower.tuning import selection as tuning


class _Selection:
    def __init__(self, case: Case, search: Search, seed: int, progress: Progress) -> None:
        self._case, self._search, self._progress, self._rng = case, search, progress, np.random.default_rng(seed)
        self._seed = seed
        self._tried: dict[bytes, tuple[bool, float]] = {}
        self._optional = np.flatnonzero(case.may_be_left & are_reachable(case))
        self.found = Found(np.zeros(0, PLAN))
        self.best = audited(case, self.found.plan)
        self._chosen = np.zeros(len(case.nodes), bool)
        note_best(progress, self.best)

    def begin(self, start: Array | None) -> None:
        """With the loads of a given plan, with all, and with only those that must be connected."""
        if start is not None:
            self._plan(np.isin(np.arange(len(self._chosen)), [start["start"], start["end"]]), start)
        self._widest = self._plan(np.isin(np.arange(len(self._chosen)), self._optional)) or self.best
        if not self.best.feasible:
            self._try(np.zeros(len(self._chosen), bool))

    def stage(self, effort: float) -> None:
        misses = 0
        for number in range(tuning.MOST_RANKINGS):
            if misses == tuning.MOST_MISSES or self._progress.finished:
                break
            # The plan for all loads knows what the flows of those cost that the best one lacks.
            before, base = self.best, self._widest if number % 3 == 0 else self.best
            self._cut(Ranking(base, tuning.NOISE * bool(self._tried), self._rng))
            misses = misses + 1 if self.best is before else 0
        changes = math.ceil(tuning.MOST_CHANGES * min(1, effort / tuning.EFFORT_FOR_ALL_CHANGES))
        for chosen in islice(self._changes(), changes * (len(self._optional) <= tuning.FEW_LOADS)):
            self._try(chosen)
        self._improve(effort, 0.0 if self._case.has_budget else 1.0)

    def weigh_losses(self, effort: float) -> None:
        """Under a budget, the choice was made by capital alone."""
        economics = self._case.settings.economics
        if self._case.has_budget and self.best.feasible and (economics.energy_price or economics.outage_price):
            for share in tuning.LOSS_SHARES:
                if self._improve(effort, share):
                    break

    def _improve(self, effort: float, loss_share: float) -> bool:
        """Return whether the longer search found a feasible plan."""
        if self._progress.finished:
            return False
        plan = self._plan(self._chosen, self.found.plan, effort, loss_share)
        return bool(plan and plan.feasible)

    def _cut(self, ranking: Ranking) -> None:
        """Find how much of the ranking keeps the limits, by the capital that is left or else by halving."""
        case, low, high = self._case, ranking.least, ranking.most
        budget = case.settings.limits.capital
        allowance = high if budget is None else min(high, budget - float(np.nansum(case.off_grid_costs)))
        for _ in range(tuning.MOST_CUTS):
            is_feasible, capital = self._try(*ranking.within(allowance))
            low, high = (allowance, high) if is_feasible else (low, allowance)
            guess = low if budget is None else allowance + budget - capital
            if low >= high:
                break
            allowance = (
                guess
                if low < guess < high
                else high
                if is_feasible and guess >= high == ranking.most
                else (low + high) / 2
            )

    def _changes(self) -> Iterator[Array]:
        """The choices nearest to the best one that are still to be tried."""
        while not self._progress.finished:
            sizes = range(1, tuning.MOST_CHANGED + 1)
            for changed in (
                each for size in sizes for each in combinations(self._rng.permutation(self._optional), size)
            ):
                chosen = self._chosen ^ np.isin(np.arange(len(self._chosen)), changed)
                is_lighter = self._case.weights[chosen].sum() < self._case.weights[self._chosen].sum()
                if self._key(chosen) not in self._tried and not (
                    self._case.has_budget and self.best.feasible and is_lighter
                ):
                    yield chosen
                    break
            else:
                return

    def _key(self, chosen: Array) -> bytes:
        return np.packbits(chosen[self._optional]).tobytes()

    def _try(self, chosen: Array, tree: Array | None = None) -> tuple[bool, float]:
        """Whether a quick plan of these loads is feasible, and its capital."""
        if (key := self._key(chosen)) not in self._tried:
            plan = None if self._progress.finished else self._plan(chosen, tree)
            self._tried[key] = (plan.feasible, plan.capital_cost) if plan else (False, np.inf)
            self._progress.generation += plan is not None
        return self._tried[key]

    def _plan(
        self, chosen: Array, tree: Array | None = None, effort: float | None = None, loss_share: float | None = None
    ) -> Assessment | None:
        """None if the routes of these loads alone do not join them to a source. Without an `effort` it is a trial."""
        case, progress, kept = self._case, self._progress, chosen | ~self._case.may_be_left
        part, nodes, found = only(case, kept), np.flatnonzero(kept), Found(np.zeros(0, PLAN))
        if case.has_budget:
            economics, share = case.settings.economics, loss_share or 0.0
            prices = {key: share * getattr(economics, key) for key in ("energy_price", "outage_price")}
            prices |= {} if share else {"annuity": 1.0, "discount_rate": None, "years": None}
            part = part.varied({f"economics.{key}": value for key, value in prices.items()})
        if part.is_load.any():
            if not are_reachable(part)[part.is_load].all():
                return None
            # A junction that no route reaches any more would be in the search's way.
            kept[nodes[~are_reachable(part)]] = False
            part, nodes = only(part, kept[nodes]), np.flatnonzero(kept)
            with progress.part(tuning.LONG_SHARE if effort else tuning.TRIAL_SHARE) as own:
                own.generations = own.stagnation = None
                found = self._search(part, effort or tuning.TRIAL_EFFORT, self._seed, own, _start_in(part, kept, tree))
        radial = None if found.radial_plan is None else renumbered(found.radial_plan, nodes)
        found = Found(renumbered(found.plan, nodes), radial_plan=radial, courses=found.courses)
        plan = audited(case, found.plan, found.courses)
        is_cut_off = any(each.limit == "connectivity" for each in self.best.violations)
        if is_cut_off or best_plan([self.best, plan]) is plan:
            self.best, self.found, self._chosen = plan, found, chosen & case.may_be_left
            note_best(progress, plan)
        return plan


def _start_in(part: Case, kept: Array, tree: Array | None) -> Array | None:
    """The lines between the kept nodes, if they supply every load on ways that a search may use."""
    if tree is None:
        return None
    given = assess(part, renumbered(tree[kept[tree["start"]] & kept[tree["end"]]], np.cumsum(kept) - 1))
    is_of_use = not any(each.limit in ("connectivity", "radiality") for each in given.violations)
    return to_search_from(given) if is_of_use and np.isfinite(given.cost_total) else None


def search_selection(
    case: Case, effort: float | None, seed: int, progress: Progress, start: Array | None, search: Search
) -> Found:
    (selection := _Selection(case, search, seed, progress)).begin(start)
    for number in range(tuning.STAGES) if effort else count():
        if progress.finished:
            break
        selection.stage((effort or 1) / tuning.STAGES)
        if not effort or number == tuning.STAGES - 1:
            selection.weigh_losses((effort or 1) / tuning.STAGES)
        progress.generation += 1
    return selection.found
