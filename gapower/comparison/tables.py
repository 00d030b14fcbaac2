"""Comparisons as text: for a terminal, Markdown or LaTeX."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tabulate import tabulate

from gapower.comparison.across import ALPHA, Across
from gapower.comparison.groups import CaseGroup
from gapower.comparison.pairs import Row
from gapower.comparison.significance import NO_TEST
from gapower.comparison.statistics import EFFORTS, Analysis, outcomes
from gapower.comparison.study import Study
from gapower.comparison.targets import best_seen
from gapower.report.words import number, percent_at_most, rounded_down
from gapower.solvers.base import Bound
from gapower.system.errors import listing

ACROSS_CASES = "Across cases"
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
    text = f"{analysis.group.label}: target {number(target.cost, 2)} {currency} a year ({target.kind})"
    if gap := Bound(target.lower_bound).gap(target.cost):
        text += f"; lower bound {number(rounded_down(target.lower_bound or 0), 2)}, {percent_at_most(gap)} below"
    return text


def tables_of(analysis: Analysis, most_pairs: int | None = None) -> list[Table]:
    quality = Table(
        "Cost",
        ["variant", "runs", "feasible", "failed", "hits", "hit rate, 95% CI", "best", "median", "quartiles", "gap %"],
        [
            [
                row["variant"],
                *(str(row[key]) for key in ("runs", "feasible", "failed", "hits")),
                _hit_rate(row),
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


def _hit_rate(row: Row) -> str:
    is_repeated = row["observations"] < row["runs"]
    return "deterministic" if is_repeated else f"{row['hit_rate_low']:.0%} to {row['hit_rate_high']:.0%}"


def _pairs(analysis: Analysis, most: int | None) -> Table:
    pairs = analysis.pairs
    note = "A12: the chance that a run of the first is better than one of the second, ties counting half."
    if any(row["test"] == NO_TEST for row in pairs):
        note += " Two deterministic results leave nothing to test."
    if most and len(pairs) > most:
        note += f" These are the {most} clearest of {len(pairs)} tests; --format csv --table pairs gives all."
        pairs = sorted(pairs, key=lambda row: row["p"])[:most]
    rows = [
        [
            *(row[key] for key in ("first", "second", "measure", "test")),
            f"{row['a12']:.2f}",
            "-" if row["test"] == NO_TEST else f"{row['p_holm']:.2g}",
            "-" if row["p_holm"] >= ALPHA else "first" if row["a12"] > 0.5 else "second",
        ]
        for row in pairs
    ]
    return Table("Pairwise tests", ["first", "second", "measure", "test", "A12", "p, Holm", "better"], rows, note, 4)


def tables_across(study: Study, most_pairs: int | None = None) -> list[Table]:
    across = study.across
    gaps = [_gaps(across.gaps)] if study.shows_gaps else []
    return [*gaps, *([_ranks(across), _rank_pairs(across.rank_pairs, most_pairs)] if across.ranks else [])]


def _gaps(gaps: list[Row]) -> Table:
    variants = list(dict.fromkeys(row["variant"] for row in gaps))
    cases: dict[str, list[str]] = {}
    for row in gaps:
        start = [row["case"], row["reference_kind"], number(row["reference"], 2), *[""] * len(variants)]
        cases.setdefault(row["case"], start)[3 + variants.index(row["variant"])] = number(row["median_gap_percent"], 3)
    note = "The median's gap to the reference, in %. A dash: no more than half of the runs were feasible."
    return Table("Gaps", ["case", "reference", "cost", *variants], list(cases.values()), note, 2)


def _ranks(across: Across) -> Table:
    first = across.ranks[0]
    note = f"Ranks of the median cost on {first['cases']} cases; 1 is the best. Friedman's test: "
    note += f"chi-squared {first['friedman_chi2']:.2f}, p = {first['friedman_p']:.2g} by permutation."
    note += f" Not run on every case: {listing(across.left_out)}." if across.left_out else ""
    rows = [[row["variant"], f"{row['mean_rank']:.2f}"] for row in across.ranks]
    return Table("Mean ranks", ["variant", "mean rank"], rows, note)


def _rank_pairs(pairs: list[Row], most: int | None) -> Table:
    note = "The cases on which the first has the lower median, and Wilcoxon's exact signed-rank test."
    cases = sum(pairs[0][key] for key in ("wins", "ties", "losses"))
    if len(pairs) * 2.0 ** (1 - cases) >= ALPHA:
        note += f" {cases} cases are too few for any pair to reach p < {ALPHA}."
    if most and len(pairs) > most:
        note += f" These are the {most} clearest of {len(pairs)}; --format csv --table rank_pairs gives all."
        pairs = sorted(pairs, key=lambda row: row["p"])[:most]
    keys = ["first", "second", "wins", "ties", "losses"]
    rows = [[*(str(row[key]) for key in keys), f"{row['p_holm']:.2g}", row["better"] or "-"] for row in pairs]
    return Table("Pairs across cases", [*keys, "p, Holm", "better"], rows, note, 2)


def render(study: Study, style: str) -> str:
    most_pairs = _MOST_PAIRS_ON_SCREEN if style == "terminal" else None
    sections = [(headline(analysis), tables_of(analysis, most_pairs)) for analysis in study.cases]
    blocks = []
    for title, tables in [*sections, (ACROSS_CASES, tables_across(study, most_pairs))]:
        blocks += [_prose(title, style, "## ")] if tables else []
        for table in tables:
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
    header, *rows = [
        [_markdown(cell) if style == "markdown" else cell for cell in row] for row in [table.header, *table.rows]
    ]
    align = ["left" if i < table.text_columns else "right" for i in range(len(table.header))]
    return tabulate(rows, header, _STYLES[style], colalign=align if rows else None, disable_numparse=True)


def _prose(text: str, style: str, markdown_prefix: str = "") -> str:
    line = " ".join(text.split())
    return {"terminal": line, "markdown": markdown_prefix + _markdown(line), "latex": f"% {line}"}[style]


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*|<>\[\]&~$]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(text.split()))
