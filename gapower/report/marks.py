"""Telling a plan's untouched files in a folder without checksums, such as one of release 0.1 or 0.2.

A file must have the form that they gave it, and agree with the workbook beside it or else with summary.json.
"""

import csv
import io
import json
import math
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache, wraps
from itertools import zip_longest
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from gapower.report.exports.geography import KML_MARK
from gapower.report.exports.workbook import NO_DATE
from gapower.system.files import IsOurs, json_bytes

Row = dict[str, Any]
_LINES_0_1 = "from,to,conductor,normally_open,length_km,current_a,loading,loss_kw,capital_cost,cost,existing"
_SHEETS = ("Summary", "Bill of cables", "Sources", "Lines", "Nodes", "Contingencies", "Scenarios", "Fault currents")
_FIRST_SHEET = "xl/worksheets/sheet1.xml"
_SUMMARY_KEYS = frozenset(
    """format_version case feasible verdict currency cost_total cost_investment cost_losses cost_outage lower_bound gap
    capital_cost capital_routes capital_sources capital_per_connection loss_kw length_km worst_drop worst_loading loads
    load_kw feeders ties crossings violations problems remedies warnings ac baseline security optimality contingencies
    bill sources search assumptions settings case_id gapower""".split()
)
_NETWORK_TABLES = {"bus", "load", "ext_grid", "line", "switch"}


def unless_unreadable(is_ours: IsOurs) -> IsOurs:
    """A user's file may hold anything, and so may fail a check in any way."""

    @wraps(is_ours)
    def guarded(path: Path) -> bool:
        with suppress(Exception):
            return is_ours(path)
        return False

    return guarded


def csv_rows(path: Path, *headers: str) -> list[Row]:
    """Raises unless each row is as long as the header, and that is one of `headers` if any are given."""
    text = path.read_bytes().decode("utf-8-sig")
    if headers and text.partition("\n")[0] not in headers:
        raise ValueError(f"{path}: has another header")
    # A course may be longer than the csv module expects.
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    # Release 0.1 left a carriage return in a name unquoted.
    header, *rows = csv.reader(io.StringIO(text.replace("\r", "")))
    return [dict(zip(header, row, strict=True)) for row in rows]


@unless_unreadable
def is_summary(path: Path) -> bool:
    summary = json.loads(content := path.read_bytes())
    figures = [
        (summary[item], value) for item, value in _facts(path).items() if type(summary[item]) not in (list, dict)
    ]
    has_its_keys = {"format_version", "gapower", "case_id"} <= summary.keys() <= _SUMMARY_KEYS
    return has_its_keys and content == json_bytes(summary) and all(_plain(a) == _plain(b) for a, b in figures)


def is_page(path: Path) -> bool:
    content = path.read_bytes()
    is_marked = b"<title>gapower comparison</title>" in content or b'<p class="note">gapower ' in content
    return is_marked and content.startswith(b"<!doctype html>\n") and content.rstrip().endswith(b"</body>\n</html>")


@unless_unreadable
def is_workbook(path: Path) -> bool:
    names = [*_read_workbook(path.read_bytes())]
    return {"Summary", "Nodes"} <= {*names} and names == [name for name in _SHEETS if name in names]


@unless_unreadable
def is_lines(path: Path) -> bool:
    rows = csv_rows(path, _LINES_0_1, f"{_LINES_0_1},parallel,wkt", f"{_LINES_0_1},parallel,wkt,source,feeder")
    if sheets := _sheets(path):
        return _agree([{key: row[key] for key in row if key != "wkt"} for row in rows], sheets.get("Lines", []))
    summary = _summary(path)
    totals = {key: _total(rows, key) for key in ("length_km", "loss_kw")}
    totals |= {"ties": sum(row["normally_open"] == "true" for row in rows)}
    if summary["cost_total"] is not None:
        totals["capital_cost"] = _total(rows, "capital_cost") + summary.get("capital_sources", 0)
        billed = Counter({_plain(row["conductor"]): row["lines"] for row in summary["bill"]})
        if Counter(_plain(row["conductor"]) for row in rows) != billed:
            return False
    return all(math.isclose(total, summary[key]) for key, total in totals.items())


def is_table(key: str) -> IsOurs:
    """For a table that summary.json and the workbook hold in full."""
    return unless_unreadable(lambda path: _agree(csv_rows(path), _sheets(path).get(key.title()) or _summary(path)[key]))


