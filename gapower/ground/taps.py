"""The points of a grid that are worth tapping."""

import numpy as np
import shapely

from gapower.ground.cleaning import Streets
from gapower.ground.graphs import components, nearest_pairs
from gapower.ground.land import land_of, way_lengths_m
from gapower.ground.model import CONTACT_M, Array, Ground
from gapower.ground.nearest import homes, nearest_by_way, nearest_segments
from gapower.ground.segments import merged_points, norm

# A node that cannot see its nearest point tries this many others, by their straight distance.
_OTHERS_TRIED = 40


def _as_streets(ground: Ground) -> Streets:
    grid = ground.grid.intersection(land_of(ground).area) if ground.has_borders else ground.grid
    return Streets.of_lines(shapely.get_parts(grid))


def _distinct(xy: Array) -> Array:
    return xy[np.unique(merged_points(xy, CONTACT_M))]


def taps_on_open_ground(ground: Ground, xy: Array) -> Array:
    """For each node, the point of the grid to which its way is shortest."""
    grid = _as_streets(ground)
    if not len(grid.ends):
        return xy[:0]
    taps = nearest_segments(grid, xy)[1]
    if len(hidden := np.flatnonzero(way_lengths_m(ground, xy, taps) > norm(xy - taps) + CONTACT_M)):
        # Plans name taps by their numbers, so these keep their places, and a better one comes after them.
        others = _distinct(np.concatenate([grid.xy, taps, nearest_segments(grid, land_of(ground).corners)[1]]))
        node, other = nearest_pairs(xy[hidden], others, _OTHERS_TRIED).T
        lengths_m = way_lengths_m(ground, xy[hidden[node]], others[other]).reshape(len(hidden), -1)
        taps[hidden] = others[other.reshape(lengths_m.shape)[np.arange(len(hidden)), lengths_m.argmin(axis=1)]]
        point, _, best, best_m = nearest_by_way(ground, grid, xy[hidden])
        taps = np.concatenate([taps, best[best_m < lengths_m.min(axis=1)[point] - CONTACT_M]])
    return _distinct(taps)


def taps_along_streets(ground: Ground, streets: Streets, xy: Array, reach_m: float) -> Array:
    """Where the grid comes within `reach_m` of a segment or a node's street point, and where it comes nearest."""
    grid = _as_streets(ground)
    if not len(grid.ends):
        return xy[:0]
    segments, pieces = streets.open_segments, grid.segments
    segment, piece = shapely.STRtree(pieces).query_nearest(segments)
    links = shapely.shortest_line(pieces[piece], segments[segment])
    gap_m, feet = shapely.length(links), nearest_segments(streets, xy)[1]
    parts = components(len(streets.xy), *streets.ends.T)
    part, least_m = parts[streets.ends[segment, 0]], np.full(len(parts), np.inf)
    np.minimum.at(least_m, part, gap_m)
    near = np.isin(part, parts[homes(ground, streets, xy)]) & (gap_m <= np.maximum(reach_m, least_m[part]))
    beside = nearest_segments(grid, feet)[1]
    return _distinct(
        np.concatenate([shapely.get_coordinates(links[near])[::2], beside[norm(beside - feet) <= reach_m]])
    )
