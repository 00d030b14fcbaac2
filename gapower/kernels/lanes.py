"""Several numbers at a time, in LLVM's portable vectors, which numba's loop vectoriser does not find by itself.

In a kernel, a value of type `Lanes` takes arithmetic, bit and comparison operators with another or with a scalar, and
`abs` and `math.sqrt`. With `where` in place of a branch, one formula thus serves a plan and a block of plans.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from gapower.kernels.compile import inline, operation

# In annotations: a value with a lane for each plan.
Vector = Any
INDEX = ir.IntType(32)
_ELEMENTS = {types.int32: INDEX, types.float64: ir.DoubleType(), types.boolean: ir.IntType(1)}


class Lanes(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype} x {count})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(_ELEMENTS[kind.dtype], kind.count))


def shuffled(builder: Any, first: Any, second: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(INDEX, len(places)), places))


def converted(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    """A scalar is put in every lane."""
    if isinstance(given, Lanes) or not isinstance(wanted, Lanes):
        return context.cast(builder, value, given, wanted)
    blank = ir.Constant(context.get_value_type(wanted), None)
    first = builder.insert_element(blank, context.cast(builder, value, given, wanted.dtype), INDEX(0))
    return shuffled(builder, first, blank, [0] * wanted.count)


def call(builder: Any, name: str, *values: Any) -> Any:
    """One of LLVM's own functions."""
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), values)


def _kind(*given: Any) -> Any:
    return next((each for each in given if isinstance(each, Lanes)), None)


def _define(functions: tuple[Callable[..., Any], ...], for_floats: str, for_others: str) -> None:
    """By the names of LLVM's instructions, or by the sign of a comparison."""
    compares = not for_others.isidentifier()

    def typing(_: Any) -> Any:
        return lambda a, b: (kind := _kind(a, b)) and (Lanes(types.boolean, kind.count) if compares else kind)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _kind(*signature.args)
        a, b = (converted(context, builder, *each, kind) for each in zip(values, signature.args, strict=True))
        if compares:
            return (builder.fcmp_ordered if kind.dtype == types.float64 else builder.icmp_signed)(for_others, a, b)
        return getattr(builder, for_floats if kind.dtype == types.float64 else for_others)(a, b)

    for function in functions:
        type_callable(function)(typing)
        for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(function, *operands)(lower)


def _define_unary(function: Callable[..., Any], generate: Callable[[Any, Any], Any]) -> None:
    type_callable(function)(lambda _: lambda value: _kind(value))
    lower_builtin(function, Lanes)(lambda _, builder, __, values: generate(builder, values[0]))


_define((operator.add, operator.iadd), "fadd", "add")
_define((operator.sub, operator.isub), "fsub", "sub")
_define((operator.mul,), "fmul", "mul")
_define((operator.truediv,), "fdiv", "sdiv")
_define((operator.and_, operator.iand), "", "and_")
_define((operator.or_, operator.ior), "", "or_")
_define((operator.rshift,), "", "lshr")
_define((operator.lshift,), "", "shl")
for _function, _sign in ((operator.gt, ">"), (operator.ge, ">="), (operator.lt, "<"), (operator.eq, "==")):
    _define((_function,), _sign, _sign)
_define_unary(math.sqrt, lambda builder, value: call(builder, f"sqrt.v{value.type.count}f64", value))
_define_unary(abs, lambda builder, value: call(builder, f"fabs.v{value.type.count}f64", value))
_define_unary(operator.invert, lambda builder, value: builder.not_(value))


@operation
def where(typing: Any, flags: Any, chosen: Any, other: Any) -> Any:
    """`chosen if flags else other`, of scalars or in each lane. Tuples are taken member by member."""
    kind = _kind(chosen, other) or typing.unify_types(chosen, other)
    if isinstance(flags, Lanes) and isinstance(kind, types.Number):
        kind = Lanes(types.float64 if isinstance(kind, types.Float) else types.int32, flags.count)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (converted(context, builder, *each, kind) for each in zip(values[1:], signature.args[1:], strict=True))
        if not isinstance(kind, types.BaseTuple):
            return builder.select(values[0], a, b)
        members = zip(*(cgutils.unpack_tuple(builder, each, len(kind)) for each in (a, b)), strict=True)
        return context.make_tuple(builder, kind, [builder.select(values[0], *pair) for pair in members])

    return kind(flags, chosen, other), generate


@inline
def larger(one: Vector, other: Vector) -> Vector:
    return where(one > other, one, other)


@operation
def whole(_: Any, lanes: Any) -> Any:
    """Floats as integers."""
    kind = Lanes(types.int32, lanes.count)
    return kind(lanes), lambda context, builder, _, values: builder.fptosi(values[0], context.get_value_type(kind))


@operation
def as_bits(_: Any, flags: Any) -> Any:
    """Bit i says whether the flag of lane i is set."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(flags.count)), ir.IntType(64))

    return types.int64(flags), generate


@operation
def lowest_bit(_: Any, bits: Any) -> Any:
    return types.uint64(bits), lambda _, builder, __, values: builder.cttz(values[0], cgutils.true_bit)


@operation
def bit_count(_: Any, bits: Any) -> Any:
    return types.int64(bits), lambda _, builder, __, values: builder.ctpop(values[0])
