"""The coordinates in a table of nodes as they are written: in two columns, in one, or as shapes."""

import math
import re
from typing import NamedTuple

import numpy as np
import shapely

from gapower.case.model import Array
from gapower.inputs.numbers import readings
from gapower.inputs.shapes import filled, is_line, stated_crs
from gapower.inputs.tables.amounts import read_angle
from gapower.inputs.tables.grid import cell_text
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.naming import BY_HAND
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import read_units
from gapower.inputs.tables.units import Unit

# In the order of preference.
FORMS = (("lon", "lat"), ("x", "y"), ("geometry",), ("lat_lon",), ("lon_lat",), ("position",))
_LONGEST_PAIR = 100
_SHAPE = re.compile(r"\s*(\{|0[01][0-9a-f]{20}|srid=|(multi|geometry|point|linestring|polygon).*\()", re.IGNORECASE)


class Points(NamedTuple):
    """Easting or longitude first, as far as the headers tell. Lengths are in metres if `unit` is known."""

    x: Array
    y: Array
    keys: tuple[str, ...]
    in_degrees: bool = False  # By the table's own word.
    unit: Unit | None = None  # A unit of length that the table states.
    crs: str | None = None  # That the file states.
    either_order: bool = False  # X and Y, which some countries use for north and east.


def set_aside_empty_geometry(table: Table) -> None:
    """A column of that name may hold mere words."""
    if not (table.sheet.has_shapes or table.tier("geometry") == BY_HAND):
        looks = (isinstance(cell, bytes | dict) or _SHAPE.match(str(cell)) for cell in table.cells("geometry"))
        if not any(looks):
            table.set_aside("geometry")


def forms_present(table: Table) -> list[tuple[str, ...]]:
    """The ways in which the table gives positions, the best first."""
    set_aside_empty_geometry(table)
    table.set_aside_unless("position", any(map(_is_place, table.texts("position"))))
    for first, second in FORMS[:2]:
        table.set_aside_unless(first, second in table)
        table.set_aside_unless(second, first in table)

    def is_given(key: str) -> bool:
        return key in table and any(cell_text(row[table.columns[key].position]) for row in table.grid.rows)

    def rank(keys: tuple[str, ...]) -> tuple[bool, float]:
        # A layer's own shapes are what its user sees on the map; columns of coordinates may be stale.
        return not (keys == ("geometry",) and table.sheet.has_shapes), min(map(table.tier, keys))

    return sorted((keys for keys in FORMS if any(map(is_given, keys))), key=rank)


def _is_place(text: str) -> bool:
    """Rather than a street number or a pair of counts."""
    return any(value % 1 for value in read_pair(text, latitude_first=True) or ())


def read_points(table: Table, keys: tuple[str, ...]) -> Points:
    if keys == ("geometry",):
        return _from_shapes(table)
    if len(keys) == 1:
        return _from_pairs(table, keys[0])
    x, y = (numbers(table, key, required=True, signed=True) for key in keys)
    matches = [table.columns[key] for key in keys]
    units = [unit for key in keys for unit in table.units.get(key, ())]
    # `--column x_m=X` may only be the key's name, but `--column x_ft=X` is a statement.
    units += [match.assumed for match in matches if match.assumed and match.assumed.scale != 1 and not match.unit]
    lengths = sorted((unit for unit in units if unit.kind == "length"), key=lambda unit: unit.scale == 1)
    plain = [match for key, match in zip(keys, matches, strict=True) if not table.units.get(key)]
    if lengths and (len(lengths) < len(units) or (lengths[0].scale != 1 and len(plain) == 1 and len(units) == 1)):
        titles = " and ".join(f"'{match.header}'" for match in matches)
        table.findings.problems.append(f"{table.place}, columns {titles}: give both one unit, in headers or by --unit")
    either_order = keys[0] == "x" and matches[0].tier != BY_HAND and "x" in matches[0].name
    in_degrees = keys[0] == "lon" or len(lengths) < len(units)
    return Points(x, y, keys, in_degrees, next(iter(lengths), None), None, either_order)


