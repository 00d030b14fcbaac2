"""Which lines cross: pass from one side of another to its other side.

Lines may touch, and run side by side. One that passes a node crosses the lines that end there if they
leave it on both sides.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from gapower.ground import segments
from gapower.ground.model import CONTACT_M, Array

LEFT, RIGHT = 1, -1


class Noded(NamedTuple):
    """Lines that touch only at shared vertices. A visit is one vertex of one line; they are listed line by line."""

    xy: Array  # By vertex.
    vertex: Array  # By visit.
    line: Array  # By visit.

    @property
    def has_next(self) -> Array:
        return np.append(self.line[1:] == self.line[:-1], False)[: len(self.line)]

    @property
    def passes(self) -> Array:
        """The visits between a line's ends."""
        return np.flatnonzero(self.has_next & np.roll(self.has_next, 1))


class Contacts(NamedTuple):
    """Each is a stretch, or a single vertex, that a line shares with an `other` between its own ends.

    At the `first` and the `last` visit of the stretch, the other line leaves to a side or, where that is 0, ends.
    """

    other: Array
    first: Array
    last: Array
    first_side: Array
    last_side: Array


def noded(courses: Array, pins: Array) -> tuple[Noded, Array]:
    """Also return the vertex of each of the points `pins`, which lines touch too."""
    xy, line = shapely.get_coordinates(courses, return_index=True)
    xy = np.concatenate([pins, xy])
    kept, vertex = np.unique(segments.merged_points(xy, CONTACT_M), return_inverse=True)
    xy, pinned, vertex = xy[kept], vertex[: len(pins)], vertex[len(pins) :]
    steps = np.flatnonzero((line[1:] == line[:-1]) & (vertex[1:] != vertex[:-1]))
    ends = np.column_stack([vertex[steps], vertex[steps + 1]])
    first, place = segments.distinct_pairs(*ends.T)
    distinct, touched = shapely.STRtree(shapely.points(xy)).query(
        segments.straight(*xy[ends[first].T]), "dwithin", CONTACT_M
    )
    foreign = (touched[:, None] != ends[first[distinct]]).all(axis=1)
    contact, segment = segments.matches(distinct[foreign], place)
    touched = touched[foreign][contact]
    ends, old = segments.split(ends, segment, segments.share_along(xy[touched], *xy[ends[segment].T]), touched)
    line = line[steps[old]]
    last = np.flatnonzero(np.append(line[1:] != line[:-1], True)[: len(line)])
    return Noded(xy, np.insert(ends[:, 0], last + 1, ends[last, 1]), np.insert(line, last + 1, line[last])), pinned


def side_of(lines: Noded, visit: Array, vertex: Array) -> Array:
    """The side of a line on which a segment from one of its passes to `vertex` lies."""
    here = lines.xy[lines.vertex[visit]]
    ahead, behind, towards = (
        np.arctan2(*(lines.xy[each] - here).T[::-1])
        for each in (lines.vertex[visit + 1], lines.vertex[visit - 1], vertex)
    )
    return np.where((towards - ahead) % (2 * np.pi) < (behind - ahead) % (2 * np.pi), LEFT, RIGHT)


def contacts(lines: Noded) -> Contacts:
    vertex, has_next, passes = lines.vertex, lines.has_next, lines.passes
    # By direction along a line, 1 or -1, and visit: the next vertex, or -1.
    beside = np.full((3, len(vertex)), -1)
    beside[1] = np.where(has_next, np.roll(vertex, -1), -1)
    beside[-1] = np.where(np.roll(has_next, 1), np.roll(vertex, 1), -1)
    own, other = segments.matches(vertex[passes], vertex)
    own = passes[own]
    # A stretch is taken up where it begins.
    begins = (lines.line[own] != lines.line[other]) & (beside[1:, other] != vertex[own - 1]).all(axis=0)
    first, other = own[begins], other[begins]
    step = np.where(beside[-1, other] == vertex[first + 1], -1, 1)
    last, leaving = first.copy(), other.copy()
    going = np.arange(len(first))
    while len(going):
        ahead = beside[1, last[going]]
        going = going[(ahead >= 0) & (beside[step[going], leaving[going]] == ahead)]
        last[going] += 1
        leaving[going] += step[going]
    # A stretch that reaches the line's own end may lie on either side of it.
    first, last, other, leaving, step = (each[has_next[last]] for each in (first, last, other, leaving, step))
    sides = (
        np.where(towards < 0, 0, side_of(lines, visit, towards))
        for visit, towards in ((first, beside[-step, other]), (last, beside[step, leaving]))
    )
    return Contacts(lines.line[other], first, last, *sides)


