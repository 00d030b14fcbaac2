"""The page's tables whose rows are places on the map."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from gapower.audit.assessment import Assessment
from gapower.audit.limits import TOLERANCE, Violation
from gapower.case.features import SUPPLY
from gapower.report.maps.drawing import Drawing
from gapower.report.maps.highlights import only_under_ac
from gapower.report.maps.places import Places
from gapower.report.summary import Row
from gapower.report.village import village_tables
from gapower.report.words import number, percent

# A browser lays out the first number of rows in about a second. A longer table shows the second at a time.
MOST_ROWS_AT_ONCE, ROWS_A_PAGE = 3000, 500


class Column(NamedTuple):
    header: str
    cell: Callable[[Row], str]
    is_text: bool = False


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    rows: Sequence[Row]
    places: list[int]  # By row.
    file: str  # Where all of its rows are.
    is_broken: Callable[[Row], bool] = lambda row: False

    @property
    def is_paged(self) -> bool:
        return len(self.rows) > MOST_ROWS_AT_ONCE

    @property
    def first_rows(self) -> Sequence[Row]:
        return self.rows[:ROWS_A_PAGE] if self.is_paged else self.rows

    def cells(self, row: Row) -> list[str]:
        return [column.cell(row) for column in self.columns]

    def data(self) -> Row:
        """For the page's script, which makes the further rows."""
        if not self.is_paged:
            return {"places": self.places}
        broken = [k for k, row in enumerate(self.rows) if self.is_broken(row)]
        return {"places": self.places, "file": self.file, "cells": [*map(self.cells, self.rows)], "broken": broken}


def _text(header: str, key: str, otherwise: str = "") -> Column:
    return Column(header, lambda row: str(row[key] or otherwise), True)


def _figure(header: str, key: str, decimals: int | None = None) -> Column:
    return Column(header, lambda row: number(row[key], decimals))


def _share(header: str, key: str) -> Column:
    return Column(header, lambda row: percent(row[key]))


def _pair(header: str, one: str, other: str) -> Column:
    return Column(header, lambda row: "none" if row[one] is None else f"{row[one]} – {row[other]}", True)


_STATE = Column("State", lambda row: ("existing" if row["existing"] else "new") + ", open" * row["normally_open"], True)
_TYPE = Column("Type", lambda row: f"{row['parallel']} × " * (row["parallel"] > 1) + row["type"], True)


def _is_overloaded(row: Row) -> bool:
    return (row["loading"] or 0) > 1 + TOLERANCE


def page_tables(drawing: Drawing, summary: Row) -> dict[str, Table]:
    """By id; only those that have rows."""
    places, money = drawing.places, summary["currency"]
    tables = {
        "violations": _violations(places),
        "lines": _lines(drawing, money, summary["cost_total"] is not None),
        "sources": _sources(places, summary),
        "faults": _faults(places, summary["fault_currents"]),
        "contingencies": _contingencies(places, summary),
        **(_laid(places, summary) if "measures" in summary else _village(places, summary)),
    }
    return {name: table for name, table in tables.items() if table.rows}


def _violations(places: Places) -> Table:
    broken, under_ac = places.plan.violations, only_under_ac(places)
    texts = [each.message for each in broken] + [f"Under the AC flow, {each.message}" for each in under_ac]
    rows = [{"text": text[0].upper() + text[1:], "is_broken": k < len(broken)} for k, text in enumerate(texts)]
    every: list[Violation] = [*broken, *under_ac]
    file = "" if under_ac else "summary.json"
    return Table([_text("What and where", "text")], rows, [*map(places.of, every)], file, lambda row: row["is_broken"])


def _lines(drawing: Drawing, money: str, is_priced: bool) -> Table:
    places, legend = drawing.places, drawing.conductors.legend
    drops = [drop for level in places.plan.levels for drop in _far_drops(level)]
    rows = [
        line | {"cables": legend[rank][0], "drop": drop}
        for line, rank, drop in zip(places.lines, drawing.conductors.lines.tolist(), drops, strict=True)
    ]
    columns = [
        *(_text("From", "from"), _text("To", "to"), _text("Conductor", "cables"), _STATE),
        *(_figure("Length (km)", "length_km", 3), _figure("Current (A)", "current_a", 1), _share("Loading", "loading")),
        *(_share("Voltage drop", "drop"), _figure("Loss (kW)", "loss_kw", 2), _figure(f"{money} a year", "cost", 2)),
        *(_text("Source", "source"), _text("Feeder", "feeder")),
    ]
    first, file = len(places.nodes), "lines.csv" if is_priced else "closest_attempt.csv"
    return Table(columns, rows, [*range(first, first + len(rows))], file, _is_overloaded)


def _far_drops(level: Assessment) -> list[float | None]:
    drops = dict(zip(level.state.node.tolist(), level.state.drop.tolist(), strict=True))
    ends = zip(level.plan["end"].tolist(), level.feeders, strict=True)
    return [None if row["source"] is None else drops[end] for end, row in ends]


