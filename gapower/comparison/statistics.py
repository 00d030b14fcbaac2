"""What the runs of each variant achieved on one case."""

from dataclasses import dataclass

import numpy as np

from gapower.comparison.budgets import unequal_budgets
from gapower.comparison.fronts import Fronts, compare_fronts
from gapower.comparison.groups import CaseGroup, Variant
from gapower.comparison.pairs import Row, compare_pairs
from gapower.comparison.quantiles import quantile
from gapower.comparison.targets import Target
from gapower.experiment.trial import FAILED

# A column of the history, and the column of the trials that holds its total.
EFFORTS = {"generation": "generations", "evaluations": "evaluations", "seconds": "seconds"}


@dataclass(frozen=True)
class Analysis:
    group: CaseGroup
    target: Target
    reference: Target  # Of the table of gaps.
    summary: list[Row]
    pairs: list[Row]
    fronts: Fronts | None
    unequal_budgets: str | None


def analyse(group: CaseGroup, target: Target, reference: Target) -> Analysis:
    summary = [
        {"case": group.label, "variant": variant.label} | summarise(variant, target)
        for variant in group.variants.values()
    ]
    fronts = compare_fronts(group)
    pairs = compare_pairs(group, target, fronts.samples if fronts else {})
    return Analysis(group, target, reference, summary, pairs, fronts, unequal_budgets(group))


def outcomes(variant: Variant, target: Target) -> Row:
    costs = variant.costs
    return {
        "runs": len(costs),
        "failed": variant.rows["status"].to_pylist().count(FAILED),
        "feasible": int(np.isfinite(costs).sum()),
        "hits": int(target.reached_by(costs).sum()),
        "best": quantile(costs, 0),
        "median": quantile(costs, 0.5),
        "mean_seconds": float(variant.spent("seconds").mean()),
    }


def summarise(variant: Variant, target: Target) -> Row:
    from scipy.stats import binomtest

    costs, row = variant.costs, outcomes(variant, target)
    observations = 1 if variant.is_deterministic else row["runs"]
    interval = binomtest(min(row["hits"], observations), observations).proportion_ci(0.95, "exact")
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
        row[f"{key}_gap_percent"] = target.gap_percent(row[key])
    for effort, total in EFFORTS.items():
        needed = target.effort_to_reach(variant, effort)
        spent = np.where(needed < np.inf, needed, variant.spent(total))
        row[f"median_{total}_to_target"] = quantile(needed, 0.5)
        # Expected running time: what restarting until a hit would cost, so the misses are paid for.
        row[f"expected_{total}_to_target"] = float(spent.sum() / row["hits"]) if row["hits"] else None
    is_whole = row["feasible"] == row["runs"]
    return row | {
        "observations": observations,
        "gapower_versions": " ".join(variant.versions),
        "lower_bound": target.lower_bound,
        # A mean of the feasible runs alone would flatter a variant that often finds nothing.
        "mean": float(costs.mean()) if is_whole else None,
        "standard_deviation": float(costs.std(ddof=1)) if is_whole and len(costs) > 1 else None,
        **{f"median_{total}": float(np.median(variant.spent(total))) for total in EFFORTS.values()},
    }
