"""Where the nodes are: their coordinates, held against the kind, unit, axis order and area of their system."""

import math

import numpy as np

from gapower.case.frame import Frame
from gapower.case.model import Array
from gapower.case.projection import WGS84, System, describe, ground_m, to_lon_lat
from gapower.inputs.nodes.outliers import question_positions
from gapower.inputs.nodes.points import FORMS, Points, forms_present, read_points
from gapower.inputs.tables import unused
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import read_title
from gapower.inputs.tables.units import Unit

# Sites often keep their UTM zone or national grid a little beyond its edge.
_AREA_MARGIN_DEGREES = 3
# Two datums differ by less than this.
_SAME_PLACE_M = 1000
# No site is as small as this in metres or feet, and few are as large in degrees.
_SPAN_OF_DEGREES = 5
# The US survey foot and the international foot differ by two millionths.
_SAME_UNIT = 1e-4


def place_nodes(table: Table, added: list[tuple[float, float]], nodes: Array) -> Frame:
    """Fill the coordinates of `nodes`: the table's rows, then the `added` points, given in the table's own terms."""
    nodes["x_m"] = nodes["y_m"] = nodes["lon"] = nodes["lat"] = np.nan
    points = _choose_points(table, needed=bool(added) or not (table.reading.routes or table.reading.network))
    if points is None or np.isnan(points.x).any() or np.isnan(points.y).any():
        return Frame()
    crs = _crs(table, points)
    system = describe(crs) if crs else None
    metres_per_unit = float(points.unit.scale) if points.unit else system.metres_per_unit if system else 1.0
    scale = float(points.unit.scale) if points.unit else 1.0
    x, y = (np.append(own, [at[axis] * scale for at in added]) for axis, own in enumerate(points[:2]))
    if crs is None or system is None or system.kind == "local":
        _question_plane(table, points)
        nodes["x_m"], nodes["y_m"] = (x, y) if points.unit else (x * metres_per_unit, y * metres_per_unit)
        question_positions(table, points, (x / scale, y / scale), nodes)
        return Frame(None, metres_per_unit)
    if (per_unit := _units_of_system(table, points, system)) is None:
        return Frame()
    east, north = _in_order(table, points, (x / per_unit, y / per_unit), crs)
    lon, lat = to_lon_lat(east, north, crs)
    outside = np.flatnonzero(~((np.abs(lon) <= 360) & (np.abs(lat) <= 90)))
    for row in outside.tolist():
        cause = f"{x[row]:g}, {y[row]:g} is no place in {system.label}; are the two swapped, or is --crs wrong?"
        place = table.where(row, points.keys[-1]) if row < len(table) else "--source"
        table.findings.problems.append(f"{place}: {cause}")
    if len(outside):
        return Frame()
    nodes["lon"], nodes["lat"] = np.where(lon > 180, lon - 360, lon), lat
    frame = Frame.about(lon, lat, crs)
    nodes["x_m"], nodes["y_m"] = frame.from_degrees(np.column_stack([lon, lat])).T
    question_positions(table, points, (x / scale, y / scale), nodes)
    _compare_with_degrees(table, points, nodes[: len(table)])
    verb = "are" if len(points.keys) > 1 else "is"
    titles = _titles(table, points)
    table.findings.assumptions.append(f"{titles} {verb} in {system.label}; lengths are distances on the ground.")
    return frame


def _titles(table: Table, points: Points) -> str:
    return " and ".join(f"'{table.columns[key].header}'" for key in points.keys)


def _where(table: Table, points: Points) -> str:
    return f"{table.place}, column{'s' * (len(points.keys) > 1)} {_titles(table, points)}"


def _choose_points(table: Table, needed: bool) -> Points | None:
    forms = forms_present(table)
    if not forms:
        unclear = [(key, at) for key in ("x", "y") for at in unused.named_like(table, table.layout.columns[key])]
        hint = "name them with --column x=HEADER --column y=HEADER, or lon= and lat=, or lat_lon= or geometry="
        if needed and not unclear:
            table.findings.problems.append(f"{table.place}: no coordinates among {table.headers}; {hint}")
        for key, position in unclear if needed else ():
            unused.refuse_unclear(table, key, [position])
        return None
    keys, crs, kept = forms[0], table.reading.given_crs, set()
    if keys == FORMS[0] and FORMS[1] in forms and crs and describe(crs).kind != "geographic":
        # The system is that of X and Y. The degrees serve as a check.
        keys, kept = FORMS[1], {*FORMS[0]}
    table.set_aside(*{key for form in FORMS for key in form} - {*keys} - kept)
    return read_points(table, keys) if unused.require(table, *keys) else None


def _crs(table: Table, points: Points) -> str | None:
    given = table.reading.given_crs
    if given and points.crs and points.crs != WGS84 and describe(given)[:5] != describe(points.crs)[:5]:
        cause = f"says that it is in {describe(points.crs).label}, but is read in {describe(given).label} as --crs asks"
        table.findings.warnings.append(f"{table.place}: {cause}")
    if given or points.in_degrees:
        return given or WGS84
    if table.reading.crs:
        return None
    declared = [text[text.index("+proj=") :] for row in table.grid.header.above for text in row if "+proj=" in text]
    if crs := points.crs or next(iter(declared), None):
        return crs
    if points.keys == ("geometry",) and _fit_degrees(points) and max(np.ptp(points.x), np.ptp(points.y)) < 1:
        return WGS84
    return None


def _fit_degrees(points: Points) -> bool:
    return bool(np.abs(points.x).max() <= 180 and np.abs(points.y).max() <= 180)


