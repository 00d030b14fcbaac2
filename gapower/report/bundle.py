"""The files that `plan` and `check` write."""

from importlib.util import find_spec
from typing import Any

from gapower.audit.assess import Assessment
from gapower.files import json_bytes
from gapower.report.drawing import network_map, voltage_profile
from gapower.report.exports import geojson, pandapower_json
from gapower.report.html import render_page
from gapower.report.spreadsheets import csv_bytes, workbook_bytes
from gapower.report.summary import COSTS, Row, node_rows

# Every name that a bundle may hold, so that a new one replaces an old one in full.
NAMES = (
    *("summary.json", "report.html", "lines.csv", "closest_attempt.csv", "contingencies.csv"),
    *("plan.xlsx", "plan.geojson", "pandapower.json"),
)
_FIGURES = (*COSTS, "capital_cost", "loss_kw", "length_km", "worst_drop", "worst_loading", "feeders", "ties")


def plan_files(plan: Assessment, summary: Row) -> dict[str, bytes]:
    page = {"map": network_map(plan), "profile": voltage_profile(plan), "costs": COSTS}
    files = {"report.html": render_page("plan.html", summary=summary, **page)}
    if summary["contingencies"]:
        files["contingencies.csv"] = csv_bytes(summary["contingencies"])
    if summary["cost_total"] is None:
        # Not a plan, so it goes under no name that a program would read as one.
        files["closest_attempt.csv"] = csv_bytes(plan.lines)
    else:
        files |= {"lines.csv": csv_bytes(plan.lines), "plan.xlsx": workbook_bytes(_sheets(plan, summary))}
        if plan.case.is_georeferenced:
            files["plan.geojson"] = json_bytes(geojson(plan), None)
        if find_spec("pandapower"):
            files["pandapower.json"] = pandapower_json(plan).encode(errors="replace")
    return files | {"summary.json": json_bytes(summary)}


def _sheets(plan: Assessment, summary: Row) -> dict[str, list[Row]]:
    facts: list[tuple[str, Any]] = [(key, summary[key]) for key in ("case", "verdict", "currency", *_FIGURES)]
    facts += [(key, summary[key]["text"]) for key in ("baseline", "security") if summary[key]]
    facts += [(key, text) for key in ("problems", "remedies", "warnings", "assumptions") for text in summary[key]]
    return {
        "Summary": [{"item": item, "value": value} for item, value in facts],
        "Bill of cables": summary["bill"],
        "Lines": plan.lines,
        "Nodes": node_rows(plan),
        "Contingencies": summary["contingencies"],
    }
