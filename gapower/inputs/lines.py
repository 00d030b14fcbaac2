"""The tables of conductors, candidate routes and planned lines."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gapower.case.model import CONDUCTOR, ROUTE, Array, Case, records
from gapower.case.plan import make_plan
from gapower.errors import listing
from gapower.inputs.context import Findings, Reading
from gapower.inputs.headers import LINES
from gapower.inputs.nodes import Nodes
from gapower.inputs.table import Table


def read_conductors(table: Table, needs_section: bool) -> tuple[tuple[str, ...], Array] | None:
    needed = ["ampacity_a", "r_ohm_per_km", "x_ohm_per_km", "price_per_km"]
    if not table.require("name", *needed):
        return None
    names = table.unique_texts("name")
    columns = {key: table.numbers(key, required=True) for key in needed}
    columns["section_mm2"] = table.numbers("section_mm2", required=needs_section)
    if needs_section and "section_mm2" not in table:
        table.findings.problems.append(f"{table.place}: no column section_mm2, which limits.current_density needs")
    for key in ("ampacity_a", "section_mm2"):
        for row in np.flatnonzero(columns[key] == 0).tolist():
            table.complain(row, key, "must be above zero")
    size = columns["ampacity_a" if np.isnan(columns["section_mm2"]).any() else "section_mm2"]
    order = np.argsort(size, kind="stable")
    return tuple(names[row] for row in order), records(CONDUCTOR, columns)[order]


def read_routes(table: Table, nodes: Nodes, conductor_names: Sequence[str]) -> Array | None:
    if not table.require("from", "to"):
        return None
    routes = np.zeros(len(table), ROUTE)
    start, end = routes["start"], routes["end"] = _ends(table, nodes.ids)
    first: dict[frozenset[int], int] = {}
    for row in np.flatnonzero((start >= 0) & (end >= 0)).tolist():
        if (earlier := first.setdefault(frozenset((start[row], end[row])), row)) != row:
            table.complain(row, "to", f"duplicate of the route in row {table.row_numbers[earlier]}")
    for key in ("conductor", "existing"):
        routes[key] = _indices(table, key, conductor_names, "conductor", required=False)
    unclear = [table.refuse_unclear(key) for key in ("length_km", "fixed_cost", "outage_h_per_km")]
    for key in ("fixed_cost", "outage_h_per_km"):
        routes[key] = table.numbers(key, blank=0.0)
    x_m, y_m = nodes.records["x_m"], nodes.records["y_m"]
    straight_km = np.hypot(x_m[start] - x_m[end], y_m[start] - y_m[end]) / 1000
    blank = table.blanks("length_km")
    routes["length_km"] = np.where(blank, straight_km, table.numbers("length_km"))
    if not unclear[0]:
        for row in np.flatnonzero(blank & np.isnan(straight_km)).tolist():
            table.complain(row, "length_km", "no length_km, and the nodes have no coordinates to give one")
    return routes[(start >= 0) & (end >= 0)]


def read_plan(case: Case, path: Path, reading: Reading | None = None) -> Array:
    table = Table(path, LINES, reading or Reading(), Findings())
    table.require("from", "to", "conductor")
    table.findings.stop_if_any()
    start, end = _ends(table, case.node_ids)
    conductor = _indices(table, "conductor", case.conductor_names, "conductor")
    if case.routes is not None:
        for row, pair in enumerate(zip(start.tolist(), end.tolist(), strict=True)):
            if min(pair) >= 0 and pair not in case.route_index:
                table.complain(row, "to", f"the case has no route {case.node_ids[pair[0]]} - {case.node_ids[pair[1]]}")
    plan = make_plan(start, end, conductor, table.flags("normally_open", blank=False))
    table.findings.stop_if_any()
    return plan


def _ends(table: Table, ids: Sequence[str]) -> tuple[Array, Array]:
    start, end = _indices(table, "from", ids, "node"), _indices(table, "to", ids, "node")
    for row in np.flatnonzero((start == end) & (start >= 0)).tolist():
        table.complain(row, "to", f"joins node '{ids[start[row]]}' to itself")
    return start, end


def _indices(table: Table, key: str, names: Sequence[str], noun: str, required: bool = True) -> Array:
    index = {name: number for number, name in enumerate(names)}
    found = np.full(len(table), -1)
    for row, text in enumerate(table.texts(key)):
        # Exports guard formula-like text with an apostrophe, and pandas turns 7 into 7.0.
        spellings = (text, text.removeprefix("'"), re.sub(r"^(\d+)\.0$", r"\1", text))
        if table.header.sheet.delimiter and re.match(r"'+[=+\-@]", text):
            spellings = (text[1:], text, text)
        found[row] = next((index[spelling] for spelling in spellings if spelling in index), -1)
        if found[row] < 0 and (text or required):
            table.complain(row, key, f"unknown {noun} '{text}'; known are {listing(names, 6)}" if text else "blank")
    return found
