"""The tables of a comparison, and their order."""

from collections.abc import Callable, Iterable, Sequence

from gapower.comparison.across import Across
from gapower.comparison.formats import Cell, Table, grid, latex_table, prose
from gapower.comparison.groups import CaseGroup
from gapower.comparison.pairs import ALPHA, HYPERVOLUME, IGD_PLUS, Row
from gapower.comparison.significance import NO_TEST, PERMUTATIONS
from gapower.comparison.statistics import EFFORTS, Analysis, outcomes
from gapower.comparison.study import Study
from gapower.comparison.targets import best_seen
from gapower.comparison.verdicts import beaten_by, leader, verdict
from gapower.report.words import number, percent_at_most, rounded_down
from gapower.solvers.base import Bound
from gapower.system.errors import listing

ACROSS_CASES = "Across cases"
_MOST_PAIRS_ON_SCREEN = 18


def headline(analysis: Analysis) -> str:
    target, currency = analysis.target, analysis.group.settings["economics.currency"]
    if analysis.summary[0]["target"] is None:
        return f"{analysis.group.label}: no feasible plan ({target.kind})"
    text = f"{analysis.group.label}: target {number(target.cost, 2)} {currency} a year ({target.kind})"
    if gap := Bound(target.lower_bound).gap(target.cost):
        text += f"; lower bound {number(rounded_down(target.lower_bound or 0), 2)}, {percent_at_most(gap)} below"
    return text


def verdicts(study: Study) -> list[str]:
    cut = (
        [f"Each run is judged by its best plan after {number(study.cut.budget)} {study.cut.effort}."]
        if study.cut
        else []
    )
    return [*map(verdict, study.cases), *cut]


def tables_of(analysis: Analysis, most_pairs: int | None = None) -> list[Table]:
    tables = [_costs(analysis), _spread(analysis), _efforts(analysis)]
    tables += [_fronts(analysis, analysis.fronts.rows, analysis.fronts.leader)] if analysis.fronts else []
    return tables + ([_pairs(analysis, most_pairs)] if analysis.pairs else [])


def _best_cells(rows: list[list[str]], columns: Iterable[int], choose: Callable[..., float] = min) -> set[Cell]:
    """As they are printed, so that equal figures are all bold. One row has nothing to be best among."""
    cells = set()
    for j in columns if len(rows) > 1 else ():
        values = {i: float(row[j].replace(",", "")) for i, row in enumerate(rows) if row[j].strip("-")}
        cells |= {(i, j) for i, value in values.items() if value == choose(values.values())}
    return cells


def _worse_cells(analysis: Analysis, rows: list[list[str]], winner: str, columns: dict[str, int]) -> set[Cell]:
    """`columns` says where each measure stands."""
    beaten = {j: beaten_by(analysis.pairs, winner, measure) for measure, j in columns.items()}
    return {(i, j) for i, row in enumerate(rows) for j, labels in beaten.items() if row[0] in labels}


def _costs(analysis: Analysis) -> Table:
    header = ["variant", "runs", "feasible", "failed", "hits", "hit rate, 95% CI", "best", "median", "gap %"]
    rows = [
        [
            row["variant"],
            *(str(row[key]) for key in ("runs", "feasible", "failed", "hits")),
            _hit_rate(row),
            *(number(row[key], 2) for key in ("best", "median")),
            number(row["median_gap_percent"], 3),
        ]
        for row in analysis.summary
    ]
    columns = {"hits": header.index("hits"), "cost": header.index("median")}
    best = _best_cells(rows, map(header.index, ("best", "median", "gap %")))
    note = "A run without a feasible plan ranks last. The gap is the median's."
    return Table(
        "Cost", header, rows, note, 1, best, _worse_cells(analysis, rows, leader(analysis)["variant"], columns)
    )


def _spread(analysis: Analysis) -> Table:
    rows = [
        [
            row["variant"],
            *(number(row[key], 2) for key in ("mean", "standard_deviation")),
            f"{number(row['lower_quartile'])} to {number(row['upper_quartile'])}",
            *(number(row[f"median_{total}"]) for total in ("evaluations", "seconds")),
        ]
        for row in analysis.summary
    ]
    header = ["variant", "mean", "deviation", "quartiles", "evaluations", "seconds"]
    note = "Mean and deviation need every run to be feasible. Evaluations and seconds are what a median run spent."
    return Table("Spread and budget", header, rows, note, best=_best_cells(rows, [1]))


