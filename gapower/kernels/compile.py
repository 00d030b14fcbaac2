"""The decorators that compile a function, and their flags."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba import types
from numba.extending import intrinsic

from gapower.kernels.storing import Locator

F = TypeVar("F", bound=Callable[..., Any])

# No runtime means no allocation and no reference counting. No fastmath: it breaks inf, and fused
# arithmetic would make a seed's result depend on the processor.
_FLAGS = {"_nrt": False, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_NARROW_INTEGERS = types.int8, types.uint8, types.int16, types.uint16, types.int32, types.uint32


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk."""
    # numba reads its setting as it decorates; putting it back leaves other packages' caches alone.
    config: Any = numba.config
    before, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, f"{Locator.__module__}.{Locator.__name__}"
    try:
        return _jit(function, cache=True)
    finally:
        config.CACHE_LOCATOR_CLASSES = before


def form_for(function: Any, *arguments: Any) -> Callable[..., Any]:
    """A kernel for these types alone, without numba's look at the arguments, which takes longer than fifty plans."""
    return function.compile(tuple(map(numba.typeof, arguments)))


def inner(function: F) -> F:
    """Compile a function that only kernels call."""
    return _jit(function, no_cpython_wrapper=True)


def inline(function: F) -> F:
    """As `inner`, merged into its callers: a real call would copy every array's header."""
    return _jit(function, no_cpython_wrapper=True, forceinline=True)


def pasted(function: F) -> F:
    """For a step that mostly calls others. Compiled apart, it would have all of them optimised once more."""
    return _jit(function, no_cpython_wrapper=True, inline="always")


def operation(define: Callable[..., Any]) -> Any:
    """For kernels only. `define` gets the arguments' types, and returns a signature and what generates the code."""
    return intrinsic(define)


def _jit(function: F, **flags: bool | str) -> Any:
    compiled = numba.njit(**_FLAGS, **flags)(function)  # type: ignore[call-overload]
    # This is how numba finds the form that a calling kernel needs. If it stops asking here, compiling is only slower.
    template_for = compiled.get_call_template
    compiled.get_call_template = lambda given, keywords: template_for(tuple(map(_widened, given)), keywords)
    return compiled


def _widened(kind: types.Type) -> types.Type:
    """Stored indices and literals arrive as int64. numba would compile a callee again for each width and value."""
    kind = types.unliteral(kind)
    return types.int64 if kind in _NARROW_INTEGERS else kind
