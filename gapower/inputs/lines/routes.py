"""The table of candidate routes."""

from typing import Any, NamedTuple

import numpy as np

from gapower.case.model import Array
from gapower.case.tables import ROUTE
from gapower.ground.segments import norm
from gapower.inputs.equipment.conductors import Catalogue
from gapower.inputs.lines import columns
from gapower.inputs.nodes.reader import Nodes
from gapower.inputs.tables import unused
from gapower.inputs.tables.headers import COST
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.naming import has_unit_of, resembles
from gapower.inputs.tables.service import out_of_service
from gapower.inputs.tables.table import Table

# Nodes are placed roughly, but a route under this share of the straight line points to a wrong unit.
_SHORTEST_SHARE = 0.5


class Routes(NamedTuple):
    """As a table gives them: a length may be NaN and a course None. Until `only`, there is one for each row."""

    records: Array
    courses: Array
    table: Any

    def only(self, kept: Array) -> "Routes":
        return self._replace(records=self.records[kept], courses=self.courses[kept])

    def rows_of(self, others: "Routes") -> Array:
        """For each of the others, the route here that joins the same nodes, or -1."""
        index = {frozenset(pair): row for row, pair in enumerate(self.records[["start", "end"]].tolist())}
        return np.array([index.get(frozenset(pair), -1) for pair in others.records[["start", "end"]].tolist()], int)


def leave_out_unusable(table: Table, nodes: Nodes) -> None:
    columns.leave_out_points(table)
    dead_ends = [bool(nodes.left_out & {*pair}) for pair in zip(table.texts("from"), table.texts("to"), strict=True)]
    table.leave_out(out_of_service(table) | dead_ends)


def read_routes(table: Table, nodes: Nodes, catalogue: Catalogue) -> Routes | None:
    if not unused.require(table, "from", "to"):
        return None
    leave_out_unusable(table, nodes)
    routes = np.zeros(len(table), ROUTE)
    start, end = routes["start"], routes["end"] = columns.ends(table, nodes.ids)
    known = (start >= 0) & (end >= 0)
    first: dict[frozenset[int], int] = {}
    for row in np.flatnonzero(known).tolist():
        if (earlier := first.setdefault(frozenset((start[row], end[row])), row)) != row:
            table.complain(row, "to", f"duplicate of the route in row {table.row_numbers[earlier]}")
    routes["conductor"] = columns.indices(table, "conductor", catalogue.names, "conductor", optional=True)
    laid, parallel = columns.existing_conductors(table, catalogue, routes["conductor"]), columns.parallel_counts(table)
    routes["existing"] = columns.sizes(catalogue, laid, parallel)
    if (unlaid := (parallel > 1) & (laid < 0)).any():
        fix = f"set limits.max_parallel and pass {table.flag('ignore', table.columns['parallel'].header)}"
        cause = f"counts existing cables, but none is laid; for new ones, {fix}"
        table.findings.problems.append(f"{table.where_rows(unlaid, 'parallel')}: {cause}")
    for key in ("fixed_cost", "outage_h_per_km"):
        routes[key] = numbers(table, key, blank=0.0)
    courses = read_lengths(table, nodes, routes)
    _refuse_unused(
        table, catalogue, np.where(routes["conductor"] >= 0, routes["conductor"], laid), rough_lengths_km(nodes, routes)
    )
    unused.account(table)
    return Routes(routes, courses, table).only(known)


def read_lengths(table: Table, nodes: Nodes, routes: Array) -> Array:
    """Fill in the lengths that the table gives, and return the courses."""
    problems, start, end = len(table.findings.problems), routes["start"], routes["end"]
    stated_km, courses = columns.stated_courses(table, nodes.records, nodes.frame, start, end)
    routes["length_km"], straight_km = stated_km, norm(nodes.xy_m[start] - nodes.xy_m[end]) / 1000
    # A cable on a listed route may go by that route's length.
    if len(table.findings.problems) == problems and (table.layout.name == "routes" or not table.reading.routes):
        for row in np.flatnonzero(np.isnan(stated_km) & np.isnan(straight_km)).tolist():
            table.complain(row, "length_km", "no length_km, and the nodes have no coordinates to give one")
    if "length_km" in table:
        short = (stated_km > 0) & (stated_km < _SHORTEST_SHARE * straight_km)
        table.warn(short, "length_km", "far shorter than the straight line between its nodes; is the unit right?")
    return courses


def rough_lengths_km(nodes: Nodes, routes: Array) -> Array:
    """Straight where the table gives none."""
    straight_km = norm(nodes.xy_m[routes["start"]] - nodes.xy_m[routes["end"]]) / 1000
    return np.where(np.isnan(routes["length_km"]), straight_km, routes["length_km"])


def _refuse_unused(table: Table, catalogue: Catalogue, conductor: Array, length_km: Array) -> None:
    columns.refuse_other_cables(table, catalogue, conductor, length_km)
    unused.refuse_unclear(table, "outage_h_per_km", unused.unclear(table, "outage_h_per_km"))
    names = {name for name in catalogue.names if not name.isdigit()}
    has_costs = columns.is_own_output(table) or table.accounts_for("fixed_cost")
    for position, title in unused.spare(table).items():
        if not table.accounts_for("conductor", "existing") and names & set(table.grid.texts(position)):
            laid, only = (table.flag("column", f"{key}={title}") for key in ("existing", "conductor"))
            unused.refuse(table, position, f"names conductors; pass {laid} if they are laid, {only} if they must be")
        is_cost = resembles(title, COST) or has_unit_of(title, COST)
        if is_cost and not has_costs and (unused.rough_numbers(table, position, COST) > 0).any():
            fix = table.flag("column", f"fixed_cost={title}")
            unused.refuse(table, position, f"if it is paid once for the whole route, beside its cable, pass {fix}")
