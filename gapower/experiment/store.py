"""Writing a results folder so that a kill at any moment loses nothing that was finished.

Each batch of trials goes to its own small files under parts/. A merge folds these into the tables.
"""

import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from filelock import Timeout

from gapower.case.json_form import to_json
from gapower.configs.keys import dotted
from gapower.experiment.damage import Salvage
from gapower.experiment.provenance import command_record, keep_code, versions
from gapower.experiment.results import DamagedError, Index, files_of, part_pattern, read_json
from gapower.experiment.sweep import Config
from gapower.experiment.tables import CASES, FORMAT_VERSION, MANIFEST, OPTIONAL, PART_DIGITS, PARTS, SCHEMAS, TRACES
from gapower.experiment.trial import FAILED, Rows
from gapower.system.errors import InputError
from gapower.system.files import InUseError, aside_of, json_bytes, refuse_inputs, storable, when_free, whole_file
from gapower.system.locks import locked

_LINES_PER_GROUP = 5_000
_MERGE_EVERY_S = 15.0
_MERGE_TIME_SHARE = 0.02


T = TypeVar("T")


class _Survey(NamedTuple):
    indexes: dict[str, Index]
    keys: pa.Table  # Of the trials that are whole.
    lost: set[str]  # The others.


def folder_for(out: str | None) -> Path:
    """`out`, or a new folder. Creating it claims its name, so sweeps that start in one second do not share it."""
    if out:
        return Path(out).expanduser()
    root, stamp = Path("runs"), datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    root.mkdir(parents=True, exist_ok=True)
    for number in count(1):
        folder = root / (stamp if number == 1 else f"{stamp}_{number}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


@contextmanager
def open_store(folder: Path, configs: Sequence[Config]) -> Iterator["Store"]:
    lock = folder / ".lock"
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if lock.exists() and lock.stat().st_size and not (folder / MANIFEST).exists():
                raise InputError(f"{folder}: holds a {lock.name} but no {MANIFEST}; choose another out")
            stack.enter_context(locked(lock, wait=False))
        except Timeout as held:
            fix = f"wait for it, or choose another out. If it has ended on another host, delete {held.lock_file}"
            raise InputError(f"{folder}: in use by another gapower process; {fix}") from None
        except OSError as error:
            raise InputError(f"out: {folder} cannot be used as a folder for results: {error.strerror}") from None
        yield Store(folder, configs)


class Store:
    def __init__(self, folder: Path, configs: Sequence[Config]) -> None:
        self.folder, self._merge_s, self._salvage = folder, 0.0, Salvage(folder)
        self._merged_at_s = time.monotonic()
        self.in_use: Path | None = None  # The file that kept the last merge from ending.
        own = [folder / name for name in (MANIFEST, CASES, *(f"{table}.parquet" for table in SCHEMAS))]
        refuse_inputs(own, [file for config in configs for file in config.case.origin.files])
        self._manifest, self._most_lines = self._register(configs)
        # What a kill left half written.
        parts = (path for table in SCHEMAS for path in (folder / PARTS).glob(aside_of(Path(part_pattern(table))).name))
        for leftover in (*map(aside_of, own), *parts):
            leftover.unlink(missing_ok=True)
        self._part = max((_number(path) for path in self._parts()), default=0)

    def _register(self, configs: Sequence[Config]) -> tuple[dict[str, Any], int]:
        blank: dict[str, Any] = {"format_version": FORMAT_VERSION}
        if (self.folder / MANIFEST).exists():
            manifest = read_json(self.folder / MANIFEST)
        elif foreign := [*(path for name in SCHEMAS for path in self.folder.glob(f"{name}.parquet")), *self._parts()]:
            raise InputError(f"{self.folder}: holds {foreign[0].name} but no {MANIFEST}; choose another out")
        else:
            manifest = blank | {"configs": {}, "versions": []}
        cases = read_json(self.folder / CASES) if (self.folder / CASES).exists() else blank | {"cases": {}}
        for config in configs:
            known = manifest["configs"].setdefault(config.id, config.to_json())
            known["overrides"] |= config.overrides
            keep_code(manifest, config.id, config.settings)
            if config.case.digest not in cases["cases"]:
                cases["cases"][config.case.digest] = to_json(config.case)
        if (current := versions()) not in manifest["versions"]:
            manifest["versions"].append(current)
        self._write(CASES, json_bytes(cases, None))
        self._write(MANIFEST, json_bytes(manifest))
        return manifest, max(len(case["nodes"]["id"]) for case in cases["cases"].values())

    def _write(self, name: str, text: bytes) -> None:
        # A sweep that only resumes needs no change, and so is not stopped by a reader.
        if not (path := self.folder / name).exists() or path.read_bytes() != text:
            with whole_file(path) as file:
                file.write(text)

    def note_command(self, command: str) -> None:
        """One that is about to run trials."""
        self._manifest.setdefault("commands", []).append(command_record(command))
        try:
            self._write(MANIFEST, json_bytes(self._manifest))
        except InUseError as error:
            print(f"warning: {error.path}: is open in another program, so it lacks this command", file=sys.stderr)

    def finished(self) -> set[str]:
        """Ids of the trials that need not run again."""
        # Arrow's first array imports pandas, if that is installed, and a new sweep need not wait for it.
        if not any(files_of(self.folder, table) for table in SCHEMAS):
            return set()
        keys = self._mending(self._survey).keys
        return set(keys.filter(pc.not_equal(keys["status"], FAILED))["trial_id"].to_pylist())

    def traced(self) -> set[str]:
        return set(self._mending(lambda: Index(self.folder, TRACES)).pieces)

    def _mending(self, work: Callable[[], T]) -> T:
        while True:
            try:
                return work()
            except DamagedError as error:
                self._salvage.set_aside(error)

    def _survey(self) -> _Survey:
        indexes = {table: Index(self.folder, table) for table in SCHEMAS}
        keys = indexes["trials"].read(
            [*indexes["trials"].pieces], ["trial_id", "config_id", "seed", "status", "feasible", "front_points"]
        )
        lost = self._salvage.incomplete(indexes, keys)
        whole = pc.invert(pc.is_in(keys["trial_id"], pa.array(lost, pa.string())))
        return _Survey(indexes, keys.filter(whole), lost)

    def add(self, rows: Rows) -> None:
        self._part += 1
        (self.folder / PARTS).mkdir(exist_ok=True)
        for name, schema in SCHEMAS.items():
            if name in OPTIONAL and not rows.get(name):
                continue
            with whole_file(self.folder / PARTS / f"{name}-{self._part:0{PART_DIGITS}}.parquet") as file:
                pq.write_table(pa.Table.from_pylist(rows.get(name, []), schema), file, write_page_checksum=True)
        if time.monotonic() - self._merged_at_s > max(_MERGE_EVERY_S, self._merge_s / _MERGE_TIME_SHARE):
            self.merge()

    def merge(self, patience_s: float = math.inf) -> set[str]:
        """Fold the parts into the tables, and return the ids of the trials in either. Giving up loses nothing."""
        began_s = time.monotonic()
        try:
            stored = self._mending(lambda: self._rewrite(began_s + patience_s))
            # Oldest first, so that a kill never leaves a failed row without the retry that replaced it.
            for path in sorted(self._parts(), key=_number):
                when_free(path, path.unlink)
            self.in_use = None
        except InUseError as error:
            # The folder is as a kill would leave it, and the next merge goes on from there.
            stored, self.in_use = set(self._mending(self._survey).keys["trial_id"].to_pylist()), error.path
        with suppress(OSError):
            (self.folder / PARTS).rmdir()
        self._merged_at_s = time.monotonic()
        self._merge_s = self._merged_at_s - began_s
        return stored

    def _rewrite(self, deadline_s: float) -> set[str]:
        """In the order of config and seed, a few trials at a time."""
        indexes, keys, lost = self._survey()
        position = pc.index_in(keys["config_id"], pa.array(list(self._manifest["configs"])))
        keys = keys.append_column("position", position).sort_by([("position", "ascending"), ("seed", "ascending")])
        swept, step = _swept_columns(self._manifest["configs"]), max(1, _LINES_PER_GROUP // self._most_lines)
        after_seed = SCHEMAS["trials"].get_field_index("seed") + 1

        def with_swept(rows: pa.Table, positions: pa.Array) -> pa.Table:
            for key, values in reversed(swept.items()):
                rows = rows.add_column(after_seed, key, values.take(positions))
            return rows

        for name, schema in SCHEMAS.items():
            index = indexes[name]
            if name in OPTIONAL and not index.pieces:
                continue
            # A kill can leave lines without their trial, which may then come out infeasible.
            chosen = keys if name in ("trials", TRACES) else keys.filter(keys["feasible"])
            if name == "trials":
                schema = with_swept(schema.empty_table(), position[:0]).schema
                if lost:
                    self._salvage.keep_rows(index, lost)
            with (
                whole_file(self.folder / f"{name}.parquet") as file,
                pq.ParquetWriter(file, schema, write_page_checksum=True) as writer,
            ):
                for first in range(0, len(chosen), step):
                    if time.monotonic() > deadline_s:
                        raise TimeoutError
                    group = chosen[first : first + step]
                    rows = index.read(group["trial_id"].to_pylist())
                    writer.write_table(with_swept(rows, group["position"]) if name == "trials" else rows)
        return set(keys["trial_id"].to_pylist())

    def _parts(self) -> list[Path]:
        return [path for name in SCHEMAS for path in (self.folder / PARTS).glob(part_pattern(name))]


def _number(part: Path) -> int:
    return int(part.stem.rpartition("-")[2])


def _swept_columns(configs: dict[str, Any]) -> dict[str, pa.Array]:
    """For each key that any command set, its value in every config."""
    resolved = [each["overrides"] | dotted({"case": each["case"], "algo": each["algo"]}) for each in configs.values()]
    columns = {}
    for key in dict.fromkeys(key for each in configs.values() for key in each["overrides"]):
        columns[key] = _column([each.get(key) for each in resolved])
    return columns


def _column(values: list[Any]) -> pa.Array:
    """As numbers or flags if all fit one such type exactly, else as text."""
    kinds = {type(value) for value in values if value is not None}
    if kinds <= {int, float} or kinds == {bool}:
        with suppress(OverflowError, pa.ArrowInvalid):
            return pa.array(values, pa.bool_() if kinds == {bool} else pa.int64() if kinds == {int} else "f8")
    return pa.array([None if value is None else storable(str(value)) for value in values], pa.string())
