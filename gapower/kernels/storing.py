"""Storing compiled kernels, so that each is compiled once for all processes."""

import hashlib
import platform
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any, Self

import llvmlite
import numba
from numba.core import event
from numba.core.caching import UserProvidedCacheLocator

from gapower.kernels.cache import writable_cache
from gapower.kernels.processor import name_and_features
from gapower.kernels.seals import READY, delete_damaged, sealing
from gapower.system.errors import COMPILER_THREAD
from gapower.system.locks import locked
from gapower.system.waiting import waiting

# Holds the lock and the seal while numba stores a kernel.
_storing = ExitStack()


@cache
def cache_dir() -> Path:
    """A writable folder named after all that kernels compile in, since numba misses edits in other files."""
    here = Path(__file__).resolve().parent
    tools = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag
    digest = hashlib.sha256(f"{tools} {sys.platform} {platform.machine()} {name_and_features()}".encode())
    for source in sorted([*here.rglob("*.py"), *here.with_name("tuning").glob("*.py")]):
        digest.update(source.read_bytes())
    folder = writable_cache(digest.hexdigest()[:16])
    delete_damaged(folder)
    return folder


class Locator(UserProvidedCacheLocator):
    """Tells numba where a kernel is kept. Its own choice depends on where the source lies, which a move changes."""

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        super().__init__(function, source)
        self.folder = cache_dir() / f"{function.__module__.removeprefix('gapower.kernels.')}.{function.__name__}"

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> Self:
        return cls(function, source)

    def get_cache_path(self) -> str:
        return str(self.folder)

    def get_source_stamp(self) -> str:
        return cache_dir().name

    def ensure_cache_path(self) -> None:
        _storing.enter_context(sealing(self.folder))
        super().ensure_cache_path()


class _Sealer(event.Listener):
    """numba has stored a kernel by the time that it gives up its lock."""

    def on_start(self, _: event.Event) -> None:
        pass

    def on_end(self, _: event.Event) -> None:
        _storing.close()


event.register("numba:compiler_lock", _Sealer())


def is_compiled(name: str) -> bool:
    return (cache_dir() / f"{name}{READY}").exists()


def compile_once(name: str, exercise: Callable[[], object]) -> None:
    """Fill the cache by running `exercise`, in one process at a time, unless that was done before."""
    if is_compiled(name):
        return
    with locked(cache_dir() / "compile.lock", wait=True):
        if not is_compiled(name):
            print(f"Compiling the {name} kernels; later runs reuse them.", file=sys.stderr, flush=True)
            # Ctrl-C cannot enter LLVM either, so the caller only waits.
            pool = ThreadPoolExecutor(1, COMPILER_THREAD)
            with waiting("Still compiling"):
                pool.submit(exercise).result()
            pool.shutdown()
            (cache_dir() / f"{name}{READY}").touch()
