"""Where trials run: this process, joblib's worker processes, or a Dask cluster."""

import logging
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from importlib.metadata import version
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any

from joblib import effective_n_jobs
from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.backend import resource_tracker as loky_tracker

from gapower.case.model import Case
from gapower.errors import InputError
from gapower.experiment.request import Launch
from gapower.experiment.worker import begin
from gapower.kernels.cache import spare_cache

_CONNECT_TIMEOUT_S = 10
_WORKERS_TIMEOUT_S = 24 * 3600
# How often a wait for results looks whether any worker is left.
_LOOK_EVERY_S = 10
# One task runs and one waits for each worker. On a cluster, a few more keep workers busy that join later.
_TASKS_PER_WORKER, _SPARE_CLUSTER_TASKS = 2, 30
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")

# As `joblib.delayed` makes them: a function, its arguments, and its keywords.
Task = tuple[Callable[..., Any], tuple[Any, ...], dict[str, Any]]


class WorkerDiedError(Exception):
    pass


class Backend:
    """Runs in this process."""

    def run(self, tasks: Iterable[Task]) -> Iterator[Any]:
        """The results of the tasks, as they finish."""
        for function, arguments, keywords in tasks:
            yield function(*arguments, **keywords)


class _Pool(Backend):
    in_flight: int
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


class _Processes(_Pool):
    """A pool of its own: the one behind `joblib.Parallel` is shared with the caller."""

    deaths = (BrokenExecutor,)

    def __init__(self, workers: int, environment: dict[str, str]) -> None:
        self.in_flight, self._workers, self._environment = _TASKS_PER_WORKER * workers, workers, environment
        self._executor: Any = None

    def start(self) -> None:
        with _deaf():
            self._executor = ProcessPoolExecutor(
                self._workers, initializer=begin, initargs=(os.getpid(),), env=self._environment
            )
            self._executor.submit(int)

    def stop(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)

    def _submit(self, task: Task) -> Future[Any]:
        return self._executor.submit(task[0], *task[1], **task[2])

    def _recover(self) -> None:
        self.stop()
        self.start()


class _Dask(_Pool):
    def __init__(self, client: Any) -> None:
        from distributed import KilledWorker

        self.in_flight = _TASKS_PER_WORKER * max(1, sum(client.nthreads().values())) + _SPARE_CLUSTER_TASKS
        self.deaths = (KilledWorker, CancelledError)
        self._client, self._executor = client, client.get_executor(pure=False)
        self._cases: dict[int, Any] = {}
        self._deserted = False

    def _submit(self, task: Task) -> Future[Any]:
        self._check_connection()
        return self._executor.submit(task[0], *map(self._shared, task[1]), **task[2])

    def _shared(self, argument: Any) -> Any:
        """A case travels once, as a task's result. Scattered data would be lost with the worker that holds it."""
        if isinstance(argument, Case) and id(argument) not in self._cases:
            self._cases[id(argument)] = self._client.submit(_itself, argument, pure=False)
        return self._cases.get(id(argument), argument)

    def _recover(self) -> None:
        self._check_connection()
        self._cases = {key: future for key, future in self._cases.items() if future.status == "finished"}

    def _while_waiting(self) -> None:
        self._check_connection()
        before, self._deserted = self._deserted, not self._client.nthreads()
        if self._deserted and not before:
            logging.getLogger("gapower").warning("Every worker has gone; waiting for one to join.")

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise ConnectionError("the connection to the Dask scheduler was lost")


def _itself(value: Any) -> Any:
    return value


_started: ContextVar[Backend | None] = ContextVar("started", default=None)


@contextmanager
def open_backend(launch: Launch, trials: int) -> Iterator[Backend]:
    if launch.backend == "dask":
        with _dask_client(_workers(launch, trials), launch.scheduler) as client:
            yield _Dask(client)
    else:
        with local_workers(launch, trials) as backend:
            yield backend


@contextmanager
def local_workers(launch: Launch, trials: int) -> Iterator[Backend]:
    """Start the worker processes that a sweep needs, if any. A nested use takes over those already started."""
    if (started := _started.get()) or launch.backend != "processes" or _workers(launch, trials) == 1:
        yield started or Backend()
        return
    backend = _Processes(_workers(launch, trials), _ONE_THREAD | spare_cache())
    token = _started.set(backend)
    try:
        backend.start()
        yield backend
    finally:
        _started.reset(token)
        backend.stop()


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
    # It must not retry a trial that killed a worker: the driver does that, and counts.
    scheduler = {"dashboard_address": "127.0.0.1:0", "dashboard": False, "allowed_failures": 0}
    local = {"host": "127.0.0.1", "scheduler_kwargs": scheduler, "env": spare_cache()}
    callers = set(multiprocessing.active_children())
    with _deaf():
        cluster = LocalCluster(n_workers=0, threads_per_worker=1, **quiet, **local)
    with cluster:
        try:
            cluster.scale(workers)
            yield cluster
        finally:
            # An orderly close would wait for trials that nobody wants any more.
            cluster.scale(0)
            for child in set(multiprocessing.active_children()) - callers:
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
