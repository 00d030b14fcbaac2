"""One annealing descent, run in slices so that Ctrl-C and the time limit get their turn."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gapower.kernels.network import Array
from gapower.kernels.search.anneal import DESCENT
from gapower.solvers.base import Progress

# Some milliseconds.
_SLICE_WORK = 100_000
_MIN_WEIGHT, _MAX_WEIGHT = 0.01, 1e6


class Schedule(NamedTuple):
    """Temperatures are multiples of the cost of a typical line."""

    hot: float
    cold: float
    work: float
    time_share: float = 0.97  # Of what is left of a time limit.


def descend(
    advance: Callable[[Array, int], None], progress: Progress, scale: float, schedule: Schedule, work_left: float
) -> int:
    """Call `advance(descents, until)` while it cools, and return the work done. `scale` is a typical line's cost."""
    length = math.ceil(min(schedule.work, work_left))
    scaled = (scale * each for each in (schedule.hot, schedule.cold, _MIN_WEIGHT, _MAX_WEIGHT))
    descents = np.array([(*scaled, math.inf, math.inf, 0, length, 0)], DESCENT)
    descent, began_s = descents[0], progress.seconds
    while True:
        advance(descents, int(min(descent["work"] + _SLICE_WORK, descent["length"])))
        work = int(descent["work"])
        on_target = descent["excess"] == 0 and progress.meets_target(descent["cost"])
        if work >= descent["length"] or on_target or progress.interrupted:
            break
        if progress.time_limit_s is not None:
            # A descent cut off while hot is wasted, so one that would overrun cools faster.
            affordable = work * (progress.time_limit_s - began_s) / (progress.seconds - began_s)
            descent["length"] = min(length, max(work + 1, int(schedule.time_share * affordable)))
    progress.evaluations += int(descent["moves"])
    return work
