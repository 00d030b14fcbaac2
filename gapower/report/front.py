"""The files of a front: its points, their lines, and a page that shows the map of any one."""

from typing import Any

import numpy as np

from gapower.audit.assess import holds_under_ac
from gapower.case.model import Array
from gapower.report.exports.lines import numbered_lines
from gapower.report.exports.spreadsheets import csv_bytes
from gapower.report.html import render_page, still_map
from gapower.report.maps.colours import conductor_colours
from gapower.report.maps.drawing import Drawing
from gapower.report.plots import Axis
from gapower.report.summary import Row
from gapower.report.words import assumptions, number
from gapower.solvers.front.points import Front, losses_of

# Costs are long numbers, so the axes have few steps.
_STEPS = 4
# The second plot holds the points that cost no more than this share above the least.
_NEAR_SHARE = 0.1


def point_rows(front: Front) -> list[Row]:
    return [
        {
            "point": point,
            "cost_investment": plan.cost_investment,
            "cost_losses": losses_of(plan),
            "cost_total": plan.cost_total,
            "capital_cost": float(plan.figures["capital_cost"].sum() + plan.source_capital.sum()),
            "worst_drop": plan.worst_drop,
            "worst_loading": plan.worst_loading,
            "ac_feasible": holds_under_ac(plan),
        }
        for point, plan in enumerate(front.plans)
    ]


def verdict(front: Front, rows: list[Row]) -> list[str]:
    if not rows:
        found = "exists" if front.proven else "was found"
        return [f"No feasible plan {found}, so there is no front. gapower plan shows which limits fail."]
    money, best = front.case.settings.economics.currency, min(rows, key=lambda row: row["cost_total"])
    count = f"{len(rows):,} point{'s' * (len(rows) > 1)}"
    proven = f"The front has {count}, and is proven to be whole."
    searched = f"The searches found {count} of the front. Better plans, and plans between these, may exist."
    parts = f"investment {number(best['cost_investment'], 2)}, losses {number(best['cost_losses'], 2)}"
    least = f"Point {best['point']} costs the least: {number(best['cost_total'], 2)} {money} a year ({parts})."
    return [proven if front.proven else searched, least]


def warnings_of(front: Front, rows: list[Row]) -> list[str]:
    broken = sum(not row["ac_feasible"] for row in rows)
    text = f"Under the AC flow, {broken:,} of the {len(rows):,} plans break a limit; to plan with it, set flow=ac"
    return [*front.warnings, *[text] * bool(broken)]


def front_files(front: Front, rows: list[Row]) -> dict[str, bytes]:
    files = {"front.csv": csv_bytes(rows), "lines.csv": numbered_lines(front.plans, "point")}
    return files | {"report.html": _page(front, rows)}


def _page(front: Front, rows: list[Row]) -> bytes:
    case, totals = front.case, front.points.sum(axis=1)
    best, losses = int(totals.argmin()), "Losses" + " and outages" * any(plan.cost_outage for plan in front.plans)
    plots = [_plot(front.points, np.arange(len(rows)), best, "The whole front.")]
    if 1 < len(near := np.flatnonzero(totals <= (1 + _NEAR_SHARE) * totals[best])) < len(rows):
        plots.append(_plot(front.points, near, best, f"The plans within {_NEAR_SHARE:.0%} of the least annual cost."))
    figures = [_figures(row, rows[best], losses) for row in rows]
    # Neighbours on the front share most of their maps, so each line of markup is stored once.
    pieces: dict[str, int] = {}
    colours = conductor_colours(*front.plans)
    maps = [
        [pieces.setdefault(piece, len(pieces)) for piece in still_map(Drawing(plan, colours).still()).split("\n")]
        for plan in front.plans
    ]
    return render_page(
        "front.html",
        name=case.name,
        currency=case.settings.economics.currency,
        verdict=verdict(front, rows),
        warnings=[*case.warnings, *warnings_of(front, rows)],
        assumptions=assumptions(case),
        plots=plots,
        best=best,
        losses=losses,
        labels=list(figures[0]),
        data={"pieces": list(pieces), "maps": maps, "figures": [list(each.values()) for each in figures]},
    )


def _figures(row: Row, best: Row, losses: str) -> dict[str, str]:
    return {
        "Point": str(row["point"]),
        "Investment a year": number(row["cost_investment"], 2),
        f"{losses} a year": number(row["cost_losses"], 2),
        "Total a year": number(row["cost_total"], 2),
        "Above the least": number(row["cost_total"] - best["cost_total"], 2),
        "Capital": number(row["capital_cost"], 2),
        "Worst voltage drop": f"{row['worst_drop']:.2%}",
        "Worst loading of a line": f"{row['worst_loading']:.1%}",
        "Under the AC flow": "keeps every limit" if row["ac_feasible"] else "breaks a limit",
    }


def _plot(points: Array, shown: Array, best: int, caption: str) -> dict[str, Any]:
    investments, losses = points[shown].T
    x, y = (
        Axis(investments.min(), investments.max(), _STEPS),
        Axis(losses.min(), losses.max(), _STEPS, is_reversed=True),
    )
    xs, ys = x.at(points[:, 0]).tolist(), y.at(points[:, 1]).tolist()
    places = [(point, xs[point], ys[point]) for point in shown.tolist()]
    return {"x": x, "y": y, "caption": caption, "places": places, "least": (xs[best], ys[best])}
