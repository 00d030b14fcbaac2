"""Reading a results folder, finished or not."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gapower.case.model import Case
from gapower.case.restoring import from_json
from gapower.experiment import tables
from gapower.system.errors import InputError

T = TypeVar("T")
# A file and one of its row groups.
Piece = tuple[Path, int]
_ATTEMPTS = 5


class DamagedError(InputError):
    def __init__(self, path: Path, cause: str) -> None:
        self.path, self.cause = path, cause
        self.outcome = "its traces are lost" if path.name.startswith(tables.TRACES) else "its trials run again"
        super().__init__(f"{path}: damaged ({cause}); resume its sweep, which sets it aside, and {self.outcome}")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise InputError(f"{path.parent}: not a results folder: it has no {path.name}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    tables.check_version(content.get("format_version") if isinstance(content, dict) else None, path)
    if not isinstance(content.get("configs" if path.name == tables.MANIFEST else "cases"), dict):
        raise InputError(f"{path}: not written by gapower")
    return content


def part_pattern(table: str) -> str:
    return f"{table}-{'[0-9]' * tables.PART_DIGITS}.parquet"


def files_of(folder: Path, table: str) -> list[Path]:
    """Oldest first; a trial's latest rows are the ones that count."""
    # Parts are listed first, as a merge that removes them has by then written the main file.
    parts, main = sorted((folder / tables.PARTS).glob(part_pattern(table))), folder / f"{table}.parquet"
    return [main, *parts] if main.exists() else parts


@contextmanager
def _opened(path: Path, schema: pa.Schema) -> Iterator[pq.ParquetFile]:
    """Read it with `use_threads=False`. A thread of Arrow's that holds the handle as Python ends aborts the process."""
    # Arrow cannot open a path that is not valid Unicode.
    with path.open("rb") as handle:
        try:
            file = pq.ParquetFile(handle, pre_buffer=False, page_checksum_verification=True)
            # It is converted anew at each use.
            stored = file.schema_arrow
            # A part bears a name that only gapower gives, so one without a version is damaged, not foreign.
            if path.parent.name == tables.PARTS and not tables.version_of(stored).isdecimal():
                raise DamagedError(path, "no format version")
            tables.check_version(tables.version_of(stored), path)
            fields = set(stored)
            needed = (field for field in schema if field.name not in tables.ADDED_COLUMNS)
            if missing := [field.name for field in needed if field not in fields]:
                raise DamagedError(path, f"no column {missing[0]}")
            yield file
        except (pa.ArrowException, OSError, UnicodeError) as error:
            # Arrow reports bad content as an OSError without a number.
            if getattr(error, "errno", None):
                raise
            raise DamagedError(path, str(error).strip().splitlines()[0]) from None


class Index:
    """Where each trial's rows of one table are, so that a few can be read without the rest."""

    def __init__(self, folder: Path, table: str) -> None:
        self._schema = tables.SCHEMAS[table]
        self.pieces: dict[str, Piece] = {}
        for path in files_of(folder, table):
            with _opened(path, self._schema) as file:
                for group in range(file.num_row_groups):
                    ids = file.read_row_group(group, ["trial_id"], use_threads=False)["trial_id"].unique()
                    self.pieces |= dict.fromkeys(ids.to_pylist(), (path, group))

    def read(self, trial_ids: Sequence[str], columns: Sequence[str] | None = None) -> pa.Table:
        """The rows of these trials, in their order."""
        wanted: dict[Piece, list[str]] = {}
        for trial_id in trial_ids:
            if trial_id in self.pieces:
                wanted.setdefault(self.pieces[trial_id], []).append(trial_id)
        names = list(columns or self._schema.names)
        read = [self._schema.empty_table().select(names)]
        for (path, group), ids in wanted.items():
            with _opened(path, self._schema) as file:
                absent = sorted(set(names) - set(file.schema_arrow.names))
                rows = file.read_row_group(group, [name for name in names if name not in absent], use_threads=False)
            for name in absent:
                value = pa.scalar(tables.ADDED_COLUMNS[name], self._schema.field(name).type)
                rows = rows.append_column(name, pa.repeat(value, len(rows)))
            read.append(rows.select(names).filter(pc.is_in(rows["trial_id"], pa.array(ids))))
        rows = pa.concat_tables(read)
        return rows.take(pc.sort_indices(pc.index_in(rows["trial_id"], pa.array(trial_ids, pa.string()))))


def trials_by_table(trials: pa.Table) -> dict[str, list[str]]:
    """The trials that are not whole without rows in it."""
    feasible = trials["trial_id"].filter(trials["feasible"]).to_pylist()
    with_fronts = trials["trial_id"].filter(trials["front_points"].is_valid()).to_pylist()
    return {"lines": feasible, "history": feasible, tables.FRONTS: with_fronts}


class Results:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = read_json(folder / tables.MANIFEST)

    def case(self, case_id: str) -> Case:
        return from_json(read_json(self.folder / tables.CASES)["cases"][case_id])

    def trials(self, columns: Sequence[str] | None = None) -> pa.Table:
        def read() -> pa.Table:
            index = Index(self.folder, "trials")
            return index.read(list(index.pieces), columns)

        rows = _steadily(read)
        # A sweep that is still running may have added configs meanwhile.
        self.manifest = read_json(self.folder / tables.MANIFEST)
        return rows

    def check_whole(self) -> None:
        """A trial without its plan, history or front would be counted wrongly."""
        for table, wanted in trials_by_table(self.trials(["trial_id", "feasible", "front_points"])).items():
            if lost := {*wanted} - _steadily(partial(Index, self.folder, table)).pieces.keys():
                cause = f"the {table} of {len(lost):,} trials are missing; resume its sweep to run them again"
                raise InputError(f"{self.folder}: {cause}")

    def rows(self, table: str, trial_ids: Sequence[str]) -> pa.Table:
        return _steadily(lambda: Index(self.folder, table).read(trial_ids))


def _steadily(read: Callable[[], T]) -> T:
    """A running sweep merges its parts now and then, which can pull a file away in mid-read or, on Windows, bar it."""
    for _ in range(_ATTEMPTS):
        try:
            return read()
        except (FileNotFoundError, PermissionError):
            continue
    return read()
