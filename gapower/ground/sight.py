"""Which corners a point can see. Beams cross the land column by column, and each wall cuts its shadow out of them.

So the work grows with what is in sight, and not with all that there is.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import shapely

from gapower.ground.model import CONTACT_M, Array, Shape
from gapower.ground.segments import runs, segments_of

# Slopes are counted in steps of a nanometre in a kilometre, so that one integer holds a beam and a slope.
_SLOPE_BITS = 40
_STEPS = 2.0**_SLOPE_BITS
_BEAM_BITS = _SLOPE_BITS + 2
# There are this many columns, times the root of the number of corners. Half or twice either of these two numbers
# makes towns of footprints a little slower.
_COLUMNS_OVER_ROOT = 0.4
_CORNERS_A_CELL = 4
# Enough to spread numpy's cost of a call over the last few beams, which go furthest.
_EYES_A_BATCH = 8000
# Beams are taken in groups that meet about this many walls, which stay in the processor's cache.
_WALLS_HELD = 60_000
# A beam or a wall takes in the cells that it misses by this much, which is more than any rounding.
_SPARE_M = 1e-4

# Takes pairs of an eye and a corner, and marks those that matter.
Filter = Callable[[Array, Array], Array]


class _Beams(NamedTuple):
    """Each holds the slopes from `low` up to, but without, `high`."""

    eye: Array
    column: Array
    low: Array
    high: Array


class _Shadows(NamedTuple):
    """Each falls on the slopes from `start` to `end`, which have the beam's number in their upper bits."""

    start: Array
    end: Array
    walls: Array  # As seen from the eye, in the rows of `View._walls`.


