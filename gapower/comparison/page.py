"""The comparison as files: one HTML page, its figures, and its tables."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from gapower.audit.assess import assess
from gapower.case.plan import plan_from_rows
from gapower.comparison import plots
from gapower.comparison.statistics import PAIR_COLUMNS, Analysis
from gapower.comparison.tables import headline, tables_of
from gapower.files import OutputFolder
from gapower.report import marks
from gapower.report.html import render_page
from gapower.report.spreadsheets import csv_bytes

_MOST_NETWORKS = 4
_FIGURES = {
    "convergence": (
        plots.convergence,
        "Convergence: median and quartiles of the best feasible cost. Dotted: the target.",
    ),
    "run_times": (plots.run_times, "Run-time distributions: the share of runs that had reached the target."),
    "costs": (plots.cost_spread, "Cost distributions: a dot for each feasible run."),
}


def comparison_folder(folder: Path, force: bool) -> OutputFolder:
    pages = {
        "report.html": marks.is_page,
        "summary.csv": marks.starts_with("case,variant,runs,failed,feasible,hits,"),
        # Without pairs the file is empty.
        "pairs.csv": lambda path: marks.starts_with(",".join(PAIR_COLUMNS))(path) or not path.stat().st_size,
    }
    return OutputFolder(folder, pages | {"figure_*": _is_figure}, pages, force)


def _is_figure(path: Path) -> bool:
    named = re.fullmatch(rf"figure_\d+_\w*_({'|'.join(_FIGURES)}|network_\d+)\.(pdf|png)", path.name)
    return bool(named) and b"Matplotlib" in path.read_bytes()


def comparison_files(analyses: Sequence[Analysis]) -> dict[str, bytes]:
    files = {
        f"{table}.csv": csv_bytes([row for analysis in analyses for row in getattr(analysis, table)])
        for table in ("summary", "pairs")
    }
    sections = []
    with plots.paper_style():
        for order, analysis in enumerate(analyses, 1):
            stem = f"{order}_" + re.sub(r"[^A-Za-z0-9]+", "_", analysis.group.settings["name"])[:40]
            networks = _best_networks(analysis)
            figures = [
                {"svg": _keep(files, f"{stem}_{name}", draw(analysis)), "caption": caption}
                for name, (draw, caption) in (_FIGURES.items() if networks else ())
            ]
            for rank, network in enumerate(networks, 1):
                network["svg"] = _keep(files, f"{stem}_network_{rank}", plots.network(network["best"]))
            sections.append(
                {"title": headline(analysis), "tables": tables_of(analysis), "figures": figures, "networks": networks}
            )
    return files | {"report.html": render_page("compare.html", sections=sections)}


def _keep(files: dict[str, bytes], stem: str, figure: Figure) -> Markup:
    for kind in ("pdf", "png"):
        files[f"figure_{stem}.{kind}"] = plots.image(figure, kind)
    return Markup(plots.inline_svg(figure))


def _best_networks(analysis: Analysis) -> list[dict[str, Any]]:
    """The cheapest few different plans that variants ended with, and who found each."""
    case = analysis.group.case
    networks: dict[frozenset[Any], dict[str, Any]] = {}
    for variant in sorted(analysis.group.variants.values(), key=lambda each: each.costs.min()):
        if variant.costs.min() < np.inf:
            best = assess(case, plan_from_rows(case, variant.best_lines()))
            network = networks.setdefault(frozenset(best.plan.tolist()), {"best": best, "variants": []})
            network["variants"].append(variant.label)
    return list(networks.values())[:_MOST_NETWORKS]
