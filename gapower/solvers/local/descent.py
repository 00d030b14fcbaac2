"""One annealing descent, run in slices so that Ctrl-C and the time limit get their turn."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import Rows
from gapower.kernels.search.descent import DESCENT, Descent
from gapower.solvers.base import Progress

# Some milliseconds.
_SLICE_WORK = 100_000
# At least this many, so that the pace is known before most of the evaluations are spent.
_SLICES_IN_A_SMALL_BUDGET = 4
# The penalty for a limit that is broken by all of itself, in typical lines: at first, at least and at most.
FIRST_WEIGHT, _MIN_WEIGHT, _MAX_WEIGHT = 3.0, 0.01, 1e6
# While no plan is feasible, this share of the descents seeks feasibility alone.
_FEASIBILITY_SHARE = 0.5
# Such a descent starts by putting up with an excess between the first two, and ends at the last.
_HOT_EXCESS, _MILD_EXCESS, _COLD_EXCESS = 3.0, 0.03, 0.003


class Schedule(NamedTuple):
    """Temperatures are multiples of the cost of a typical line."""

    hot: float
    cold: float
    work: float
    share: float = 0.97  # Of what is left of a limit on time or evaluations.
    min_weight: float = _MIN_WEIGHT

    @property
    def seeks_feasibility(self) -> bool:
        return self.min_weight == _MAX_WEIGHT


def between(rng: np.random.Generator, hot: float, mild: float) -> float:
    """A random temperature, with every ratio as likely as another."""
    return hot * (mild / hot) ** rng.random()


def or_for_feasibility(rng: np.random.Generator, schedule: Schedule) -> Schedule:
    """Now and then, a descent in which cost hardly counts. Penalties that grow under a usual one only freeze it."""
    if rng.random() >= _FEASIBILITY_SHARE:
        return schedule
    hot = between(rng, _HOT_EXCESS, _MILD_EXCESS)
    return Schedule(_MAX_WEIGHT * hot, _MAX_WEIGHT * _COLD_EXCESS, schedule.work, min_weight=_MAX_WEIGHT)


def descend(advance: Callable[[Rows[Descent], int], None], progress: Progress, scale: float, schedule: Schedule) -> int:
    """Call `advance(descents, until)` while it cools, and return the work done. `scale` is a typical line's cost."""
    length = math.ceil(schedule.work)
    scaled = (scale * each for each in (schedule.hot, schedule.cold, schedule.min_weight, _MAX_WEIGHT))
    most_moves = max(0, progress.evaluations_left)
    descents = np.array([(*scaled, math.inf, math.inf, 0, length, 0, most_moves)], DESCENT)
    descent, began_s = descents[0], progress.seconds
    slice_work = min(_SLICE_WORK, 1 + most_moves // _SLICES_IN_A_SMALL_BUDGET)
    while True:
        advance(descents, int(min(descent["work"] + slice_work, descent["length"])))
        work, moves = int(descent["work"]), int(descent["moves"])
        on_target = descent["excess"] == 0 and progress.meets_target(descent["cost"])
        if work >= descent["length"] or moves >= most_moves or on_target or progress.interrupted:
            break
        # A descent cut off while hot is wasted, so one that would overrun cools faster.
        affordable = work * most_moves / max(1, moves)
        if progress.time_limit_s is not None:
            affordable = min(affordable, work * (progress.time_limit_s - began_s) / (progress.seconds - began_s))
        descent["length"] = min(length, max(work + 1, int(schedule.share * affordable)))
    progress.evaluations += moves
    return work
