"""Where joblib runs trials: this process, worker processes, or a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import warnings
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from multiprocessing import resource_tracker
from typing import Any

from joblib import Parallel, effective_n_jobs, parallel_config
from joblib.externals.loky import get_reusable_executor
from joblib.externals.loky.backend import resource_tracker as loky_tracker

from gapower.case.model import Case
from gapower.errors import InputError
from gapower.experiment.request import Launch
from gapower.experiment.worker import begin

_CONNECT_TIMEOUT_S = 10
_WORKERS_TIMEOUT_S = 24 * 3600


class WorkerDiedError(Exception):
    pass


class Backend:
    """Runs in this process."""

    def __init__(self, workers: int = 1) -> None:
        self.workers = workers

    def run(self, tasks: Iterable[Any]) -> Iterator[Any]:
        """The results of joblib tasks, as they finish."""
        yield from _drain(self._parallel(n_jobs=1)(tasks))

    def _parallel(self, **options: Any) -> Parallel:
        return Parallel(return_as="generator_unordered", batch_size=1, max_nbytes=None, **options)


class _Processes(Backend):
    def run(self, tasks: Iterable[Any]) -> Iterator[Any]:
        try:
            with _deaf():
                results = self._pool()(tasks)
            yield from _drain(results)
        except BrokenExecutor as error:
            raise WorkerDiedError from error

    def start(self) -> None:
        with _deaf(), self._pool():
            get_reusable_executor(reuse=True).submit(int)

    def _pool(self) -> Parallel:
        with parallel_config("loky", inner_max_num_threads=1, initializer=begin, initargs=(os.getpid(),)):
            return self._parallel(n_jobs=self.workers)


class _Dask(Backend):
    def __init__(self, client: Any, cases: Sequence[Case]) -> None:
        super().__init__(max(1, sum(client.nthreads().values())))
        self._client, self._cases = client, list(cases)

    def run(self, tasks: Iterable[Any]) -> Iterator[Any]:
        from distributed import KilledWorker

        try:
            # joblib sends a scattered argument to each worker once, and a reference with each task.
            with parallel_config("dask", client=self._client, scatter=self._cases):
                # Tasks to spare keep workers busy that join later.
                parallel = self._parallel(n_jobs=-1, pre_dispatch=2 * self.workers + 30)
                yield from _drain(parallel(tasks))
        except (KilledWorker, CancelledError) as error:
            if self._client.status != "running":
                raise ConnectionError("the connection to the Dask scheduler was lost") from error
            raise WorkerDiedError from error


@contextmanager
def open_backend(launch: Launch, cases: Sequence[Case], trials: int) -> Iterator[Backend]:
    if launch.backend == "dask":
        with _dask_client(_workers(launch, trials), launch.scheduler) as client:
            yield _Dask(client, cases)
    else:
        with local_workers(launch, trials) as backend:
            yield backend


@contextmanager
def local_workers(launch: Launch, trials: int) -> Iterator[Backend]:
    """Start the worker processes that a sweep needs, if any. A nested use takes over those already started."""
    if launch.backend != "processes" or _workers(launch, trials) == 1:
        yield Backend()
        return
    backend = _Processes(_workers(launch, trials))
    try:
        backend.start()
        yield backend
    finally:
        # joblib would keep the workers for minutes.
        get_reusable_executor(reuse=True).shutdown(kill_workers=True)


def _workers(launch: Launch, trials: int) -> int:
    return min(effective_n_jobs(launch.n_jobs), trials)


@contextmanager
def _dask_client(workers: int, scheduler: str | None) -> Iterator[Any]:
    from distributed import Client

    with ExitStack() as stack:
        if scheduler is None:
            cluster = stack.enter_context(_local_cluster(workers))
        try:
            client = stack.enter_context(Client(scheduler or cluster, timeout=_CONNECT_TIMEOUT_S, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"scheduler: cannot connect to {scheduler}: {error}") from None
        if scheduler and not client.nthreads():
            logging.getLogger("gapower").warning("Waiting for a worker to join %s.", scheduler)
        client.wait_for_workers(1 if scheduler else workers, _WORKERS_TIMEOUT_S)
        own = version("gapower")
        for address, theirs in client.run(version, "gapower", on_error="return").items():
            if theirs != own:
                found = theirs if isinstance(theirs, str) else "none"
                raise InputError(f"scheduler: worker {address} needs gapower {own}, but has {found}")
        yield client


@contextmanager
def _local_cluster(workers: int) -> Iterator[Any]:
    from distributed import LocalCluster

    quiet = {"dashboard_address": None, "silence_logs": logging.CRITICAL}
    # The scheduler serves HTTP even with no dashboard, and would do so on every interface.
    local = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False}}
    with _deaf():
        cluster = LocalCluster(n_workers=0, threads_per_worker=1, **quiet, **local)
    with cluster:
        try:
            cluster.scale(workers)
            yield cluster
        finally:
            # An orderly close would wait for trials that nobody wants any more.
            cluster.scale(0)
            for child in multiprocessing.active_children():
                if child.name.startswith("Dask Worker"):
                    child.kill()


@contextmanager
def _deaf() -> Iterator[None]:
    """Threads and processes started here never hear Ctrl-C; otherwise each worker would print a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # Starting one of these would lift the block.
    for tracker in (resource_tracker, loky_tracker):
        tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _drain(results: Any) -> Iterator[Any]:
    try:
        # `yield from` would close `results` itself.
        for result in results:  # noqa: UP028
            yield result
    finally:
        # joblib warns of tasks that are dropped, as they are meant to be after Ctrl-C.
        with warnings.catch_warnings(action="ignore"):
            results.close()
