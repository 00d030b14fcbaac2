"""Where the nodes are."""

import numpy as np

from gapower.case.model import Array
from gapower.case.projection import to_lon_lat, to_metres
from gapower.inputs.context import Reading
from gapower.inputs.table import Table

MAX_SITE_RADIUS_KM = 1000
_WGS84 = "EPSG:4326"


def place_nodes(table: Table, reading: Reading, added: list[tuple[float, float]], nodes: Array) -> None:
    """Fill the coordinates of `nodes`: the table's rows, then the `added` points, given in the table's own terms."""
    findings = table.findings
    nodes["x_m"] = nodes["y_m"] = nodes["lon"] = nodes["lat"] = np.nan
    keys = ("lon", "lat") if "lon" in table or "lat" in table else ("x", "y")
    if not any(key in table and not table.blanks(key).all() for key in keys):
        if added or not reading.routes:
            hint = "name them with --column x_m=HEADER --column y_m=HEADER, or lon= and lat="
            findings.problems.append(f"{table.place}: no coordinates in metres, kilometres or degrees; {hint}")
        return
    if not table.require(*keys):
        return
    x, y = (
        np.append(table.numbers(key, required=True, signed=True), [at[axis] * float(table.scale(key)) for at in added])
        for axis, key in enumerate(keys)
    )
    if np.isnan(x).any() or np.isnan(y).any():
        return
    crs = _crs(table, reading, keys[0])
    if crs is None:
        if not reading.crs and _looks_like_degrees(x[: len(table)], y[: len(table)]):
            _question_degrees(table)
        nodes["x_m"], nodes["y_m"] = x, y
        return
    lon, lat = to_lon_lat(x, y, crs)
    outside = np.flatnonzero(~((np.abs(lon) <= 360) & (np.abs(lat) <= 90)))
    for row in outside.tolist():
        cause = f"{x[row]:g}, {y[row]:g} is no place in {crs}; are the two swapped, or is --crs wrong?"
        findings.problems.append(f"{_origin(table, row, keys[1])}: {cause}")
    if len(outside):
        return
    nodes["lon"], nodes["lat"] = np.where(lon > 180, lon - 360, lon), lat
    nodes["x_m"], nodes["y_m"] = to_metres(lon, lat)
    radius_km = np.hypot(nodes["x_m"] - np.median(nodes["x_m"]), nodes["y_m"] - np.median(nodes["y_m"])) / 1000
    for row in np.flatnonzero(radius_km > MAX_SITE_RADIUS_KM).tolist():
        cause = f"{radius_km[row]:,.0f} km from the other nodes (limit {MAX_SITE_RADIUS_KM:,}); longitude comes first"
        findings.problems.append(f"{_origin(table, row, keys[0])}: {cause}")
    titles = " and ".join(f"'{table.columns[key].header}'" for key in keys)
    findings.assumptions.append(f"{titles} are in {crs}; lengths are distances on the ground.")


def _origin(table: Table, row: int, key: str) -> str:
    return table.where(row, key) if row < len(table) else "--source"


def _crs(table: Table, reading: Reading, key: str) -> str | None:
    if key == "lon":
        return reading.crs if reading.crs and reading.crs.lower() != "local" else _WGS84
    if reading.crs:
        return None if reading.crs.lower() == "local" else reading.crs
    declared = [line[line.index("+proj=") :] for line in table.header.above if "+proj=" in line]
    return table.header.sheet.crs or next(iter(declared), None)


def _looks_like_degrees(x: Array, y: Array) -> bool:
    return bool(np.abs(x).max() <= 180 and np.abs(y).max() <= 180)


def _question_degrees(table: Table) -> None:
    titles = f"{table.place}, columns '{table.columns['x'].header}' and '{table.columns['y'].header}'"
    if not table.columns["x"].unit:
        fix = f"pass --crs {_WGS84} if they are longitude and latitude, or --crs local if they are metres"
        table.findings.problems.append(f"{titles}: the values look like degrees; {fix}")
    elif table.scale("x") == 1:
        table.findings.warnings.append(f"{titles}: read as metres; if they are degrees, pass --crs {_WGS84}")
