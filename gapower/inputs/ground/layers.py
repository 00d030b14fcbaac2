"""Files of shapes: streets, obstacles, a boundary and a grid, brought onto the plane of the nodes."""

from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gapower.case.frame import Frame
from gapower.case.model import Array
from gapower.case.projection import WGS84, describe
from gapower.ground.cleaning import Lines
from gapower.ground.land import bridged
from gapower.ground.model import Ground, Shape
from gapower.ground.town import Town
from gapower.inputs.context import Findings, Reading
from gapower.inputs.formats.opening import open_sheets
from gapower.inputs.formats.sheet import Sheet
from gapower.inputs.ground.kinds import keep_grid, keep_streets
from gapower.inputs.ground.levels import read_levels
from gapower.inputs.lines.courses import crs_of_shapes
from gapower.inputs.nodes.reader import Nodes
from gapower.inputs.shapes import filled, read_shape
from gapower.inputs.tables import unused
from gapower.inputs.tables.filters import filtered
from gapower.inputs.tables.headers import LAYOUTS
from gapower.inputs.tables.service import out_of_service
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import squeeze
from gapower.inputs.tables.topics import POWER, STREET, question_groups
from gapower.system.errors import InputError, listing

# A straight edge in degrees is a curve on the plane; in pieces of this length it stays within a centimetre of it.
_LONGEST_EDGE_M = 500
_METRES_A_DEGREE = 111_000
# Ground that lies further than this from every node is in other coordinates.
_ELSEWHERE_KM = 200
# Degrees that are read as metres make a speck of this size at most.
_SPECK_M = 1.0
_FIX = "give it in the coordinates of the nodes, easting or longitude first"
_AREAS = ("obstacles", "boundary")


def read_ground(
    files: dict[str, Path], town: Town | None, nodes: Nodes, voltage_kv: float, reading: Reading, findings: Findings
) -> tuple[Ground, Lines | None]:
    """The ground but for its streets, and those as they are drawn. A file takes the place of a town's own layer."""
    layers: dict[str, Any] = {}
    if town:
        layers = {"streets": Lines.on_the_ground(town.streets), "obstacles": town.lake}
    for key, path in files.items():
        table = _open_layer(path, key, reading, findings)
        if key == "streets":
            keep_streets(table)
        elif key == "grid":
            keep_grid(table, voltage_kv)
        else:
            question_groups(table, None)
        layers[key] = (read_area if key in _AREAS else read_lines)(table, nodes.frame, nodes.xy_m)
    if "grid" in layers:
        layers["grid"] = shapely.multilinestrings(layers["grid"].shapes)
    streets, ground = layers.pop("streets", None), Ground(**layers, clearance_m=reading.clearance_m)
    if reading.clearance_m and not ground.has_borders:
        findings.warnings.append("clearance_m is not used: the case has neither obstacles nor a boundary")
    if streets and (opened := bridged(ground, streets.shapes[streets.spans])) is not ground:
        findings.assumptions.append("Bridges, tunnels and fords pass the obstacles; --where can leave one out.")
        ground = opened
    return ground, streets


def _open_layer(path: Path, key: str, reading: Reading, findings: Findings) -> Table:
    """Of several layers, the one that is named so or that alone holds the right kind of shapes."""
    sheets = open_sheets(path, reading.encoding, findings)
    if len(sheets) > 1 and key not in reading.sheets and any(sheet.has_shapes for sheet in sheets):
        fitting = [sheet for sheet in sheets if squeeze(sheet.name or "") == key]
        fitting = fitting or [sheet for sheet in sheets if _dimension(sheet) == 1 + (key in _AREAS)]
        if len(fitting) != 1:
            names = listing([sheet.name for sheet in fitting or sheets])
            raise InputError(f"{path}: which of the layers {names} holds the {key}? Choose with --sheet {key}=NAME")
        sheets = fitting
    return filtered(Table(path, LAYOUTS[key], reading, findings, *sheets))


def _dimension(sheet: Sheet) -> int:
    first = next((read_shape(cells[-1]) for _, cells in islice(sheet.rows(), 1, 2)), None)
    return int(shapely.get_dimensions(first))


def read_lines(table: Table, frame: Frame, nodes_m: Array) -> Lines:
    shapes, rows = _parts(table, frame, nodes_m)
    # A roundabout or a square is a closed way, which many programs make a polygon.
    is_ring = (shapely.get_dimensions(shapes) == 2) & table.attributes().has([STREET, POWER])[rows]
    shapes[is_ring] = [shapely.linestrings(polygon.exterior.coords) for polygon in shapes[is_ring]]
    is_line = (shapely.get_dimensions(shapes) == 1) & (shapely.length(shapes) > 0)
    _keep(table, rows, is_line, "line")
    lines = read_levels(table, shapes[is_line], rows[is_line])
    if not len(lines.shapes):
        raise InputError(*table.findings.problems, f"{table.place}: holds no line that is built")
    unused.account(table)
    return lines


