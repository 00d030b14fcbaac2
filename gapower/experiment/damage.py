"""Files of a results folder that are damaged or gone. Nothing is deleted: what is left goes to damaged/."""

import sys
from collections import Counter
from functools import partial
from itertools import count
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from tqdm import tqdm

from gapower.experiment.results import DamagedError, Index, trials_by_table
from gapower.experiment.tables import DAMAGED
from gapower.system.files import when_free, whole_file


class Salvage:
    """Names each loss once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._named: set[Path] = set()

    def set_aside(self, error: DamagedError) -> None:
        aside = self._free(error.path.name)
        when_free(error.path, partial(error.path.rename, aside))
        self._name(error.path, f"damaged ({error.cause}), and set aside as {aside}; {error.outcome}")

    def incomplete(self, indexes: dict[str, Index], keys: pa.Table) -> set[str]:
        """The trials whose plan, history or front is gone."""
        trials, lost = indexes["trials"].pieces, {}
        for table, wanted in reversed(trials_by_table(keys).items()):
            pieces, main = indexes[table].pieces, self._folder / f"{table}.parquet"
            siblings = {path: _sibling(path, table) for path, _ in set(trials.values())}
            for trial_id in wanted:
                # The rows of another attempt at the trial may be of another plan.
                own = siblings[trials[trial_id][0]]
                if trial_id not in pieces or pieces[trial_id][0] not in (own, main):
                    lost[trial_id] = own
        orphans = (path for trial_id, (path, _) in indexes["lines"].pieces.items() if trial_id not in trials)
        for path, trial_count in Counter([*lost.values(), *(_sibling(path, "trials") for path in orphans)]).items():
            state = "lacks rows" if path.exists() else "missing"
            self._name(path, f"{state}; the trials that it held ({trial_count:,}) run again")
        return set(lost)

    def keep_rows(self, trials: Index, trial_ids: set[str]) -> None:
        """For trials that are about to leave the table, since another command must run them again."""
        aside = self._free("trials_without_plans.parquet")
        with whole_file(aside) as file:
            pq.write_table(trials.read(sorted(trial_ids)), file)
        self._name(aside, f"holds the rows of trials that lost their plans ({len(trial_ids):,}); resume their sweep")

    def _free(self, name: str) -> Path:
        (self._folder / DAMAGED).mkdir(exist_ok=True)
        paths = (self._folder / DAMAGED / (name if number == 1 else f"{number}_{name}") for number in count(1))
        return next(path for path in paths if not path.exists())

    def _name(self, path: Path, what: str) -> None:
        if path not in self._named:
            self._named.add(path)
            tqdm.write(f"warning: {path}: {what}", sys.stderr)


def _sibling(path: Path, table: str) -> Path:
    """The file of `table` that was written together with `path`."""
    _, dash, number = path.stem.partition("-")
    return path.with_stem(f"{table}{dash}{number}")
