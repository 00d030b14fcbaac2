"""Running trials on Dask."""

import logging
import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from typing import Any
from uuid import uuid4

from gapower.case.model import Case
from gapower.experiment.pool import TASKS_PER_WORKER, Pool, Task, WorkerDiedError, deaf
from gapower.kernels.cache import spare_cache
from gapower.system.errors import InputError

_CONNECT_TIMEOUT_S = 10
_WORKERS_TIMEOUT_S = 24 * 3600
# These keep workers busy that join later.
_SPARE_CLUSTER_TASKS = 30


class DaskPool(Pool):
    def __init__(self, client: Any) -> None:
        from distributed import KilledWorker

        self.in_flight = TASKS_PER_WORKER * max(1, sum(client.nthreads().values())) + _SPARE_CLUSTER_TASKS
        self.deaths = (WorkerDiedError, KilledWorker, CancelledError)
        self._client, self._executor = client, client.get_executor(pure=False)
        self._cases: dict[int, Any] = {}
        self._deserted = False

    def _submit(self, task: Task) -> Future[Any]:
        self._check_connection()
        return self._executor.submit(_only_once, f"gapower-{uuid4()}", task[0], *map(self._shared, task[1]), **task[2])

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


def _only_once(mark: str, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """The scheduler hands a task whose worker died to the next one, and would so use up a small cluster."""
    from distributed import Event

    begun = Event(mark)
    try:
        if begun.is_set():
            raise WorkerDiedError
        begun.set()
        return function(*arguments, **keywords)
    finally:
        begun.clear()


def _itself(value: Any) -> Any:
    return value


@contextmanager
def dask_client(workers: int, scheduler: str | None) -> Iterator[Any]:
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
    from dask import config
    from distributed import LocalCluster

    quiet = {"dashboard_address": None, "silence_logs": logging.CRITICAL}
    # The scheduler serves HTTP even with no dashboard, and would do so on every interface.
    scheduler = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    local = {"host": "127.0.0.1", "scheduler_kwargs": scheduler, "env": spare_cache()}
    callers = set(multiprocessing.active_children())
    with deaf():
        cluster = LocalCluster(n_workers=0, threads_per_worker=1, **quiet, **local)
    # So do the workers of older Dask releases. Their own argument for this would start a dashboard too.
    cluster.new_spec["options"]["dashboard_address"] = "127.0.0.1:0"
    # This logs a traceback for a connection that closes, sometimes after the cluster has lifted its silence.
    logging.getLogger("distributed.batched").setLevel(logging.WARNING)
    # A worker that happens to be restarting 15 s after an earlier death would be given up for good.
    with cluster, config.set({"distributed.deploy.lost-worker-timeout": f"{_WORKERS_TIMEOUT_S}s"}):
        try:
            cluster.scale(workers)
            yield cluster
        finally:
            # An orderly close would wait for trials that nobody wants any more.
            cluster.scale(0)
            for child in set(multiprocessing.active_children()) - callers:
                if child.name.startswith("Dask Worker"):
                    child.kill()
