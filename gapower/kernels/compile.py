"""Compile flags, and compiling once for all processes."""

import hashlib
import os
import platform
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import binding as llvm
from numba import types
from numba.core.codegen import get_host_cpu_features

from gapower.errors import COMPILER_THREAD
from gapower.kernels.cache import writable_cache
from gapower.locks import locked
from gapower.waiting import waiting

F = TypeVar("F", bound=Callable[..., Any])

# No runtime means no allocation and no reference counting. No fastmath: it breaks inf, and fused
# arithmetic would make a seed's result depend on the processor.
_FLAGS = {"_nrt": False, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_NARROW_INTEGERS = types.int8, types.uint8, types.int16, types.uint16, types.int32, types.uint32
# In a process that helps to compile, this variable lists the only kernels that it may store.
OWN_KERNELS = "GAPOWER_OWN_KERNELS"
_WIDE_SUM = "define <8 x double> @f(<8 x double> %a) { %b = fadd <8 x double> %a, %a  ret <8 x double> %b }"


@cache
def cache_dir() -> Path:
    """A writable folder named after all that kernels compile in, since numba misses edits in other files."""
    here = Path(__file__).resolve().parent
    digest = hashlib.sha256(f"{here} {numba.__version__} {sys.version} {platform.machine()} {_cpu()}".encode())
    for source in sorted([*here.rglob("*.py"), *here.with_name("tuning").glob("*.py")]):
        digest.update(source.read_bytes())
    return writable_cache(digest.hexdigest()[:16])


@cache
def _cpu() -> tuple[str, str]:
    """Its name and features. numba compiles for each kind, so a cache that is ready for one is empty for another."""
    config: Any = numba.config
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return config.CPU_NAME or llvm.get_host_cpu_name(), features


def has_wide_vectors() -> bool:
    """Whether kernels are compiled for AVX-512."""
    return vector_bits() == 512


@cache
def vector_bits() -> int:
    """Of the registers that kernels are compiled for. Only LLVM knows what features a processor's name implies."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(*_cpu())
    code = machine.emit_assembly(llvm.parse_assembly(_WIDE_SUM))
    return 512 if "%zmm" in code else 256 if "%ymm" in code else 128


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk."""
    # numba reads its setting as it decorates; putting it back leaves other packages' caches alone.
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(cache_dir())
    try:
        return _jit(function, cache=_may_cache(function))
    finally:
        config.CACHE_DIR = before


def _may_cache(function: Callable[..., Any]) -> bool:
    """Two processes that store one function for different types at once can get its cache's index wrong."""
    own = os.environ.get(OWN_KERNELS)
    return own is None or full_name(function) in own.split()


def full_name(function: Callable[..., Any]) -> str:
    return f"{function.__module__}:{function.__name__}"


def inner(function: F) -> F:
    """Compile a function that only kernels call."""
    return _jit(function, no_cpython_wrapper=True)


def inline(function: F) -> F:
    """As `inner`, merged into its callers: a real call would copy every array's header."""
    return _jit(function, no_cpython_wrapper=True, forceinline=True)


def pasted(function: F) -> F:
    """For a step that mostly calls others. Compiled apart, it would have all of them optimised once more."""
    return _jit(function, no_cpython_wrapper=True, inline="always")


def _jit(function: F, **flags: bool | str) -> Any:
    compiled = numba.njit(**_FLAGS, **flags)(function)  # type: ignore[call-overload]
    # This is how numba finds the form that a calling kernel needs. If it stops asking here, compiling is only slower.
    form_for = compiled.get_call_template
    compiled.get_call_template = lambda given, keywords: form_for(tuple(map(_widened, given)), keywords)
    return compiled


def _widened(kind: types.Type) -> types.Type:
    """Stored indices and literals arrive as int64. numba would compile a callee again for each width and value."""
    kind = types.unliteral(kind)
    return types.int64 if kind in _NARROW_INTEGERS else kind


def compile_once(name: str, exercise: Callable[[], object]) -> None:
    """Fill the cache by running `exercise`, in one process at a time, unless that was done before."""
    marker = cache_dir() / f"{name}.ready"
    if marker.exists():
        return
    with locked(cache_dir() / "compile.lock", wait=True):
        if not marker.exists():
            print(f"Compiling the {name} kernels; later runs reuse them.", file=sys.stderr, flush=True)
            # Ctrl-C cannot enter LLVM either, so the caller only waits.
            pool = ThreadPoolExecutor(1, COMPILER_THREAD)
            with waiting("Still compiling"):
                pool.submit(exercise).result()
            pool.shutdown()
            marker.touch()
