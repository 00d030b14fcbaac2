"""What a search gives to its caller."""

from dataclasses import dataclass, field

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.case.model import Array
from gapower.solvers.base import Bound
from gapower.solvers.progress import Step
from gapower.solvers.trace import Sample


@dataclass(frozen=True, eq=False)
class Result:
    """What a search found. `best` is None when no plan was feasible; `attempt` then shows the nearest miss."""

    algo: str
    seed: int
    attempt: Assessment
    proven: bool
    generations: int
    evaluations: int
    seconds: float
    history: list[Step] = field(repr=False)
    radial: Assessment | None = field(repr=False)  # The best plan without security, where that was asked for.
    trace: list[Sample] = field(repr=False)
    stopped: bool = field(default=False, repr=False)  # By the user, before any stop rule held.
    bound: Bound = field(default=Bound(None), repr=False)
    front: Array = field(default_factory=lambda: np.zeros((0, 2)), repr=False)
    start: Assessment | None = field(default=None, repr=False)  # The plan that the user gave to start from.

    @property
    def feasible(self) -> bool:
        return self.attempt.feasible

    @property
    def best(self) -> Assessment | None:
        return self.attempt if self.feasible else None

    @property
    def cost_total(self) -> float | None:
        return self.attempt.cost_total if self.feasible else None

    @property
    def lower_bound(self) -> float | None:
        return self.bound.cost

    @property
    def gap(self) -> float | None:
        return self.bound.gap(self.cost_total)