def open_crossings(lines: Noded) -> Iterator[tuple[Array, Array, Array]]:
    """In batches, the pairs of lines that cross away from any vertex, and where."""
    steps = np.flatnonzero(lines.has_next)
    ends = np.column_stack([lines.vertex[steps], lines.vertex[steps + 1]])
    first, place = segments.distinct_pairs(*ends.T)
    for ones, others in segments.crossing_segments(lines.xy, ends[first]):
        points = segments.crossing_points(lines.xy, ends[first[ones]], ends[first[others]])
        pair, one = segments.matches(ones, place)
        again, other = segments.matches(others[pair], place)
        yield lines.line[steps[one[again]]], lines.line[steps[other]], points[pair[again]]


def side_by_side(lines: Noded) -> tuple[Array, Array]:
    """The pairs of a line and an earlier one that share a segment, once for each segment."""
    steps = np.flatnonzero(lines.has_next)
    segment = segments.distinct_pairs(lines.vertex[steps], lines.vertex[steps + 1])[1]
    ones, others = lines.line[steps[np.array(segments.matches(segment, segment))]]
    return ones[ones > others], others[ones > others]


def crossing_pairs(courses: Array, is_laid: Array | None = None) -> tuple[Array, Array]:
    """The pairs of a plan's lines that cross, a row each, and a point at which they do. Two laid ones do not count."""
    lines = noded(courses, np.zeros((0, 2)))[0]
    met, is_laid = contacts(lines), np.zeros(len(courses), bool) if is_laid is None else is_laid
    counts = ~(is_laid[lines.line[met.first]] & is_laid[met.other]) | (met.first_side == 0) & (met.last_side == 0)
    met = Contacts(*(column[counts] for column in met))
    crosses = met.first_side * met.last_side < 0
    visits, others = (
        np.concatenate(each) for each in zip((met.first[crosses], met.other[crosses]), _parted(lines, met), strict=True)
    )
    found = [(lines.line[visits], others, lines.xy[lines.vertex[visits]]), *open_crossings(lines)]
    ones, others, points = map(np.concatenate, zip(*found, strict=True))
    kept = np.flatnonzero((ones != others) & ~(is_laid[ones] & is_laid[others]))
    kept = kept[segments.distinct_pairs(ones[kept], others[kept])[0]]
    return np.sort(np.column_stack([ones[kept], others[kept]]), axis=1), points[kept]


def _parted(lines: Noded, met: Contacts) -> tuple[Array, Array]:
    """Passes that part a network of lines, each with one of the lines on its emptier side."""
    # Nodes that a line joins alongside the passing one must lie on the same side of it.
    alongside = (met.first_side == 0) & (met.last_side == 0)
    depth = np.zeros(len(lines.vertex) + 1, int)
    np.add.at(depth, met.first[alongside] + 1, 1)
    np.add.at(depth, met.last[alongside] + 1, -1)
    group = np.cumsum(np.cumsum(depth) == 0)
    leaves = (met.first_side == 0) != (met.last_side == 0)
    visit = np.where(met.first_side == 0, met.first, met.last)[leaves]
    side, other = (met.first_side + met.last_side)[leaves], met.other[leaves]
    left, right = (np.bincount(group[visit], side == each, len(group) + 1)[group[visit]] for each in (LEFT, RIGHT))
    parted = np.flatnonzero((left > 0) & (right > 0) & (side == np.where(left < right, LEFT, RIGHT)))
    return visit[parted], other[parted]
