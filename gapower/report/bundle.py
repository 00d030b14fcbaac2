"""The files that `plan` and `check` write."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from gapower.audit.assessment import Assessment
from gapower.case.features import SUPPLY
from gapower.case.model import Case
from gapower.report import marks
from gapower.report.exports.geography import geojson, kml
from gapower.report.exports.lines import lines_csv, numbered_lines
from gapower.report.exports.pandapower import pandapower_json
from gapower.report.exports.spreadsheets import csv_bytes
from gapower.report.exports.workbook import workbook_bytes
from gapower.report.laid import bus_rows
from gapower.report.measures import COLUMNS as MEASURE_COLUMNS
from gapower.report.page.plan import plan_page
from gapower.report.summary import COSTS, Row, node_rows
from gapower.report.village import village_files, village_tables
from gapower.system.files import OutputFolder, is_never_ours, json_bytes

_ALTERNATIVES = ("alternatives.csv", "alternative_lines.csv")
_VILLAGE_SHEETS = {"poles.csv": "Poles", "connections.csv": "Connections", "off_grid.csv": "Off the grid"}
_ABOVE = [f"{SUPPLY}/{name}" for name in ("lines.csv", "sources.csv", "buses.csv", "contingencies.csv", "summary.json")]
# Every name that a bundle may hold, so that a new one replaces an old one in full.
_KINDS = {
    "summary.json": marks.is_summary,
    "report.html": marks.is_page,
    "lines.csv": marks.is_lines,
    "closest_attempt.csv": marks.is_lines,
    "contingencies.csv": marks.is_table("contingencies"),
    "sources.csv": marks.is_table("sources"),
    **dict.fromkeys(
        ("front.csv", "measures.csv", "buses.csv", *_ALTERNATIVES, *_VILLAGE_SHEETS, *_ABOVE), is_never_ours
    ),
    "plan.geojson": marks.is_geojson,
    "plan.kml": marks.is_kml,
    "pandapower.json": marks.is_pandapower,
    # It is deleted after the files that it vouches for.
    "plan.xlsx": marks.is_workbook,
}
# Release 0.1 did not write these, so a user's file of such a name must not stop a plan.
_GIVE_WAY = {"sources.csv", "plan.kml"}
_SINGLE_PHASE_EXPORT = (
    "pandapower has no single phase, so pandapower.json holds the three-phase network with the same voltages, losses "
    "and loadings: its impedances are doubled, and its currents are the true ones over the root of 3."
)
_FIGURES = (
    *COSTS,
    *("lower_bound", "gap"),
    *("capital_cost", "capital_routes", "capital_sources", "capital_per_connection"),
    *("loss_kw", "length_km", "worst_drop", "worst_rise", "worst_loading", "feeders", "ties", "crossings"),
    *("worst_drop_node", "worst_rise_node", "worst_transformer_loading"),
)
_VILLAGE_FIGURES = "capital_poles", "capital_connections", "capital_off_grid", "poles", "service_drops", "connected"


def plan_folder(folder: Path, case: Case, force: bool, exports: list[str], alternatives: bool = False) -> OutputFolder:
    names = ["summary.json", "report.html", "lines.csv", "closest_attempt.csv"]
    names += sorted(_exports(case, exports).keys() - _GIVE_WAY)
    names += ["contingencies.csv"] * case.settings.limits.n_minus_1 + [*_ALTERNATIVES] * alternatives
    names += ["measures.csv"] * bool(case.network) + ["buses.csv"] * case.has_own_busbars
    names += village_files(case) + [*_ABOVE] * bool(case.supply)
    return OutputFolder(folder, _KINDS, names, force, case.origin.files)


def front_folder(folder: Path, case: Case, force: bool) -> OutputFolder:
    """A front and a plan both have a lines.csv, so either replaces the other in full."""
    return OutputFolder(folder, _KINDS, ["report.html", "front.csv", "lines.csv"], force, case.origin.files)


def plan_files(
    plan: Assessment, summary: Row, folder: OutputFolder, exports: list[str], others: Sequence[Assessment] = ()
) -> dict[str, bytes]:
    """A file that cannot be made becomes one of the summary's warnings: the plan must not be lost with it."""
    priced = summary["cost_total"] is not None
    # A nearest miss is no plan, so it goes under no name that a program would read as one.
    files = {"lines.csv" if priced else "closest_attempt.csv": lines_csv(plan)}
    files |= {f"{table}.csv": csv_bytes(summary[table]) for table in ("sources", "contingencies") if summary[table]}
    if priced and plan.case.network:
        files["measures.csv"] = csv_bytes(summary["measures"], MEASURE_COLUMNS)
    if priced and plan.case.has_own_busbars:
        files["buses.csv"] = csv_bytes(bus_rows(plan.ac))
    files |= _files_above(plan, summary[SUPPLY]) if plan.supply and priced else {}
    if priced:
        files |= {name: csv_bytes(rows, header) for name, (header, rows) in village_tables(plan).items()}
    if others:
        tables = csv_bytes(summary["alternatives"]), numbered_lines(others, "alternative", 1)
        files |= zip(_ALTERNATIVES, tables, strict=True)
    if priced and "pandapower.json" in exports and plan.case.settings.phases == 1:
        summary["assumptions"].append(_SINGLE_PHASE_EXPORT)
    makers = (_exports(plan.case, exports) if priced else {}) | {"report.html": partial(plan_page, others=others)}
    for name in sorted(filter(folder.is_foreign, _GIVE_WAY & {*files, *makers})):
        summary["warnings"].append(f"{name} was not written: the folder holds a file of yours with that name")
        files.pop(name, None)
        makers.pop(name, None)
    for name, make in makers.items():
        try:
            files[name] = make(plan, summary)
        except Exception as error:
            summary["warnings"].append(f"{name} was not written: {type(error).__name__}: {error}")
    return files | {"summary.json": json_bytes(summary)}


