"""Moving lanes to and from memory.

A *row* holds one number for each lane: it is a record's field of a fixed length, or a record with no other field. The
length is part of its type, so a kernel is compiled for as many lanes as its tables have. A complex number stands for
P and Q side by side, which one instruction adds.
"""

import math
from collections import namedtuple
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from gapower.kernels.arrays import Array
from gapower.kernels.compile import operation
from gapower.kernels.lanes import INDEX, Lanes, converted, shuffled

# In annotations.
Row = Any
# The width of a matrix that is read with `read_at` is a multiple of this: a cache line.
ROW_STEP = 8
_CACHE_LINE_BYTES = 64
_PAIR = ir.VectorType(ir.DoubleType(), 2)
_BYTE, _LONG = ir.IntType(8), ir.IntType(64)


def on_cache_lines(shape: tuple[int, ...], dtype: Any) -> Array:
    """Zeros. A row that starts on a cache line is read and written in one access."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    spare = np.zeros(size + _CACHE_LINE_BYTES, np.uint8)
    return np.ndarray(shape, dtype, spare, -spare.__array_interface__["data"][0] % _CACHE_LINE_BYTES)


def new_table(rows: int, lanes: int, dtype: Any) -> Array:
    """Of rows or, if `dtype` has fields, of records with a row for each."""
    return on_cache_lines((rows,), in_lanes(np.dtype(dtype), lanes))


@cache
def in_lanes(dtype: np.dtype[Any], lanes: int) -> np.dtype[Any]:
    fields = [(name, dtype[name]) for name in dtype.names] if dtype.names else [("lanes", dtype)]
    return np.dtype([(name, kind, (lanes,)) for name, kind in fields], align=True)


def _form(row: Any) -> Any:
    return row.typeof("lanes") if isinstance(row, types.Record) else row


def _lanes_of(number: Any, count: int) -> Any:
    """The type that holds so many of these numbers."""
    if isinstance(number, types.Complex):
        return types.UniTuple(Lanes(types.float64, count), 2)
    return Lanes(types.float64 if isinstance(number, types.Float) else types.int32, count)


def _address(context: Any, builder: Any, kind: Any, value: Any, element: Any, *places: Any) -> Any:
    """Where a record, a row or an array starts, or else the item at `places`, as a pointer to `element`."""
    if not isinstance(kind, types.Record):
        array = context.make_array(kind)(context, builder, value)
        value = cgutils.get_item_pointer(context, builder, kind, array, places) if places else array.data
    return builder.bitcast(value, element.as_pointer())


def _indices(context: Any, builder: Any, row: Any, value: Any) -> list[Any]:
    """Each is loaded by itself, which is cheaper than taking a vector apart."""
    start = _address(context, builder, row, value, INDEX)
    return [builder.zext(builder.load(builder.gep(start, [INDEX(k)])), _LONG) for k in range(_form(row).nitems)]


def _joined(builder: Any, vectors: list[Any]) -> Any:
    while len(vectors) > 1:
        places = [*range(2 * vectors[0].type.count)]
        vectors = [shuffled(builder, a, b, places) for a, b in zip(vectors[::2], vectors[1::2], strict=True)]
    return vectors[0]


def _load_pairs(builder: Any, pointers: list[Any]) -> list[Any]:
    """Two doubles from each address, as two vectors. No number has to leave its 128 bits of a register."""
    pairs, count = (
        [builder.load(builder.bitcast(each, _PAIR.as_pointer()), align=8) for each in pointers],
        len(pointers),
    )
    if count == 1:
        return [shuffled(builder, pairs[0], pairs[0], [half]) for half in (0, 1)]
    even, odd = _joined(builder, pairs[::2]), _joined(builder, pairs[1::2])
    return [shuffled(builder, even, odd, [(k & ~1) + half + k % 2 * count for k in range(count)]) for half in (0, 1)]


def _load_field(builder: Any, records: list[Any], kind: Any, name: str) -> Any:
    """From the 128 bits around it. LLVM merges these loads with those of its neighbours."""
    start = min(kind.offset(name) & ~15, kind.size - 16)
    half, shift = divmod(kind.offset(name) - start, 8)
    doubles = _load_pairs(builder, [builder.gep(each, [INDEX(start)]) for each in records])[half]
    if kind.typeof(name) == types.float64:
        return doubles
    words, count = builder.bitcast(doubles, ir.VectorType(_LONG, len(records))), len(records)
    words = builder.lshr(words, words.type([8 * shift] * count))
    field = builder.trunc(words, ir.VectorType(ir.IntType(kind.typeof(name).bitwidth), count))
    return builder.sext(field, ir.VectorType(INDEX, count))


@cache
def _named(fields: tuple[str, ...]) -> type:
    return namedtuple("InLanes", fields)


def _record_in_lanes(record: Any, count: int) -> Any:
    """The type of a named tuple with the fields of `record`, so that a formula reads both alike."""
    numbers = (getattr(kind, "dtype", kind) for _, kind in record.members)
    return types.NamedTuple([_lanes_of(number, count) for number in numbers], _named(tuple(record.fields)))


@operation
def lane_count(_: Any, table: Any) -> Any:
    return types.intp(table), lambda *_: _LONG(table.dtype.members[0][1].nitems)


@operation
def cells(_: Any, table: Any) -> Any:
    """A table of rows as a flat array. Lane k of row v has the *place* `v * lanes + k`."""
    row = _form(table.dtype)
    kind = types.Array(row.dtype, 1, "C")

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        flat, rows = context.make_array(kind)(context, builder), context.make_array(table)(context, builder, values[0])
        size = _LONG(context.get_abi_sizeof(context.get_data_type(row.dtype)))
        data, shape = builder.bitcast(rows.data, flat.data.type), [builder.mul(rows.nitems, _LONG(row.nitems))]
        context.populate_array(flat, data=data, shape=shape, strides=[size], itemsize=size, meminfo=None)
        return flat._getvalue()

    return kind(table), generate


@operation
def spread(_: Any, table: Any, value: Any) -> Any:
    """A number in as many lanes as `table` has."""
    kind = _lanes_of(value, table.dtype.members[0][1].nitems)
    return kind(table, value), lambda context, builder, _, values: converted(context, builder, values[1], value, kind)


def _load(context: Any, builder: Any, kind: Any, start: Any) -> Any:
    if isinstance(kind, Lanes):
        return builder.load(builder.bitcast(start, context.get_value_type(kind).as_pointer()), align=4)
    pairs = [builder.gep(start, [INDEX(16 * lane)]) for lane in range(kind.dtype.count)]
    return context.make_tuple(builder, kind, _load_pairs(builder, pairs))


@operation
def read(_: Any, row: Any) -> Any:
    """Complex numbers come as two vectors."""
    kind = _lanes_of(_form(row).dtype, _form(row).nitems)
    return kind(row), lambda context, builder, _, values: _load(
        context, builder, kind, _address(context, builder, row, values[0], _BYTE)
    )


@operation
def read_all(_: Any, record: Any) -> Any:
    """Every row of a record, as a named tuple."""
    kind = _record_in_lanes(record, record.members[0][1].nitems)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        start = _address(context, builder, record, values[0], _BYTE)
        starts = (builder.gep(start, [INDEX(record.offset(name))]) for name in kind.fields)
        return context.make_tuple(
            builder, kind, [_load(context, builder, *each) for each in zip(kind, starts, strict=True)]
        )

    return kind(record), generate


@operation
def write(_: Any, row: Any, value: Any) -> Any:
    """Lanes or a scalar; for complex numbers, a pair of either."""
    count, kind = _form(row).nitems, _lanes_of(_form(row).dtype, _form(row).nitems)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if isinstance(kind, Lanes):
            lanes = converted(context, builder, values[1], value, kind)
        else:
            halves = zip(cgutils.unpack_tuple(builder, values[1]), value, strict=True)
            real, imaginary = (converted(context, builder, *each, kind.dtype) for each in halves)
            lanes = shuffled(builder, real, imaginary, [k // 2 + k % 2 * count for k in range(2 * count)])
        builder.store(lanes, _address(context, builder, row, values[0], lanes.type), align=4)

    return types.none(row, value), generate


@operation
def read_at(_: Any, matrix: Any, i: Any, j: Any) -> Any:
    """`matrix[i, j : j + ROW_STEP]`. LLVM makes long code of a loop over a few floats if it does not know how many."""
    kind = Lanes(types.float64, ROW_STEP)
    return kind(matrix, types.intp, types.intp), lambda context, builder, _, values: _load(
        context, builder, kind, _address(context, builder, matrix, values[0], _BYTE, *values[1:])
    )


@operation
def write_at(_: Any, matrix: Any, i: Any, j: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[3], _address(context, builder, matrix, values[0], values[3].type, *values[1:3]), align=8)

    return types.none(matrix, types.intp, types.intp, lanes), generate


@operation
def gather(_: Any, array: Any, at: Any) -> Any:
    """`array[i]` for the index i in each lane of the row `at`. Records come as a named tuple.

    LLVM drops the fields that are not used. Plain loads beat the processors' own gathers.
    """
    item, count = array.dtype, _form(at).nitems
    kind = _record_in_lanes(item, count) if isinstance(item, types.Record) else _lanes_of(item, count)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        indices = _indices(context, builder, at, values[1])
        items = [_address(context, builder, array, values[0], _BYTE, index) for index in indices]
        if isinstance(item, types.Record):
            return context.make_tuple(builder, kind, [_load_field(builder, items, item, name) for name in kind.fields])
        found = context.get_value_type(kind)(None)
        for lane, pointer in enumerate(items):
            number = builder.load(builder.bitcast(pointer, found.type.element.as_pointer()))
            found = builder.insert_element(found, number, INDEX(lane))
        return found

    return kind(array, at), generate


def _add_to(builder: Any, pointer: Any, pair: Any) -> None:
    builder.store(builder.fadd(builder.load(pointer, align=16), pair), pointer, align=16)


@operation
def scatter_add(_: Any, flows: Any, at: Any, added: Any) -> Any:
    """`flows[i] += complex(*added)` for the index i in each lane of the row `at`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        real, imaginary = cgutils.unpack_tuple(builder, values[2])
        for lane, index in enumerate(_indices(context, builder, at, values[1])):
            pair = shuffled(builder, real, imaginary, [lane, lane + real.type.count])
            _add_to(builder, _address(context, builder, flows, values[0], _PAIR, index), pair)

    return types.none(flows, at, added), generate


