"""From map coordinates to metres on the ground."""

import numpy as np

from gapower.case.model import Array
from gapower.errors import InputError


def to_lon_lat(x: Array, y: Array, crs: str) -> tuple[Array, Array]:
    """WGS84 degrees for coordinates in `crs`, easting or longitude first."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(x, y)
    except ProjError:
        raise InputError(f"crs: '{crs}' is not a known coordinate system; try a code such as EPSG:32649") from None


def to_metres(lon: Array, lat: Array) -> tuple[Array, Array]:
    """One equidistant projection about the site's centre, so UTM zones and the date line do not matter."""
    from pyproj import Proj

    centre_lon = np.degrees(np.angle(np.exp(1j * np.radians(lon)).mean()))
    return Proj(proj="aeqd", lon_0=round(centre_lon, 6), lat_0=round(lat.mean(), 6), ellps="WGS84")(lon, lat)
