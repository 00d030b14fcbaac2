"""The length of a line that a table gives as a shape."""

import numpy as np

from gapower.case.model import Array, Frame
from gapower.case.projection import WGS84, ground_m, to_lon_lat
from gapower.inputs.shapes import is_line, read_shape, stated_crs
from gapower.inputs.tables.table import Table

# A course is drawn along the street, and may stop this far short of a node: in metres, or as a share of its length.
_LOOSE_END_M, _LOOSE_END_SHARE = 50, 0.25


def course_lengths_km(table: Table, rows: Array, starts: Array, ends: Array, frame: Frame) -> Array:
    """For `rows`, given the nodes at their ends, and with any gap to those. NaN for a row that has no course."""
    import shapely

    cells, length_km = table.cells("geometry"), np.full(len(table), np.nan)
    crs = table.sheet.crs or min(stated_crs(cells), default=None) or frame.crs
    # GeoJSON claims degrees unless it says otherwise, also where it is drawn in the nodes' own coordinates.
    if crs == WGS84 and any(shape and max(map(abs, shape.bounds)) > 360 for shape in map(read_shape, cells)):
        crs = frame.crs
    if frame.crs is None and not np.isnan(starts["x_m"]).all():
        crs = None
    for row in np.flatnonzero(rows & ~table.blanks("geometry")).tolist():
        shape = read_shape(cells[row])
        if shape is None or not is_line(shape):
            table.complain(row, "geometry", "is no LineString")
            continue
        parts = [shapely.get_coordinates(part) for part in shapely.get_parts(shape)]
        parts = [
            np.array(to_lon_lat(part[:, 0], part[:, 1], crs)).T if crs else part * frame.metres_per_unit
            for part in parts
        ]
        along_m = sum(_apart_m(part[:-1], part[1:], crs).sum() for part in parts)
        tips = np.vstack([part[[0, -1]] for part in parts if len(part)])
        nodes = [node[row][["lon", "lat"] if crs else ["x_m", "y_m"]].tolist() for node in (starts, ends)]
        to_start_m, to_end_m = (_apart_m(tips, np.tile(node, (len(tips), 1)), crs) for node in nodes)
        gaps_m = (to_start_m[:, None] + to_end_m)[~np.eye(len(tips), dtype=bool)].min()
        if np.isnan(nodes).any() and (crs or table.reading.crs):
            gaps_m = 0.0
        if gaps_m <= max(_LOOSE_END_M, _LOOSE_END_SHARE * along_m):
            length_km[row] = (along_m + gaps_m) / 1000
        else:
            table.complain(row, "geometry", "does not end at the row's nodes; is it in the same coordinates as they?")
    return length_km


def _apart_m(ones: Array, others: Array, crs: str | None) -> Array:
    return ground_m(ones[:, 0], ones[:, 1], others[:, 0], others[:, 1]) if crs else np.hypot(*(ones - others).T)
