"""The only code for one instruction set: AVX-512 picks from a table of 16 entries in one step, where others load 16."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from gapower.kernels.arrays import Array
from gapower.kernels.compile import has_wide_vectors, inline
from gapower.kernels.lanes import INDEX, Vector, call, operation, shuffled, where
from gapower.kernels.rows import Row, address, gather, in_lanes, on_cache_lines, read, record_in_lanes

# The entries that one permutation chooses from, and the lanes that it fills: two registers of doubles.
ENTRIES = 16
# Each further permutation would slow every lookup.
_MOST_ENTRIES = 2 * ENTRIES


def in_columns(records: Array, first: Array, counts: Array) -> Array:
    """Each run of `records` with its fields as rows of ENTRIES. There are no runs if one is too long."""
    longest = int(counts.max()) if len(counts) and counts.max() <= _MOST_ENTRIES else 0
    shape = len(counts) if longest else 0, -(-longest // ENTRIES)
    columns = on_cache_lines(shape, in_lanes(records.dtype, ENTRIES))
    places = first[: len(columns), None, None] + np.arange(shape[1] * ENTRIES).reshape(-1, ENTRIES)
    for name in records.dtype.names or ():
        columns[name] = records[name].take(places, mode="clip")
    return columns


def _permuted(builder: Any, entries: Any, places: Any) -> Any:
    if not has_wide_vectors():
        # Slow, but with it the tables are tested on any processor.
        places, found = builder.and_(places, places.type([ENTRIES - 1] * ENTRIES)), entries.type(None)
        for lane in map(INDEX, range(ENTRIES)):
            entry = builder.extract_element(entries, builder.extract_element(places, lane))
            found = builder.insert_element(found, entry, lane)
        return found
    if entries.type.element == INDEX:
        return call(builder, "x86.avx512.permvar.si.512", entries, places)
    halves = [*range(ENTRIES // 2)], [*range(ENTRIES // 2, ENTRIES)]
    low, high = (shuffled(builder, entries, entries, half) for half in halves)
    wide = (
        builder.zext(shuffled(builder, places, places, half), ir.VectorType(ir.IntType(64), ENTRIES // 2))
        for half in halves
    )
    first, second = (call(builder, "x86.avx512.vpermi2var.pd.512", low, each, high) for each in wide)
    return shuffled(builder, first, second, [*range(ENTRIES)])


@operation
def _pick(_: Any, record: Any, index: Any) -> Any:
    """In each lane, entry `index % ENTRIES` of every field."""
    kind = record_in_lanes(record, ENTRIES)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        start, found = address(context, builder, record, values[0], ir.IntType(8)), []
        for name, lanes in zip(record.fields, kind, strict=True):
            field = builder.gep(start, [INDEX(record.offset(name))])
            entries = builder.load(builder.bitcast(field, context.get_value_type(lanes).as_pointer()), align=4)
            found.append(_permuted(builder, entries, values[1]))
        return context.make_tuple(builder, kind, found)

    return kind(record, types.unliteral(index)), generate


@inline
def look_up(records: Array, columns: Array | None, run: int, first: int, at: Row) -> Vector:
    """`gather(records, at)`, where all of `at` lie in one run of the records, which starts at `first`."""
    if columns is None or not len(columns):
        return gather(records, at)
    index = read(at) - first
    found = _pick(columns[run, 0], index)
    return found if columns.shape[1] == 1 else where(index < ENTRIES, found, _pick(columns[run, 1], index))
