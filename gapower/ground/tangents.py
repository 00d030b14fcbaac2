"""Shortest ways round corners. Such a way bends only at corners that jut into the land, and only grazes them."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from gapower.ground.graphs import graph_of, shortest_paths
from gapower.ground.model import ROUNDING_M, Array, Shape
from gapower.ground.segments import cross, distinct_points, norm
from gapower.ground.sight import View

# With more, each search over all corners takes milliseconds.
MANY_CORNERS = 5000
# The directions that graze a corner are widened by this much, in radians, so that rounding loses none.
_SPARE_ANGLE = 1e-3
# The search, the bound and the audit ask for the same points. This is more than the nodes of any case.
_POINTS_KEPT = 50_000


class Tangents:
    """`padded` is the `area` and what rounding may add to it."""

    def __init__(self, area: Shape, padded: Shape) -> None:
        self._padded, (self.corners, *self._edges) = padded, _corners(area)
        self._seen_from: dict[tuple[float, ...], Array] = {}

    def ways(self, xy: Array, start: Array, end: Array, trace: bool) -> tuple[Array, list[list[int]]]:
        """Between points that do not see each other: the lengths, and with `trace` the corners on each way."""
        if not len(self.corners):
            return np.full(len(start), np.inf), []
        backwards = self._go_backwards(start, end)
        used, place = np.unique(np.where(backwards, [end, start], [start, end]), return_inverse=True)
        origin, target = place.reshape(2, -1)
        # Each point is one vertex to leave and another to reach, so that no way leads through it.
        leaving, arriving = len(self.corners), len(self.corners) + len(used)
        point, corner = self._legs(xy[used])
        graph = graph_of(
            arriving + len(used),
            np.concatenate([leaving + point, corner]),
            np.concatenate([corner, arriving + point]),
            np.tile(norm(xy[used[point]] - self.corners[corner]), 2),
        )
        self._between_corners.resize(graph.shape)
        graph += self._between_corners
        lengths_m, paths = shortest_paths(graph, leaving + origin, arriving + target, norm(xy[start] - xy[end]), trace)
        return lengths_m, [path[-2:0:-1] if back else path[1:-1] for path, back in zip(paths, backwards, strict=False)]

    def _go_backwards(self, start: Array, end: Array) -> Array:
        """One search serves all ways from its origin."""
        if len(self.corners) <= MANY_CORNERS:
            return np.full(len(start), len(np.unique(end)) < len(np.unique(start)))
        uses = np.bincount(np.append(start, end))
        return uses[end] > uses[start]

    @cached_property
    def _views(self) -> list[View]:
        return [View(self._padded, self.corners, quarter) for quarter in range(4)]

    def _grazes(self, corner: Array, along: Array) -> Array:
        """Whether a line in this direction passes the corner with the border on one side."""
        length_m, edges = norm(along), [edge.take(corner, axis=0) for edge in self._edges]
        one, other = (cross(along, edge) / (length_m + norm(edge)) for edge in edges)
        return (np.minimum(one, other) > -ROUNDING_M) | (np.maximum(one, other) < ROUNDING_M)

    def _legs(self, xy: Array) -> tuple[Array, Array]:
        """The pairs of a point and a corner that may be the first leg of a way."""
        points = [*map(tuple, xy.tolist())]
        if len(self._seen_from) > _POINTS_KEPT:
            self._seen_from.clear()
        if fresh := [point for point in points if point not in self._seen_from]:
            self._seen_from.update(zip(fresh, self._all_round(np.array(fresh)), strict=True))
        seen = [self._seen_from[point] for point in points]
        return np.repeat(np.arange(len(xy)), [*map(len, seen)]), np.concatenate(seen)

    def _all_round(self, xy: Array) -> list[Array]:
        """For each point, the corners that it sees and grazes."""

        def matters(point: Array, corner: Array) -> Array:
            return self._grazes(corner, self.corners[corner] - xy[point])

        slopes = np.full(len(xy), -1), np.full(len(xy), 1)
        point, corner = np.hstack([pairs for view in self._views for pairs in view.seen(xy, *slopes, matters)])
        return np.split(corner[np.argsort(point)], np.cumsum(np.bincount(point, minlength=len(xy)))[:-1])

    @cached_property
    def _between_corners(self) -> Any:
        # Of two corners, one sees the other to the east or to the north.
        one, other = np.hstack([np.zeros((2, 0), np.int32), *self._from_corners(0), *self._from_corners(1)])
        graph = graph_of(len(self.corners), one, other, np.hypot(*(axis[one] - axis[other] for axis in self.corners.T)))
        return graph + graph.T

    def _from_corners(self, quarter: int) -> Iterator[Array]:
        # The lines that graze a corner lie between the lines of its two edges.
        before, after = (np.arctan2(*edge.T[::-1]) - quarter * np.pi / 2 for edge in self._edges)
        turn = (after - before) % (2 * np.pi) - np.pi
        low = (before + np.minimum(turn, 0) - _SPARE_ANGLE + np.pi / 4) % np.pi - np.pi / 4
        high = low + np.abs(turn) + 2 * _SPARE_ANGLE
        # A range that comes round to the view again is taken with the gap in it.
        comes_round = high > 3 * np.pi / 4
        eye = np.flatnonzero((low < np.pi / 4) | comes_round)
        low, high = np.where(comes_round, -1, low), np.where(comes_round & (low >= np.pi / 4), high - np.pi, high)
        xy, (low, high) = self.corners[eye], np.tan(np.minimum([low[eye], high[eye]], 1))

        def matters(own: Array, corner: Array) -> Array:
            along = self.corners.take(corner, axis=0) - xy.take(own, axis=0)
            grazes = self._grazes(corner, along)
            grazes[grazes] = self._grazes(eye[own[grazes]], along[grazes])
            return grazes

        for own, corner in self._views[quarter].seen(xy, low, high, matters):
            yield np.array([eye[own], corner], np.int32)


def _corners(area: Shape) -> Array:
    """The corners that jut into the area, and the two edges of the border that leave each."""
    found, vertices = [np.zeros((3, 0, 2))], [np.zeros((0, 2))]
    for polygon in shapely.get_parts(shapely.remove_repeated_points(area)):
        for rank, ring in enumerate(shapely.get_rings(polygon)):
            xy = shapely.get_coordinates(ring)[:-1]
            before, after = np.roll(xy, 1, axis=0) - xy, np.roll(xy, -1, axis=0) - xy
            is_on_the_left = ring.is_ccw == (rank == 0)
            juts = cross(before, after) * (1 if is_on_the_left else -1) > 0
            found.append(np.array([xy, before, after])[:, juts])
            vertices.append(xy)
    # Where borders touch, a way may slip between them and bend either way. Without edges, every line grazes.
    xy = np.concatenate(vertices)
    first, place = distinct_points(xy)
    touching = xy[first[np.bincount(place) > 1]]
    found.append(np.array([touching, 0 * touching, 0 * touching]))
    return np.ascontiguousarray(np.concatenate(found, axis=1))
