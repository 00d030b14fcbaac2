"""One annealing descent, run in slices so that Ctrl-C and the time limit get their turn."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import Rows
from gapower.kernels.search.descent import Descent
from gapower.solvers.progress import Progress
from gapower.tuning import memetic as tuning


class Schedule(NamedTuple):
    """Temperatures are multiples of the cost of a typical line."""

    hot: float
    cold: float
    work: float
    share: float = tuning.DESCENT_SHARE  # Of what is left of a limit on time or evaluations.
    min_weight: float = tuning.MIN_WEIGHT

    @property
    def seeks_feasibility(self) -> bool:
        return self.min_weight == tuning.MAX_WEIGHT


def between(rng: np.random.Generator, hot: float, mild: float) -> float:
    """A random temperature, with every ratio as likely as another."""
    return hot * (mild / hot) ** rng.random()


def or_for_feasibility(rng: np.random.Generator, schedule: Schedule) -> Schedule:
    """Now and then, a descent in which cost hardly counts. Penalties that grow under a usual one only freeze it."""
    if rng.random() >= tuning.FEASIBILITY_SHARE:
        return schedule
    hot = between(rng, tuning.HOT_EXCESS, tuning.MILD_EXCESS)
    return Schedule(
        tuning.MAX_WEIGHT * hot, tuning.MAX_WEIGHT * tuning.COLD_EXCESS, schedule.work, min_weight=tuning.MAX_WEIGHT
    )


def descend(advance: Callable[[Rows[Descent], int], None], progress: Progress, scale: float, schedule: Schedule) -> int:
    """Call `advance(descents, until)` while it cools, and return the work done. `scale` is a typical line's cost."""
    length = math.ceil(schedule.work)
    scaled = (scale * each for each in (schedule.hot, schedule.cold, schedule.min_weight, tuning.MAX_WEIGHT))
    most_moves = max(0, progress.evaluations_left)
    descents = np.array([(*scaled, math.inf, math.inf, 0, length, 0, most_moves)], Descent)
    descent, began_s = descents[0], progress.seconds
    slice_work = min(tuning.SLICE_WORK, 1 + most_moves // tuning.FEWEST_SLICES)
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
