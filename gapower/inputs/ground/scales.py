"""Nodes whose coordinates have no system, beside a layer in one whose unit is no metre on the ground."""

import numpy as np
import shapely

from gapower.case.frame import Frame
from gapower.case.projection import describe, ground_m, to_lon_lat
from gapower.inputs.lines.courses import crs_of_shapes
from gapower.inputs.nodes.coordinates import states_its_unit
from gapower.inputs.nodes.reader import Nodes
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import read_units

# National grids and UTM are truer than this, and are planned as they stand.
_TRUE_SCALE = 0.005
# The scale is measured over this many of the layer's units, in which it hardly changes.
_STEP = 100


def lent_crs(nodes: Nodes, layers: dict[str, Table]) -> str | None:
    """The system in which bare coordinates must be read again. Where they state another unit, this only warns."""
    if nodes.frame.crs or nodes.table is None or nodes.table.reading.crs or nodes.table.findings.problems:
        return None
    for table in layers.values():
        crs = crs_of_shapes(table, table.shapes(), Frame())
        metres = _metres_per_unit(table, crs)
        if not abs(metres / nodes.frame.metres_per_unit - 1) > _TRUE_SCALE:
            continue
        if crs and not states_its_unit(nodes.table):
            return crs
        cause = f"says that its unit is {metres:.4g} m, but is read in that of the nodes"
        fix = "give them the right one with --unit or --crs, or pass --crs local"
        table.findings.warnings.append(f"{table.place}: {cause}, {nodes.frame.metres_per_unit:.4g} m; {fix}")
    return None


def _metres_per_unit(table: Table, crs: str | None) -> float:
    """NaN if the layer does not say."""
    if crs is None:
        return float(read_units(table.sheet.unit)[0].scale) if table.sheet.unit else np.nan
    system, xy = describe(crs), shapely.get_coordinates(table.shapes())
    if system.kind != "projected" or not len(xy):
        return system.metres_per_unit if system.kind == "local" else np.nan
    x, y = np.median(xy, axis=0)
    lon, lat = to_lon_lat(np.array([x, x + _STEP]), np.array([y, y]), crs)
    return float(ground_m(lon[:1], lat[:1], lon[1:], lat[1:])[0]) / _STEP