@unless_unreadable
def is_geojson(path: Path) -> bool:
    collection = json.loads(content := path.read_bytes())
    rows, sheets = [feature["properties"] for feature in collection["features"]], _sheets(path)
    agrees = _agree(rows, sheets.get("Lines", []) + sheets["Nodes"]) if sheets else bool(_summary(path))
    return agrees and "ac_voltage_pu" in rows[-1] and content == json_bytes(collection, None)


def is_kml(path: Path) -> bool:
    """Other programs lay the file out anew when they save it."""
    content = path.read_bytes()
    return f'"><Document id="{KML_MARK}"><name>'.encode() in content and content.endswith(b"</Folder></Document></kml>")


@unless_unreadable
def is_pandapower(path: Path) -> bool:
    """Ours has no results and no further equipment, and holds the lines and loads of the plan beside it."""
    net, sheets = json.loads(path.read_bytes())["_object"], _sheets(path)
    frames = {key: each for key, each in net.items() if isinstance(each, dict) and each.get("_class") == "DataFrame"}
    tables = {key: _frame_rows(json.loads(frame["_object"])) for key, frame in frames.items()}
    load_kw = _total(sheets["Nodes"], "load_kw") if sheets else _summary(path)["load_kw"]
    if sheets:
        lines = dict(enumerate(sheets.get("Lines", [])))
        if {*tables["line"], *tables["switch"]} != {*lines} or not all(
            _plain(line["conductor"]) == _plain(lines[row]["conductor"])
            and math.isclose(line["length_km"], lines[row]["length_km"])
            for row, line in tables["line"].items()
        ):
            return False
    return (
        _plain(net["name"]) == _plain((_facts(path) or _summary(path))["case"])
        and {key for key, rows in tables.items() if rows} <= _NETWORK_TABLES
        and math.isclose(1000 * _total(tables["load"].values(), "p_mw"), load_kw, rel_tol=1e-6)
    )


def _frame_rows(frame: dict[str, Any]) -> dict[int, Row]:
    rows = (dict(zip(frame["columns"], cells, strict=True)) for cells in frame["data"])
    return dict(zip(frame["index"], rows, strict=True))


def _summary(beside: Path) -> Row:
    return json.loads(beside.with_name("summary.json").read_bytes())


def _sheets(beside: Path) -> dict[str, list[Row]]:
    """Empty unless the workbook is untouched."""
    path = beside.with_name("plan.xlsx")
    return _read_workbook(path.read_bytes()) if is_workbook(path) else {}


def _facts(beside: Path) -> Row:
    return {row["item"]: row["value"] for row in _sheets(beside).get("Summary", [])}


@lru_cache(maxsize=1)
def _read_workbook(content: bytes) -> dict[str, list[Row]]:
    """Empty if it was saved again: at some date or, up to release 0.2, by another producer or with a sheet's extent."""
    from openpyxl import load_workbook

    with ZipFile(io.BytesIO(content)) as parts:
        facts = parts.read("docProps/core.xml")
        is_old = b">openpyxl<" in facts and b"<dimension " not in parts.read(_FIRST_SHEET)
        if not is_old and f">{NO_DATE.isoformat()}Z</dcterms:modified>".encode() not in facts:
            return {}
    sheets = {sheet.title: [*sheet.values] for sheet in load_workbook(io.BytesIO(content), read_only=True)}
    return {title: [dict(zip_longest(header, row)) for row in rows] for title, (header, *rows) in sheets.items()}


def _total(rows: Iterable[Row], key: str) -> float:
    return sum(float(row[key]) for row in rows)


def _agree(rows: list[Row], others: list[Row]) -> bool:
    ones, twos = ([[(key, _plain(cell)) for key, cell in row.items()] for row in each] for each in (rows, others))
    return ones == twos


def _plain(cell: Any) -> str:
    """Without what CSV, JSON and a workbook write differently: a 17th digit, -0, infinity, guards and odd letters."""
    if cell is None or isinstance(cell, bool):
        return "" if cell is None else str(cell).lower()
    text = "".join(filter(str.isprintable, str(cell))).replace("\ufffd", "").replace("?", "").lstrip("'")
    with suppress(ValueError):
        return f"{float(text) + 0.0:.16g}" if math.isfinite(float(text)) else ""
    return text
