"""Geometry in a cell: WKT, WKB or GeoJSON."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import shapely
from shapely import Geometry
from shapely.geometry import shape

from gapower.case.model import Array
from gapower.inputs.formats.gis import straightened
from gapower.system.threads import without_warnings

_SRID = re.compile(r"\s*SRID=(\d+);", re.IGNORECASE)
_HEXADECIMAL = re.compile(r"0[01][0-9A-Fa-f]{20,}")
_CURVE = re.compile(r"CIRCULARSTRING|CURVE|MULTISURFACE", re.IGNORECASE)
# The same types in WKB, whose thousands say whether there are heights.
_CURVE_TYPES = range(8, 13)
# GEOS reads nested collections by recursion, with no limit of its own.
_MOST_COLLECTIONS = 20
_UNREADABLE = (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError, RuntimeError)


def read_shape(cell: Any) -> Geometry | None:
    return read_shapes([cell])[0]


def read_shapes(cells: Sequence[Any]) -> Array:
    """None for a cell that is empty or holds no geometry. An arc becomes many short segments."""
    shapes, curves = np.full(len(cells), None), {}
    with without_warnings():
        for row, cell in enumerate(cells):
            with suppress(*_UNREADABLE, OverflowError):
                if curve := _curve(cell):
                    curves[row] = curve
                else:
                    shapes[row] = _parsed(cell)
        if curves:
            shapes[list(curves)] = shapely.from_wkb(straightened(list(curves.values())), on_invalid="ignore")
    shapes[shapely.is_empty(shapes)] = None
    return shapes


def _curve(cell: Any) -> str | None:
    """As text, if it is one."""
    if isinstance(cell, str) and not _HEXADECIMAL.fullmatch(cell):
        return _SRID.sub("", cell).strip() if "{" not in cell and "(" in cell and _CURVE.search(cell) else None
    wkb = bytes.fromhex(cell) if isinstance(cell, str) else cell
    if not isinstance(wkb, bytes):
        return None
    kind = int.from_bytes(wkb[1:5], "little" if wkb[0] else "big") & 0xFFFF
    return wkb.hex() if kind % 1000 in _CURVE_TYPES else None


def _parsed(cell: Any) -> Geometry | None:
    if isinstance(cell, str) and cell.lstrip().startswith("{"):
        cell = json.loads(cell)
    if isinstance(cell, dict):
        with suppress(*_UNREADABLE):
            return shape(cell)
        return shape(_flat(cell))
    if isinstance(cell, bytes) or _HEXADECIMAL.fullmatch(cell):
        return shapely.from_wkb(cell)
    if cell.upper().count("COLLECTION") > _MOST_COLLECTIONS:
        return None
    return shapely.from_wkt(_SRID.sub("", cell).strip())


def _flat(part: Any) -> Any:
    """GeoJSON without heights and measures, which only some positions may have."""
    if isinstance(part, dict):
        return {key: _flat(value) for key, value in part.items()}
    if not isinstance(part, list):
        return part
    return part[:2] if part and isinstance(part[0], int | float) else [*map(_flat, part)]


def is_line(found: Geometry) -> bool:
    return found.geom_type in ("LineString", "MultiLineString")


def is_outline(shapes: Any) -> Any:
    """A drawing has no polygons, only lines that end where they began."""
    is_single = np.isin(shapely.get_type_id(shapes), (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING))
    return is_single & shapely.is_closed(shapes) & (shapely.get_num_coordinates(shapes) > 3)


def filled(shapes: Array) -> Array:
    """With a polygon for each outline."""
    shapes, outlines = shapes.copy(), is_outline(shapes)
    shapes[outlines] = [shapely.polygons(shapely.get_coordinates(ring)) for ring in shapes[outlines]]
    return shapes


def stated_crs(cells: list[Any]) -> set[str]:
    """The systems that extended WKT names."""
    return {f"EPSG:{srid[1]}" for cell in cells if isinstance(cell, str) and (srid := _SRID.match(cell))} - {"EPSG:0"}