def _sources(places: Places, summary: Row) -> Table:
    def state(row: Row) -> str:
        return ", ".join(filter(None, ["placed" if row["placed"] else "given", row.get("transformer")]))

    own, above = summary["sources"], summary[SUPPLY]["sources"] if SUPPLY in summary else []
    columns = [
        *(_text("Node", "id"), Column("State", state, True), _figure("Feeders", "feeders")),
        *(_figure("Connections", "connections"), _figure("Load with losses (kW)", "load_kw", 1)),
        *(_share("Loading", "loading"), _figure(f"Capital ({summary['currency']})", "capital_cost", 2)),
    ]
    found = [places.node(row["id"], k >= len(own)) for k, row in enumerate(own + above)]
    return Table(columns, own + above, found, "sources.csv", _is_overloaded)


def _faults(places: Places, rows: list[Row]) -> Table:
    columns = [_pair("Feeder", "source", "feeder"), _text("At node", "node")]
    columns += [
        _figure("Loop impedance (Ω)", "loop_impedance_ohm", 4),
        _figure("Fault current (A)", "fault_current_a", 0),
    ]
    return Table(columns, rows, [places.node(row["node"]) for row in rows], "summary.json")


def _contingencies(places: Places, summary: Row) -> Table:
    def outcome(row: Row) -> str:
        return "restored" if row["restored"] else "not restored" if row["required"] else "needs no security"

    line = partial(places.line, above=SUPPLY in summary)
    rows = [
        row | {"tie": row["tie_from"] and line(f"{row['tie_from']} - {row['tie_to']}", is_open=True)}
        for row in summary.get(SUPPLY, summary)["contingencies"]
    ]
    columns = [
        *(_pair("Line lost", "lost_from", "lost_to"), _pair("Tie closed", "tie_from", "tie_to")),
        *(_share("Worst loading", "worst_loading"), _share("Worst drop", "worst_drop")),
        *(_figure("Not restored (kW)", "load_not_restored_kw", 1), Column("Outcome", outcome, True)),
    ]
    lost = [line(f"{row['lost_from']} - {row['lost_to']}") for row in rows]
    return Table(columns, rows, lost, "contingencies.csv", lambda row: outcome(row) == "not restored")


def _laid(places: Places, summary: Row) -> dict[str, Table]:
    def replaced(row: Row) -> str:
        return (row["before"] or "") if row["beside"] is None else f"{row['element']} {row['beside']}"

    def place_of(row: Row) -> int:
        if row["element"] != "line":
            return places.node(row["to"])
        laid = places.element(f"line {row['index']}")
        return laid if laid >= 0 else places.line(f"{row['from']} - {row['to']}")

    measures, units, between = summary["measures"], summary["transformers"], _pair("Between", "from", "to")
    of_measures = [
        *(
            _text("Measure", "measure"),
            Column("Element", "{0[element]} {0[index]}".format, True),
            _text("Name", "name"),
        ),
        *(between, Column("Length (km)", lambda row: number(row["length_km"], 3) * (row["element"] == "line")), _TYPE),
        *(
            Column("In place of, or beside", replaced, True),
            _figure(f"Capital ({summary['currency']})", "capital_cost", 2),
        ),
    ]
    of_units = [_text("Element", "element"), between, _TYPE, _STATE]
    of_units += [_share("Loading", "loading"), _figure("Loss (kW)", "loss_kw", 2)]
    return {
        "measures": Table(of_measures, measures, [*map(place_of, measures)], "measures.csv"),
        "transformers": Table(
            of_units, units, [places.node(row["to"]) for row in units], "summary.json", _is_overloaded
        ),
    }


def _village(places: Places, summary: Row) -> dict[str, Table]:
    phases, money, peak = summary.get("phases", []), summary["currency"], _figure("Peak (kW)", "load_kw")
    by_phase = [_pair("Feeder", "source", "feeder"), *(_figure(f"L{k} (kVA)", f"L{k}_kva", 2) for k in (1, 2, 3))]
    heads = [places.line(f"{row['source']} - {row['feeder']}") for row in phases]
    nearest = "pole" if places.plan.case.settings.poles else "node on the grid"
    columns = {
        "off_grid.csv": [
            *(_text("Load", "id"), peak, _figure("Weight", "weight")),
            *(
                _figure(f"From the nearest {nearest} (m)", "distance_m", 0),
                _figure(f"Capital ({money})", "off_grid_cost", 2),
            ),
        ],
        "connections.csv": [
            *(_text("Load", "id"), _text("From", "from", "its own source"), peak),
            *(_figure(f"Adds ({money})", "added_capital", 2), _figure(f"Share ({money})", "shared_capital", 2)),
        ],
    }
    files = village_tables(places.plan) if summary["cost_total"] is not None else {}
    return {"phases": Table(by_phase, phases, heads, "summary.json")} | {
        file.removesuffix(".csv").replace("_", "-"): Table(
            columns[file], rows, [places.node(row["id"]) for row in rows], file
        )
        for file, (_, rows) in files.items()
        if file in columns
    }
