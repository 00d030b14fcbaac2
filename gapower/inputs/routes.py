"""The table of candidate routes."""

import numpy as np

from gapower.case.model import ROUTE, Array
from gapower.inputs import lines
from gapower.inputs.conductors import Catalogue
from gapower.inputs.nodes import Nodes
from gapower.inputs.service import out_of_service
from gapower.inputs.tables import unused
from gapower.inputs.tables.headers import COST
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.naming import has_unit_of, resembles
from gapower.inputs.tables.table import Table

# Nodes are placed roughly, but a route under this share of the straight line points to a wrong unit.
_SHORTEST_SHARE = 0.5


def read_routes(table: Table, nodes: Nodes, catalogue: Catalogue) -> Array | None:
    if not unused.require(table, "from", "to"):
        return None
    lines.leave_out_points(table)
    dead_ends = [bool(nodes.left_out & {*pair}) for pair in zip(table.texts("from"), table.texts("to"), strict=True)]
    table.leave_out(out_of_service(table) | dead_ends)
    routes = np.zeros(len(table), ROUTE)
    start, end = routes["start"], routes["end"] = lines.ends(table, nodes.ids)
    known = (start >= 0) & (end >= 0)
    first: dict[frozenset[int], int] = {}
    for row in np.flatnonzero(known).tolist():
        if (earlier := first.setdefault(frozenset((start[row], end[row])), row)) != row:
            table.complain(row, "to", f"duplicate of the route in row {table.row_numbers[earlier]}")
    routes["conductor"] = lines.indices(table, "conductor", catalogue.names, "conductor", optional=True)
    routes["existing"] = lines.existing_conductors(table, catalogue, routes["conductor"])
    for key in ("fixed_cost", "outage_h_per_km"):
        routes[key] = numbers(table, key, blank=0.0)
    routes["length_km"] = _lengths_km(table, nodes, start, end)
    _refuse_unused(table, catalogue, routes)
    unused.account(table)
    return routes[known]


def _lengths_km(table: Table, nodes: Nodes, start: Array, end: Array) -> Array:
    problems = len(table.findings.problems)
    stated_km = lines.stated_lengths_km(table, nodes.records, nodes.frame, start, end)
    x_m, y_m = nodes.records["x_m"], nodes.records["y_m"]
    straight_km = np.hypot(x_m[start] - x_m[end], y_m[start] - y_m[end]) / 1000
    length_km = np.where(np.isnan(stated_km), straight_km, stated_km)
    if len(table.findings.problems) == problems:
        for row in np.flatnonzero(np.isnan(length_km)).tolist():
            table.complain(row, "length_km", "no length_km, and the nodes have no coordinates to give one")
    if "length_km" in table:
        short = (stated_km > 0) & (stated_km < _SHORTEST_SHARE * straight_km)
        table.warn(short, "length_km", "far shorter than the straight line between its nodes; is the unit right?")
    return length_km


def _refuse_unused(table: Table, catalogue: Catalogue, routes: Array) -> None:
    cable = np.where(routes["conductor"] >= 0, routes["conductor"], routes["existing"])
    lines.refuse_other_cables(table, catalogue, cable, routes["length_km"])
    unused.refuse_unclear(table, "outage_h_per_km", unused.unclear(table, "outage_h_per_km"))
    names = {name for name in catalogue.names if not name.isdigit()}
    has_costs = lines.is_own_output(table) or table.accounts_for("fixed_cost")
    for position, title in unused.spare(table).items():
        if not table.accounts_for("conductor", "existing") and names & set(table.grid.texts(position)):
            laid, only = (table.flag("column", f"{key}={title}") for key in ("existing", "conductor"))
            unused.refuse(table, position, f"names conductors; pass {laid} if they are laid, {only} if they must be")
        is_cost = resembles(title, COST) or has_unit_of(title, COST)
        if is_cost and not has_costs and (unused.rough_numbers(table, position, COST) > 0).any():
            fix = table.flag("column", f"fixed_cost={title}")
            unused.refuse(table, position, f"if it is paid once for the whole route, beside its cable, pass {fix}")
