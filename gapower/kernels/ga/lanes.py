"""Uniform crossover of sixteen loads at a time, in vector registers.

Rows are too short for numba's loop vectoriser to pay off, so this one step is written in LLVM's portable
vector instructions.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16


def _swap_lanes(_: Any, source: Any, a: Any, b: Any, target: Any, i: Any, j: Any, start: Any, mask: Any) -> Any:
    """Copy LANES words of rows `a` and `b`, from column `start`, to rows `i` and `j`, swapped where `mask` has a bit.

    Returns a bit for each word in which the two rows differ. Rows must be padded to whole vectors.
    """
    signature = types.uint64(source, types.uint64, types.uint64, target, types.uint64, types.uint64, start, mask)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector, flags = ir.VectorType(ir.IntType(32), LANES), ir.VectorType(ir.IntType(1), LANES)

        def address(matrix: int, row: int) -> Any:
            kind = signature.args[matrix]
            array = context.make_array(kind)(context, builder, values[matrix])
            item = cgutils.get_item_pointer(context, builder, kind, array, [values[row], values[6]])
            return builder.bitcast(item, vector.as_pointer())

        first, second = builder.load(address(0, 1), align=4), builder.load(address(0, 2), align=4)
        swap = builder.bitcast(builder.trunc(values[7], ir.IntType(LANES)), flags)
        builder.store(builder.select(swap, second, first), address(3, 4), align=4)
        builder.store(builder.select(swap, first, second), address(3, 5), align=4)
        differ = builder.bitcast(builder.icmp_unsigned("!=", first, second), ir.IntType(LANES))
        return builder.zext(differ, ir.IntType(64))

    return signature, generate


swap_lanes: Any = intrinsic(_swap_lanes)