def _mostly_degrees(points: Points) -> bool:
    """Fractions that lie close together, even if a few have lost their decimal point."""
    own = (np.abs(points.x) <= 360) & (np.abs(points.y) <= 180) & ((points.x % 1 != 0) | (points.y % 1 != 0))
    if own.sum() < min(len(own), max(3, 0.75 * len(own))):
        return False
    return bool(max(np.ptp(points.x[own]), np.ptp(points.y[own])) < _SPAN_OF_DEGREES)


def states_its_unit(table: Table) -> bool:
    """Of a table whose nodes lie on a local plane."""
    if "x" in table:
        return bool(table.units.get("x")) or _is_named_in_metres(table, "x")
    return bool(table.sheet.unit or table.sheet.crs)


def _is_named_in_metres(table: Table, key: str) -> bool:
    assumed = table.columns[key].assumed
    return assumed is not None and assumed is not table.layout.columns[key].unit


def _question_plane(table: Table, points: Points) -> None:
    findings, place = table.findings, _where(table, points)
    is_named_in_metres = _is_named_in_metres(table, points.keys[0])
    if not (table.reading.crs or points.crs or table.sheet.unit) and (_fit_degrees(points) or _mostly_degrees(points)):
        if not points.unit and not is_named_in_metres:
            fix = f"pass --crs {WGS84} if they are longitude and latitude, or --crs local if they are metres"
            findings.problems.append(f"{place}: the values look like degrees; {fix}")
        elif not points.unit or points.unit.scale == 1:
            findings.warnings.append(f"{place}: read as metres; if they are degrees, pass --crs {WGS84}")
    elif not points.unit and not is_named_in_metres:
        findings.assumptions.append(f"{_titles(table, points)}: taken as metres (see --unit and --crs).")
        titles = (text for row in table.grid.header.above for text in row)
        for text in (text for text in titles if any(_is_long(each.unit) for each in read_title(text).senses)):
            findings.warnings.append(f"{place}: read as metres, though '{text}' stands above; if not, pass --unit")


def _is_long(unit: Unit) -> bool:
    return unit.kind == "length" and unit.scale != 1


def _units_of_system(table: Table, points: Points, system: System) -> float | None:
    """What divides the coordinates into the system's unit. None where the two clash."""
    place, unit = _where(table, points), points.unit
    clash = None
    if system.kind == "geographic":
        if unit and unit.scale == 1:
            table.findings.warnings.append(
                f"{place}: headed as metres, but read as degrees since the system is in those"
            )
        elif unit:
            clash = f"in {unit.text}, but {system.label} is in degrees; correct --crs"
    elif _fit_degrees(points) and (points.in_degrees or (len(table) > 1 and _mostly_degrees(points))):
        clash = f"the values are degrees, but {system.label} is in {system.unit_name}; pass --crs {WGS84} instead"
    elif unit and math.isclose(unit.scale, system.metres_per_unit, rel_tol=_SAME_UNIT):
        return float(unit.scale)
    elif unit and not (unit.is_plain and system.metres_per_unit in (1, 1000)):
        fix = "correct --crs or the headers, or pass --crs local to go by the headers alone"
        clash = f"in {unit.text}, but {system.label} is in {system.unit_name}; {fix}"
    if clash:
        table.findings.problems.append(f"{place}: {clash}")
        return None
    return system.metres_per_unit if unit else 1.0


def _in_order(table: Table, points: Points, xy: tuple[Array, Array], crs: str) -> tuple[Array, Array]:
    """Easting and northing. Only the area of use can tell whether X follows the system's order or a GIS's."""
    system, (x, y) = describe(crs), xy
    if system.area is None:
        return x, y
    middle = np.array([np.median(x[: len(table)]), np.median(y[: len(table)])])
    lon, lat = to_lon_lat(middle, middle[::-1].copy(), crs)
    as_given, swapped = _within(system.area, lon, lat)
    place, warnings = _where(table, points), table.findings.warnings
    open_order = system.kind == "projected" and system.north_first and points.either_order
    first, second = (table.columns[points.keys[end]].header for end in (0, -1))
    turn = f"{table.flag('column', f'easting={second}')} {table.flag('column', f'northing={first}')}"
    if open_order and swapped and not as_given:
        table.findings.assumptions.append(f"'{first}' is north and '{second}' is east, as {system.label} has them.")
        return y, x
    if open_order and swapped:
        warnings.append(f"{place}: read as east and north, though {system.label} has north first; if so, pass {turn}")
    elif swapped and not as_given:
        fix = f"; if they are, pass {turn}" * (len(points.keys) > 1)
        warnings.append(f"{place}: outside the area of {system.label}, but inside it if swapped{fix}")
    elif not as_given and np.isfinite(lon[0]):
        where = f"longitude {lon[0]:.1f}, latitude {lat[0]:.1f}"
        warnings.append(f"{place}: the site lies at {where}, outside the area of {system.label}; is --crs right?")
    return x, y


def _within(area: tuple[float, float, float, float], lon: Array, lat: Array) -> Array:
    west, south, east, north = area
    margin, width = _AREA_MARGIN_DEGREES, (east - west) % 360 or 360
    with np.errstate(invalid="ignore"):
        return ((lon - west + margin) % 360 <= width + 2 * margin) & (south - margin <= lat) & (lat <= north + margin)


def _compare_with_degrees(table: Table, points: Points, nodes: Array) -> None:
    """Where a table has both, the degrees show whether --crs is right."""
    if points.keys != FORMS[0] and "lon" in table and "lat" in table:
        lon, lat = (
            unused.rough_numbers(table, table.columns[key].position, table.layout.columns[key]) for key in FORMS[0]
        )
        apart = ground_m(nodes["lon"], nodes["lat"], lon, lat) > _SAME_PLACE_M
        table.warn(apart, "lon", f"not where {_titles(table, points)} put the node, and those count; is --crs right?")
        table.set_aside(*FORMS[0])
