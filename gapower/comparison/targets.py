"""The cost that the runs on a case are measured against."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gapower.bound.beside import Bounding
from gapower.case.model import Array
from gapower.comparison.groups import CaseGroup, Variant
from gapower.inputs.known import BASELINE, OPTIMAL, Known
from gapower.report.words import number, rounded_down
from gapower.solvers.base import Bound
from gapower.solvers.progress import TARGET_TOLERANCE
from gapower.solvers.registry import preset_settings
from gapower.solvers.running import run_solver
from gapower.system.errors import InputError, listing

PROVEN, BEST_SEEN = "proven", "best seen"
_PROOF_LIMIT_S = 20.0


class Target(NamedTuple):
    cost: float  # inf where no feasible plan is known.
    kind: str
    rounding: float = 0.0
    lower_bound: float | None = None

    @property
    def _slack(self) -> float:
        return self.cost * TARGET_TOLERANCE + self.rounding

    def reached_by(self, costs: Array) -> Array:
        return np.isfinite(costs) & (costs <= self.cost + self._slack)

    def beaten_by(self, cost: float) -> bool:
        return cost < self.cost - self._slack

    def gap_percent(self, cost: float | None) -> float | None:
        if cost is None:
            return None
        if abs(cost - self.cost) <= self._slack:
            return 0.0
        return 100 * (cost / self.cost - 1) if self.cost else None

    def effort_to_reach(self, variant: Variant, effort: str) -> Array:
        """For each run; inf where it never got there."""
        reached = (history[effort][self.reached_by(history["best_cost"])] for history in variant.histories)
        return np.array([efforts.astype(float).min(initial=np.inf) for efforts in reached])


def best_seen(group: CaseGroup) -> Target:
    return Target(min(float(variant.costs.min()) for variant in group.variants.values()), BEST_SEEN)


def _proven_or_seen(group: CaseGroup) -> Target:
    if any(variant.column("proven", 0).any() for variant in group.variants.values()):
        return best_seen(group)._replace(kind=PROVEN)
    try:
        result = run_solver(group.case, preset_settings("exact", {"time_limit_s": _PROOF_LIMIT_S}), 0)
    except InputError:
        return best_seen(group)
    least = math.inf if result.cost_total is None else result.cost_total
    is_sound = result.proven and not Bound(least).settled(best_seen(group).cost).warning
    return Target(least, PROVEN) if is_sound else best_seen(group)


def _with_bound(group: CaseGroup, target: Target, seconds: float | None) -> Target:
    """A best cost that meets the lower bound is proven."""
    cost = target.cost if target.cost < math.inf else None
    if target.kind == PROVEN or cost is None:
        return target._replace(lower_bound=cost)
    bound = Bounding(group.case, seconds).below(cost)
    return target._replace(kind=PROVEN if bound.gap(cost) == 0 else target.kind, lower_bound=bound.cost)


def find_targets(
    group: CaseGroup, known: Known | None, bound_seconds: float | None, warnings: list[str]
) -> tuple[Target, Target]:
    """What counts as a hit, and what the table of gaps goes by. A known cost that was beaten is only the latter."""
    own = _with_bound(group, _proven_or_seen(group), bound_seconds)
    if known is None:
        return own, own
    given = Target(known.cost, known.status, known.rounding, own.lower_bound)
    is_beaten, is_reached = given.beaten_by(own.cost), given.reached_by(np.array(own.cost))
    if (is_beaten and known.status == OPTIMAL) or (own.kind == PROVEN and not is_reached):
        found = "no plan is feasible" if own.cost == math.inf else f"the {own.kind} cost is {number(own.cost, 2)}"
        cause = f"its known cost of {number(known.cost, 2)} ({known.status}) is not used, since {found}"
        warnings.append(f"{group.label}: {cause}; it must be that of another case")
        return own, own
    if own.lower_bound and not given.reached_by(np.array(own.lower_bound)):
        least = number(rounded_down(own.lower_bound), 2)
        warnings.append(f"{group.label}: no run can reach its known cost, since no plan costs less than {least}")
    if group.changed_keys:
        warnings.append(f"{group.label}: its known cost is used, although the sweep set {listing(group.changed_keys)}")
    return own if own.kind == PROVEN or is_beaten or known.status == BASELINE else given, given


def match_known(groups: Sequence[CaseGroup], known: Mapping[str, Known], warnings: list[str]) -> list[Known | None]:
    """A row names a case by its label, or by its name where no other case of as many nodes has that."""
    matches = []
    for group in groups:
        name = group.label if group.label in known else group.settings["name"]
        row = known.get(name)
        namesakes = [each for each in groups if name in (each.label, each.settings["name"])]
        fitting = [each for each in namesakes if row and row.nodes in (None, len(each.case.nodes))]
        if row is None:
            cause = "the table of known costs has no row for it"
        elif not any(each is group for each in fitting):
            cause = f"it has {len(group.case.nodes):,} nodes, but the known cost of {name} is for {row.nodes:,}"
        elif len(fitting) > 1 and name != group.label:
            cause = f"several cases are named {name}, so its known cost must stand under this label"
        else:
            cause = None
        warnings += [f"{group.label}: {cause}"] if cause else []
        matches.append(None if cause else row)
    return matches