@operation
def add_flow(_: Any, flows: Any, to: Any, origin: Any) -> Any:
    """`flows[to] += flows[origin]`, which numba would add half by half."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        target, source = (_address(context, builder, flows, values[0], _PAIR, index) for index in values[1:])
        _add_to(builder, target, builder.load(source, align=16))

    return types.none(flows, types.uint64, types.uint64), generate


@operation
def transpose(_: Any, words: Any, at: Any, start: Any, table: Any) -> Any:
    """Set lane i of `table[start + j]` to `words[at[i], start + j]`, for as many j as there are lanes."""
    count = _form(at).nitems

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector, first, half = ir.VectorType(INDEX, count), values[2], count // 2
        sources = _indices(context, builder, at, values[1])
        rows = [builder.load(_address(context, builder, words, values[0], vector, i, first), align=4) for i in sources]
        zipped = [[place for i in range(low, low + half) for place in (i, i + count)] for low in (0, half)]
        for _ in range(half.bit_length()):
            rows = [shuffled(builder, rows[i], rows[i + half], each) for i in range(half) for each in zipped]
        for j, row in enumerate(rows):
            target = _address(context, builder, table, values[3], vector, builder.add(first, _LONG(j)))
            builder.store(row, target, align=4)

    return types.none(words, at, types.intp, table), generate


@operation
def swap_words(_: Any, source: Any, a: Any, b: Any, target: Any, i: Any, j: Any, start: Any, mask: Any) -> Any:
    """Copy 16 words of rows `a` and `b`, from column `start`, to rows `i` and `j`, swapped where `mask` has a bit.

    Returns a bit for each word in which the two rows differ. Rows must be padded to whole vectors.
    """
    signature = types.uint64(source, types.uint64, types.uint64, target, types.uint64, types.uint64, start, mask)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def words(matrix: int, row: int) -> Any:
            vector = ir.VectorType(INDEX, 16)
            return _address(context, builder, signature.args[matrix], values[matrix], vector, values[row], values[6])

        first, second = builder.load(words(0, 1), align=4), builder.load(words(0, 2), align=4)
        swap = builder.bitcast(builder.trunc(values[7], ir.IntType(16)), ir.VectorType(ir.IntType(1), 16))
        builder.store(builder.select(swap, second, first), words(3, 4), align=4)
        builder.store(builder.select(swap, first, second), words(3, 5), align=4)
        differ = builder.bitcast(builder.icmp_unsigned("!=", first, second), ir.IntType(16))
        return builder.zext(differ, _LONG)

    return signature, generate
