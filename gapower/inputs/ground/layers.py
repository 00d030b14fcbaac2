"""Files of shapes: streets, obstacles, a boundary and a grid, brought onto the plane of the nodes."""

from typing import Any

import numpy as np
import shapely

from gapower.case.frame import Frame
from gapower.case.model import Array
from gapower.case.projection import WGS84, describe, to_lon_lat
from gapower.ground.cleaning import Lines
from gapower.ground.land import bridged
from gapower.ground.model import Ground, Shape
from gapower.ground.town import Town
from gapower.inputs.context import AREA_KEYS, LAYER_KEYS, Findings, Reading
from gapower.inputs.files import Files
from gapower.inputs.ground.housing import Obstacles, at_their_walls, without_strays
from gapower.inputs.ground.kinds import keep_grid, keep_streets
from gapower.inputs.ground.levels import read_levels
from gapower.inputs.lines.courses import crs_of_shapes
from gapower.inputs.nodes.buildings import are_tagged_buildings
from gapower.inputs.nodes.reader import Nodes
from gapower.inputs.shapes import filled
from gapower.inputs.tables import unused
from gapower.inputs.tables.service import out_of_service
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.topics import STREET, question_groups
from gapower.system.errors import InputError

# A straight edge in degrees is a curve on the plane; in pieces of this length it stays within a centimetre of it.
_LONGEST_EDGE_M = 500
_METRES_A_DEGREE = 111_000
# Ground that lies further than this from every node is in other coordinates.
_ELSEWHERE_KM = 200
# Degrees that are read as metres make a speck of this size at most.
_SPECK_M = 1.0
_FIX = "give it in the coordinates of the nodes, easting or longitude first"


def open_layers(files: Files, nodes: Nodes) -> dict[str, Table]:
    """Those that the case names, and those that the file of its nodes offers unless their key is null."""
    reading, offers = files.reading, nodes.table.sheet.offers if nodes.table else ()
    unwanted = reading.model_fields_set | ({"streets"} if reading.routes else set())
    offered = {key: reading.nodes for key in offers if key not in unwanted}
    names = {key: name for key in LAYER_KEYS if (name := getattr(reading, key) or offered.get(key))}
    tables = {key: table for key, name in names.items() if (table := files.layer(name, key)) is not None}
    if taken := [key for key in offered if key in tables]:
        fix = f"--set {taken[0]}=null does without"
        files.findings.assumptions.append(f"The {' and '.join(taken)} come from the file of the nodes; {fix}.")
    if "streets" in offered.keys() - tables.keys():
        files.findings.warnings.append(f"{files.find(str(reading.nodes))}: holds no streets, so lines run anywhere")
    return tables


def boundary_in_degrees(files: Files) -> Shape:
    """Before there are nodes. All that there is to say of the file is said when it is read onto their plane."""
    if not files.reading.boundary:
        return None
    table = files._replace(findings=Findings()).layer(files.reading.boundary, "boundary")
    assert table is not None
    unused.require(table, "geometry")
    table.findings.stop_if_any()
    own = files.reading.given_crs or WGS84
    crs = crs_of_shapes(table, table.shapes(), Frame(own)) or WGS84
    x, y = shapely.get_coordinates(table.shapes()).T
    corners = np.column_stack(to_lon_lat(x, y, crs))
    if not len(corners := corners[(np.abs(corners) <= (180, 90)).all(axis=1)]):
        # It may be in a system that only the file of the nodes states.
        return None
    frame = Frame.about(corners[:, 0], corners[:, 1], own)
    area = shapely.transform(
        shapely.union_all(read_areas(table, frame, frame.from_degrees(corners))[0]), frame.to_degrees
    )
    shapely.prepare(area)
    return area


def read_ground(
    tables: dict[str, Table], town: Town | None, nodes: Nodes, voltage_kv: float, reading: Reading, findings: Findings
) -> tuple[Nodes, Ground, Lines | None]:
    """The nodes where lines reach them, the ground but for its streets, and those as they are drawn.

    A file takes the place of a town's own layer.
    """
    layers: dict[str, Any] = {}
    obstacles = None
    if town:
        layers = {"streets": Lines.on_the_ground(town.streets), "obstacles": town.lake}
    for key, table in tables.items():
        if key == "streets":
            keep_streets(table)
        elif key == "grid":
            keep_grid(table, voltage_kv)
        else:
            question_groups(table, None)
        if key not in AREA_KEYS:
            layers[key] = read_lines(table, nodes.frame, nodes.xy_m)
            continue
        shapes, rows = read_areas(table, nodes.frame, nodes.xy_m)
        layers[key] = shapely.union_all(shapes)
        if key == "obstacles":
            obstacles = Obstacles(shapes, are_tagged_buildings(table.attributes())[rows])
    if "grid" in layers:
        layers["grid"] = shapely.multilinestrings(layers["grid"].shapes)
    streets, ground = layers.pop("streets", None), Ground(**layers, clearance_m=reading.clearance_m)
    if reading.clearance_m and not ground.has_borders:
        findings.warnings.append("clearance_m is not used: the case has neither obstacles nor a boundary")
    if streets and (opened := bridged(ground, streets.shapes[streets.spans])) is not ground:
        findings.assumptions.append("Bridges, tunnels and fords pass the obstacles; --where can leave one out.")
        ground = opened
    if obstacles:
        nodes = at_their_walls(nodes, ground, obstacles, streets, findings)
    return without_strays(nodes, ground, findings), ground, streets


def read_lines(table: Table, frame: Frame, nodes_m: Array) -> Lines:
    shapes, rows = _parts(table, frame, nodes_m)
    # A roundabout or a square is a closed way, which many programs make a polygon.
    is_ring = (shapely.get_dimensions(shapes) == 2) & table.attributes().has([STREET])[rows]
    shapes[is_ring] = [shapely.linestrings(polygon.exterior.coords) for polygon in shapes[is_ring]]
    is_line = (shapely.get_dimensions(shapes) == 1) & (shapely.length(shapes) > 0)
    _keep(table, rows, is_line, "line")
    lines = read_levels(table, shapes[is_line], rows[is_line])
    if not len(lines.shapes):
        raise InputError(*table.findings.problems, f"{table.place}: holds no line that is built")
    unused.account(table)
    return lines


def read_areas(table: Table, frame: Frame, nodes_m: Array) -> tuple[Array, Array]:
    """Its polygons, and the row of each. With a clearance, points and lines are obstacles too."""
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
    return shapes[kept], rows[kept]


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
        placed = frame.on_plane(shapes, crs)
        sound = _finite(table, placed, rows, f"is no place in {describe(crs).label if crs else 'the plane'}; {_FIX}")
        shapes, placed, rows = shapes[sound], placed[sound], rows[sound]
        _question_place(table, placed, crs, nodes_m, frame)
    if frame.crs and crs and table.layout.name != "streets":
        system = describe(crs)
        metres = _METRES_A_DEGREE if system.kind == "geographic" else system.metres_per_unit
        placed = frame.on_plane(shapely.segmentize(shapes, _LONGEST_EDGE_M / metres), crs)
    return placed, rows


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
