"""A front of audited plans."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.case.model import Array, Case
from gapower.solvers.archive import unbeaten


def losses_of(plan: Assessment) -> float:
    """The second objective."""
    return plan.cost_losses + plan.cost_outage


def points_of(plans: Sequence[Assessment]) -> Array:
    return np.array([(plan.cost_investment, losses_of(plan)) for plan in plans]).reshape(-1, 2)


def on_the_front(plans: Sequence[Assessment]) -> list[Assessment]:
    return [plans[row] for row in unbeaten(points_of(plans))]


@dataclass(frozen=True, eq=False)
class Front:
    """Feasible plans by rising investment and falling losses. `proven`: it lacks no point, even where it has none."""

    case: Case = field(repr=False)
    plans: list[Assessment] = field(repr=False)
    proven: bool
    seconds: float
    warnings: list[str] = field(repr=False)

    @property
    def points(self) -> Array:
        """A row for each plan: its annual investment, and its losses with its outages."""
        return points_of(self.plans)

    @property
    def best(self) -> Assessment | None:
        """The plan of least annual cost."""
        return min(self.plans, key=lambda plan: plan.cost_total, default=None)
