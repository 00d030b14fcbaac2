"""The comparison as files: one HTML page, its figures, and its tables."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from gapower.audit.assess import assess
from gapower.case.features import SUPPLY
from gapower.case.plan import courses_from_rows, plan_from_rows
from gapower.case.poles import staked_by_rows
from gapower.case.supply import with_rows_above
from gapower.comparison import maps, marks, plots, plots_across
from gapower.comparison.figures import image, inline_svg, paper_style
from gapower.comparison.statistics import Analysis
from gapower.comparison.study import Study
from gapower.comparison.tables import ACROSS_CASES, headline, tables_across, tables_of, verdicts
from gapower.report.exports.spreadsheets import csv_bytes
from gapower.report.html import render_page
from gapower.report.marks import is_page
from gapower.system.files import OutputFolder, is_never_ours

_MOST_NETWORKS = 4
_FIGURES = {
    "convergence": (
        plots.convergence,
        "Convergence: median and quartiles of the best feasible cost's gap to the target.",
    ),
    "run_times": (plots.run_times, "Run-time distributions: the share of runs that had reached the target."),
    "ecdf": (
        plots.ecdf,
        f"The same over several targets, at {', '.join(map(str, plots.ECDF_GAPS_PERCENT))}% above the case's own.",
    ),
    "costs": (plots.cost_spread, "Cost distributions: a dot for each feasible run."),
    "attainment": (
        plots.attainment,
        "Attainment: median and quartiles of the least losses that a run found for an investment. Grey: the reference.",
    ),
    "traces": (plots.traces, "The population: medians over the traced runs that were still going."),
}
_FIGURES_ACROSS = {
    "critical_difference": (
        plots_across.critical_difference,
        "Critical differences: a bar joins variants that the pairwise tests do not set apart.",
    ),
    "profile": (
        plots_across.performance_profile,
        "Performance profiles: the share of the cases on which a variant is within this of the best one.",
    ),
}
_TABLES_ACROSS = ("gaps", "ranks", "rank_pairs")
# Releases 0.1 and 0.2 did not write these, so a user's file of such a name must not stop a report.
_LATER_TABLES = ("fronts", "iohanalyzer")


def comparison_folder(folder: Path, force: bool, inputs: Sequence[Path] = ()) -> OutputFolder:
    kinds = {"report.html": is_page, **dict.fromkeys(marks.HEADERS, marks.is_table), "figure_*": _is_figure}
    kinds |= {f"{table}.csv": is_never_ours for table in _LATER_TABLES}
    return OutputFolder(folder, kinds, ["report.html", "summary.csv", "pairs.csv"], force, inputs)


def _is_figure(path: Path) -> bool:
    """Of release 0.1 or 0.2."""
    named = re.fullmatch(
        r"figure_\d+_\w*_(convergence|run_times|costs|traces|profile|network_\d+)\.(pdf|png)", path.name
    )
    # A PDF viewer appends its notes, with an end of their own.
    return bool(named) and b"Matplotlib" in (content := path.read_bytes()) and content.count(b"%%EOF") <= 1


def comparison_files(study: Study, folder: OutputFolder, warnings: list[str]) -> dict[str, bytes]:
    tables = ["summary", "pairs", *(name for name in _TABLES_ACROSS if study.shows_gaps and study.rows(name))]
    files = {f"{table}.csv": csv_bytes(study.rows(table)) for table in tables}
    for name, rows in ((f"{table}.csv", study.rows(table)) for table in _LATER_TABLES):
        if rows and folder.is_foreign(name):
            warnings.append(f"{name} was not written: the folder holds a file of yours with that name")
        elif rows:
            files[name] = csv_bytes(rows)
    with paper_style():
        sections = [_case_section(files, order, analysis) for order, analysis in enumerate(study.cases, 1)]
        if across := tables_across(study):
            figures = _drawn(files, "0_all_cases", _FIGURES_ACROSS if study.across.ranked else {}, study.across)
            sections.append({"title": ACROSS_CASES, "tables": across, "figures": figures, "networks": []})
    page = render_page("compare.html", sections=sections, warnings=study.warnings, verdicts=verdicts(study))
    return files | {"report.html": page}


def _drawn(files: dict[str, bytes], stem: str, figures: dict[str, Any], subject: object) -> list[dict[str, Any]]:
    return [
        {"svg": _keep(files, f"{stem}_{name}", draw(subject)), "caption": caption}
        for name, (draw, caption) in figures.items()
    ]


def _case_section(files: dict[str, bytes], order: int, analysis: Analysis) -> dict[str, Any]:
    stem = f"{order}_" + re.sub(r"[^A-Za-z0-9]+", "_", analysis.group.settings["name"])[:40]
    networks, has_plans = _best_networks(analysis), any(row["feasible"] for row in analysis.summary)
    has = {"attainment": analysis.fronts, "traces": any(len(each.traces) for each in analysis.group.variants.values())}
    figures = _drawn(files, stem, {name: each for name, each in _FIGURES.items() if has.get(name, has_plans)}, analysis)
    for rank, network in enumerate(networks, 1):
        network["svg"] = _keep(files, f"{stem}_network_{rank}", maps.network(network["best"]))
    return {"title": headline(analysis), "tables": tables_of(analysis), "figures": figures, "networks": networks}


def _keep(files: dict[str, bytes], stem: str, figure: Figure) -> Markup:
    # It is laid out once, and not again for each format.
    figure.draw_without_rendering()
    figure.set_layout_engine(None)
    for kind in ("pdf", "png"):
        files[f"figure_{stem}.{kind}"] = image(figure, kind)
    return Markup(inline_svg(figure))


def _best_networks(analysis: Analysis) -> list[dict[str, Any]]:
    """The cheapest few different plans that variants ended with, and who found each. Only last plans are stored."""
    networks: dict[frozenset[Any], dict[str, Any]] = {}
    for variant in sorted(analysis.group.variants.values(), key=lambda each: each.costs.min()):
        if variant.costs.min() < np.inf and not variant.is_cut_short:
            lines = [line for line in variant.best_lines() if line["from"] is not None]
            above = [line for line in lines if line.get("element") == SUPPLY]
            lines = [line for line in lines if line.get("element") != SUPPLY]
            plan = plan_from_rows(case := staked_by_rows(analysis.group.case, lines), lines)
            case = with_rows_above(case, plan, above)
            best = assess(case, plan, courses=courses_from_rows(case, plan, lines) if case.has_courses else None)
            key = frozenset([*best.whole_plan.tolist(), best.case.digest, best.supply and best.supply.plan.tobytes()])
            network = networks.setdefault(key, {"best": best, "variants": []})
            network["variants"].append(variant.label)
    return list(networks.values())[:_MOST_NETWORKS]
