"""Comparisons as text: for a terminal, Markdown or LaTeX."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tabulate import tabulate

from gapower.comparison.groups import CaseGroup
from gapower.comparison.statistics import EFFORTS, Analysis, best_seen, outcomes
from gapower.report.words import number

ALPHA = 0.05
_MOST_PAIRS_ON_SCREEN = 18
_STYLES = {"terminal": "simple", "markdown": "pipe", "latex": "latex_booktabs"}


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    text_columns: int = 1


def headline(analysis: Analysis) -> str:
    target, currency = analysis.target, analysis.group.settings["economics.currency"]
    if analysis.summary[0]["target"] is None:
        return f"{analysis.group.label}: no feasible plan ({target.kind})"
    return f"{analysis.group.label}: target {number(target.cost, 2)} {currency} a year ({target.kind})"


def tables_of(analysis: Analysis, most_pairs: int | None = None) -> list[Table]:
    quality = Table(
        "Cost",
        ["variant", "runs", "feasible", "failed", "hits", "hit rate, 95% CI", "best", "median", "quartiles", "gap %"],
        [
            [
                row["variant"],
                *(str(row[key]) for key in ("runs", "feasible", "failed", "hits")),
                f"{row['hit_rate_low']:.0%} to {row['hit_rate_high']:.0%}",
                *(number(row[key], 2) for key in ("best", "median")),
                f"{number(row['lower_quartile'])} to {number(row['upper_quartile'])}",
                number(row["median_gap_percent"], 3),
            ]
            for row in analysis.summary
        ],
        "A run without a feasible plan ranks last. The gap is the median's.",
    )
    columns = [(kind, total) for total in EFFORTS.values() for kind in ("median", "expected")]
    effort = Table(
        "Effort to reach the target",
        ["variant", *(f"{kind} {total}" for kind, total in columns)],
        [
            [row["variant"], *(number(row[f"{kind}_{total}_to_target"]) for kind, total in columns)]
            for row in analysis.summary
        ],
        "Expected: the effort of all runs, up to their hit or their end, divided by the hits.",
    )
    return [quality, effort, *([_pairs(analysis, most_pairs)] if analysis.pairs else [])]


def _pairs(analysis: Analysis, most: int | None) -> Table:
    pairs = analysis.pairs
    note = "A12: the chance that a run of the first is better than one of the second, ties counting half."
    if most and len(pairs) > most:
        note += f" These are the {most} clearest of {len(pairs)} tests; --format csv --table pairs gives all."
        pairs = sorted(pairs, key=lambda row: row["p"])[:most]
    rows = [
        [
            *(row[key] for key in ("first", "second", "measure")),
            f"{row['a12']:.2f}",
            f"{row['p_holm']:.2g}",
            "-" if row["p_holm"] >= ALPHA else "first" if row["a12"] > 0.5 else "second",
        ]
        for row in pairs
    ]
    return Table("Pairwise tests", ["first", "second", "measure", "A12", "p, Holm", "better"], rows, note, 3)


def render(analyses: Sequence[Analysis], style: str) -> str:
    blocks = []
    for analysis in analyses:
        blocks.append(_prose(headline(analysis), style, "## "))
        for table in tables_of(analysis, _MOST_PAIRS_ON_SCREEN if style == "terminal" else None):
            blocks += grid(table, style), _prose(table.note, style)
    return "\n\n".join(blocks)


def overview(groups: Sequence[CaseGroup]) -> str:
    """The short table that ends a sweep."""
    rows = [
        [
            group.label,
            variant.label,
            *(str(row[key]) for key in ("runs", "feasible", "failed", "hits")),
            *(number(row[key], 2) for key in ("best", "median")),
            number(row["mean_seconds"]),
        ]
        for group in groups
        for target in [best_seen(group)]
        for variant in group.variants.values()
        for row in [outcomes(variant, target)]
    ]
    header = ["case", "variant", "runs", "feasible", "failed", "at best seen", "best", "median", "s/run"]
    return grid(Table("", header, rows, text_columns=2), "terminal")


def grid(table: Table, style: str) -> str:
    rows = [[_markdown(cell) for cell in row] for row in table.rows] if style == "markdown" else table.rows
    align = ["left" if i < table.text_columns else "right" for i in range(len(table.header))]
    return tabulate(rows, table.header, _STYLES[style], colalign=align if rows else None, disable_numparse=True)


def _prose(text: str, style: str, markdown_prefix: str = "") -> str:
    line = " ".join(text.split())
    return {"terminal": line, "markdown": markdown_prefix + _markdown(line), "latex": f"% {line}"}[style]


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*|<>\[\]&~$]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(text.split()))