def read_area(table: Table, frame: Frame, nodes_m: Array) -> Shape:
    """All its polygons as one. With a clearance, points and lines are obstacles too."""
    shapes, rows = _parts(table, frame, nodes_m)
    shapes = filled(shapes)
    is_area = shapely.get_dimensions(shapes) == 2
    invalid = is_area & ~shapely.is_valid(shapes)
    cause = "not a valid polygon, so taken as all that its outline encloses"
    table.warn(np.isin(np.arange(len(table)), rows[invalid]), "geometry", cause)
    shapes[invalid] = [*map(_mended, shapes[invalid])]
    may_be_thin = table.layout.name == "obstacles" and table.reading.clearance_m > 0
    kept = (shapely.area(shapes) > 0) | (may_be_thin & ~is_area)
    _keep(table, rows, kept, "polygon", "; a line or point needs clearance_m" * (table.layout.name == "obstacles"))
    unused.account(table)
    return shapely.union_all(shapes[kept])


def _mended(polygon: Shape) -> Shape:
    """`make_valid` alone would leave a hole wherever an outline runs round twice."""
    shell, *holes = (
        shapely.union_all(shapely.get_parts(shapely.polygonize([shapely.node(ring)])))
        for ring in shapely.get_rings(polygon)
    )
    return shell.difference(shapely.union_all(holes))


def _keep(table: Table, rows: Array, kept: Array, kind: str, hint: str = "") -> None:
    if not kept.any():
        raise InputError(*table.findings.problems, f"{table.place}: holds no {kind} for the {table.layout.name}{hint}")
    table.warn(np.isin(np.arange(len(table)), rows[~kept]), "geometry", f"no {kind}, so left out{hint}")


def _parts(table: Table, frame: Frame, nodes_m: Array) -> tuple[Array, Array]:
    """Single shapes on the plane, and the row of each."""
    unused.require(table, "geometry")
    table.findings.stop_if_any()
    table.leave_out(out_of_service(table))
    shapes, blank = table.shapes(), table.blanks("geometry")
    table.warn(blank, "geometry", "has no shape, so left out")
    cause = "is no shape that can be read (a line needs two points, and a polygon must close)"
    _break_off(table, shapely.is_missing(shapes) & ~blank, ~blank, cause)
    crs, rows = crs_of_shapes(table, shapes, frame), np.arange(len(table))
    while shapely.is_missing(shapes).any() or (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, owner = shapely.get_parts(shapes, return_index=True)
        rows = rows[owner]
    sound = _finite(table, shapes, rows, "holds a coordinate that is no number")
    shapes, rows = shapes[sound], rows[sound]
    with np.errstate(invalid="ignore"):
        placed = _on_plane(shapes, frame, crs)
        sound = _finite(table, placed, rows, f"is no place in {describe(crs).label if crs else 'the plane'}; {_FIX}")
        shapes, placed, rows = shapes[sound], placed[sound], rows[sound]
        _question_place(table, placed, crs, nodes_m, frame)
    if frame.crs and crs and table.layout.name != "streets":
        system = describe(crs)
        metres = _METRES_A_DEGREE if system.kind == "geographic" else system.metres_per_unit
        placed = _on_plane(shapely.segmentize(shapes, _LONGEST_EDGE_M / metres), frame, crs)
    return placed, rows


def _on_plane(shapes: Array, frame: Frame, crs: str | None) -> Array:
    return shapely.transform(shapes, lambda xy: frame.to_plane(xy, crs))


def _break_off(table: Table, broken: Array, among: Array, cause: str) -> None:
    """Some broken shapes are left out. Where all are, the fault is the file's."""
    if broken.any() and broken[among].all():
        raise InputError(*table.findings.problems, f"{table.where_rows(broken, 'geometry')}: {cause}")
    table.warn(broken, "geometry", f"left out, since it {cause}")


def _finite(table: Table, shapes: Array, rows: Array, cause: str) -> Array:
    xy, part = shapely.get_coordinates(shapes, return_index=True)
    wrong, every = rows[part[~np.isfinite(xy).all(axis=1)]], np.arange(len(table))
    _break_off(table, np.isin(every, wrong), np.isin(every, rows), cause)
    return ~np.isin(rows, wrong)


def _question_place(table: Table, shapes: Array, crs: str | None, nodes_m: Array, frame: Frame) -> None:
    if not len(shapes):
        return
    (west, south, east, north), site = shapely.total_bounds(shapes), shapely.multipoints(nodes_m).envelope
    is_speck = max(east - west, north - south) < _SPECK_M < np.ptp(nodes_m, axis=0).max() and (east, north) != (
        west,
        south,
    )
    apart_km = shapely.distance(site, shapes).min() / 1000
    if frame.crs is None and is_speck and crs in (WGS84, None):
        table.findings.problems.append(
            f"{table.place}: seems to be in degrees, but the nodes are not; {_FIX}, or pass --crs"
        )
    elif apart_km > _ELSEWHERE_KM:
        table.findings.problems.append(f"{table.place}: lies {apart_km:,.0f} km from the nodes; {_FIX}")
    table.findings.stop_if_any()
