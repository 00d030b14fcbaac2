"""The rows of a map that are nodes."""

import re

import numpy as np
import shapely

from gapower.inputs.nodes.points import forms_present
from gapower.inputs.shapes import is_line
from gapower.inputs.tables.table import Table


def keep_buildings(table: Table) -> None:
    if "geometry" not in table or forms_present(table)[:1] != [("geometry",)]:
        return
    _leave_out_broken(table)
    if table.sheet.has_shapes or table.sheet.crs:
        _leave_out_lines(table)


def _leave_out_broken(table: Table) -> None:
    """Such as a building that the edge of an extract cuts. A wrong point is more likely a slip, and is refused."""
    broken, cells = shapely.is_missing(table.shapes()), table.cells("geometry")
    for row in np.flatnonzero(broken).tolist():
        broken[row] = isinstance(cells[row], bytes) or bool(re.search(r"(?i)polygon|linestring", str(cells[row])))
    if not broken.all():
        table.warn(broken, "geometry", "is no shape that can be read, so it is left out and gets no supply")
        table.leave_out(broken)


def _leave_out_lines(table: Table) -> None:
    """A map of houses often holds a path or a road too."""
    lines = np.array([shape is not None and is_line(shape) for shape in table.shapes()])
    if not lines.all():
        table.warn(lines, "geometry", "a line is no node, so left out")
        table.leave_out(lines)
