"""The decorators that compile a function, and their flags."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, type_callable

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
    return _for_kernels(function)


def inline(function: F) -> F:
    """As `inner`, merged into its callers: a real call would copy every array's header."""
    return _for_kernels(function, forceinline=True)


def apart(function: F) -> F:
    """As `inner`, never merged: copies in all callers would slow the compiler, and the cases that never call it."""
    return _for_kernels(function, is_apart=True)


def pasted(function: F) -> F:
    """For a step that mostly calls others. Compiled apart, it would have all of them optimised once more."""
    return _jit(function, no_cpython_wrapper=True, inline="always")


def operation(define: Callable[..., Any]) -> Any:
    """For kernels only. `define` gets the arguments' types, and returns a signature and what generates the code."""
    return intrinsic(define)


@operation
def seldom(_: Any, flag: Any) -> Any:
    """As the whole condition of an `if`: the flag, with a hint to keep the registers for the other branch."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        kind = ir.FunctionType(cgutils.bool_t, [cgutils.bool_t] * 2)
        expect = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(expect, [context.cast(builder, values[0], flag, types.boolean), cgutils.false_bit])

    return types.boolean(flag), generate


def _jit(function: F, **flags: bool | str) -> Any:
    return numba.njit(**_FLAGS, **flags)(function)  # type: ignore[call-overload]


def _for_kernels(function: F, is_apart: bool = False, **flags: bool) -> F:
    """Declare a call of `function` to numba as one of its compiled form, with the arguments `_widened`."""
    compiled = _jit(function, no_cpython_wrapper=True, **flags)

    @type_callable(function)
    def typing(context: Any) -> Any:
        @wraps(function)
        def signature_for(*given: Any) -> Any:
            return context.resolve_function_type(numba.typeof(compiled), tuple(map(_widened, given)), {})

        return signature_for

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        block, first = builder.block, len(builder.block.instructions)
        result = context.get_function(numba.typeof(compiled), signature)(builder, values)
        for step in block.instructions[first:] if is_apart else ():
            if isinstance(step, ir.CallInstr):
                step.attributes.add("noinline")
        return result

    return function


def _widened(kind: types.Type) -> types.Type:
    """Stored indices and literals arrive as int64. numba would compile a callee again for each width and value."""
    kind = types.unliteral(kind)
    return types.int64 if kind in _NARROW_INTEGERS else kind
