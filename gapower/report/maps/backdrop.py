"""The ground that every map draws beneath a plan."""

from typing import NamedTuple

import numpy as np
import shapely

from gapower.case.model import Array
from gapower.ground.buffers import buffered
from gapower.ground.model import Ground, Shape

# The ground is kept this far round the plan, as a share of its size: a file may hold a whole county.
_MARGIN = 1.0
# To a right angle of a clearance's arc, which then looks round.
_CHORDS = 8


class Layer(NamedTuple):
    name: str
    colour: str
    width_px: float  # 0 for an area.
    parts: list[Array]  # Lines, or rings: anticlockwise round an area and clockwise round its holes.


def backdrop(ground: Ground | None, plan_m: Array) -> list[Layer]:
    """From the bottom up. `plan_m` holds the points of the plan."""
    if ground is None:
        return []
    margin_m = _MARGIN * np.ptp(plan_m, axis=0).max() or 1.0
    window = shapely.box(*plan_m.min(axis=0) - margin_m, *plan_m.max(axis=0) + margin_m)
    layers = [
        (
            "clearance",
            "#e6f0f7",
            0,
            buffered(ground.obstacles, ground.clearance_m, _CHORDS) if ground.clearance_m else None,
        ),
        ("obstacle", "#c3dcec", 0, ground.obstacles),
        ("street", "#dfe2e5", 9, ground.streets),
        ("boundary", "#a39a8a", 1.5, shapely.boundary(ground.boundary)),
        ("grid", "#f0c9a0", 7, ground.grid),
    ]
    return [
        Layer(name, colour, width_px, parts)
        for name, colour, width_px, shape in layers
        if (parts := _parts(shape, window, is_area=not width_px))
    ]


def _parts(shape: Shape, window: Shape, is_area: bool) -> list[Array]:
    # Piece by piece, or streets would be cut wherever they meet.
    pieces = shapely.get_parts(shapely.intersection(shapely.get_parts(shape), window))
    pieces = pieces[(shapely.get_dimensions(pieces) == 1 + is_area) & ~shapely.is_empty(pieces)]
    if is_area:
        pieces = shapely.get_rings(np.array([*map(shapely.geometry.polygon.orient, pieces)], object))
    return [*map(shapely.get_coordinates, pieces)]
