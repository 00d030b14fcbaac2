"""Descents on several cores, with the same outcome on any number of them.

Which descents run together depends on a fixed window, never on the cores, and their results are taken in order.
Threads are enough, since kernels run without Python's lock.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from numbers import Integral
from threading import Event
from typing import Any, Generic, NamedTuple, TypeVar

import joblib
import numba

from gapower.solvers.progress import Progress
from gapower.system.errors import InputError
from gapower.tuning.memetic import WORK_FOR_A_THREAD

T = TypeVar("T")


def count_cores(cores: Any) -> int:
    """None means all, or in a worker of joblib its share of them."""
    if cores is None:
        config: Any = numba.config
        return min(joblib.cpu_count(), config.NUMBA_NUM_THREADS)
    if isinstance(cores, bool) or not isinstance(cores, Integral) or int(cores) < 1:
        raise InputError(f"cores: must be a whole number from 1, not {cores!r}")
    return int(cores)


class Job(NamedTuple, Generic[T]):
    """One descent. It may read what it was given, and must change nothing that another can see."""

    run: Callable[[Progress], T]
    work: float
    target_cost: float | None = None


def in_order(jobs: Iterator[Job[T] | None], window: int, progress: Progress) -> Iterator[T]:
    """Yield each job's result, and count it as a generation, until the jobs or a stop rule end.

    A job is drawn when the one `window` before it has been yielded. None in its place waits for one more result.
    """
    abandoned, drawn = Event(), None
    pending: deque[tuple[Callable[[], tuple[T, int] | None], float]] = deque()

    def run(job: Job[T], most_evaluations: int | None) -> tuple[T, int] | None:
        stops = (*progress.stops, abandoned)
        own = progress.fork(target_cost=job.target_cost, evaluations=1, max_evaluations=most_evaluations, stops=stops)
        return None if own.is_cut_short else (job.run(own), own.evaluations)

    threads = ThreadPoolExecutor(min(progress.cores, window), "gapower-search")
    try:
        while not progress.has_reached_a_count:
            while len(pending) < window and not progress.is_cut_short and (drawn := drawn or next(jobs, None)):
                # No descent makes more moves than it has work, so jobs that fit this way never share their last ones.
                free = progress.evaluations_left - sum(promised for _, promised in pending)
                if pending and free < drawn.work:
                    break
                most = int(min(free, drawn.work + 1))
                task = partial(run, drawn, progress.max_evaluations and most)
                is_shared = min(progress.cores, window) > 1 and drawn.work >= WORK_FOR_A_THREAD
                pending.append((threads.submit(task).result if is_shared else task, most))
                drawn = None
            if not pending:
                return
            if done := pending.popleft()[0]():
                progress.generation += 1
                progress.evaluations += done[1]
                yield done[0]
    finally:
        abandoned.set()
        threads.shutdown(cancel_futures=True)
