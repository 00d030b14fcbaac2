"""Where compiled kernels are kept. This does not import numba, so workers can be told before that is loaded."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_SPARE = "GAPOWER_SPARE_CACHE_DIR"


def writable_cache(name: str) -> Path:
    """The subfolder `name` of the user's cache or, if that cannot be written, of a temporary one."""
    root = os.environ.get("GAPOWER_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("gapower")
    folder = Path(root) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(_spare_folder()) / name
        folder.mkdir(exist_ok=True)
    return folder


def spare_cache() -> dict[str, str]:
    """The environment that lets workers share this process's temporary cache, if it can have one."""
    try:
        return {_SPARE: _spare_folder()}
    except OSError:
        return {}


@cache
def _spare_folder() -> str:
    if not (folder := os.environ.get(_SPARE)) or not os.path.isdir(folder):
        folder = tempfile.mkdtemp(prefix="gapower-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