def _from_shapes(table: Table) -> Points:
    cells = table.cells("geometry")
    xy, is_area = np.full((len(table), 2), np.nan), np.zeros(len(table), bool)
    for row, shape in enumerate(filled(table.shapes())):
        if shape is None or is_line(shape) or (shape.geom_type == "MultiPoint" and len(shape.geoms) > 1):
            found = shape.geom_type if shape else "empty" if cells[row] in (None, "") else "unreadable"
            table.complain(row, "geometry", f"a node must be a Point or a Polygon, not {found}")
        elif not all(map(math.isfinite, shape.bounds)):
            table.complain(row, "geometry", "holds a coordinate that is no number")
        else:
            centre = shape if shape.geom_type == "Point" else shape.centroid
            xy[row], is_area[row] = (centre.x, centre.y), shapely.get_dimensions(shape) == 2
    if is_area.all() or table.sheet.is_extract:
        table.findings.assumptions.append("Each polygon is a node at its centre.")
    else:
        table.warn(is_area, "geometry", "a polygon among points, taken as a node at its centre")
    systems = stated_crs(cells)
    if len(systems) > 1:
        table.findings.problems.append(f"{table.where_column('geometry')}: mixes {' and '.join(sorted(systems))}")
    unit = read_units(table.sheet.unit)[0] if table.sheet.unit else None
    x, y = xy.T * float(unit.scale if unit else 1)
    return Points(x, y, ("geometry",), unit=unit, crs=table.sheet.crs or min(systems, default=None))


def _from_pairs(table: Table, key: str) -> Points:
    xy, texts = np.full((len(table), 2), np.nan), table.texts(key)
    header = table.columns[key].header.casefold()
    # "Position (lon, lat)" says its order in a remark.
    order = re.findall(r"lat|lo?ng?|\b[xy]\b", header)[-2:] if key == "position" else [key[:3]]
    latitude_first = order[:1] in ([], ["lat"], ["y"]) or len(order) == (key == "position")
    for row, text in enumerate(texts):
        if pair := read_pair(text, latitude_first):
            xy[row] = pair
        else:
            table.complain(row, key, f"'{text}' is no pair of coordinates, such as 6.2004, -1.1003")
    if key == "position" and len(order) < 2:
        plain = np.array([not re.search(r"[^\W\d]", text) for text in texts])
        fix = table.flag("column", f"lon_lat={table.columns[key].header}")
        if plain.any():
            table.findings.warnings.append(
                f"{table.where_column(key)}: read as latitude, longitude; if not, pass {fix}"
            )
    return Points(xy[:, 0], xy[:, 1], (key,), in_degrees=not {"x", "y"} & set(order))


def read_pair(text: str, latitude_first: bool, commas_only: bool = False) -> tuple[float, float] | None:
    """Longitude and latitude, or X and Y. Hemispheres overrule the order."""
    text = text.strip("()[] ")
    if len(text) > _LONGEST_PAIR:
        return None
    splits = [text.split(",")]
    if not commas_only:
        # Survey apps add altitude and accuracy.
        words = text.split()
        survey = [words[:2]] if len(words) == 4 and all("." in word and readings(word) for word in words[:2]) else []
        by_side = re.split(r"(?<=[NS])\s*(?=[\dEW])(?<!^[NS])(?<!^[NS] )|\s+(?=[EW]\s*\d)", text)
        splits = [re.split(r"\s*[;/]\s*|,\s+", text), *splits, words, by_side, *survey]
    for parts in (parts for parts in splits if len(parts) == 2):
        first, second = (_coordinate(part.strip()) for part in parts)
        if first and second and (first[1] != second[1] or first[1] == "angle"):
            swap = first[1] == "latitude" or second[1] == "longitude" or (latitude_first and first[1] == second[1])
            return (second[0], first[0]) if swap else (first[0], second[0])
    return None


def _coordinate(text: str) -> tuple[float, str] | None:
    """Its value, and whether it is a latitude, a longitude or just an angle."""
    if "," not in text and (plain := readings(text).get("point")) is not None:
        return float(plain), "angle"
    if not (angle := read_angle(text)):
        return None
    value, unit = float(angle.values["point"]), angle.units[0]
    return -abs(value) if unit.scale < 0 else value, unit.kind
