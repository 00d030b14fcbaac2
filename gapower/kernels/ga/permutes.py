"""The only code for one instruction set: AVX-512 picks from a table of 16 entries in one step, where others load 16."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from gapower.kernels.arrays import Array
from gapower.kernels.compile import inline, operation
from gapower.kernels.demand import Demand, plus, value_of
from gapower.kernels.lanes import INDEX, Vector, call, shuffled, where
from gapower.kernels.processor import has_wide_vectors
from gapower.kernels.rows import Row, gather, in_lanes, on_cache_lines, read, read_all

# The entries that one permutation chooses from, and the lanes that it fills: two registers of doubles.
ENTRIES = 16
LOADS_A_RUN = ENTRIES.bit_length() - 1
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
def _pick(_: Any, columns: Any, index: Any) -> Any:
    """In each lane, entry `index % ENTRIES` of every member of a tuple."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        members = cgutils.unpack_tuple(builder, values[0])
        return context.make_tuple(builder, columns, [_permuted(builder, each, values[1]) for each in members])

    return columns(columns, index), generate


@inline
def look_up(records: Array, columns: Array | None, run: int, first: int, at: Row) -> Vector:
    """`gather(records, at)`, where all of `at` lie in one run of the records, which starts at `first`."""
    if columns is None or not len(columns):
        return gather(records, at)
    index = read(at) - first
    found = _pick(read_all(columns[run, 0]), index)
    return found if columns.shape[1] == 1 else where(index < ENTRIES, found, _pick(read_all(columns[run, 1]), index))


@inline
def demand_of_set(by_set: Array, columns: Array | None, members: Row) -> Demand:
    """From one table of all sets, or else from the columns, LOADS_A_RUN loads at a time."""
    if columns is None:
        return value_of(gather(by_set, members))
    rest = read(members)
    demand = value_of(_pick(read_all(columns[0, 0]), rest))
    for run in range(1, len(columns)):
        rest = rest >> LOADS_A_RUN
        demand = plus(demand, _pick(read_all(columns[run, 0]), rest))
    return demand
