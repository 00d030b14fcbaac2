"""The land that lines may use, and the shortest ways over it. Such a way bends only at corners that jut into it."""

import math
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from gapower.ground.graphs import graph_of, shortest_paths
from gapower.ground.model import BORDER_TOLERANCE_M, Array, Ground, Shape
from gapower.ground.segments import cross, distinct_points, norm, straight
from gapower.threads import cached_per_thread

# A way along a border must not count as beyond it by rounding.
_ROUNDING_M = 1e-5
# A box this far round all obstacles stands in for a missing boundary; no map of the Earth is as wide.
_FAR_M = 1e8
# The arc that keeps a clearance round a corner has this many chords to a right angle.
_CHORDS = 8
# GEOS may make a chord half as long again, and its middle must keep the clearance too.
_BULGE = 1 / math.cos(1.5 * math.pi / (4 * _CHORDS))
# For the audit, whose arcs err by a share of 2e-4 to the lenient side.
_FINE_CHORDS = 64
_PAIRS_HELD = 1_000_000


class _Borders(NamedTuple):
    """The land lies `inside` the one shape and `outside` the other. Either may be None."""

    inside: Shape
    outside: Shape

    @classmethod
    def of(cls, ground: Ground, clearance_m: float, chords: int) -> "_Borders":
        shapes = [ground.boundary, ground.obstacles]
        return cls(*shapely.buffer(shapes, [-clearance_m, clearance_m], quad_segs=chords) if clearance_m else shapes)

    def area(self, grown_m: float = 0.0, join_style: str = "round") -> Shape:
        if self.inside is None:
            # The box stays out of the buffer, which may round to a share of the largest coordinate.
            outside = _shrunk(self.outside, grown_m, join_style) if grown_m else self.outside
            return shapely.box(*np.add(self.outside.bounds, [-_FAR_M, -_FAR_M, _FAR_M, _FAR_M])).difference(outside)
        # The area may be prepared, and other threads hold the boundary.
        area = copy(self.inside) if self.outside is None else self.inside.difference(self.outside)
        return area.buffer(grown_m, join_style=join_style) if grown_m else area


def _shrunk(shape: Shape, by_m: float, join_style: str) -> Shape:
    """Part by part, since the time of one buffer grows with the square of its parts."""
    parts = shapely.get_parts(shapely.buffer(shapely.get_parts(shape), -by_m, quad_segs=16, join_style=join_style))
    return shapely.MultiPolygon(parts[~shapely.is_empty(parts)].tolist())


@cached_per_thread
def allowed_area(ground: Ground) -> Shape:
    """Where a node or a line may lie, tolerance included."""
    spare_m = ground.clearance_m - BORDER_TOLERANCE_M
    area = _Borders.of(ground, max(spare_m, 0), _FINE_CHORDS).area(max(-spare_m, 0))
    shapely.prepare(area)
    return area


def trespass(ground: Ground, shape: Shape) -> str:
    """In words, how a shape that leaves the allowed area does so."""
    beyond = shape.difference(allowed_area(ground))
    near = f"comes within clearance_m={ground.clearance_m:g} of"
    if ground.boundary is not None and not ground.boundary.covers(beyond):
        return "lies outside the boundary" if shape.length == 0 else "leaves the boundary"
    if ground.obstacles is not None and ground.obstacles.intersects(beyond):
        return "lies in an obstacle" if shape.length == 0 else "runs through an obstacle"
    is_obstacle = ground.obstacles is not None and ground.obstacles.distance(beyond) < ground.clearance_m
    return f"{near} {'an obstacle' if is_obstacle else 'the boundary'}"


