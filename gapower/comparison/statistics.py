"""What the runs of each variant achieved, and whether two variants differ."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gapower.case.model import Array
from gapower.comparison.groups import CaseGroup, Variant, group_trials
from gapower.errors import InputError, listing
from gapower.experiment.results import Results
from gapower.experiment.trial import FAILED
from gapower.solvers.base import TARGET_TOLERANCE
from gapower.solvers.registry import preset_settings, run_solver

PROVEN, BEST_SEEN = "proven", "best seen"
# A column of the history, and the column of the trials that holds its total.
EFFORTS = {"generation": "generations", "evaluations": "evaluations", "seconds": "seconds"}
PAIR_COLUMNS = ("case", "first", "second", "measure", "a12", "p", "p_holm")
_PROOF_LIMIT_S = 20.0
Row = dict[str, Any]


class Target(NamedTuple):
    cost: float  # inf where no feasible plan is known.
    kind: str

    def reached_by(self, costs: Array) -> Array:
        return np.isfinite(costs) & (costs <= self.cost * (1 + TARGET_TOLERANCE))


@dataclass(frozen=True)
class Analysis:
    group: CaseGroup
    target: Target
    summary: list[Row]
    pairs: list[Row]


def analyse_folders(folders: Sequence[Path]) -> list[Analysis]:
    for folder in folders:
        Results(folder).check_whole()
    if not (groups := group_trials(folders)):
        raise InputError(f"no trial has finished yet in {listing(folders) or 'any folder'}")
    return [analyse(group) for group in groups]


def analyse(group: CaseGroup) -> Analysis:
    target = find_target(group)
    summary = [
        {"case": group.label, "variant": variant.label} | summarise(variant, target)
        for variant in group.variants.values()
    ]
    return Analysis(group, target, summary, compare_pairs(group, target))


def best_seen(group: CaseGroup) -> Target:
    return Target(min(float(variant.costs.min()) for variant in group.variants.values()), BEST_SEEN)


def find_target(group: CaseGroup) -> Target:
    if any(variant.column("proven", 0).any() for variant in group.variants.values()):
        return best_seen(group)._replace(kind=PROVEN)
    try:
        result = run_solver(group.case, preset_settings("exact", {"time_limit_s": _PROOF_LIMIT_S}), 0)
    except InputError:
        return best_seen(group)
    if not result.proven:
        return best_seen(group)
    return Target(math.inf if result.cost_total is None else result.cost_total, PROVEN)


def effort_to_target(variant: Variant, target: Target, effort: str) -> Array:
    """For each run; inf where it never got there."""
    return np.array(
        [
            history[effort][target.reached_by(history["best_cost"])].astype(float).min(initial=np.inf)
            for history in variant.histories
        ]
    )


def quantile(values: Array, share: float) -> float | None:
    """None where the quantile falls among the runs that have no value."""
    if np.quantile(values, share, method="higher") == np.inf:
        return None
    return float(np.quantile(np.minimum(values, np.finfo(float).max), share))


def outcomes(variant: Variant, target: Target) -> Row:
    costs = variant.costs
    return {
        "runs": len(costs),
        "failed": variant.rows["status"].to_pylist().count(FAILED),
        "feasible": int(np.isfinite(costs).sum()),
        "hits": int(target.reached_by(costs).sum()),
        "best": quantile(costs, 0),
        "median": quantile(costs, 0.5),
        "mean_seconds": float(variant.column("seconds", 0).mean()),
    }


def summarise(variant: Variant, target: Target) -> Row:
    from scipy.stats import binomtest

    costs, row = variant.costs, outcomes(variant, target)
    interval = binomtest(row["hits"], row["runs"]).proportion_ci(0.95, "exact")
    row |= {
        "target": target.cost if target.cost < np.inf else None,
        "target_kind": target.kind,
        "hit_rate_low": float(interval.low),
        "hit_rate_high": float(interval.high),
        "lower_quartile": quantile(costs, 0.25),
        "upper_quartile": quantile(costs, 0.75),
        "worst": quantile(costs, 1),
    }
    for key in ("best", "median"):
        row[f"{key}_gap_percent"] = gap_percent(row[key], target)
    for effort, total in EFFORTS.items():
        needed = effort_to_target(variant, target, effort)
        spent = np.where(needed < np.inf, needed, variant.column(total, 0))
        row[f"median_{total}_to_target"] = quantile(needed, 0.5)
        # Expected running time: what restarting until a hit would cost, so the misses are paid for.
        row[f"expected_{total}_to_target"] = float(spent.sum() / row["hits"]) if row["hits"] else None
    return row


def gap_percent(cost: float | None, target: Target) -> float | None:
    if cost is None or target.reached_by(np.array(cost)):
        return None if cost is None else 0.0
    return 100 * (cost / target.cost - 1) if target.cost else None


def compare_pairs(group: CaseGroup, target: Target) -> list[Row]:
    """Three tests for each pair of variants, with Holm's correction over all the tests of the case."""
    from scipy.stats import fisher_exact, mannwhitneyu

    variants = [variant for variant in group.variants.values() if len(variant.trials) > 1]
    levels = np.unique(np.concatenate([variant.costs for variant in variants] or [np.empty(0)]))
    # Costs that differ only by rounding are ties.
    ranks = np.cumsum(np.r_[False, levels[1:] > levels[:-1] * (1 + TARGET_TOLERANCE)])
    samples = [
        {
            "cost": ranks[np.searchsorted(levels, variant.costs)],
            "hits": ~target.reached_by(variant.costs),
            "evaluations to target": np.minimum(effort_to_target(variant, target, "evaluations"), 1e300),
        }
        for variant in variants
    ]
    rows = []
    for (first, ones), (second, others) in combinations(zip(variants, samples, strict=True), 2):
        for measure in ones:
            a, b = ones[measure].astype(float), others[measure].astype(float)
            test = mannwhitneyu(b, a)
            p_value = 1.0 if np.ptp(np.r_[a, b]) == 0 else test.pvalue
            if measure == "hits":
                p_value = fisher_exact([[int(x.sum()), int(len(x) - x.sum())] for x in (a, b)]).pvalue
            names = {"case": group.label, "first": first.label, "second": second.label, "measure": measure}
            rows.append(names | {"a12": float(test.statistic / (len(a) * len(b))), "p": float(p_value)})
    for row, adjusted in zip(rows, holm(np.array([row["p"] for row in rows])), strict=True):
        row["p_holm"] = float(adjusted)
    return rows


def holm(p_values: Array) -> Array:
    order, adjusted = np.argsort(p_values, kind="stable"), np.empty(len(p_values))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)))
    return adjusted
