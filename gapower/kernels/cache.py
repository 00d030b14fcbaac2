"""Where compiled kernels are kept. This does not import numba, so workers can be told before that is loaded."""

import atexit
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_SPARE, _SPARE_PREFIX = "GAPOWER_SPARE_CACHE_DIR", "gapower-spare-"


def writable_cache(name: str) -> Path:
    """The subfolder `name` of the user's cache or, if that cannot be written, a temporary copy of it."""
    root = os.environ.get("GAPOWER_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("gapower")
    folder = Path(root) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return _spare_copy(folder)
    return folder


def _spare_copy(folder: Path) -> Path:
    spare = Path(_spare_folder()) / folder.name
    if not spare.exists():
        draft = Path(tempfile.mkdtemp(dir=spare.parent))
        # File by file, since the copy must not be read-only too. What cannot be read is compiled again.
        for path in folder.rglob("*"):
            with suppress(OSError):
                copy = draft / path.relative_to(folder)
                copy.parent.mkdir(exist_ok=True)
                shutil.copyfile(path, copy)
        # Another worker may have been quicker.
        with suppress(OSError):
            draft.rename(spare)
    return spare


def is_spare(folder: Path) -> bool:
    return folder.parent.name.startswith(_SPARE_PREFIX)


def spare_cache() -> dict[str, str]:
    """The environment that lets workers share this process's temporary cache, if it can have one."""
    try:
        return {_SPARE: _spare_folder()}
    except OSError:
        return {}


@cache
def _spare_folder() -> str:
    if not (folder := os.environ.get(_SPARE)) or not os.path.isdir(folder):
        folder = tempfile.mkdtemp(prefix=_SPARE_PREFIX)
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