class Land:
    def __init__(self, ground: Ground) -> None:
        borders = _Borders.of(ground, _BULGE * ground.clearance_m, _CHORDS)
        self.area, self._padded = borders.area(), borders.area(_ROUNDING_M, "mitre")
        self._walls = self._padded.boundary
        shapely.prepare([self._padded, self._walls])
        self.corners, self._edges = _corners(self.area)

    def parts(self, xy: Array) -> Array:
        """The piece of the land that each point is on. No way leads from one piece to another."""
        pieces = shapely.STRtree(shapely.get_parts(self.area))
        return pieces.query_nearest(shapely.points(xy), all_matches=False)[1]

    def lengths_m(self, starts: Array, ends: Array) -> Array:
        """Of the shortest way between each pair of points; inf where there is none."""
        return self._ways(starts, ends, trace=False)[0]

    def courses(self, starts: Array, ends: Array) -> Array:
        """Those ways as lines, and a straight one where there is none."""
        return self._ways(starts, ends, trace=True)[1]

    def _footholds(self, xy: Array) -> Array:
        """A node just beyond a border is left by its nearest point on the land."""
        footholds, beyond = xy.copy(), ~shapely.contains_xy(self._padded, *xy.T)
        footholds[beyond] = shapely.get_coordinates(shapely.shortest_line(self.area, shapely.points(xy[beyond])))[::2]
        return footholds

    def _in_sight(self, starts: Array, ends: Array) -> Array:
        return ~shapely.intersects(self._walls, straight(starts, ends))

    def _grazes(self, corner: Array, along: Array) -> Array:
        """Whether a line in this direction passes the corner with the border on one side."""
        edges = [edge[corner] for edge in self._edges]
        one, other = (cross(along, edge) / (norm(along) + norm(edge)) for edge in edges)
        return (np.minimum(one, other) > -_ROUNDING_M) | (np.maximum(one, other) < _ROUNDING_M)

    def _sight_lines(self, xy: Array, are_corners: bool = False) -> tuple[Array, Array, Array]:
        """The pairs of a point and a corner that may be a leg of a shortest way, and their lengths."""
        every, found = np.arange(len(self.corners)), [np.zeros((2, 0), int)]
        batch = max(1, _PAIRS_HELD // max(1, len(every)))
        for first in range(0, len(xy), batch):
            point, corner = self._grazes(every, self.corners - xy[first : first + batch, None]).nonzero()
            pairs = np.array([point + first, corner])
            if are_corners:
                pairs = pairs[:, (pairs[0] < corner) & self._grazes(pairs[0], self.corners[corner] - xy[pairs[0]])]
            found.append(pairs[:, self._in_sight(xy[pairs[0]], self.corners[pairs[1]])])
        point, corner = np.hstack(found)
        return point, corner, norm(xy[point] - self.corners[corner])

    @cached_property
    def _between_corners(self) -> tuple[Array, Array, Array]:
        return self._sight_lines(self.corners, are_corners=True)

    def _ways(self, starts: Array, ends: Array, trace: bool) -> tuple[Array, Array]:
        given = np.concatenate([starts, ends])
        first, place = distinct_points(given)
        feet, (start, end) = self._footholds(given[first]), place.reshape(2, -1)
        lengths_m, bends = norm(feet[start] - feet[end]), {}
        if len(blocked := np.flatnonzero(~self._in_sight(feet[start], feet[end]))):
            lengths_m[blocked], paths = self._round_corners(feet, start[blocked], end[blocked], trace)
            bends = dict(zip(blocked.tolist(), paths, strict=False))
        step_m = norm(feet - given[first])
        courses = straight(starts, ends) if trace else starts[:0]
        for pair in {*bends, *np.flatnonzero(step_m[start] + step_m[end]).tolist()} if trace else ():
            way = [starts[pair], feet[start[pair]], *self.corners[bends.get(pair, [])], feet[end[pair]], ends[pair]]
            courses[pair] = shapely.remove_repeated_points(shapely.linestrings(way))
        return lengths_m + step_m[start] + step_m[end], courses

    def _round_corners(self, xy: Array, start: Array, end: Array, trace: bool) -> tuple[Array, list[list[int]]]:
        """Lengths, and the corners on each way."""
        backwards = len(np.unique(end)) < len(np.unique(start))
        used, place = np.unique([end, start] if backwards else [start, end], return_inverse=True)
        origin, target = place.reshape(2, -1)
        # Each point is one vertex to leave and another to reach, so that no way leads through it.
        leaving, arriving = len(self.corners), len(self.corners) + len(used)
        (one, other, apart_m), (point, corner, leg_m) = self._between_corners, self._sight_lines(xy[used])
        graph = graph_of(
            arriving + len(used),
            np.concatenate([one, other, leaving + point, corner]),
            np.concatenate([other, one, corner, arriving + point]),
            np.concatenate([apart_m, apart_m, leg_m, leg_m]),
        )
        lengths_m, paths = shortest_paths(graph, leaving + origin, arriving + target, norm(xy[start] - xy[end]), trace)
        return lengths_m, [path[-2:0:-1] if backwards else path[1:-1] for path in paths]


def _corners(area: Shape) -> tuple[Array, tuple[Array, Array]]:
    """The corners that jut into the area, and the two edges of the border that leave each."""
    found = [np.zeros((3, 0, 2))]
    for polygon in shapely.get_parts(shapely.remove_repeated_points(area)):
        for rank, ring in enumerate(shapely.get_rings(polygon)):
            xy = shapely.get_coordinates(ring)[:-1]
            before, after = np.roll(xy, 1, axis=0) - xy, np.roll(xy, -1, axis=0) - xy
            is_on_the_left = ring.is_ccw == (rank == 0)
            juts = cross(before, after) * (1 if is_on_the_left else -1) > 0
            found.append(np.array([xy, before, after])[:, juts])
    corners, before, after = np.concatenate(found, axis=1)
    return corners, (before, after)


@cached_per_thread
def land_of(ground: Ground) -> Land:
    return Land(ground)


def loosened(ground: Ground) -> Ground:
    """The ground on which no way is longer than one that truly keeps the clearance, round arcs and not chords."""
    return replace(ground, clearance_m=max(ground.clearance_m - BORDER_TOLERANCE_M, 0) / _BULGE)


def way_lengths_m(ground: Ground | None, starts: Array, ends: Array) -> Array:
    return land_of(ground).lengths_m(starts, ends) if ground and ground.has_borders else norm(ends - starts)


def ways(ground: Ground | None, starts: Array, ends: Array) -> Array:
    """The shortest course between each pair of points, streets aside."""
    return land_of(ground).courses(starts, ends) if ground and ground.has_borders else straight(starts, ends)
