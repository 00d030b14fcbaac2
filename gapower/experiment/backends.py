"""Where trials run: this process, joblib's worker processes, or a Dask cluster."""

import os
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from joblib import effective_n_jobs
from joblib.externals.loky import ProcessPoolExecutor

from gapower.experiment.cluster import DaskPool, dask_client
from gapower.experiment.forking import fork_server
from gapower.experiment.launch import Launch
from gapower.experiment.pool import TASKS_PER_WORKER, Backend, Pool, Task, deaf, worker_environment
from gapower.experiment.worker import begin


class _Processes(Pool):
    """A pool of its own: the one behind `joblib.Parallel` is shared with the caller."""

    deaths = (BrokenExecutor,)

    def __init__(self, workers: int, forks: bool) -> None:
        self.in_flight, self._workers, self._forks = TASKS_PER_WORKER * workers, workers, forks
        self._executor: Any = None

    def start(self) -> None:
        context = fork_server() if self._forks else None
        start = {"context": context} if context else {"env": worker_environment()}
        with deaf(uses_loky=not context):
            self._executor = ProcessPoolExecutor(self._workers, initializer=begin, initargs=(os.getpid(),), **start)
            self._executor.submit(int)

    def stop(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)

    def _submit(self, task: Task) -> Future[Any]:
        return self._executor.submit(task[0], *task[1], **task[2])

    def _recover(self) -> None:
        self.stop()
        self.start()


_started: ContextVar[Backend | None] = ContextVar("started", default=None)


@contextmanager
def open_backend(launch: Launch, trials: int) -> Iterator[Backend]:
    if launch.backend == "dask":
        with dask_client(_workers(launch, trials), launch.scheduler) as client:
            yield DaskPool(client)
    else:
        with local_workers(launch, trials) as backend:
            yield backend


@contextmanager
def local_workers(launch: Launch, trials: int, forks: bool = False) -> Iterator[Backend]:
    """Start the worker processes that a sweep needs, if any. A nested use takes over those already started."""
    if (started := _started.get()) or launch.backend != "processes" or _workers(launch, trials) == 1:
        yield started or Backend()
        return
    backend = _Processes(_workers(launch, trials), forks)
    token = _started.set(backend)
    try:
        backend.start()
        yield backend
    finally:
        _started.reset(token)
        backend.stop()


def _workers(launch: Launch, trials: int) -> int:
    return min(effective_n_jobs(launch.n_jobs), trials)
