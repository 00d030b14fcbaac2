"""The bound beside a search or a given plan: when it is sought, and for how long."""

import math
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from numbers import Real
from typing import Any

from gapower.audit.assessment import Assessment
from gapower.bound.climb import Budget, Watch, find_bound, load_kernels, sweeps_for
from gapower.bound.relaxation import obstacle_to_proof
from gapower.case.model import Case
from gapower.solvers.base import Bound, SolverSettings
from gapower.solvers.memetic import MemeticSettings, work_for_nodes
from gapower.solvers.result import Result
from gapower.system.errors import InputError
from gapower.tuning import bound as tuning
from gapower.tuning.memetic import WORK_A_SECOND

# A time limit that leaves a search only its first plan.
_NO_TIME_S = 1e-9
_NOT_WANTED = Bound(None, "none was asked for")


def default_budget(case: Case, effort: float | None = 1.0, time_limit_s: float | None = None) -> Budget:
    """Without an `effort`, a search takes all of its time limit."""
    work = work_for_nodes(case.fed_count, int(case.is_junction.sum()), case.has_streets) * (effort or 1)
    if time_limit_s:
        work = min(work if effort else math.inf, time_limit_s * WORK_A_SECOND)
    return Budget(
        min(sweeps_for(case, tuning.SEARCH_SHARE * work), tuning.ENOUGH_SWEEPS),
        time_limit_s and tuning.SEARCH_SHARE * time_limit_s,
    )


def check_seconds(seconds: Any, name: str = "bound_seconds") -> float | None:
    if seconds is None:
        return None
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not 0 <= float(seconds) < math.inf:
        raise InputError(f"{name}: must be a number of seconds, or 0 for no bound, not {seconds!r}")
    return float(seconds)


class Bounding:
    """For one case. `seconds` is all the time that the bound may take, or None for the default."""

    def __init__(self, case: Case, seconds: float | None, watch: Watch = nullcontext) -> None:
        self._case, self._seconds, self._watch = case, seconds, watch
        self._bound = _NOT_WANTED if seconds == 0 else None
        # What is still to be spent.
        self._budget: Budget | None = Budget(seconds=seconds) if seconds else default_budget(case)

    def search(self, settings: SolverSettings, run: Callable[[SolverSettings], Result]) -> Result:
        """A local search gets the bound as its target. One that was given a count runs as it would in a sweep."""
        if not isinstance(settings, MemeticSettings):
            if not self._seconds:
                self._budget = default_budget(self._case, tuning.QUICK_EFFORT, settings.time_limit_s)
            return run(settings)
        if self._bound is None:
            self._seek_before(default_budget(self._case, settings.effort, settings.time_limit_s))
        assert self._bound
        if self._bound.stopped:
            return replace(run(settings.model_copy(update={"time_limit_s": _NO_TIME_S})), stopped=True)
        counts = settings.generations, settings.stagnation, settings.max_evaluations
        if self._bound.cost is None or counts != (None, None, None):
            return run(settings)
        return run(settings.model_copy(update={"target_cost": max(settings.target_cost or 0, self._bound.cost)}))

    def added_to(self, result: Result) -> Result:
        if result.bound.warning:
            return result
        if result.proven:
            return replace(result, bound=Bound(result.cost_total, None if result.feasible else "no plan is feasible"))
        if result.stopped:
            self._bound, self._budget = self._bound or Bound(None, "the search was interrupted"), None
        bound = self.beside(result.attempt)
        is_proven = bound.gap(result.cost_total) == 0
        return replace(result, bound=bound, proven=is_proven, stopped=result.stopped and not is_proven)

    def beside(self, plan: Assessment) -> Bound:
        return self.below(plan.cost_total if plan.feasible else None)

    def below(self, plan_cost: float | None) -> Bound:
        """The bound, given the cost of a feasible plan if there is one. It is that very cost if the gap is closed."""
        known = self._bound
        can_rise = known is None or (known.cost is not None and not known.stopped and known.gap(plan_cost) != 0)
        if self._budget and can_rise:
            found = find_bound(self._case, self._budget, plan_cost, self._watch)
            higher = max(found, known or found, key=lambda bound: bound.cost or 0)
            self._bound, self._budget = higher._replace(stopped=found.stopped), None
        assert self._bound
        return self._bound.settled(plan_cost)

    def _seek_before(self, share: Budget) -> None:
        """`share` is the default for the search that is to come."""
        case, most_s = self._case, tuning.SHARE_BEFORE * self._seconds if self._seconds else share.seconds
        sweeps = min(share.sweeps, max(default_budget(case).sweeps, sweeps_for(case, tuning.WORK_BEFORE)))
        if not obstacle_to_proof(case):
            load_kernels()
        started_s = time.perf_counter()
        self._bound = find_bound(case, Budget(sweeps, most_s), None, self._watch)
        if self._seconds:
            left_s = self._seconds - (time.perf_counter() - started_s)
            self._budget = Budget(seconds=left_s) if left_s > 0 else None
        else:
            self._budget = share if share.sweeps > tuning.WORTH_ANOTHER * sweeps else None
