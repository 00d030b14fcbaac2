"""Buffers of shapes with many parts. The time of a single one grows with the square of their number."""

import numpy as np
import shapely

from gapower.ground.graphs import components
from gapower.ground.model import Shape

# Up to here a single buffer takes milliseconds.
_FEW_PARTS = 200
# Parts meet at twice the distance, and GEOS may smooth each outwards by a hundredth of it.
_MEETING_DISTANCES = 2.1


def buffered(shape: Shape, by_m: float, chords: int = 16, join_style: str = "round") -> Shape:
    """Grown, or shrunk if `by_m` is negative. An arc has `chords` to a right angle."""
    if shapely.get_num_geometries(shape) <= _FEW_PARTS:
        return shapely.buffer(shape, by_m, quad_segs=chords, join_style=join_style)
    groups = parts = shapely.get_parts(shape)
    if by_m > 0:
        group = components(len(parts), *shapely.STRtree(parts).query(parts, "dwithin", _MEETING_DISTANCES * by_m))
        order = np.argsort(group, kind="stable")
        groups = shapely.geometrycollections(parts[order], indices=group[order])
    pieces = shapely.get_parts(shapely.buffer(groups, by_m, quad_segs=chords, join_style=join_style))
    return shapely.MultiPolygon(pieces[~shapely.is_empty(pieces)].tolist())
