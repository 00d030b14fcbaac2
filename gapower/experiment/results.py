"""Reading a results folder, finished or not."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gapower.case.model import Case
from gapower.errors import InputError
from gapower.experiment.tables import CASES, MANIFEST, PARTS, SCHEMAS, check_version, version_of

T = TypeVar("T")
# A file and one of its row groups.
Piece = tuple[Path, int]
_ATTEMPTS = 5


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise InputError(f"{path.parent}: not a results folder: it has no {path.name}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    check_version(content.get("format_version") if isinstance(content, dict) else None, path)
    return content


def files_of(folder: Path, table: str) -> list[Path]:
    """Oldest first; a trial's latest rows are the ones that count."""
    # Parts are listed first, as a merge that removes them has by then written the main file.
    parts, main = sorted((folder / PARTS).glob(f"{table}-*.parquet")), folder / f"{table}.parquet"
    return [main, *parts] if main.exists() else parts


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with path.open("rb") as handle:
            file = pq.ParquetFile(handle)
            check_version(version_of(file.schema_arrow), path)
            yield file
    except pa.ArrowException as error:
        raise InputError(f"{path}: damaged: {error}") from None


class Index:
    """Where each trial's rows of one table are, so that a few can be read without the rest."""

    def __init__(self, folder: Path, table: str) -> None:
        self._schema = SCHEMAS[table]
        self.pieces: dict[str, Piece] = {}
        for path in files_of(folder, table):
            with _opened(path) as file:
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
        tables = [self._schema.empty_table().select(names)]
        for (path, group), ids in wanted.items():
            with _opened(path) as file:
                rows = file.read_row_group(group, names, use_threads=False)
            tables.append(rows.filter(pc.is_in(rows["trial_id"], pa.array(ids))))
        rows = pa.concat_tables(tables)
        return rows.take(pc.sort_indices(pc.index_in(rows["trial_id"], pa.array(trial_ids, pa.string()))))


class Results:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = read_json(folder / MANIFEST)

    def case(self, case_id: str) -> Case:
        return Case.from_json(read_json(self.folder / CASES)["cases"][case_id])

    def trials(self, columns: Sequence[str] | None = None) -> pa.Table:
        def read() -> pa.Table:
            index = Index(self.folder, "trials")
            return index.read(list(index.pieces), columns)

        rows = _steadily(read)
        # A sweep that is still running may have added configs meanwhile.
        self.manifest = read_json(self.folder / MANIFEST)
        return rows

    def rows(self, table: str, trial_ids: Sequence[str]) -> pa.Table:
        return _steadily(lambda: Index(self.folder, table).read(trial_ids))


def _steadily(read: Callable[[], T]) -> T:
    """A running sweep merges its parts now and then, which can pull a file away in mid-read."""
    for _ in range(_ATTEMPTS):
        try:
            return read()
        except FileNotFoundError:
            continue
    return read()
