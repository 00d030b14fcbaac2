"""Compiling on several cores. numba compiles one function at a time, so other processes help to fill the cache."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pkgutil import resolve_name
from typing import Any

from numba import typeof

from gapower.kernels.storing import cache_dir
from gapower.system.errors import COMPILER_THREAD
from gapower.system.imports import collect_seldom, search_path

# A kernel, and arguments of the types that it will be called with.
Call = tuple[Callable[..., Any], tuple[Any, ...]]


def compile_apart(groups: list[list[Call]], cores: int) -> None:
    """Each group in a process of its own. Whatever fails there is compiled when it is first called."""
    # The forms of a kernel share most of what they call.
    jobs: dict[str, set[tuple[str, tuple[Any, ...]]]] = {}
    for group in groups:
        signatures = {(_full_name(kernel), tuple(map(typeof, arguments))) for kernel, arguments in group}
        jobs.setdefault(_full_name(group[0][0]), set()).update(signatures)
    if min(cores, len(jobs)) > 1:
        with ThreadPoolExecutor(cores, COMPILER_THREAD) as threads:
            list(threads.map(_run_helper, jobs.values()))


def _full_name(function: Callable[..., Any]) -> str:
    return f"{function.__module__}:{function.__name__}"


def _run_helper(signatures: set[tuple[str, tuple[Any, ...]]]) -> None:
    environment = os.environ | search_path() | {"GAPOWER_CACHE_DIR": str(cache_dir().parent)}
    with suppress(OSError):
        command = [sys.executable, "-P", "-m", __name__]
        subprocess.run(command, input=pickle.dumps(signatures), env=environment, capture_output=True, check=False)


if __name__ == "__main__":
    collect_seldom()
    for _name, _signature in pickle.load(sys.stdin.buffer):
        resolve_name(_name).compile(_signature)
