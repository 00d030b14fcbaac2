"""Seeded towns of building footprints, with loads beside them."""

import math

import numpy as np
import shapely

# A plot holds one building, which is at most 14 m by 18 m.
PLOT_M = 30.0
_BOX = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2
_ELL = np.array([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)]) / 2
_SHARE_OF_ELLS = 0.3


def _turned(xy, angle):
    turned = (xy[..., 0] + 1j * xy[..., 1]) * np.exp(1j * angle)
    return np.stack([turned.real, turned.imag], axis=-1)


def _buildings(rng, centres_m, angles):
    sizes_m, is_ell = rng.uniform((8, 10), (14, 18), centres_m.shape), rng.random(len(centres_m)) < _SHARE_OF_ELLS
    boxes, ells = (
        shapely.polygons((centres_m[:, None] + _turned(outline * sizes_m[:, None], angles[:, None])).round(2))
        for outline in (_BOX, _ELL)
    )
    return np.where(is_ell, ells, boxes)


def scattered(rng, count, plot_m=PLOT_M):
    """Turned at random. Some overlap."""
    return _buildings(rng, rng.uniform(0, plot_m * math.sqrt(count), (count, 2)), rng.uniform(0, 2 * np.pi, count))


def in_rows(rng, count):
    """On both sides of straight streets that run through the whole town, with a side street after every eighth."""
    row, place = np.divmod(np.arange(count), round(1.5 * math.sqrt(count)))
    centres_m = np.column_stack([19.0 * place + 15 * (place // 8), 70.0 * (row // 2) + 32 * (row % 2)])
    bearing = rng.uniform(0, np.pi / 2)
    angles = bearing + np.pi * (row % 2) + rng.normal(0, 0.03, count)
    return _buildings(rng, _turned(centres_m + rng.normal(0, 0.7, (count, 2)), bearing), angles)


def beside(rng, buildings, count, apart_m=4.0):
    """Points that lie near buildings and `apart_m` from all, the first of them near the first building."""
    near = np.append(np.zeros(50, int), rng.integers(len(buildings), size=50 * count))
    xy = shapely.get_coordinates(shapely.centroid(buildings[near])) + rng.uniform(-25, 25, (len(near), 2))
    free = np.setdiff1d(np.arange(len(xy)), shapely.STRtree(buildings).query(shapely.points(xy), "dwithin", apart_m)[0])
    return xy[np.append(free[0], free[1 - count :])].round(2)