def _files_above(plan: Assessment, summary: Row) -> dict[str, bytes]:
    assert plan.supply
    assert plan.ac.supply
    tables = {key: summary[key] for key in ("sources", "contingencies")} | {"buses": bus_rows(plan.ac.supply)}
    files = {"lines.csv": lines_csv(plan.supply)} | {
        f"{key}.csv": csv_bytes(rows) for key, rows in tables.items() if rows
    }
    return {f"{SUPPLY}/{name}": content for name, content in (files | {"summary.json": json_bytes(summary)}).items()}


def _exports(case: Case, chosen: list[str]) -> dict[str, Callable[[Assessment, Row], bytes]]:
    """Those that the case allows."""
    makers: dict[str, Callable[[Assessment, Row], bytes]] = {
        "pandapower.json": lambda plan, _: pandapower_json(plan),
        "plan.xlsx": lambda plan, summary: workbook_bytes(_sheets(plan, summary)),
    }
    if case.is_georeferenced:
        makers |= {
            "plan.geojson": lambda plan, _: json_bytes(geojson(plan), None),
            "plan.kml": lambda plan, _: kml(plan),
        }
    return {name: makers[name] for name in chosen if name in makers}


def _sheets(plan: Assessment, summary: Row) -> dict[str, list[Row]]:
    facts: list[tuple[str, Any]] = [(key, summary[key]) for key in ("case", "verdict", "currency", *_FIGURES)]
    facts += [(key, summary[key]) for key in _VILLAGE_FIGURES if key in summary]
    facts += [(key, summary[key]["text"]) for key in (SUPPLY, "baseline", "security", "optimality") if summary.get(key)]
    facts += [(key, text) for key in ("problems", "remedies", "warnings", "assumptions") for text in summary[key]]
    return {
        "Summary": [{"item": item, "value": value} for item, value in facts],
        "Bill of cables": summary["bill"],
        "Bill of items": summary.get("items", []) + summary.get("transformer_bill", []),
        **{_VILLAGE_SHEETS[name]: rows for name, (_, rows) in village_tables(plan).items()},
        "Phases": summary.get("phases", []),
        "Measures": summary.get("measures", []),
        "Transformers": summary.get("transformers", []),
        "Sources": summary["sources"],
        "Lines": plan.rows(),
        "Lines of the supply": plan.supply.rows() if plan.supply else [],
        "Nodes": node_rows(plan),
        "Contingencies": summary["contingencies"],
        "Scenarios": summary["scenarios"] if len(summary["scenarios"]) > 1 else [],
        "Fault currents": summary["fault_currents"],
    }