def _efforts(analysis: Analysis) -> Table:
    columns = [(kind, total) for total in EFFORTS.values() for kind in ("median", "expected")]
    rows = [
        [row["variant"], *(number(row[f"{kind}_{total}_to_target"]) for kind, total in columns)]
        for row in analysis.summary
    ]
    are_alike = len({variant.evaluation for variant in analysis.group.variants.values()}) == 1
    comparable = [
        j for j, (_, total) in enumerate(columns, 1) if total == "seconds" or (are_alike and total == "evaluations")
    ]
    header = ["variant", *(f"{kind} {total}" for kind, total in columns)]
    note = "Expected: the effort of all runs, up to their hit or their end, divided by the hits."
    return Table("Effort to reach the target", header, rows, note, best=_best_cells(rows, comparable))


def _fronts(analysis: Analysis, fronts: list[Row], winner: str) -> Table:
    figures = ("median_hypervolume", "worst_hypervolume", "median_igd_plus", "worst_igd_plus")
    rows = [[row["variant"], number(row["median_points"]), *(number(row[key], 5) for key in figures)] for row in fronts]
    note = f"Medians and worst runs, against the {fronts[0]['reference_kind']} front of "
    note += f"{fronts[0]['reference_points']:,} points. The hypervolume is a share of that front's."
    best = _best_cells(rows, [2, 3], max) | _best_cells(rows, [4, 5])
    worse = _worse_cells(analysis, rows, winner, {HYPERVOLUME: 2, IGD_PLUS: 4})
    return Table("Fronts", ["variant", "points", HYPERVOLUME, "worst", IGD_PLUS, "worst"], rows, note, 1, best, worse)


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
            row["better_variant"] or "-",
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
    rows = list(cases.values())
    best = {(i, j + 3) for j, i in _best_cells([*map(list, zip(*rows, strict=True))][3:], range(len(rows)))}
    return Table("Gaps", ["case", "reference", "cost", *variants], rows, note, 2, best)


def _ranks(across: Across) -> Table:
    first = across.ranks[0]
    note = f"Ranks of the median cost on {first['cases']} cases; 1 is the best. Friedman's test: "
    # If no sampled permutation was as extreme, the true p may be far lower.
    p = f"< {1 / PERMUTATIONS:.2g}" if first["friedman_p"] < 1 / PERMUTATIONS else f"= {first['friedman_p']:.2g}"
    note += f"chi-squared {first['friedman_chi2']:.2f}, p {p} by permutation."
    note += f" Not run on every case: {listing(across.left_out)}." if across.left_out else ""
    rows = [[row["variant"], f"{row['mean_rank']:.2f}"] for row in across.ranks]
    won = [row for row in across.rank_pairs if row["better_variant"] == first["variant"]]
    worse = {(i, 1) for i, own in enumerate(rows) if i and any(own[0] in (row["first"], row["second"]) for row in won)}
    return Table("Mean ranks", ["variant", "mean rank"], rows, note, 1, _best_cells(rows, [1]), worse)


def _rank_pairs(pairs: list[Row], most: int | None) -> Table:
    note = "The cases on which the first has the lower median, and Wilcoxon's exact signed-rank test."
    cases = sum(pairs[0][key] for key in ("wins", "ties", "losses"))
    if len(pairs) * 2.0 ** (1 - cases) >= ALPHA:
        note += f" {cases} cases are too few for any pair to reach p < {ALPHA}."
    if most and len(pairs) > most:
        note += f" These are the {most} clearest of {len(pairs)}; --format csv --table rank_pairs gives all."
        pairs = sorted(pairs, key=lambda row: row["p"])[:most]
    keys = ["first", "second", "wins", "ties", "losses"]
    rows = [[*(str(row[key]) for key in keys), f"{row['p_holm']:.2g}", row["better_variant"] or "-"] for row in pairs]
    return Table("Pairs across cases", [*keys, "p, Holm", "better"], rows, note, 2)


def render(study: Study, style: str) -> str:
    most_pairs = _MOST_PAIRS_ON_SCREEN if style == "terminal" else None
    sections = [(headline(analysis), tables_of(analysis, most_pairs)) for analysis in study.cases]
    blocks = [("\n\n" if style == "markdown" else "\n").join(prose(text, style) for text in verdicts(study))]
    for title, tables in [*sections, (ACROSS_CASES, tables_across(study, most_pairs))]:
        blocks += [prose(title, style, "## ")] if tables else []
        for table in tables:
            blocks += (
                [latex_table(table, title)] if style == "latex" else [grid(table, style), prose(table.note, style)]
            )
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