class View:
    """What lies within 45 degrees of east, after the land has been turned clockwise by `quarter` right angles."""

    def __init__(self, area: Shape, corners: Array, quarter: int) -> None:
        """Corners and eyes must lie inside `area`, and not on its border."""
        self._quarter = quarter
        # A normal ring has the area on its right, so the area lies to the left of these.
        ends, starts, _ = segments_of(shapely.get_rings(shapely.get_parts(shapely.normalize(area))))
        (x, y), starts, ends = map(self._turned, (corners, starts, ends))
        # Each column holds as many corners as the next, however they cluster.
        inner = np.sort(x)[:: math.ceil(math.sqrt(len(x)) / _COLUMNS_OVER_ROOT)]
        self._sides = np.unique([starts[0].min(), *inner, x.max() + 1])
        self._bottom, self._top = y.min(), y.max()
        places = self._places(self._column(x), y)
        self._corner = np.argsort(places)
        self._corner_x, self._corner_y, places = x[self._corner], y[self._corner], places[self._corner]
        # A cell runs from one floor to the next, and every column begins with one.
        lowest = self._places(np.arange(len(self._sides)), self._bottom)
        self._floors = np.unique(np.append(lowest, places[::_CORNERS_A_CELL]))
        self._first_corner = np.searchsorted(places, self._floors)
        self._first_wall, self._walls = self._by_cell(starts, ends)

    def seen(self, eyes: Array, low: Array, high: Array, matters: Filter) -> Iterator[tuple[Array, Array]]:
        """In batches, the pairs of an eye and a corner that it sees, at a slope from `low` to `high`.

        Of corners that matter and lie exactly behind one another, it sees the first alone. Otherwise a straight row
        of houses would join each corner to all the others.
        """
        xy, low, high = self._turned(eyes), _steps(low), _steps(high)
        column = self._column(xy[0])
        # Neighbours look into the same cells.
        order = np.argsort(self._places(column, xy[1]))
        rank = np.argsort(order) % _EYES_A_BATCH
        order = order[column[order] < len(self._sides) - 1]
        for first in range(0, len(order), _EYES_A_BATCH):
            eye = order[first : first + _EYES_A_BATCH]
            eye, place, slope = np.hstack([*self._follow(xy, _Beams(eye, column[eye], low[eye], high[eye]), matters)])
            kept = _foremost((rank[eye] << _BEAM_BITS) + slope, self._corner_x[place])
            yield eye[kept], self._corner[place[kept]]

    def _follow(self, eyes: Array, beams: _Beams, matters: Filter) -> Iterator[Array]:
        while len(beams.eye):
            (x, y), column, low, high = eyes[:, beams.eye], *beams[1:]
            run = np.array([np.maximum(self._sides[column] - x, 0), self._sides[column + 1] - x]) / _STEPS
            lowest, highest = y + (low * run).min(axis=0), y + (high * run).max(axis=0)
            cells = self._cells(column, lowest, highest)
            goes_on = (column < len(self._sides) - 2) & ((lowest <= self._top) | (low < 0))
            goes_on &= (highest >= self._bottom) | (high > 0)
            met = np.cumsum(np.diff(self._first_wall[cells], axis=0))
            ends, onward = [*np.flatnonzero(np.diff(met // _WALLS_HELD)) + 1, len(met)], []
            for own in map(slice, [0, *ends], ends):
                group = _Beams(*(each[own] for each in beams))
                shadows = self._shadows(group, x[own], y[own], cells[:, own])
                yield self._lit(group, x[own], y[own], cells[:, own], shadows, matters)
                onward.append(_remains(group, shadows, goes_on[own]))
            beams = _Beams(*map(np.concatenate, zip(*onward, strict=True)))

    def _shadows(self, beams: _Beams, x: Array, y: Array, cells: Array) -> _Shadows:
        beam, wall = _members(*self._first_wall[cells])
        walls = self._walls.take(wall, axis=1)
        walls[:2] -= x[beam]
        walls[2:] -= y[beam]
        # A beam meets the front of some wall before the back of any.
        x0, x1, y0, y1 = walls
        facing = np.flatnonzero((x0 * y1 > x1 * y0) & (np.maximum(x0, x1) > 0))
        beam, walls = beam[facing], walls.take(facing, axis=1)
        start = np.maximum(_steps(_slopes(walls[0], walls[2], -1)), beams.low[beam])
        end = np.minimum(_steps(_slopes(walls[1], walls[3], 1)), beams.high[beam])
        cast = np.flatnonzero(start < end)
        base = beam[cast] << _BEAM_BITS
        return _Shadows(base + start[cast], base + end[cast], walls.take(cast, axis=1))

    def _lit(self, beams: _Beams, x: Array, y: Array, cells: Array, shadows: _Shadows, matters: Filter) -> Array:
        """Rows of the eyes, the places of the corners that they see in these cells, and the slopes."""
        beam, place = _members(*self._first_corner[cells])
        x, y = self._corner_x[place] - x[beam], self._corner_y[place] - y[beam]
        slope = np.floor(_slopes(x, y, 1) * _STEPS)
        own = np.flatnonzero((slope >= beams.low[beam]) & (slope < beams.high[beam]))
        own = own[matters(beams.eye[beam[own]], self._corner[place[own]])]
        keys = (beam[own] << _BEAM_BITS) + slope[own].astype(np.int64)
        order = np.argsort(keys)
        # A shadow hides only those that lie beyond its wall.
        shadow, shaded = _members(*np.searchsorted(keys[order], [shadows.start, shadows.end]))
        shaded, (x0, x1, y0, y1) = order[shaded], shadows.walls.take(shadow, axis=1)
        own = np.delete(own, shaded[(x1 - x0) * (y[own[shaded]] - y0) < (y1 - y0) * (x[own[shaded]] - x0)])
        return np.array([beams.eye[beam[own]], place[own], slope[own].astype(np.int64)])

    def _turned(self, xy: Array) -> Array:
        """A row of x and one of y. No bit is lost."""
        x, y = xy.T
        return np.array([(x, y), (y, -x), (-x, -y), (-y, x)][self._quarter])

    def _column(self, x: Array) -> Array:
        return np.searchsorted(self._sides, x, "right") - 1

    def _places(self, column: Array, y: Array) -> Array:
        """Numbers that rise through one column after another."""
        return column * (self._top - self._bottom + 1) + (np.clip(y, self._bottom, self._top) - self._bottom)

    def _cells(self, column: Array, lowest: Array, highest: Array) -> Array:
        """A row of the first cell that each span of heights meets, and one of the cell after its last."""
        places = self._places(column, np.array([lowest - _SPARE_M, highest + _SPARE_M]))
        return np.searchsorted(self._floors, places, "right") - [[1], [0]]

    def _by_cell(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """Walls cut at the sides of columns: where each cell's pieces begin, and their rows x0, x1, y0 and y1."""
        first, last = np.sort([self._column(starts[0]), self._column(ends[0])], axis=0)
        wall, column = _members(first, np.minimum(last + 1, len(self._sides) - 1))
        x, y = np.stack([starts, ends], axis=1)[:, :, wall]
        cut_x = np.clip(x, self._sides[column], self._sides[column + 1])
        share = np.divide(cut_x - x[0], x[1] - x[0], out=np.zeros_like(x), where=x[0] != x[1])
        cut_y = np.where(cut_x == x, y, y[0] + share * (y[1] - y[0]))
        piece, cell = _members(*self._cells(column, cut_y.min(axis=0), cut_y.max(axis=0)))
        order = np.argsort(cell, kind="stable")
        pieces = np.vstack([cut_x, cut_y]).take(piece[order], axis=1)
        return np.searchsorted(cell[order], np.arange(len(self._floors))), pieces


def _remains(beams: _Beams, shadows: _Shadows, goes_on: Array) -> _Beams:
    """The light between the shadows, as beams in the next column."""
    base = np.arange(len(goes_on)) << _BEAM_BITS
    # Sorted apart, the k-th place where light may begin and the k-th where it may end hold light, or none does.
    low, high = np.sort(np.append(base + beams.low, shadows.end)), np.sort(np.append(shadows.start, base + beams.high))
    beam = (low + (1 << _SLOPE_BITS)) >> _BEAM_BITS
    kept = np.flatnonzero((low < high) & goes_on[beam])
    beam = beam[kept]
    return _Beams(beams.eye[beam], beams.column[beam] + 1, low[kept] - base[beam], high[kept] - base[beam])


def _foremost(rays: Array, x: Array) -> Array:
    """Marks the first corner on each ray, and any that touches it."""
    ray = np.unique(rays, return_inverse=True)[1]
    first_x = np.full(len(x), np.inf)
    np.minimum.at(first_x, ray, x)
    return x <= first_x[ray] + CONTACT_M


def _members(first: Array, end: Array) -> tuple[Array, Array]:
    """The number of each range, beside each index in it."""
    return np.repeat(np.arange(len(first)), end - first), runs(first, end - first)


def _slopes(x: Array, y: Array, behind: float) -> Array:
    return np.divide(y, x, out=np.full(len(x), behind, float), where=x > 0)


def _steps(slopes: Array) -> Array:
    return np.floor(np.clip(slopes, -1, 1) * _STEPS).astype(np.int64)
