"""The table of nodes."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gapower.case.frame import Frame
from gapower.case.laid import SAME_VOLTAGE_LEVEL
from gapower.case.model import Array
from gapower.case.scenarios import DEFAULT_CLASS, generates
from gapower.case.settings import CaseSettings
from gapower.case.tables import NODE, fresh_ids, optional_nodes
from gapower.inputs.nodes.buildings import keep_buildings
from gapower.inputs.nodes.busbars import read_busbars
from gapower.inputs.nodes.connections import read_connections
from gapower.inputs.nodes.coordinates import place_nodes
from gapower.inputs.nodes.demand import question_unused_physics, read_customers, read_generation
from gapower.inputs.nodes.loads import marked_junctions, read_loads
from gapower.inputs.nodes.points import read_pair
from gapower.inputs.tables import unused
from gapower.inputs.tables.headers import FIXED_COST, VOLTAGE
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.naming import BY_HAND, has_unit_of, named_without_unit, resembles
from gapower.inputs.tables.service import out_of_service
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import squeeze
from gapower.inputs.tables.words import FLAGS, IS_SOURCE


class Nodes(NamedTuple):
    ids: tuple[str, ...]
    records: Array
    rows: Array  # Each node's row of the table. One added by `--source X,Y` is beyond its end, and any other -1.
    frame: Frame = Frame()
    left_out: frozenset[str] = frozenset()  # The ids of rows that are out of service.
    table: Table | None = None
    class_names: tuple[str, ...] = (DEFAULT_CLASS,)

    @property
    def xy_m(self) -> Array:
        return np.column_stack([self.records["x_m"], self.records["y_m"]])

    @property
    def are_unchosen(self) -> Array:
        """The buildings that an extract happens to hold."""
        return ~self.records["is_source"] & (self.rows >= 0) & (self.table is not None and self.table.sheet.is_extract)

    def only(self, kept: Array) -> "Nodes":
        return self._replace(
            ids=tuple(self.ids[node] for node in kept), records=self.records[kept], rows=self.rows[kept]
        )

    def moved(self, nodes: Array, xy_m: Array) -> "Nodes":
        records = self.records.copy()
        for key, values in zip(("x_m", "y_m", "lon", "lat"), (*xy_m.T, *self.frame.to_degrees(xy_m).T), strict=True):
            records[key][nodes] = values
        return self._replace(records=records)

    def where(self, node: int) -> str:
        """Its place and name, to begin a message with."""
        name, row = f"{'source' if self.records['is_source'][node] else 'load'} '{self.ids[node]}'", self.rows[node]
        return f"{self.table.where(row, 'id')}: {name}" if self.table and 0 <= row < len(self.table) else name

    def extended(self, ids: Sequence[str], xy_m: Array, is_source: bool) -> "Nodes":
        """With these junctions or taps at the end."""
        added = optional_nodes(self.frame, xy_m)
        added["is_source"] = is_source
        rows = np.append(self.rows, np.full(len(ids), -1))
        return self._replace(ids=(*self.ids, *ids), records=np.concatenate([self.records, added]), rows=rows)

    def numbered(self, prefix: str, xy_m: Array, is_source: bool) -> "Nodes":
        return self.extended(fresh_ids(prefix, len(xy_m), self.ids), xy_m, is_source)


def read_nodes(table: Table, settings: CaseSettings) -> Nodes:
    keep_buildings(table)
    id_key, out = _id_key(table), out_of_service(table)
    left_out = {text for text, is_out in zip(table.texts(id_key), out, strict=True) if is_out}
    table.leave_out(out)
    ids = _ids(table, id_key)
    is_source, added = _sources(table, ids, id_key, may_have_none=bool(settings.new_sources or table.reading.network))
    left_out -= set(ids)
    ids += fresh_ids("S", len(added), ids)
    nodes = np.zeros(len(ids), NODE)
    nodes["is_source"], nodes["capacity_kva"] = True, np.nan
    listed = nodes[: len(table)]
    listed["is_source"] = is_source
    table.set_aside_unless("secure", {"", *FLAGS} >= set(map(squeeze, table.texts("secure"))))
    listed["secure"] = table.flags("secure", blank=True) & ~is_source
    if "secure" in table:
        table.warn(table.blanks("secure") & ~is_source & ~marked_junctions(table), "secure", "blank, so taken as true")
    read_loads(table, settings.power_factor, listed)
    read_generation(table, listed)
    class_names = read_customers(table, settings, listed)
    listed["optional"] = _junctions(table, listed)
    listed["secure"] &= ~listed["optional"]
    listed["capacity_kva"][is_source] = _capacities_kva(table, is_source)[is_source]
    listed["fixed_cost"] = _fixed_costs(table, is_source)
    read_connections(table, settings, listed)
    read_busbars(table, settings.source_voltage_pu, listed)
    frame = place_nodes(table, added, nodes)
    _question_unused(table, is_source, settings)
    question_unused_physics(table, settings)
    table.set_aside(*{"id", "name", "number"} - {id_key})
    unused.account(table)
    order = np.argsort(nodes["is_source"], kind="stable")
    return Nodes(tuple(ids[row] for row in order), nodes[order], order, frame, frozenset(left_out), table, class_names)


def _id_key(table: Table) -> str:
    """The column that names the nodes. Where there is none, "number" is not in the table either."""
    for key in ("id", "number"):
        texts = table.texts(key) if key in table and not table.columns[key].twin else []
        table.set_aside_unless(key, all(texts) and len(set(texts)) == len(table))
    keys = [key for key in ("id", "name", "number") if key in table]
    return next((key for key in keys if table.tier(key) == BY_HAND and "id" not in table), [*keys, "number"][0])


def _ids(table: Table, key: str) -> list[str]:
    if key not in table:
        table.findings.assumptions.append("No id column: nodes are named by their row (see --column id=HEADER).")
        return [str(number) for number in table.row_numbers]
    if key != "name":
        return table.unique_texts(key)
    # Two villages may share a name; unlike a repeated id, that is no mistake.
    names = table.texts("name")
    counts = Counter(names)
    unclear = np.array([counts[name] > 1 or not name for name in names])
    table.warn(unclear, "name", "blank or duplicate names; each keeps its load and gets its row number added")
    return [
        f"{name} (row {number})".strip() if repeat else name
        for name, number, repeat in zip(names, table.row_numbers, unclear, strict=True)
    ]


def _sources(table: Table, ids: list[str], id_key: str, may_have_none: bool) -> tuple[Array, list[tuple[float, float]]]:
    sources = table.reading.sources
    kinds = {"": False} | IS_SOURCE
    table.set_aside_unless("kind", not sources or kinds.keys() >= set(map(squeeze, table.texts("kind"))))
    texts = table.texts("kind")
    for row, kind in enumerate(texts):
        if squeeze(kind) not in kinds:
            table.complain(
                row, "kind", f"'{kind}' is neither source, load, junction nor pole (--column kind= ignores the column)"
            )
    is_source = np.array([kinds.get(squeeze(kind), False) for kind in texts])
    added = []
    for source in sources:
        if (named := _row_named(table, source, ids, id_key)) is not None:
            is_source[named] = True
        elif pair := read_pair(source, latitude_first=False, commas_only=True):
            added.append(pair)
        else:
            table.findings.problems.append(f"--source {source}: neither an id in {table.place} nor a point X,Y")
    if not (sources or is_source.any() or table.reading.grid or may_have_none):
        fix = "mark a row as 'source' in a column 'kind', or pass --source ID, --source X,Y or --grid FILE"
        fix += "; with --new-sources, gapower places them"
        table.findings.problems.append(f"{table.place}: no source; {fix}")
    if is_source.all():
        table.findings.problems.append(f"{table.place}: no loads; every row is a source")
    return is_source, added


def _junctions(table: Table, nodes: Array) -> Array:
    marked = marked_junctions(table) & ~nodes["is_source"]
    unloaded = (nodes["load_kw"] == 0) & (nodes["load_kvar"] == 0) & ~generates(nodes) & ~nodes["is_source"]
    table.warn(marked & ~unloaded, "kind", "a junction with a load must be supplied, so it counts as a load")
    optional = unloaded if table.reading.zero_loads == "junction" else marked & unloaded
    if optional.any() and (optional | nodes["is_source"]).all() and not table.findings.problems:
        table.findings.problems.append(f"{table.place}: no loads; every row is a source or a junction")
    return optional


def _row_named(table: Table, source: str, ids: list[str], id_key: str) -> int | None:
    if source not in ids:
        others = (table.texts(key) for key in ("name", "number") if key in table and not table.columns[key].twin)
        return next((texts.index(source) for texts in others if texts.count(source) == 1), None)
    row = ids.index(source)
    if id_key == "number" and source != str(table.row_numbers[row]) and source in map(str, table.row_numbers):
        table.findings.warnings.append(f"--source {source} is {table.where(row, id_key)}, not row {source}")
    return row


def _capacities_kva(table: Table, is_source: Array) -> Array:
    key = "capacity_kva"
    table.set_aside_unless(key, key in table and not table.blanks(key)[is_source].all())
    column, power = table.layout.columns[key], table.layout.columns["load_kw"]
    for position in unused.unclear(table, key, is_source):
        title = table.grid.titles[position]
        # A source has other figures too, such as a short-circuit power or a capacity factor.
        is_power = has_unit_of(title, column) or has_unit_of(title, power)
        if named_without_unit(title, column) or (is_power and resembles(title, column)):
            unused.refuse_unclear(table, key, [position])
    capacity_kva = numbers(table, key)
    table.warn(~is_source & (capacity_kva > 0), key, "only a source has a capacity; ignored")
    return capacity_kva


def _fixed_costs(table: Table, is_source: Array) -> Array:
    key = "fixed_cost"
    if table.blanks(key)[is_source].all():
        table.set_aside(key)
    costs = numbers(table, key, blank=0.0)
    table.warn(~is_source & (costs > 0), key, "only a source has a fixed cost; ignored")
    return costs * is_source


def _question_unused(table: Table, is_source: Array, settings: CaseSettings) -> None:
    for position in unused.named_like(table, FIXED_COST) if "fixed_cost" not in table else ():
        if (unused.rough_numbers(table, position, FIXED_COST)[is_source] > 0).any():
            fix = table.flag("column", f"fixed_cost={table.grid.titles[position]}")
            unused.refuse(table, position, f"if it is what a source costs to build, pass {fix}")
    for position, title in unused.spare(table).items():
        if has_unit_of(title, VOLTAGE):
            voltage_kv = unused.rough_numbers(table, position, VOLTAGE)
            if (other := np.abs(voltage_kv / settings.voltage_kv - 1) > SAME_VOLTAGE_LEVEL).any():
                cause = f"says {voltage_kv[other][0]:g} kV, but the plan is for voltage_kv={settings.voltage_kv:g}"
                table.findings.warnings.append(f"{table.place}, column '{title}': {cause}")
