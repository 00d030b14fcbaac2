"""Spending a budget on the bound: as many steps as it allows, with a proof now and then."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from threading import Event
from typing import NamedTuple

from gapower.bound.dual import Dual
from gapower.bound.relaxation import obstacle_to_proof
from gapower.bound.snapshot import lightest_snapshot
from gapower.case.model import Case
from gapower.case.parts import without_connection_cost
from gapower.case.synthetic import toy_case
from gapower.kernels.storing import compile_once
from gapower.solvers.base import TOO_HEAVY, Bound
from gapower.solvers.progress import NEVER, Progress
from gapower.tuning import bound as tuning
from gapower.tuning.memetic import WORK_A_SECOND

Watch = Callable[[Progress], AbstractContextManager[object]]


class Budget(NamedTuple):
    """The first that is spent ends the climb."""

    sweeps: int = NEVER
    seconds: float | None = None


def sweeps_for(case: Case, work: float) -> int:
    return int(
        min(work / (len(case.nodes) * (tuning.WORK_A_STREET_NODE if case.has_streets else tuning.WORK_A_NODE)), NEVER)
    )


@cache
def load_kernels() -> None:
    def rehearse() -> None:
        dual = Dual(toy_case({}), min(tuning.SLOTS_FROM_SWEEPS.values()))
        dual.improve(tuning.FIRST_LENGTH)
        dual.prove(tuning.FIRST_LENGTH)

    compile_once("bound", rehearse)
    rehearse()


def find_bound(case: Case, budget: Budget, plan_cost: float | None = None, watch: Watch = nullcontext) -> Bound:
    """It ends early if it meets the cost of a feasible plan. The climb alone runs within `watch`."""
    if obstacle := obstacle_to_proof(case):
        return Bound(None, obstacle)
    load_kernels()
    case, for_connections = without_connection_cost(case)
    progress = Progress(budget.seconds, budget.sweeps, stops=(Event(),), best_cost=0.0)
    try:
        with watch(progress), progress.leaving_out(for_connections):
            _climb(lightest_snapshot(case), _slots(case, budget), progress, plan_cost and plan_cost - for_connections)
    except Exception as error:
        # A plan must not be lost with its bound.
        return Bound(None, f"it failed with {type(error).__name__}: {error}")
    if not math.isfinite(progress.best_cost):
        return Bound(None, TOO_HEAVY)
    return Bound(progress.best_cost, stopped=progress.stops[0].is_set())


def _slots(case: Case, budget: Budget) -> int:
    sweeps = min(budget.sweeps, sweeps_for(case, budget.seconds * WORK_A_SECOND) if budget.seconds else NEVER)
    wanted = max((slots for least, slots in tuning.SLOTS_FROM_SWEEPS.items() if sweeps >= least), default=0)
    return min(wanted, tuning.MOST_SLOTS_IN_ALL // len(case.nodes))


def _climb(case: Case, slots: int, progress: Progress, plan_cost: float | None) -> None:
    """`progress` counts the sweeps as generations, and holds the bound as its best cost."""
    dual, length = Dual(case, slots), tuning.FIRST_LENGTH
    while True:
        before_s = progress.seconds
        progress.best_cost = max(progress.best_cost, dual.prove(length))
        if progress.time_limit_s and not progress.generation:
            # The last proof must fit in too.
            progress.time_limit_s -= progress.seconds - before_s
        if not slots or progress.finished or progress.best_cost == math.inf:
            return
        if plan_cost is not None and Bound(progress.best_cost).is_met_by(plan_cost):
            return
        next_share = progress.share_done + tuning.SHARE_A_PROOF
        for sweeps in range(tuning.MOST_SWEEPS_A_PROOF):
            share = progress.share_done
            if share >= 1 or progress.is_cut_short or (share >= next_share and sweeps >= tuning.LEAST_SWEEPS_A_PROOF):
                break
            length = tuning.FIRST_LENGTH * (1 - share) / math.sqrt(1 + progress.generation / tuning.SWEEPS_TO_SETTLE)
            dual.improve(length)
            progress.generation += 1
