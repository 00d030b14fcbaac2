"""What the backends share: sending tasks, and noticing that a worker died."""

import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from importlib import import_module
from itertools import islice
from typing import Any

from gapower.kernels.cache import spare_cache

_THREAD_COUNTS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"
# How often a wait for results looks whether any worker is left.
_LOOK_EVERY_S = 10
# One runs and one waits.
TASKS_PER_WORKER = 2
# Starting one of these lifts a block on Ctrl-C. They are private: should one go, workers are only noisier.
_TRACKER, _LOKY_TRACKER = "multiprocessing.resource_tracker", "joblib.externals.loky.backend.resource_tracker"

# As `joblib.delayed` makes them: a function, its arguments, and its keywords.
Task = tuple[Callable[..., Any], tuple[Any, ...], dict[str, Any]]


class WorkerDiedError(Exception):
    pass


class Backend:
    """Runs in this process."""

    in_flight = 1

    def run(self, tasks: Iterable[Task]) -> Iterator[Any]:
        """The results of the tasks, as they finish."""
        for function, arguments, keywords in tasks:
            yield function(*arguments, **keywords)


class Pool(Backend):
    deaths: tuple[type[BaseException], ...]

    def run(self, tasks: Iterable[Task]) -> Iterator[Any]:
        """After a death nothing new is sent, but all that is under way ends, so that a retry runs alone."""
        waiting, died = iter(tasks), False
        pending: set[Future[Any]] = set()
        while True:
            try:
                for task in islice(waiting, 0 if died else self.in_flight - len(pending)):
                    pending.add(self._submit(task))
            except self.deaths:
                died = True
            if not pending:
                break
            done, pending = wait(pending, _LOOK_EVERY_S, FIRST_COMPLETED)
            if not done:
                self._while_waiting()
            for future in done:
                try:
                    yield future.result()
                except self.deaths:
                    died = True
        if died:
            self._recover()
            raise WorkerDiedError

    def _submit(self, task: Task) -> Future[Any]:
        raise NotImplementedError

    def _recover(self) -> None:
        raise NotImplementedError

    def _while_waiting(self) -> None:
        pass


def worker_environment() -> dict[str, str]:
    return dict.fromkeys(_THREAD_COUNTS, "1") | spare_cache()


@contextmanager
def deaf(uses_loky: bool = True) -> Iterator[None]:
    """Threads and processes started here never hear Ctrl-C; otherwise each worker would print a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    for tracker in [_TRACKER, *[_LOKY_TRACKER] * uses_loky]:
        with suppress(ImportError, AttributeError):
            import_module(tracker).ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
