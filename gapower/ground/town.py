"""A seeded town, which is a bent grid of streets round a lake with houses along them, and a seeded village."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from gapower.ground.graphs import components
from gapower.ground.model import Array, Shape
from gapower.ground.segments import norm

_BLOCK_M = 90.0
_HOUSES_A_BLOCK = 4
# Shares of a block: how far a corner strays from the grid, and the middle of a street from the straight line.
_STRAY, _BEND = 0.2, 0.07
_MISSING_STREETS = 0.12
_SETBACK_M = 8.0, 20.0
# The lake's radius as a share of the town's side, and the shore that streets and houses leave free.
_LAKE_RADIUS, _SHORE_M = 0.15, 22.0
# A village has a square of this side for each house. Most stand in hamlets, and a share is scattered between those.
_PLOT_M, _HOUSES_A_HAMLET, _HAMLET_SPREAD_M, _SCATTERED = 45.0, 20, 35.0, 0.1
_LAKE_CENTRE = np.array([0.72, 0.62])


class Town(NamedTuple):
    streets: Array
    lake: Shape
    houses_m: Array


def town(rng: np.random.Generator, houses: int) -> Town:
    blocks = max(3, round(math.sqrt(houses / _HOUSES_A_BLOCK)))
    corner = np.arange((blocks + 1) ** 2).reshape(blocks + 1, -1)
    xy = _BLOCK_M * (
        np.column_stack(np.divmod(corner.ravel(), blocks + 1)) + rng.uniform(-_STRAY, _STRAY, (corner.size, 2))
    )
    starts, ends = np.append(corner[:-1], corner[:, :-1]), np.append(corner[1:], corner[:, 1:])
    middles = (xy[starts] + xy[ends]) / 2 + rng.normal(0, _BEND * _BLOCK_M, (len(starts), 2))
    points = np.stack([xy[starts], middles, xy[ends]], axis=1).round(1)
    lake = _lake(rng, blocks * _BLOCK_M)
    kept = (rng.random(len(starts)) > _MISSING_STREETS) & (
        shapely.distance(shapely.linestrings(points), lake) > _SHORE_M
    )
    part = components(len(xy), starts[kept], ends[kept])[starts]
    points = points[kept & (part == np.bincount(part[kept]).argmax())]

    street, half = rng.integers(len(points), size=houses), rng.integers(2, size=houses)
    along = points[street, half + 1] - points[street, half]
    setback_m = rng.uniform(*_SETBACK_M, houses) * rng.choice([-1, 1], houses)
    aside = along[:, ::-1] * [-1, 1] * (setback_m / norm(along))[:, None]
    return Town(shapely.linestrings(points), lake, points[street, half] + along * rng.random((houses, 1)) + aside)


def _lake(rng: np.random.Generator, side_m: float) -> Shape:
    angle = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    waves = sum(0.15 * np.sin(lobes * angle + rng.uniform(0, 2 * np.pi)) for lobes in (2, 3))
    shore = (_LAKE_RADIUS * (1 + waves) * np.array([np.cos(angle), np.sin(angle)])).T
    return shapely.polygons((side_m * (shore + _LAKE_CENTRE)).round(1))


def village_m(rng: np.random.Generator, houses: int) -> Array:
    side_m = _PLOT_M * math.sqrt(houses)
    hamlets = rng.uniform(0, side_m, (math.ceil(houses / _HOUSES_A_HAMLET), 2))
    near = hamlets[rng.integers(len(hamlets), size=houses)] + rng.normal(0, _HAMLET_SPREAD_M, (houses, 2))
    return np.where(rng.random((houses, 1)) < _SCATTERED, rng.uniform(0, side_m, (houses, 2)), near).round(2)
