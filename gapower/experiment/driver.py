"""Running the trials of a sweep that its folder does not hold yet."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from typing import Any

from joblib import delayed

from gapower.experiment.backends import open_backend
from gapower.experiment.launch import Launch
from gapower.experiment.pool import Backend, WorkerDiedError
from gapower.experiment.store import Store, folder_for, open_store
from gapower.experiment.sweep import Batch, Sweep
from gapower.experiment.tables import PARTS
from gapower.experiment.trial import Rows, failed_row, run_batch, trial_id
from gapower.solvers.base import IterativeSettings
from gapower.solvers.compiling import compile_for
from gapower.system.waiting import counting

# Short trials travel and are stored in batches of about this long.
_BATCH_S = 0.5
_TRIAL_OVERHEAD_S = 0.0005
# After Ctrl-C, a merge that would take longer waits for the next run.
_QUICK_MERGE_S = 0.7
# A disk that spoils files in three passes running will not stop.
_MOST_PASSES = 3


def folders_of(sweep: Sweep) -> dict[Path, list[Batch]]:
    work: dict[Path, list[Batch]] = {}
    for out, batches in sweep.work.items():
        work.setdefault(folder_for(out), []).extend(batches)
    return work


def run_sweep(work: dict[Path, list[Batch]], launch: Launch, command: str, show_progress: bool = True) -> int:
    """Fill one folder after another, and return how many trials had to run."""
    return sum(_fill(folder, batches, launch, command, show_progress) for folder, batches in work.items())


def _fill(folder: Path, wanted: list[Batch], launch: Launch, command: str, show_progress: bool) -> int:
    with open_store(folder, [config for config, _ in wanted]) as store:
        finished, ran = store.finished(), 0
        work = _missing(wanted, finished)
        if work:
            store.note_command(command)
        if launch.trace:
            _warn_of_untraced(wanted, finished - store.traced())
        try:
            for _ in range(_MOST_PASSES):
                ran += _run(work, _count(wanted), launch, store, show_progress)
                # A merge reads everything, so it may find damage that was not seen before.
                if not (work := _missing(wanted, store.merge())):
                    _warn_of_unmerged(store)
                    return min(ran, _count(wanted))
        except KeyboardInterrupt:
            with suppress(OSError):
                store.merge(_QUICK_MERGE_S)
            raise
    raise OSError(f"{folder}: its files are damaged or lost as fast as they are written")


def _count(work: list[Batch]) -> int:
    return sum(len(seeds) for _, seeds in work)


def _missing(wanted: list[Batch], stored: set[str]) -> list[Batch]:
    work = ((each, [seed for seed in seeds if trial_id(each.id, seed) not in stored]) for each, seeds in wanted)
    return [(config, seeds) for config, seeds in work if seeds]


def _warn_of_untraced(wanted: list[Batch], untraced: set[str]) -> None:
    searches = [batch for batch in wanted if isinstance(batch[0].settings, IterativeSettings)]
    if count := _count(searches) - _count(_missing(searches, untraced)):
        cause = f"{count:,} trials are stored without one and do not run again; for their traces, choose another out"
        print(f"warning: trace: {cause}", file=sys.stderr)


def _warn_of_unmerged(store: Store) -> None:
    if store.in_use:
        state = f"is open in another program, so trials stay in {store.folder / PARTS}, where compare finds them"
        print(f"warning: {store.in_use}: {state}; to update the tables, close it and resume the sweep", file=sys.stderr)


def _run(work: list[Batch], total: int, launch: Launch, store: Store, show_progress: bool) -> int:
    if count := _count(work):
        if not launch.scheduler:
            for config, _ in work:
                compile_for(config.case, config.settings)
        with (
            open_backend(launch, count) as backend,
            counting("trial", total - count, total) if show_progress else nullcontext(lambda _: None) as advance,
        ):
            _Run(store, backend, advance, launch.trace or None).complete(work)
    return count


class _Run:
    def __init__(
        self, store: Store, backend: Backend, advance: Callable[[int], object], trace_every: int | None
    ) -> None:
        self._store, self._backend, self._advance, self._trace_every = store, backend, advance, trace_every
        self._trial_s: dict[str, float] = {}
        self._in_flight: dict[tuple[str, int], Batch] = {}

    def complete(self, work: list[Batch]) -> None:
        batches = self._batches(work)
        while not self._attempt(batches):
            # Running each suspect alone tells a trial that kills its worker from those that died with it.
            for config, seeds in self._take_in_flight():
                for seed in seeds:
                    if not self._attempt([(config, [seed])]):
                        row = failed_row(config.case, config.settings, config.id, seed, "its worker process died twice")
                        self._keep({"trials": [row]})

    def _batches(self, work: list[Batch]) -> Iterator[Batch]:
        left = _count(work)
        for config, seeds in work:
            first = size = 0
            while first < len(seeds):
                fitting = int(_BATCH_S / self._trial_s.get(config.id, math.inf))
                # Growing step by step guards against a first trial that was quick by luck.
                # Shrinking at the end lets the workers finish together.
                size = max(1, min(fitting, 4 * size, left // self._backend.in_flight))
                batch = self._in_flight[config.id, seeds[first]] = config, seeds[first : first + size]
                first, left = first + size, left - len(batch[1])
                yield batch

    def _take_in_flight(self) -> list[Batch]:
        batches, self._in_flight = list(self._in_flight.values()), {}
        return batches

    def _attempt(self, batches: Iterable[Batch]) -> bool:
        """Run the batches, and return whether all that were sent came back."""
        tasks = (
            delayed(run_batch)(config.case, config.settings, config.id, seeds, self._trace_every)
            for config, seeds in batches
        )
        results: Any = self._backend.run(tasks)
        try:
            with closing(results):
                for rows in results:
                    self._keep(rows)
        except WorkerDiedError:
            return False
        return not self._in_flight

    def _keep(self, rows: Rows) -> None:
        self._store.add(rows)
        trials, first = rows["trials"], rows["trials"][0]
        self._in_flight.pop((first["config_id"], first["seed"]), None)
        mean_s = sum(row.get("seconds", _BATCH_S) for row in trials) / len(trials)
        self._trial_s[first["config_id"]] = mean_s + _TRIAL_OVERHEAD_S
        self._advance(len(trials))
