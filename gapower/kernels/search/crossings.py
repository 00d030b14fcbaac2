"""Counting the pairs of built routes that cross, as routes are built and removed."""

from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import NONE, Array, Int32, Record, Rows, UInt64, u64
from gapower.kernels.compile import inline, inner, kernel
from gapower.kernels.handles import by_handle
from gapower.kernels.lanes import bit_count, lowest_bit
from gapower.kernels.search.journal import Journalled


class Course(Record):
    """Of an arc. A route is one course between two nodes; the arcs of all their courses form a chain."""

    route: Int32
    shortest: Int32  # The chain's first arc,
    longer: Int32  # and its next, or NONE.


class Route(Record):
    arc: Int32  # One of its two.
    first: Int32  # Its conflicts run from here
    last: Int32  # to before here.
    cables: Int32  # A tie may share it with a line.


class Conflict(Record):
    """The routes that a route crosses, among the 64 in one word of `built`."""

    mask: UInt64
    word: int


class CrossingTally(Record):
    weight: float  # The penalty for a crossing,
    pairs: int  # and how many there are.


@by_handle
class Crossings(NamedTuple):
    """`course` is empty where lines may cross."""

    course: Rows[Course]  # By arc.
    route: Rows[Route]
    conflict: Rows[Conflict]
    built: Array  # A bit for each route,
    built_outside: Array  # and for those that stay as they are, since they lie in another district.
    tally: Rows[CrossingTally]


@inline
def route_of(crossings: Crossings, arc: int) -> int:
    return crossings.course[u64(arc)].route


@inline
def is_built(crossings: Crossings, route: int) -> bool:
    return crossings.route[u64(route)].cables > 0


@inline
def crossed(crossings: Crossings, route: int, enough: int) -> int:
    """How many built routes this one crosses. The count may stop once it is `enough`."""
    found, own = 0, crossings.route[u64(route)]
    for k in range(own.first, own.last):
        conflict = crossings.conflict[u64(k)]
        found += bit_count(conflict.mask & crossings.built[u64(conflict.word)])
        if found >= enough:
            break
    return found


@inline
def first_crossed(crossings: Crossings, route: int) -> int:
    """A built route that this one crosses, or NONE."""
    own = crossings.route[u64(route)]
    for k in range(own.first, own.last):
        conflict = crossings.conflict[u64(k)]
        both = conflict.mask & crossings.built[u64(conflict.word)]
        if both:
            return 64 * conflict.word + np.int64(lowest_bit(both))
    return NONE


@inline
def add_cables(crossings: Crossings, route: int, cables: int) -> bool:
    """Lay or remove one, without counting. Return whether that built the route or gave it up."""
    own = crossings.route[u64(route)]
    own.cables += cables
    flips = own.cables == max(cables, 0)
    crossings.built[u64(route >> 6)] ^= u64(flips) << u64(route & 63)
    return flips


@inline
def change(crossings: Crossings, route: int, cables: int) -> None:
    """As `add_cables`, and keep the count."""
    count = crossings.tally[0]
    if add_cables(crossings, route, cables) and (cables > 0 or count.pairs):
        count.pairs += cables * crossed(crossings, route, len(crossings.route))


@kernel
def recount(crossings: Crossings, lines: Array) -> int:
    """Start afresh from a forest's nodes or a mesh's edges, and return how many pairs of them cross."""
    crossings.tally[0].pairs = 0
    for word in range(len(crossings.built)):
        crossings.built[word] = crossings.built_outside[word]
    for route in range(len(crossings.route)):
        crossings.route[route].cables = 0
    if len(crossings.course):
        for k in range(len(lines)):
            if lines[k].arc != NONE:
                change(crossings, route_of(crossings, lines[k].arc), 1)
    return crossings.tally[0].pairs


@inner
def take_back(crossings: Crossings, plan: Journalled, lines: Array, pairs: int) -> None:
    """Forget the journal's edits to `lines`, before they are undone. `pairs` is the count that there was."""
    for k in range(plan.tally[0].touched):
        old, new = plan.saved[k].arc, lines[u64(plan.touched[k])].arc
        if old != new and new != NONE:
            add_cables(crossings, route_of(crossings, new), -1)
        if old != new and old != NONE:
            add_cables(crossings, route_of(crossings, old), 1)
    crossings.tally[0].pairs = pairs
