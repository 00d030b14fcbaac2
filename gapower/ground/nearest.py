"""The points of streets or of a grid that are nearest to given ones: in a straight line, or by the shortest way."""

import numpy as np
import shapely

from gapower.ground.cleaning import Streets
from gapower.ground.graphs import components
from gapower.ground.land import allowed_area, land_of, way_lengths_m
from gapower.ground.model import CONTACT_M, Array, Ground
from gapower.ground.segments import at_share, norm, share_along, straight

# Two ways that differ by less are equally long.
_TIE_M = 1e-6
# A hidden point looks ever further, by this factor and this much. Most ways are barely longer than the straight line.
_WIDER, _WIDER_M = 1.25, 0.5


def nearest_segments(lines: Streets, xy: Array) -> tuple[Array, Array]:
    """The segment that is nearest to each point, and its nearest point."""
    point, segment = shapely.STRtree(lines.open_segments).query_nearest(shapely.points(xy))
    # The first of equals, whatever the order in which GEOS finds them.
    nearest = np.full(len(xy), len(lines.ends))
    np.minimum.at(nearest, point, segment)
    return nearest, _feet(lines, nearest, xy)


def _feet(lines: Streets, segment: Array, xy: Array) -> Array:
    tips = lines.xy[lines.ends[segment].T]
    return at_share(share_along(xy, *tips), *tips)


def nearest_by_way(ground: Ground, lines: Streets, xy: Array) -> tuple[Array, Array, Array, Array]:
    """All the shortest ways from the points to the lines: the point, segment, end and length in metres of each.

    Such a way meets a segment at its nearest point, either to the given one or to the last corner that it passes.
    """
    tree, feet = shapely.STRtree(lines.open_segments), nearest_segments(lines, xy)[1]
    least_m, reach_m, tried_m = way_lengths_m(ground, xy, feet), norm(xy - feet), np.full(len(xy), -1.0)
    is_hidden, waiting = least_m > reach_m + _TIE_M, np.arange(len(xy))
    own_land, land = np.zeros(len(xy), int), np.zeros(len(lines.ends), int)
    if np.isinf(least_m).any():
        own_land, land = (land_of(ground).parts(each) for each in (xy, lines.xy[lines.ends].mean(axis=1)))
        waiting = waiting[np.isin(own_land, land[~shapely.is_missing(tree.geometries)]) | np.isfinite(least_m)]
    found = [(waiting[:0], waiting[:0], xy[:0], reach_m[:0])]
    while len(waiting):
        reach_m = np.minimum(_WIDER * reach_m + _WIDER_M, least_m + _TIE_M)
        point, last, before_m = _last_bends(ground, tree, xy, waiting, waiting[is_hidden[waiting]], reach_m)
        bend, segment = tree.query(shapely.points(last), "dwithin", reach_m[point] - before_m)
        point, last, feet = point[bend], last[bend], _feet(lines, segment, last[bend])
        is_new = (before_m[bend] + norm(feet - last) > tried_m[point] - _TIE_M) & (own_land[point] == land[segment])
        if len(bent := np.flatnonzero(is_new & (before_m[bend] > 0) & (norm(feet - last) > CONTACT_M))):
            is_new[bent] = shapely.covers(allowed_area(ground), straight(last[bent], feet[bent]))
        point, segment, feet = point[is_new], segment[is_new], feet[is_new]
        np.minimum.at(least_m, point, lengths_m := way_lengths_m(ground, xy[point], feet))
        found.append((point, segment, feet, lengths_m))
        waiting, tried_m = waiting[least_m[waiting] > reach_m[waiting]], reach_m
    point, segment, feet, lengths_m = map(np.concatenate, zip(*found, strict=True))
    kept = np.flatnonzero(lengths_m <= least_m[point] + _TIE_M)
    kept = kept[np.lexsort((*feet[kept].T, segment[kept], point[kept]))]
    return point[kept], segment[kept], feet[kept], lengths_m[kept]


def _last_bends(
    ground: Ground, tree: shapely.STRtree, xy: Array, points: Array, hidden: Array, reach_m: Array
) -> tuple[Array, Array, Array]:
    """The `points` and the corners over which a `hidden` one may reach the lines: whose each is, where, and how far."""
    if not len(hidden):
        return points, xy[points], np.zeros(len(points))
    corners = land_of(ground).corners
    point, corner = shapely.STRtree(shapely.points(corners)).query(
        shapely.points(xy[hidden]), "dwithin", reach_m[hidden]
    )
    point, apart_m = hidden[point], norm(corners[corner] - xy[hidden[point]])
    used, place = np.unique(corner, return_inverse=True)
    beyond_m = tree.query_nearest(shapely.points(corners[used]), return_distance=True, all_matches=False)[1]
    kept = apart_m + beyond_m[place] <= reach_m[point]
    last = np.concatenate([xy[points], corners[corner[kept]]])
    return np.append(points, point[kept]), last, np.append(np.zeros(len(points)), apart_m[kept])


def homes(ground: Ground, lines: Streets, xy: Array) -> Array:
    """For each point, a vertex of the nearest segment that it can reach, and below it one of the nearest by its way."""
    segment, feet = nearest_segments(lines, xy)
    home = np.tile(lines.ends[segment, 0], (2, 1))
    if ground.has_borders and np.ptp(components(len(lines.xy), *lines.ends.T)[lines.ends]):
        lengths_m = way_lengths_m(ground, xy, feet)
        hidden = np.flatnonzero(lengths_m > norm(xy - feet) + _TIE_M)
        point, segment, *_ = nearest_by_way(ground, lines, xy[hidden])
        home[1, hidden[point]] = lines.ends[segment, 0]
        home[0] = np.where(np.isfinite(lengths_m), *home)
    return home
