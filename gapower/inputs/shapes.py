"""Geometry in a cell: WKT, WKB or GeoJSON."""

import json
import re
from typing import Any

import shapely
from shapely import Geometry
from shapely.geometry import shape

from gapower.system.threads import without_warnings

_SRID = re.compile(r"\s*SRID=(\d+);", re.IGNORECASE)
# GEOS reads nested collections by recursion, with no limit of its own.
_MOST_COLLECTIONS = 20


def read_shape(cell: Any) -> Geometry | None:
    """None for a cell that is empty or holds no geometry."""
    try:
        with without_warnings():
            if isinstance(cell, str) and cell.lstrip().startswith("{"):
                cell = json.loads(cell)
            if isinstance(cell, dict):
                found = shape(cell)
            elif isinstance(cell, bytes) or re.fullmatch(r"0[01][0-9A-Fa-f]{20,}", cell):
                found = shapely.from_wkb(cell)
            elif cell.upper().count("COLLECTION") <= _MOST_COLLECTIONS:
                found = shapely.from_wkt(_SRID.sub("", cell).strip())
            else:
                return None
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError, RuntimeError):
        return None
    return None if found.is_empty else found


def is_line(found: Geometry) -> bool:
    return found.geom_type in ("LineString", "MultiLineString")


def stated_crs(cells: list[Any]) -> set[str]:
    """The systems that extended WKT names."""
    return {f"EPSG:{srid[1]}" for cell in cells if isinstance(cell, str) and (srid := _SRID.match(cell))} - {"EPSG:0"}
