"""Whether two variants differ on one case."""

from itertools import combinations
from typing import Any

import numpy as np

from gapower.case.model import Array
from gapower.comparison import significance
from gapower.comparison.groups import CaseGroup, Variant
from gapower.comparison.significance import NO_TEST, Test
from gapower.comparison.targets import Target
from gapower.solvers.progress import TARGET_TOLERANCE

PAIR_COLUMNS = ("case", "first", "second", "measure", "a12", "p", "p_holm", "test", "better_variant")
HYPERVOLUME, IGD_PLUS = "hypervolume", "IGD+"
ALPHA = 0.05
Row = dict[str, Any]


def levels_of(costs: Array) -> Array:
    """Numbers in the order of `costs`, and equal where those differ only by rounding."""
    distinct = np.unique(costs)
    steps = np.r_[False, distinct[1:] > distinct[:-1] * (1 + TARGET_TOLERANCE)]
    return np.cumsum(steps)[np.searchsorted(distinct, costs)]


def compare_pairs(group: CaseGroup, target: Target, indicators: dict[str, dict[str, Array]]) -> list[Row]:
    """Three tests for each pair of variants, and one for each indicator that both have, with Holm's correction."""
    variants = [each for each in group.variants.values() if len(each.trials) > 1 or each.is_deterministic]
    if all(len(variant.trials) == 1 for variant in variants):
        return []
    ends = np.cumsum([len(variant.costs) for variant in variants])
    levels = np.split(levels_of(np.concatenate([variant.costs for variant in variants])), ends[:-1])
    samples = [
        _samples(variant, {"cost": costs} | indicators.get(variant.label, {}), target)
        for variant, costs in zip(variants, levels, strict=True)
    ]
    rows: list[Row] = []
    for (first, ones), (second, others) in combinations(zip(variants, samples, strict=True), 2):
        effort = "evaluations" if first.evaluation == second.evaluation else "seconds"
        shared = [measure for measure in (HYPERVOLUME, IGD_PLUS) if measure in ones and measure in others]
        for measure in ("cost", "hits", f"{effort} to target", *shared):
            test, effect = (
                _test(measure, ones[measure], others[measure]),
                significance.a12(ones[measure], others[measure]),
            )
            names = {"case": group.label, "first": first.label, "second": second.label, "measure": measure}
            rows.append(names | {"a12": effect, "p": test.p, "p_holm": test.p, "test": test.name})
    correct([row for row in rows if row["test"] != NO_TEST])
    for row in rows:
        row["better_variant"] = row["first" if row["a12"] > 0.5 else "second"] if row["p_holm"] < ALPHA else None
    return rows


def correct(family: list[Row]) -> None:
    for row, adjusted in zip(family, significance.holm(np.array([row["p"] for row in family])), strict=True):
        row["p_holm"] = float(adjusted)


def _samples(variant: Variant, given: dict[str, Array], target: Target) -> dict[str, Array]:
    """Lower is better. Repeats of a deterministic result are one observation."""
    samples = given | {"hits": ~target.reached_by(variant.costs)}
    samples |= {f"{effort} to target": target.effort_to_reach(variant, effort) for effort in ("evaluations", "seconds")}
    if variant.is_deterministic:
        samples = {measure: np.sort(values)[[len(values) // 2]] for measure, values in samples.items()}
    return {measure: values.astype(float) for measure, values in samples.items()}


def _test(measure: str, first: Array, second: Array) -> Test:
    fewer, more = sorted((first, second), key=len)
    if len(more) == 1:
        return Test(NO_TEST, 1.0)
    if len(fewer) == 1:
        return significance.sign(more, fewer[0])
    return significance.fisher(first, second) if measure == "hits" else significance.rank_sum(first, second)
