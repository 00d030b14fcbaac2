"""Between the coordinates of a case's files and the plane, in metres, on which it is planned."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely

from gapower.case.projection import WGS84, describe, from_lon_lat, to_lon_lat
from gapower.ground.model import Array

# A micrometre or so, which hides the rounding of a projection and its inverse.
_DEGREE_DECIMALS, _UNIT_DECIMALS = 11, 6


class Frame(NamedTuple):
    """How the coordinates in a case's files are meant."""

    crs: str | None = None  # None for a local plane.
    metres_per_unit: float = 1.0  # Of a local plane.
    centre: tuple[float, float] | None = None  # Of the projection: longitude and latitude.

    @classmethod
    def about(cls, lon: Array, lat: Array, crs: str = WGS84) -> "Frame":
        """One equidistant projection about the site's centre, so UTM zones and the date line do not matter."""
        centre_lon = np.degrees(np.angle(np.exp(1j * np.radians(lon)).mean()))
        return cls(crs, centre=(float(round(centre_lon, 6)), float(round(lat.mean(), 6))))

    def to_plane(self, xy: Array, crs: str | None = None) -> Array:
        """From `crs`, or else the frame's own coordinates. A local plane knows no other."""
        if self.crs is None:
            return xy * self.metres_per_unit
        return self.from_degrees(_through(to_lon_lat, xy, crs=crs or self.crs))

    def on_plane(self, shapes: Array, crs: str | None) -> Array:
        return shapely.transform(shapes, lambda xy: self.to_plane(xy, crs))

    def from_degrees(self, lon_lat: Array) -> Array:
        return _through(_projection(self.centre), lon_lat)

    def to_degrees(self, xy_m: Array) -> Array:
        if self.crs is None:
            return np.full(xy_m.shape, np.nan)
        return _through(_projection(self.centre), xy_m, inverse=True).round(_DEGREE_DECIMALS)

    def to_own(self, xy_m: Array) -> Array:
        """Easting or longitude first."""
        if self.crs is None:
            return xy_m / self.metres_per_unit
        own = _through(from_lon_lat, _through(_projection(self.centre), xy_m, inverse=True), crs=self.crs)
        return own.round(_DEGREE_DECIMALS if describe(self.crs).kind == "geographic" else _UNIT_DECIMALS)

    def to_wkt(self, courses: Array) -> list[str]:
        """With the shortest digits that give each number back, which GEOS does not promise."""
        xy, line = shapely.get_coordinates(courses, return_index=True)
        points = [f"{x!r} {y!r}" for x, y in self.to_own(xy).tolist()]
        ends = np.cumsum(np.bincount(line, minlength=len(courses))).tolist()
        return [f"LINESTRING ({', '.join(points[a:b])})" for a, b in zip([0, *ends], ends, strict=False)]


def _through(transform: Any, xy: Array, **options: Any) -> Array:
    # As lists, since pyproj takes an array of one for a number.
    return np.array(transform(*xy.T.tolist(), **options)).T


@lru_cache(maxsize=8)
def _projection(centre: tuple[float, float]) -> Any:
    from pyproj import Proj

    return Proj(proj="aeqd", lon_0=centre[0], lat_0=centre[1], ellps="WGS84")
