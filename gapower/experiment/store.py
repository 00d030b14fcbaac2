"""Writing a results folder so that a kill at any moment loses nothing that was finished.

Each batch of trials goes to its own small files under parts/. A merge folds these into the three tables.
"""

import math
import platform
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from gapower.errors import InputError
from gapower.experiment.results import Index, Results, files_of, read_json
from gapower.experiment.sweep import Config
from gapower.experiment.tables import CASES, FORMAT_VERSION, MANIFEST, PARTS, SCHEMAS
from gapower.experiment.trial import FAILED, Rows
from gapower.files import ASIDE, json_bytes, whole_file
from gapower.schema import dotted

_LIBRARIES = ("gapower", "numpy", "numba", "llvmlite", "scipy", "pyarrow", "joblib", "hydra-core")
_LINES_PER_GROUP = 5_000
_MERGE_EVERY_S = 15.0
_MERGE_TIME_SHARE = 0.02


def versions() -> dict[str, str]:
    return {"python": platform.python_version(), "platform": platform.platform()} | {
        name: version(name) for name in _LIBRARIES
    }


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
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: in use by another gapower process; wait for it, or choose another out") from None
    except OSError as error:
        raise InputError(f"out: {folder} cannot be used as a folder for results: {error.strerror}") from None
    try:
        yield Store(folder, configs)
    finally:
        lock.release()


class Store:
    def __init__(self, folder: Path, configs: Sequence[Config]) -> None:
        self.folder, self._merge_s = folder, 0.0
        self._merged_at_s = time.monotonic()
        self._manifest, self._most_lines = self._register(configs)
        for leftover in (*folder.glob(f".*{ASIDE}"), *(folder / PARTS).glob(f".*{ASIDE}")):
            leftover.unlink()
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
            if config.case.digest not in cases["cases"]:
                cases["cases"][config.case.digest] = config.case.to_json()
        if (current := versions()) not in manifest["versions"]:
            manifest["versions"].append(current)
        for name, content, indent in ((CASES, cases, None), (MANIFEST, manifest, 2)):
            with whole_file(self.folder / name) as file:
                file.write(json_bytes(content, indent))
        return manifest, max(len(case["nodes"]["id"]) for case in cases["cases"].values())

    def finished(self) -> set[str]:
        """Ids of the trials that need not run again."""
        if not files_of(self.folder, "trials"):
            return set()
        trials = Results(self.folder).trials(["trial_id", "status"])
        return set(trials.filter(pc.not_equal(trials["status"], FAILED))["trial_id"].to_pylist())

    def add(self, rows: Rows) -> None:
        self._part += 1
        (self.folder / PARTS).mkdir(exist_ok=True)
        for name, schema in SCHEMAS.items():
            with whole_file(self.folder / PARTS / f"{name}-{self._part:09}.parquet") as file:
                pq.write_table(pa.Table.from_pylist(rows[name], schema), file)
        if time.monotonic() - self._merged_at_s > max(_MERGE_EVERY_S, self._merge_s / _MERGE_TIME_SHARE):
            self.merge()

    def merge(self, patience_s: float = math.inf) -> None:
        """Rewrite the tables in the order of config and seed, a few trials at a time. Giving up loses nothing."""
        began_s = time.monotonic()
        keys = Results(self.folder).trials(["trial_id", "config_id", "seed", "feasible"])
        position = pc.index_in(keys["config_id"], pa.array(list(self._manifest["configs"])))
        keys = keys.append_column("position", position).sort_by([("position", "ascending"), ("seed", "ascending")])
        swept, step = _swept_columns(self._manifest["configs"]), max(1, _LINES_PER_GROUP // self._most_lines)
        after_seed = SCHEMAS["trials"].get_field_index("seed") + 1

        def with_swept(rows: pa.Table, positions: pa.Array) -> pa.Table:
            for key, values in reversed(swept.items()):
                rows = rows.add_column(after_seed, key, values.take(positions))
            return rows

        for name, schema in SCHEMAS.items():
            index = Index(self.folder, name)
            # A kill can leave lines without their trial, which may then come out infeasible.
            chosen = keys if name == "trials" else keys.filter(keys["feasible"])
            if name == "trials":
                schema = with_swept(schema.empty_table(), position[:0]).schema
            with whole_file(self.folder / f"{name}.parquet") as file, pq.ParquetWriter(file, schema) as writer:
                for first in range(0, len(chosen), step):
                    if time.monotonic() - began_s > patience_s:
                        raise TimeoutError
                    group = chosen[first : first + step]
                    rows = index.read(group["trial_id"].to_pylist())
                    writer.write_table(with_swept(rows, group["position"]) if name == "trials" else rows)
        # Oldest first, so that a kill never leaves a failed row without the retry that replaced it.
        for path in sorted(self._parts(), key=_number):
            path.unlink()
        with suppress(OSError):
            (self.folder / PARTS).rmdir()
        self._merged_at_s = time.monotonic()
        self._merge_s = self._merged_at_s - began_s

    def _parts(self) -> list[Path]:
        return [path for name in SCHEMAS for path in (self.folder / PARTS).glob(f"{name}-[0-9]*.parquet")]


def _number(part: Path) -> int:
    return int(part.stem.rpartition("-")[2])


def _swept_columns(configs: dict[str, Any]) -> dict[str, pa.Array]:
    """For each key that any command set, its value in every config."""
    resolved = [each["overrides"] | dotted({"case": each["case"], "algo": each["algo"]}) for each in configs.values()]
    columns = {}
    for key in dict.fromkeys(key for each in configs.values() for key in each["overrides"]):
        values = [each.get(key) for each in resolved]
        kinds = {type(value) for value in values if value is not None}
        if kinds <= {int, float} or kinds == {bool}:
            columns[key] = pa.array(values, pa.bool_() if kinds == {bool} else pa.int64() if kinds == {int} else "f8")
        else:
            columns[key] = pa.array([None if value is None else str(value) for value in values], pa.string())
    return columns
