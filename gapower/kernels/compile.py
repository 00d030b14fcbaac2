"""Compile flags and the compile cache, in one place."""

import atexit
import hashlib
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from filelock import FileLock
from platformdirs import user_cache_path

from gapower.errors import COMPILER_THREAD

F = TypeVar("F", bound=Callable[..., Any])

# No runtime means no allocation and no reference counting. No fastmath: it breaks inf, and fused
# arithmetic would make a seed's result depend on the processor.
_FLAGS = {"_nrt": False, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
# numba compiles a callee again for each literal that it is given; these flags are no literals.
YES: Any = np.bool_(True)
NO: Any = np.bool_(False)


@cache
def cache_dir() -> Path:
    """A writable folder named after all kernel sources, since numba misses edits to callees in other files."""
    here = Path(__file__).resolve().parent
    digest = hashlib.sha256(f"{here} {numba.__version__} {sys.version} {platform.machine()}".encode())
    for source in sorted(here.rglob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("GAPOWER_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("gapower")
    folder = Path(root) / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="gapower-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ["GAPOWER_CACHE_DIR"] = str(folder)  # Workers share it.
        folder /= digest.hexdigest()[:16]
        folder.mkdir()
    return folder


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk."""
    # numba reads its setting as it decorates; putting it back leaves other packages' caches alone.
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(cache_dir())
    try:
        return _jit(function, cache=True)
    finally:
        config.CACHE_DIR = before


def inner(function: F) -> F:
    """Compile a function that only kernels call."""
    return _jit(function, no_cpython_wrapper=True)


def inline(function: F) -> F:
    """As `inner`, merged into its callers: a real call would copy every array's header."""
    return _jit(function, no_cpython_wrapper=True, forceinline=True)


def _jit(function: F, **flags: bool) -> Any:
    return numba.njit(**_FLAGS, **flags)(function)  # type: ignore[call-overload]


def compile_once(name: str, exercise: Callable[[], object]) -> None:
    """Fill the cache by running `exercise`, in one process at a time, unless that was done before."""
    marker = cache_dir() / f"{name}.ready"
    if marker.exists():
        return
    with FileLock(cache_dir() / "compile.lock"):
        if not marker.exists():
            print(f"Compiling the {name} kernels; later runs reuse them.", file=sys.stderr, flush=True)
            # Ctrl-C cannot enter LLVM either, so the caller only waits.
            pool = ThreadPoolExecutor(1, COMPILER_THREAD)
            pool.submit(exercise).result()
            pool.shutdown()
            marker.touch()
