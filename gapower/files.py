"""Writing files so that they are whole or absent, and never replace others unasked."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from gapower.errors import InputError

ASIDE = ".partial"


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Write aside, then rename."""
    aside = path.with_name(f".{path.name}{ASIDE}")
    try:
        with aside.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)


def json_bytes(content: Any, indent: int | None = 2) -> bytes:
    # A file name that is not valid Unicode must not cost a result.
    return (json.dumps(content, indent=indent, ensure_ascii=False, allow_nan=False) + "\n").encode(errors="replace")


class OutputFolder:
    """A folder for files that belong together and match `patterns`. An earlier set is replaced only with `force`."""

    def __init__(self, folder: Path, patterns: Sequence[str], force: bool, inputs: Sequence[Path] = ()) -> None:
        self.folder, self._patterns, self._force, self._inputs = folder, patterns, force, inputs
        # Checked now as well, so that a long search is not wasted.
        self._earlier()
        nearest = next(path for path in (folder, *folder.resolve().parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"{folder}: cannot be written: {nearest} is not a writable folder")

    def _earlier(self) -> list[Path]:
        found = [path for pattern in self._patterns for path in sorted(self.folder.glob(pattern))]
        if read := [path for path in found for source in self._inputs if source.exists() and path.samefile(source)]:
            raise InputError(f"{read[0]}: is an input, and would be overwritten; choose another folder")
        if found and not self._force:
            raise InputError(f"{self.folder}: already holds {found[0].name}; choose another folder, or pass --force")
        return found

    def write(self, files: Mapping[str, bytes]) -> None:
        """All files are on disk before the first earlier one goes."""
        earlier = self._earlier()
        self.folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(ASIDE, ".", self.folder) as aside:
            for name, content in files.items():
                Path(aside, name).write_bytes(content)
            for path in earlier:
                path.unlink()
            for name in files:
                Path(aside, name).replace(self.folder / name)
