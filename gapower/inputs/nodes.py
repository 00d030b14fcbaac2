"""The table of nodes."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from gapower.case.model import NODE, Array
from gapower.errors import listing
from gapower.inputs.context import Reading
from gapower.inputs.coordinates import place_nodes
from gapower.inputs.numbers import readings
from gapower.inputs.table import Table

_SOURCE_WORDS = {"source", "substation", "supply", "slack", "电源", "电源点", "变电站", "变电所"}
_LOAD_WORDS = {"", "load", "demand", "consumer", "customer", "junction", "负荷", "负荷点", "负载", "用户"}


class Nodes(NamedTuple):
    ids: tuple[str, ...]
    records: Array
    rows: Array  # Each node's row of the table; one added by `--source X,Y` is beyond its end.


def read_nodes(table: Table, reading: Reading, power_factor: float) -> Nodes:
    ids = _ids(table)
    is_source, added = _sources(table, reading, ids)
    taken = set(ids)
    names = (name for number in range(1, len(ids) + len(added) + 1) if (name := f"S{number}") not in taken)
    ids += [next(names) for _ in added]
    nodes = np.zeros(len(ids), NODE)
    nodes["is_source"], nodes["capacity_kva"] = True, np.nan
    listed = nodes[: len(table)]
    listed["is_source"] = is_source
    listed["secure"] = table.flags("secure", blank=True) & ~is_source
    if "secure" in table:
        table.warn(table.blanks("secure") & ~is_source, "secure", "blank, so taken as true")
    _loads(table, reading, power_factor, listed)
    table.refuse_unclear("capacity_kva")
    capacity_kva = table.numbers("capacity_kva")
    table.warn(~is_source & (capacity_kva > 0), "capacity_kva", "only a source has a capacity; ignored")
    listed["capacity_kva"][is_source] = capacity_kva[is_source]
    place_nodes(table, reading, added, nodes)
    if table.unused_headers:
        table.findings.assumptions.append(f"Columns of the node table not used: {listing(table.unused_headers)}.")
    order = np.argsort(nodes["is_source"], kind="stable")
    return Nodes(tuple(ids[row] for row in order), nodes[order], order)


def _ids(table: Table) -> list[str]:
    if "id" in table:
        return table.unique_texts("id")
    if "name" not in table:
        table.findings.assumptions.append("No id column: nodes are named by their row (see --column id=HEADER).")
        return [str(number) for number in table.row_numbers]
    # Two villages may share a name; unlike a repeated id, that is no mistake.
    names = table.texts("name")
    counts = Counter(names)
    unclear = np.array([counts[name] > 1 or not name for name in names])
    table.warn(unclear, "name", "blank or duplicate names; each keeps its load and gets its row number added")
    return [
        f"{name} (row {number})".strip() if repeat else name
        for name, number, repeat in zip(names, table.row_numbers, unclear, strict=True)
    ]


def _sources(table: Table, reading: Reading, ids: list[str]) -> tuple[Array, list[tuple[float, float]]]:
    kinds = table.texts("kind")
    for row, kind in enumerate(kinds):
        if kind.casefold() not in _SOURCE_WORDS | _LOAD_WORDS:
            table.complain(row, "kind", f"'{kind}' is neither source nor load (--column kind= ignores the column)")
    is_source = np.array([kind.casefold() in _SOURCE_WORDS for kind in kinds])
    added = []
    for source in reading.sources:
        parts = [readings(part.strip()).get("point") for part in source.split(",")]
        if source in ids:
            is_source[ids.index(source)] = True
        elif len(parts) == 2 and parts[0] is not None and parts[1] is not None:
            added.append((float(parts[0]), float(parts[1])))
        else:
            table.findings.problems.append(f"--source {source}: neither an id in {table.place} nor a point X,Y")
    if not reading.sources and not is_source.any():
        fix = "mark a row as 'source' in a column 'kind', or pass --source ID or --source X,Y"
        table.findings.problems.append(f"{table.place}: no source; {fix}")
    if is_source.all():
        table.findings.problems.append(f"{table.place}: no loads; every row is a source")
    return is_source, added


def _loads(table: Table, reading: Reading, power_factor: float, nodes: Array) -> None:
    keys = [key for key in ("load_kva", "load_kw") if key in table]
    if not keys:
        unclear = table.unclear("load_kw")
        cause = f"column '{unclear[0]}' has no known unit" if unclear else "no load column in kW or kVA"
        fix = "pass --column load_kw=HEADER or --column load_kva=HEADER, and --load-scale FACTOR to convert its values"
        table.findings.problems.append(f"{table.place}: {cause}; {fix} (headers: {listing(table.header.cells)})")
        return
    size = np.column_stack([table.numbers(key) for key in keys]) * reading.load_scale
    given = np.column_stack([~table.blanks(key) for key in keys])
    for row in np.flatnonzero((size > 0).sum(axis=1) > 1)[:1]:
        table.complain(row, "load_kw", "loads are in both kVA and kW; choose with --column load_kw=HEADER or load_kva=")
    table.warn(~given.any(axis=1) & ~nodes["is_source"], keys[0], "blank load, taken as zero")
    shares = [power_factor if key == "load_kva" else 1.0 for key in keys]
    nodes["load_kw"] = np.nan_to_num(size) @ shares
    if "load_kw" in table and set(table.unclear("load_kvar")) - set(table.unclear("load_kva")):
        table.refuse_unclear("load_kvar")
    q_kvar = table.numbers("load_kvar", signed=True) * reading.load_scale
    if "load_kvar" in table and "load_kw" not in table:
        table.findings.problems.append(f"{table.place}: load_kvar goes with load_kw, not load_kva; drop one")
    implied = np.isnan(q_kvar)
    if "load_kvar" in table:
        table.warn(implied & (nodes["load_kw"] > 0), "load_kvar", "blank, so completed from the power factor")
    nodes["load_kvar"] = np.where(implied, nodes["load_kw"] * math.sqrt(1 - power_factor**2) / power_factor, q_kvar)
    at_source = nodes["is_source"] & (nodes["load_kw"] > 0)
    table.warn(at_source, keys[0], "a source's own load needs no line; it counts only towards its capacity")
    if reading.load_scale != 1:
        title, unit = table.columns[keys[0]].header, "kW" if keys[0] == "load_kw" else "kVA"
        table.findings.assumptions.append(f"Loads in {unit} are '{title}' times {reading.load_scale:g}.")
