"""Copying a record. For `a[i] = b[j]` numba writes a load and a store for each byte, which are slow to compile."""

from typing import Any

from numba import types
from numba.core import cgutils

from gapower.kernels.compile import operation


@operation
def copy_record(_: Any, target: Any, source: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        cgutils.raw_memmove(builder, values[0], values[1], context.get_constant(types.intp, 1), target.size)

    return (types.none(target, source), generate) if isinstance(target, types.Record) and target == source else None
