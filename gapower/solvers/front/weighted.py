"""Points of the front from `memetic`: each search has another price for losses, and starts from the best plan at it."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise

from gapower.audit.assess import assess
from gapower.audit.assessment import Assessment
from gapower.case.model import Case
from gapower.solvers.front.points import losses_of, on_the_front
from gapower.solvers.progress import Progress
from gapower.solvers.registry import preset_settings
from gapower.solvers.running import run_solver
from gapower.tuning import front as tuning


class Searches:
    def __init__(self, case: Case, plans: list[Assessment], seed: int, progress: Progress) -> None:
        self._case, self.plans, self._seed, self._progress = case, on_the_front(plans), seed, progress
        self.warnings: list[str] = []
        self._tried: set[tuple[Assessment, Assessment]] = set()

    def run(self) -> None:
        self._search(1.0, tuning.FIRST_SEARCH_SHARE, 1.0)
        if not self.plans:
            self._search(1.0, 1 - tuning.FIRST_SEARCH_SHARE, 1 / tuning.FIRST_SEARCH_SHARE)
        for left, weight in zip(range(tuning.SEARCHES, 0, -1), self._weights(), strict=False):
            self._search(weight, 1 / left, tuning.EFFORT)

    def _weights(self) -> Iterator[float]:
        """Of the losses: for both ends, and then always for the widest gap between two neighbours (Aneja and Nair)."""
        if any(map(losses_of, self.plans)):
            yield from (1 / tuning.END_WEIGHT, tuning.END_WEIGHT)
        while gaps := [pair for pair in pairwise(self.plans) if pair not in self._tried]:
            self._tried.add(widest := max(gaps, key=lambda pair: _width(*pair)))
            cheap, dear = widest
            yield (dear.cost_investment - cheap.cost_investment) / (losses_of(cheap) - losses_of(dear))

    def _search(self, weight: float, share: float, effort: float) -> None:
        """With this share of the time that is left."""
        progress, economics = self._progress, self._case.settings.economics
        left_s = (progress.time_limit_s or 0) - progress.seconds
        if progress.stops[0].is_set() or (left_s <= 0 and progress.generation):
            return
        prices = {f"economics.{key}": weight * getattr(economics, key) for key in ("energy_price", "outage_price")}
        settings = preset_settings("memetic", {"effort": effort, "time_limit_s": max(share * left_s, 1e-3)})
        start = min(self.plans, key=lambda plan: plan.cost_investment + weight * losses_of(plan), default=None)
        result = run_solver(
            self._case.varied(prices),
            settings,
            (self._seed + progress.generation) % 2**63,
            start.plan if start else None,
            start_courses=start.bent if start else None,
            cores=progress.cores,
            watch=self._watch,
        )
        progress.generation += 1
        self.warnings += [result.bound.warning] if result.bound.warning else []
        if (found := assess(self._case, result.attempt.plan, courses=result.attempt.bent)).feasible:
            self.plans = on_the_front([*self.plans, found])
            progress.best_cost = min(progress.best_cost, found.cost_total)

    def _watch(self, own: Progress) -> AbstractContextManager[None]:
        """Ctrl-C then ends the running search too."""
        own.stops, self._progress.running = self._progress.stops, (own, 0.0)
        return nullcontext()


def _width(cheap: Assessment, dear: Assessment) -> float:
    """By ratios, so that the dear end, which may cost fifty times as much, does not take all the searches."""
    floor = tuning.LEAST_COST_SHARE * cheap.cost_total
    more = (dear.cost_investment + floor) / (cheap.cost_investment + floor)
    return math.log(more) * math.log((losses_of(cheap) + floor) / (losses_of(dear) + floor))
