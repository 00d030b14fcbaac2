"""What the variants spent, and their runs as they stood at one budget."""

import math
from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any

import numpy as np

from gapower.comparison.groups import CaseGroup, Cut, Variant
from gapower.report.words import number
from gapower.system.errors import InputError, listing

# Budgets are unequal from this ratio on. Times vary more than counts, and very short ones are mostly noise.
_UNEQUAL = {"evaluations": 1.5, "seconds": 2.0}
_LEAST_TELLING_S = 0.5


def cut_of(evaluations: Any, seconds: Any, names: tuple[str, str]) -> Cut | None:
    """`names` are those of the two arguments."""
    if evaluations is not None and seconds is not None:
        raise InputError(f"give {names[0]} or {names[1]}, not both")
    for effort, value, kind, name in zip(_UNEQUAL, (evaluations, seconds), (Integral, Real), names, strict=True):
        if value is not None:
            if isinstance(value, bool) or not isinstance(value, kind) or not 0 < float(value) < math.inf:
                raise InputError(f"{name}: must be a {'whole ' * (kind is Integral)}number above 0, not {value!r}")
            return Cut(effort, float(value))
    return None


def apply_cut(group: CaseGroup, cut: Cut) -> Iterator[str]:
    """Yield warnings."""
    unlike = [
        each.label for each in group.variants.values() if cut.effort == "evaluations" and not each.evaluates_plans
    ]
    group.variants = {key: each if each.label in unlike else each.at(cut) for key, each in group.variants.items()}
    if unlike:
        cause = "an evaluation of theirs is no whole plan; --at-seconds cuts every solver"
        yield f"{group.label}: {listing(unlike)}: not cut, since {cause}"
    if hidden := [each.label for each in group.variants.values() if each.has_fronts and each.is_cut_short]:
        yield f"{group.label}: {listing(hidden)}: their fronts are left out, since only a run's last one is stored"


def unequal_budgets(group: CaseGroup) -> str | None:
    """In words. A variant's budget is the most that a run spent, since others may have stopped at a target."""
    searches = [each for each in group.variants.values() if not each.ends_by_itself and each.spent("seconds").any()]
    effort = "evaluations" if len({each.evaluation for each in searches}) == 1 else "seconds"

    def budget(variant: Variant) -> float:
        return float(np.max(variant.spent(effort)))

    if len(searches) < 2 or budget(most := max(searches, key=budget)) < _LEAST_TELLING_S:
        return None
    if budget(most) < _UNEQUAL[effort] * budget(least := min(searches, key=budget)):
        return None
    spent = f"{most.label} spent up to {number(budget(most))} {effort}, and {least.label} {number(budget(least))}"
    return f"the budgets are unequal: {spent}; --at-{effort} {number(budget(least)).replace(',', '')} makes them equal"
