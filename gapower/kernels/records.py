"""Writing a whole record. For `a[i] = b[j]` numba has a load and a store for each byte, which are slow to compile."""

from typing import Any

from numba import types
from numba.core import cgutils

from gapower.kernels.compile import operation


@operation
def copy_record(_: Any, target: Any, source: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        cgutils.raw_memmove(builder, values[0], values[1], context.get_constant(types.intp, 1), target.size)

    return (types.none(target, source), generate) if isinstance(target, types.Record) and target == source else None


@operation
def put(_: Any, field: Any, value: Any) -> Any:
    """Store a named tuple of floats in a record with the same names."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> None:
        builder.store(values[1], builder.bitcast(values[0], values[1].type.as_pointer()))

    is_alike = isinstance(value, types.NamedUniTuple) and tuple(field.fields) == value.fields
    return (types.none(field, value), generate) if is_alike and value.dtype == types.float64 else None
