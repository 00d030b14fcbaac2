"""Variants across cases: gaps, mean ranks, and whether the ranks differ."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from gapower.case.model import Array
from gapower.comparison import significance
from gapower.comparison.groups import Variant, labels_of
from gapower.comparison.pairs import ALPHA, Row, correct, levels_of
from gapower.comparison.statistics import Analysis
from gapower.solvers.progress import STOP_RULES

GAP_COLUMNS = ("case", "variant", "reference", "reference_kind", "best_gap_percent", "median_gap_percent")
RANK_COLUMNS = ("variant", "cases", "mean_rank", "friedman_chi2", "friedman_p")
RANK_PAIR_COLUMNS = ("first", "second", "wins", "ties", "losses", "p", "p_holm", "better", "better_variant")
_BUDGETS = (*STOP_RULES, "effort")


@dataclass(frozen=True)
class Across:
    gaps: list[Row] = field(default_factory=list)
    ranks: list[Row] = field(default_factory=list)
    rank_pairs: list[Row] = field(default_factory=list)
    # The rows of the summary, case by case, for each variant that ran on every case.
    ranked: dict[str, list[Row]] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)


def across_cases(analyses: Sequence[Analysis]) -> Across:
    labels, gaps = iter(_labels(analyses)), []
    rows: dict[str, list[Row]] = {}
    for analysis in analyses:
        reference = analysis.reference
        for row in analysis.summary:
            rows.setdefault(label := next(labels), []).append(row)
            known = reference.cost if reference.cost < np.inf else None, reference.kind
            figures = (reference.gap_percent(row[key]) for key in ("best", "median"))
            gaps.append(dict(zip(GAP_COLUMNS, (row["case"], label, *known, *figures), strict=True)))
    ranked = {label: own for label, own in rows.items() if len(own) == len(analyses)}
    if len(analyses) < 2 or len(ranked) < 2:
        return Across(gaps)
    medians = column_by_case(ranked, "median")
    levels = np.array([levels_of(costs) for costs in medians])
    pairs = _pairs(list(ranked), medians, levels)
    return Across(gaps, _ranks(list(ranked), levels), pairs, ranked, [label for label in rows if label not in ranked])


def column_by_case(ranked: dict[str, list[Row]], key: str) -> Array:
    """A row for each case and a column for each variant; inf where there is no figure."""
    return np.array([[np.inf if row[key] is None else row[key] for row in own] for own in ranked.values()]).T


def _labels(analyses: Sequence[Analysis]) -> list[str]:
    """A variant may have another budget on each case, unless budgets tell variants apart within a case."""

    def without_budget(variant: Variant) -> dict[str, object]:
        return {key: value for key, value in variant.settings.items() if key not in _BUDGETS}

    by_case = [list(analysis.group.variants.values()) for analysis in analyses]
    twins = {key for own in by_case for key, n in Counter(repr(without_budget(each)) for each in own).items() if n > 1}
    variants = [variant for own in by_case for variant in own]
    return labels_of(
        [each.settings if repr(without_budget(each)) in twins else without_budget(each) for each in variants]
    )


def _ranks(labels: list[str], levels: Array) -> list[Row]:
    from scipy.stats import rankdata

    ranks = rankdata(levels, axis=1)
    test = significance.friedman(ranks)
    ordered = sorted(zip(ranks.mean(axis=0).tolist(), labels, strict=True), key=lambda pair: pair[0])
    return [dict(zip(RANK_COLUMNS, (label, len(ranks), mean, *test), strict=True)) for mean, label in ordered]


def _pairs(labels: list[str], medians: Array, levels: Array) -> list[Row]:
    from scipy.stats import rankdata

    # Costs compare as ratios, so that a large case weighs no more than a small one. No plan at all loses the most.
    logs = np.log(np.clip(medians, np.finfo(float).tiny, np.finfo(float).max))
    logs[np.isinf(medians)] = np.finfo(float).max
    rows: list[Row] = []
    leaders = []
    for first, second in combinations(range(len(labels)), 2):
        lead = np.where(levels[:, first] == levels[:, second], 0, logs[:, second] - logs[:, first])
        counts = (int(each.sum()) for each in (lead > 0, lead == 0, lead < 0))
        figures = labels[first], labels[second], *counts, significance.signed_rank(lead).p, None, None, None
        rows.append(dict(zip(RANK_PAIR_COLUMNS, figures, strict=True)))
        differing = lead[lead != 0]
        leaders.append("first" if np.sign(differing) @ rankdata(np.abs(differing)) > 0 else "second")
    correct(rows)
    return [
        row | ({"better": leader, "better_variant": row[leader]} if row["p_holm"] < ALPHA else {})
        for row, leader in zip(rows, leaders, strict=True)
    ]
