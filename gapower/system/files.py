"""Writing files so that they are whole or absent, and never replace others unasked."""

import json
import os
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from gapower.system.checksums import holds_record, is_recorded, read_record, with_records
from gapower.system.errors import InputError

ASIDE = ".partial"
# Says by its content whether a file is as gapower wrote it, in a folder that has no record of checksums.
IsOurs = Callable[[Path], bool]
# Pauses after each attempt at a file that is in use. A virus scanner or a single read is over by then.
_PAUSES_S = 0.01, 0.05, 0.2, 0.5, 0


class InUseError(PermissionError):
    """Windows neither replaces nor removes a file that another program has open."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path}: is open in another program, or protected; close it, and try again")
        self.path = path


def when_free(path: Path, change: Callable[[], object]) -> None:
    """Make a change that replaces, moves or removes `path`."""
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause_s)
    raise InUseError(path)


def aside_of(path: Path) -> Path:
    return path.with_name(f".{path.name}{ASIDE}")


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Write aside, then rename."""
    aside = aside_of(path)
    try:
        with aside.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        when_free(path, partial(aside.replace, path))
    finally:
        aside.unlink(missing_ok=True)


def storable(text: str) -> str:
    """Parquet and workbooks take only valid Unicode, which a file's name need not be."""
    return text.encode(errors="replace").decode()


def json_bytes(content: Any, indent: int | None = 2) -> bytes:
    # A file name that is not valid Unicode must not cost a result.
    return (json.dumps(content, indent=indent, ensure_ascii=False, allow_nan=False) + "\n").encode(errors="replace")


def jsonable(value: Any) -> Any:
    """A copy with text for what JSON lacks, such as infinity."""
    return json.loads(json.dumps(value, default=str), parse_constant=str)


def refuse_inputs(targets: Sequence[Path], inputs: Sequence[Path]) -> None:
    for target in filter(Path.exists, targets):
        if any(source.exists() and target.samefile(source) for source in inputs):
            raise InputError(f"{target}: is an input, and would be overwritten; choose another folder")


def is_never_ours(path: Path) -> bool:
    """For a kind of file that no release wrote without a record."""
    return False


class OutputFolder:
    """A folder for files that belong together. With `force`, our untouched files are replaced; no others are.

    `kinds` holds a pattern for each file that such a set may have, and `names` those that are sure to be written.
    """

    def __init__(
        self,
        folder: Path,
        kinds: Mapping[str, IsOurs],
        names: Collection[str],
        force: bool,
        inputs: Sequence[Path] = (),
    ) -> None:
        self.folder, self._kinds, self._force, self._inputs = folder, kinds, force, inputs
        # Checked now as well, so that a long search is not wasted.
        self._earlier(names)
        nearest = next(path for path in (folder, *folder.resolve().parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"{folder}: cannot be written: {nearest} is not a writable folder")

    def is_foreign(self, name: str) -> bool:
        """Whether this name is taken by something other than an untouched file of ours."""
        return os.path.lexists(self.folder / name) and self.folder / name not in self._untouched()

    def _untouched(self) -> list[Path]:
        found = {
            path: is_ours
            for pattern, is_ours in self._kinds.items()
            for path in sorted(self.folder.glob(pattern))
            if path.is_file()
        }
        record = read_record(found)
        return [path for path, is_ours in found.items() if (is_recorded(path, record) if record else is_ours(path))]

    def _earlier(self, names: Collection[str]) -> list[Path]:
        ours = self._untouched()
        taken = [self.folder / name for name in names if os.path.lexists(self.folder / name)]
        taken += [path for name in names if (path := (self.folder / name).parent).is_file() and "/" in name]
        refuse_inputs(ours + taken, self._inputs)
        if foreign := [path for path in taken if path not in ours]:
            cause = "is not as gapower wrote it, as far as the folder shows, so not even --force replaces it"
            raise InputError(f"{foreign[0]}: {cause}; move it, or choose another folder")
        if ours and not self._force:
            raise InputError(f"{self.folder}: already holds {ours[0].name}; choose another folder, or pass --force")
        for path in ours:
            # Moving a file onto itself changes nothing, and fails if it is in use.
            when_free(path, partial(path.replace, path))
        return ours

    def write(self, files: Mapping[str, bytes]) -> dict[str, bytes]:
        """Return the files as they are written. All are on disk before the first earlier one goes."""
        earlier, files = self._earlier(files), with_records(files)
        self.folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(ASIDE, ".", self.folder) as aside:
            for name, content in files.items():
                Path(aside, name).parent.mkdir(exist_ok=True)
                (self.folder / name).parent.mkdir(exist_ok=True)
                Path(aside, name).write_bytes(content)
            # A record goes last and one comes first, so that a kill leaves no file without its checksum.
            for path in sorted(earlier, key=lambda path: holds_record(path.name)):
                when_free(path, path.unlink)
            for name in dict.fromkeys([*islice(filter(holds_record, files), 1), *files]):
                Path(aside, name).replace(self.folder / name)
        return files

    def write_apart(self, files: Mapping[str, bytes]) -> Path:
        """In a new subfolder, which it returns."""
        apart = next(path for number in count(1) if not os.path.lexists(path := self.folder / f"new_{number}"))
        OutputFolder(apart, self._kinds, files, force=False).write(files)
        return apart
