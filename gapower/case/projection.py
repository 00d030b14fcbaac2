"""From map coordinates to metres on the ground."""

from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np

from gapower.ground.model import Array
from gapower.system.errors import InputError

WGS84 = "EPSG:4326"
_LONGEST_LABEL = 120  # A longer definition goes by its name.


class System(NamedTuple):
    """What a coordinate system says of its own coordinates."""

    kind: Literal["geographic", "projected", "local"]
    metres_per_unit: float  # 1 for degrees.
    unit_name: str
    north_first: bool
    area: tuple[float, float, float, float] | None  # West, south, east and north, in degrees.
    label: str


@cache
def describe(crs: str) -> System:
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    try:
        whole = CRS.from_user_input(crs)
    except ProjError:
        raise _unknown(crs) from None
    flat = whole.sub_crs_list[0] if whole.is_compound else whole
    label = crs if len(crs) < _LONGEST_LABEL else flat.name
    if not (flat.is_geographic or flat.is_projected or flat.is_engineering):
        raise InputError(f"crs: {label} is a {flat.type_name}, which gives no position on a map; try EPSG:4326")
    kind: Any = "geographic" if flat.is_geographic else "projected" if flat.is_projected else "local"
    first, second = flat.axis_info[:2]
    north_first = first.direction == "north" and second.direction in ("east", "west")
    area = flat.area_of_use.bounds if flat.area_of_use else None
    scale = 1.0 if flat.is_geographic else first.unit_conversion_factor
    return System(kind, scale, first.unit_name, north_first, area, label)


def to_lon_lat(x: Array, y: Array, crs: str) -> tuple[Array, Array]:
    """WGS84 degrees for coordinates in `crs`, easting or longitude first."""
    return _transformer(crs).transform(x, y)


def from_lon_lat(lon: Array, lat: Array, crs: str) -> tuple[Array, Array]:
    return _transformer(crs).transform(lon, lat, direction="INVERSE")


@cache
def _transformer(crs: str) -> Any:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(crs, WGS84, always_xy=True)
    except ProjError:
        raise _unknown(crs) from None


def _unknown(crs: str) -> InputError:
    return InputError(f"crs: '{crs}' is not a known coordinate system; try a code such as EPSG:32649")


def ground_m(lon: Array, lat: Array, to_lon: Array, to_lat: Array) -> Array:
    from pyproj import Geod

    # As lists, since pyproj takes an array of one for a number.
    return np.array(Geod(ellps="WGS84").inv(*(each.tolist() for each in (lon, lat, to_lon, to_lat)))[2])
