"""What a table says of loads that may be left off the grid."""

import numpy as np

from gapower.case.model import Array
from gapower.case.settings import CaseSettings
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.table import Table


def read_connections(table: Table, settings: CaseSettings, nodes: Array) -> None:
    """Fill the costs off the grid and the weights of `nodes`, whose loads are known."""
    is_load, key = ~nodes["is_source"] & ~nodes["optional"], "off_grid_cost"
    if table.blanks(key)[is_load].all():
        table.set_aside(key)
    costs = numbers(table, key)
    table.warn(~is_load & (costs > 0), key, "only a load can be left off the grid; ignored")
    nodes["has_off_grid_cost"] = is_load & ~np.isnan(costs)
    nodes[key] = np.where(nodes["has_off_grid_cost"], costs, 0)
    if key in table and settings.economics.off_grid_cost is not None:
        cause = "takes the place of economics.off_grid_cost, so a load with a blank must be connected"
        table.findings.warnings.append(f"{table.where_column(key)}: {cause}")
    # Without a budget the column is left out, and so keeps the hash.
    if settings.limits.capital is None:
        table.set_aside("weight")
    weights = numbers(table, "weight", blank=1.0)
    for row in np.flatnonzero(is_load & (weights == 0)).tolist():
        table.complain(row, "weight", "must be above 0; leave out a load that is never to be connected")
    nodes["weight"] = np.where(is_load & (weights != 1), np.nan_to_num(weights), 0)
