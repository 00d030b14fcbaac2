"""The table of lines that are laid already."""

import numpy as np
import shapely

from gapower.case.model import Array
from gapower.case.tables import new_routes
from gapower.ground.segments import distinct_pairs, norm
from gapower.inputs.equipment.conductors import Catalogue
from gapower.inputs.lines import columns
from gapower.inputs.lines.courses import crs_of_shapes
from gapower.inputs.lines.routes import Routes, leave_out_unusable, read_lengths, rough_lengths_km
from gapower.inputs.nodes.reader import Nodes
from gapower.inputs.shapes import is_line
from gapower.inputs.tables import unused
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.topics import POWER, leave_out_as, not_built
from gapower.system.errors import listing


def read_existing(table: Table, nodes: Nodes, catalogue: Catalogue) -> tuple[Nodes, Routes | None]:
    """The nodes, with a junction for each end that only this table knows, and the lines."""
    if not unused.require(table, "from", "to", *["conductor"] * ("existing" not in table)):
        return nodes, None
    leave_out_as(table, ("not built", not_built(table, table.attributes(), POWER)))
    leave_out_unusable(table, nodes)
    # In an earlier plan, the column says only what was laid before that plan.
    if not columns.is_own_output(table) and (planned := columns.says_new(table)).any():
        table.findings.assumptions.append(f"Left out as not laid yet: {table.where_rows(planned, 'existing')}.")
        table.leave_out(planned)
    nodes = _with_new_ends(table, nodes)
    start, end = columns.ends(table, nodes.ids)
    routes, known = new_routes(start, end), (start >= 0) & (end >= 0)
    conductor = columns.indices(table, "conductor", catalogue.names, "conductor", optional="existing" in table)
    named = columns.existing_conductors(table, catalogue, conductor) if "existing" in table else conductor
    conductor = np.where(named >= 0, named, conductor)
    routes["existing"] = columns.sizes(catalogue, conductor, columns.parallel_counts(table))
    for row in np.flatnonzero(table.blanks("conductor") & table.blanks("existing")).tolist():
        table.complain(row, "existing" if "existing" in table else "conductor", "blank")
    routes["outage_h_per_km"] = numbers(table, "outage_h_per_km", blank=0.0)
    courses = read_lengths(table, nodes, routes)
    columns.refuse_other_cables(table, catalogue, conductor, rough_lengths_km(nodes, routes))
    is_first = np.isin(np.arange(len(table)), distinct_pairs(start * known, end * known)[0])
    table.warn(known & ~is_first, "to", "a second cable between the same nodes; only the first counts as laid")
    unused.account(table)
    return nodes, Routes(routes, courses, table).only(known & is_first)


def _with_new_ends(table: Table, nodes: Nodes) -> Nodes:
    """Poles and joints are seldom in the table of loads, but a line's shape says where they are."""
    if "geometry" not in table or np.isnan(nodes.records["x_m"]).any():
        return nodes
    shapes, found = table.shapes(), dict[str, Array]()
    crs, xy_m = crs_of_shapes(table, shapes, nodes.frame), nodes.xy_m
    anything = np.ones(len(table), bool)
    known = [columns.indices(table, key, nodes.ids, "node", anything) for key in ("from", "to")]
    for shape, names, ends in zip(
        shapes, zip(table.texts("from"), table.texts("to"), strict=True), zip(*known, strict=True), strict=True
    ):
        if min(ends) >= 0 or shape is None or not is_line(shape):
            continue
        tips = nodes.frame.to_plane(shapely.get_coordinates(shapely.line_merge(shape, directed=True))[[0, -1]], crs)
        placed = [
            xy_m[node] if node >= 0 else found.get(name, [np.nan] * 2) for name, node in zip(names, ends, strict=True)
        ]
        if np.nansum(norm(tips[::-1] - placed)) < np.nansum(norm(tips - placed)):
            tips = tips[::-1]
        found = {name: tip for name, node, tip in zip(names, ends, tips, strict=True) if name and node < 0} | found
    if not found:
        return nodes
    ids = sorted(found)
    table.findings.assumptions.append(f"{table.place}: junctions at the ends of their lines: {listing(ids)}.")
    return nodes.extended(ids, np.array([found[name] for name in ids]), is_source=False)
