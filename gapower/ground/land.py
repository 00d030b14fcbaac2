"""The land that lines may use, and the shortest ways over it."""

import math
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from gapower.ground.buffers import buffered
from gapower.ground.model import BORDER_TOLERANCE_M, ROUNDING_M, Array, Ground, Shape
from gapower.ground.segments import distinct_points, norm, straight
from gapower.ground.tangents import MANY_CORNERS, Tangents
from gapower.system.threads import cached_per_thread

# A box this far round all obstacles stands in for a missing boundary; no map of the Earth is as wide.
_FAR_M = 1e8
# The arc that keeps a clearance round a corner has this many chords to a right angle.
_CHORDS = 8
# GEOS may make a chord half as long again, and its middle must keep the clearance too.
_BULGE = 1 / math.cos(1.5 * math.pi / (4 * _CHORDS))
# For the audit, whose arcs err by a share of 2e-4 to the lenient side.
_FINE_CHORDS = 64
# A second land with more corners than this takes seconds, so the lower bound then does without the clearance.
_MOST_CORNERS_TWICE = 200_000
# A bridge keeps this much room on either side, since closing gaps may move it.
_CORRIDOR_M = 1.0


class _Borders(NamedTuple):
    """The land lies `inside` the one shape and `outside` the other. Either may be None."""

    inside: Shape
    outside: Shape

    @classmethod
    def of(cls, ground: Ground, clearance_m: float, chords: int) -> "_Borders":
        if not clearance_m:
            return cls(ground.boundary, ground.obstacles)
        return cls(buffered(ground.boundary, -clearance_m, chords), buffered(ground.obstacles, clearance_m, chords))

    def area(self, grown_m: float = 0.0, join_style: str = "round") -> Shape:
        if self.inside is None:
            # The box stays out of the buffer, which may round to a share of the largest coordinate.
            outside = buffered(self.outside, -grown_m, join_style=join_style) if grown_m else self.outside
            return shapely.box(*np.add(self.outside.bounds, [-_FAR_M, -_FAR_M, _FAR_M, _FAR_M])).difference(outside)
        # The area may be prepared, and other threads hold the boundary.
        area = copy(self.inside) if self.outside is None else self.inside.difference(self.outside)
        return area.buffer(grown_m, join_style=join_style) if grown_m else area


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
        self.area, self._padded = borders.area(), borders.area(ROUNDING_M, "mitre")
        self.walls = self._padded.boundary
        shapely.prepare([self._padded, self.walls])
        self._tangents = Tangents(self.area, self._padded)
        self.corners = self._tangents.corners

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

    def footholds(self, xy: Array) -> Array:
        """A node just beyond a border is left by its nearest point on the land."""
        footholds, beyond = xy.copy(), ~shapely.contains_xy(self._padded, *xy.T)
        footholds[beyond] = shapely.get_coordinates(shapely.shortest_line(self.area, shapely.points(xy[beyond])))[::2]
        return footholds

    def _in_sight(self, starts: Array, ends: Array) -> Array:
        return ~shapely.intersects(self.walls, straight(starts, ends))

    def _ways(self, starts: Array, ends: Array, trace: bool) -> tuple[Array, Array]:
        given = np.concatenate([starts, ends])
        first, place = distinct_points(given)
        feet, (start, end) = self.footholds(given[first]), place.reshape(2, -1)
        lengths_m, bends = norm(feet[start] - feet[end]), {}
        if len(blocked := np.flatnonzero(~self._in_sight(feet[start], feet[end]))):
            lengths_m[blocked], paths = self._tangents.ways(feet, start[blocked], end[blocked], trace)
            bends = dict(zip(blocked.tolist(), paths, strict=False))
        step_m = norm(feet - given[first])
        courses = straight(starts, ends) if trace else starts[:0]
        for pair in {*bends, *np.flatnonzero(step_m[start] + step_m[end]).tolist()} if trace else ():
            way = [starts[pair], feet[start[pair]], *self.corners[bends.get(pair, [])], feet[end[pair]], ends[pair]]
            courses[pair] = shapely.remove_repeated_points(shapely.linestrings(way))
        return lengths_m + step_m[start] + step_m[end], courses


def land_of(ground: Ground) -> Land:
    return _land_within((ground.obstacles, ground.boundary, ground.clearance_m))


@cached_per_thread
def _land_within(borders: tuple[Shape, Shape, float]) -> Land:
    """By these alone, since reading lays the streets on the land and then adds them to the ground."""
    return Land(Ground(obstacles=borders[0], boundary=borders[1], clearance_m=borders[2]))


def has_many_corners(ground: Ground | None) -> bool:
    """Whether it pays to ask for few ways."""
    return bool(ground and ground.has_borders and len(land_of(ground).corners) > MANY_CORNERS)


def loosened(ground: Ground) -> Ground:
    """The ground on which no way is longer than one that truly keeps the clearance, round arcs and not chords."""
    if ground.clearance_m and ground.has_borders and len(land_of(ground).corners) > _MOST_CORNERS_TWICE:
        return replace(ground, clearance_m=0.0)
    return replace(ground, clearance_m=max(ground.clearance_m - BORDER_TOLERANCE_M, 0) / _BULGE)


def way_lengths_m(ground: Ground | None, starts: Array, ends: Array) -> Array:
    return land_of(ground).lengths_m(starts, ends) if ground and ground.has_borders else norm(ends - starts)


def ways(ground: Ground | None, starts: Array, ends: Array) -> Array:
    """The shortest course between each pair of points, streets aside."""
    return land_of(ground).courses(starts, ends) if ground and ground.has_borders else straight(starts, ends)


def bridged(ground: Ground, spans: Array) -> Ground:
    """With a corridor through the obstacles along each of these lines, as wide as the clearance needs."""
    if ground.obstacles is None:
        return ground
    spans = spans[shapely.STRtree(spans).query(shapely.get_parts(ground.obstacles), "dwithin", ground.clearance_m)[1]]
    if not len(spans):
        return ground
    half_width_m = _BULGE**2 * ground.clearance_m + _CORRIDOR_M
    left = ground.obstacles.difference(shapely.union_all(shapely.buffer(spans, half_width_m, quad_segs=_CHORDS)))
    return replace(ground, obstacles=None if left.is_empty else left)
