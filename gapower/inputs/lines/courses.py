"""The course of a line that a table gives as a shape."""

import numpy as np
import shapely

from gapower.case.frame import Frame
from gapower.case.model import Array
from gapower.case.projection import WGS84, ground_m, to_lon_lat
from gapower.ground.model import BORDER_TOLERANCE_M, Shape
from gapower.ground.segments import norm
from gapower.inputs.shapes import is_line, stated_crs
from gapower.inputs.tables.table import Table

# A course is drawn along the street, and may stop this far short of a node: in metres, or as a share of its length.
_LOOSE_END_M, _LOOSE_END_SHARE = 50, 0.25
_ELSEWHERE = "does not end at the row's nodes; is it in the same coordinates as they?"


def crs_of_shapes(table: Table, shapes: Array, frame: Frame) -> str | None:
    """The system that the file states, or else that of the nodes."""
    crs = table.sheet.crs or min(stated_crs(table.cells("geometry")), default=None) or frame.crs
    # GeoJSON claims degrees unless it says otherwise, also where it is drawn in the nodes' own coordinates.
    if crs == WGS84 and _are_beyond_degrees(shapes):
        return frame.crs
    return crs


def _are_beyond_degrees(shapes: Array) -> bool:
    """Most of them, since a single one may be broken."""
    reach = np.abs(shapely.bounds(shapes[~shapely.is_missing(shapes)])).max(axis=1)
    return bool((reach > 360).any() and (reach > 360).sum() >= (reach <= 180).sum())


def read_courses(table: Table, rows: Array, starts: Array, ends: Array, frame: Frame) -> tuple[Array, Array]:
    """For `rows`, given the nodes at their ends: lengths in km and courses, both with any gap to those nodes.

    NaN and None stand for no course. One that cannot be used is an error, unless the row states its length.
    """
    shapes = table.shapes()
    length_km, courses, crs = (
        np.full(len(table), np.nan),
        np.full(len(table), None),
        crs_of_shapes(table, shapes, frame),
    )
    if frame.crs is None and not np.isnan(starts["x_m"]).all():
        crs = None
    causes = np.full(len(table), "", object)
    for row in np.flatnonzero(rows & ~table.blanks("geometry")).tolist():
        shape = shapes[row]
        if shape is None or not is_line(shape):
            causes[row] = "is no LineString"
            continue
        written = [shapely.get_coordinates(part) for part in shapely.get_parts(shape) if not part.is_empty]
        parts = [
            np.array(to_lon_lat(part[:, 0], part[:, 1], crs)).T if crs else part * frame.metres_per_unit
            for part in written
        ]
        along_m = sum(_apart_m(part[:-1], part[1:], crs).sum() for part in parts)
        tips = np.vstack([part[[0, -1]] for part in parts])
        nodes = [node[row][["lon", "lat"] if crs else ["x_m", "y_m"]].tolist() for node in (starts, ends)]
        to_start_m, to_end_m = (_apart_m(tips, np.tile(node, (len(tips), 1)), crs) for node in nodes)
        gaps_m = (to_start_m[:, None] + to_end_m)[~np.eye(len(tips), dtype=bool)].min()
        if np.isnan(nodes).any() and (crs or table.reading.crs):
            length_km[row] = along_m / 1000
        elif gaps_m <= max(_LOOSE_END_M, _LOOSE_END_SHARE * along_m) and np.isfinite(along_m):
            length_km[row] = (along_m + gaps_m) / 1000
            start_m, end_m = (np.array(node[row][["x_m", "y_m"]].tolist()) for node in (starts, ends))
            courses[row] = _from_node_to_node([*map(frame.from_degrees, parts)] if crs else parts, start_m, end_m)
        else:
            causes[row] = _ELSEWHERE
    has_length = ~table.blanks("length_km")
    for cause in sorted(set(causes) - {""}):
        table.warn((causes == cause) & has_length, "geometry", f"not used, since it {cause}")
    for row in np.flatnonzero((causes != "") & ~has_length).tolist():
        table.complain(row, "geometry", causes[row])
    return length_km, courses


def _from_node_to_node(parts: list[Array], start: Array, end: Array) -> Shape:
    """Parts come in any order and direction, so each time the one with the nearest tip follows."""
    if len(parts) == 1 and norm(parts[0][[0, -1]] - [end, start]).sum() < norm(parts[0][[0, -1]] - [start, end]).sum():
        parts = [parts[0][::-1]]
    points = [start[None]]
    while parts:
        tips_m = norm(np.array([part[[0, -1]] for part in parts]) - points[-1][-1])
        nearest, is_turned = divmod(int(tips_m.argmin()), 2) if len(parts) + len(points) > 2 else (0, 0)
        points.append(parts.pop(nearest)[:: -1 if is_turned else 1])
    bends = np.vstack(points[1:])
    is_apart = norm(bends[[0, -1]] - [start, end]) > BORDER_TOLERANCE_M
    return shapely.linestrings([start, *bends[1 - is_apart[0] : len(bends) - 1 + is_apart[1]], end])


def _apart_m(ones: Array, others: Array, crs: str | None) -> Array:
    return ground_m(ones[:, 0], ones[:, 1], others[:, 0], others[:, 1]) if crs else np.hypot(*(ones - others).T)
