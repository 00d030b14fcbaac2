"""Where a line meets a building that is an obstacle."""

import numpy as np
import shapely

from gapower.ground.cleaning import Streets
from gapower.ground.land import land_of
from gapower.ground.model import STREET_TOLERANCE_M, Array, Ground, Shape
from gapower.ground.nearest import nearest_segments
from gapower.ground.segments import norm, straight

# The way round keeps a little more than the clearance.
_WIDEST_CLEARANCE = 1.05


def open_land(ground: Ground, others: Shape) -> Array:
    """The parts of the land that are no courtyards. `others` are the obstacles that are no buildings."""
    parts = shapely.get_parts(land_of(ground).area)
    if len(parts) < 2:
        return parts
    edges = shapely.GeometryCollection([others, ground.boundary and ground.boundary.boundary])
    reach_m = _WIDEST_CLEARANCE * ground.clearance_m + STREET_TOLERANCE_M
    is_open = shapely.dwithin(shapely.get_exterior_ring(parts), edges, reach_m)
    is_open[shapely.area(parts).argmax()] = True
    return parts[is_open]


def wall_points(land: Array, xy: Array, radius_m: Array, streets: Array) -> Array:
    """For points in buildings: where the way to the nearest street comes onto the `land`.

    Where that is beyond the building's radius, and so a neighbour's wall, the nearest point of the land serves.
    """
    walls = Streets.of_lines(shapely.get_rings(land))
    found = nearest_segments(walls, xy)[1]
    if not len(streets):
        return found
    sights = straight(xy, nearest_segments(Streets.of_lines(streets), xy)[1])
    segments = walls.segments
    point, wall = shapely.STRtree(segments).query(sights, "intersects")
    exits, hit = shapely.get_coordinates(shapely.intersection(sights[point], segments[wall]), return_index=True)
    point = point[hit]
    apart_m = norm(exits - xy[point])
    order = np.lexsort((*exits.T, apart_m))
    order = order[apart_m[order] <= _WIDEST_CLEARANCE * radius_m[point[order]]]
    first = order[np.unique(point[order], return_index=True)[1]]
    found[point[first]] = exits[first]
    return found
