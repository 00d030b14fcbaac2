"""What a solver is: its settings, what it finds, and its interface."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, field_validator

from gapower.case.model import Array, Case
from gapower.case.parts import are_reachable
from gapower.configs.schema import Settings
from gapower.kernels.helpers import Call
from gapower.solvers.progress import NEVER, STOP_RULES, TARGET_TOLERANCE, Progress
from gapower.solvers.trace import plain_fitness
from gapower.system.errors import EXAMPLES, DisagreementWarning, InputError, listing

# Sums over a plan differ by less than these shares when they are only taken in another order.
_EXCESS_ROUNDING, COST_ROUNDING = 1e-9, 1e-11
TOO_HEAVY = "some load is more than any line to it can carry"


def check_seed(seed: Any) -> int:
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= int(seed) < 2**63:
        raise InputError(f"seed: must be a whole number from 0 to 2^63 - 1, not {seed!r}")
    return int(seed)


class SolverSettings(Settings):
    """Keys of `algo` that every solver takes."""

    name: str
    solver: str
    time_limit_s: float | None = Field(None, gt=0)

    @classmethod
    def from_config(cls, values: Mapping[str, Any], folders: Sequence[Path]) -> Self:
        """The modules of a user's own functions are looked for in `folders` too."""
        return cls.parse(values, "algo.")

    @property
    def functions(self) -> dict[str, Any]:
        """Each `Function` of a user's, by its key."""
        return {}


class IterativeSettings(SolverSettings):
    """Stop rules: the first that holds ends the search, and null switches one off."""

    generations: int | None = Field(ge=0, lt=NEVER)
    stagnation: int | None = Field(ge=1, lt=NEVER)
    target_cost: float | None = Field(ge=0)
    max_evaluations: int | None = Field(None, ge=1, lt=NEVER)


class OnePassSettings(SolverSettings):
    """Of a solver that ends by itself. It ignores the stop rules that count, so that one sweep can set them for all."""

    generations: int | None = Field(None, ge=0)
    stagnation: int | None = Field(None, ge=1)
    target_cost: float | None = Field(None, ge=0)
    max_evaluations: int | None = Field(None, ge=1)

    @field_validator("generations", "stagnation", "target_cost", "max_evaluations")
    @classmethod
    def _ignored(cls, value: float | None) -> None:
        """As None, they leave a trial's hash alone."""


def progress_for(settings: SolverSettings, trace_every: int | None, cores: int = 1) -> Progress:
    rules: dict[str, Any] = {key: getattr(settings, key, None) for key in STOP_RULES}
    return Progress(**rules, trace_every=trace_every, cores=cores, stops=(Event(),))


class Candidate(NamedTuple):
    """A plan in a solver's own form. `excess` is 0 exactly when it is feasible."""

    excess: float
    cost: float
    choices: Array

    @property
    def score(self) -> tuple[float, float]:
        return self.excess, self.cost

    def beats(self, other: "Candidate") -> bool:
        """By more than rounding."""
        return self.excess < other.excess * (1 - _EXCESS_ROUNDING) or (
            self.excess <= other.excess and self.cost < other.cost * (1 - COST_ROUNDING)
        )


def best_of(*candidates: Candidate) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.score)


def sample_candidates(progress: Progress, members: Sequence[Candidate], temperature: float) -> None:
    def population() -> tuple[Array, Array, Array, float]:
        excess, cost = np.array([member.score for member in members]).T
        return np.array([member.choices["arc"] for member in members]), plain_fitness(cost, excess), excess, temperature

    if progress.sample_is_due:
        progress.sample(population)


class Found(NamedTuple):
    """The best feasible plan, or else the nearest miss. `proven`: it is optimal, or nothing is feasible."""

    plan: Array
    proven: bool = False
    radial_plan: Array | None = None  # The best plan without security, where security was asked for.
    courses: Array | None = None  # Of the plan's lines, unless all take their routes' own.
    is_priced: bool = True  # Whether the solver has judged this plan, so that the audit must agree.
    # Of a search for both objectives: a row of investment and losses for each point, and the first and the last plan.
    front: Array = np.zeros((0, 2))
    front_ends: Sequence[Array] = ()
    case: Case | None = None  # With the plan's poles among its nodes, and with what it has `chosen`.


# A search within another: of a case, with an effort and a seed, and from a plan.
Search = Callable[[Case, float | None, int, Progress, Array | None], Found]


class Bound(NamedTuple):
    """No feasible plan costs less than `cost`."""

    cost: float | None
    why_none: str | None = None
    stopped: bool = False  # By the user.
    warning: str | None = None  # Of a disagreement, after which nothing is proven.

    def is_met_by(self, plan_cost: float) -> bool:
        return self.cost is not None and plan_cost <= self.cost * (1 + TARGET_TOLERANCE)

    def gap(self, plan_cost: float | None) -> float | None:
        """The share of a feasible plan's cost that another could save at most."""
        if self.cost is None or plan_cost is None:
            return None
        return 0.0 if self.is_met_by(plan_cost) else 1 - self.cost / plan_cost

    def settled(self, plan_cost: float | None) -> "Bound":
        """As it is shown beside a feasible plan, which it must not pass."""
        if plan_cost is not None and self.why_none == TOO_HEAVY:
            return disputed("the bound finds that no plan is feasible, but the audit accepts one")
        if self.cost is None or plan_cost is None or not self.is_met_by(plan_cost):
            return self
        if plan_cost < self.cost * (1 - TARGET_TOLERANCE):
            return disputed(f"a feasible plan costs {plan_cost:,.4f}, which is below the bound of {self.cost:,.4f}")
        return self._replace(cost=plan_cost)


def disputed(cause: str) -> Bound:
    """Warn, and return what then stands in place of a bound."""
    text = f"This is a fault of gapower: {cause}. The figures are the audit's, and nothing counts as proven."
    warnings.warn(text, DisagreementWarning, stacklevel=2)
    return Bound(None, cause, warning=text)


def cannot_count_feeders(case: Case) -> str | None:
    """The objection of a solver that sees a new source only as a line."""
    if case.settings.new_sources and case.settings.limits.max_feeders:
        return "it cannot enforce limits.max_feeders at new_sources; use algo=memetic"
    return None


def cannot_hang_services(case: Case) -> str | None:
    """The objection of every solver to service drops that have nothing to hang on."""
    if not case.settings.service or case.settings.poles:
        return None
    if not case.has_streets:
        return "service needs poles or streets, from which the service drops can leave"
    if far := [case.node_ids[node] for node in np.flatnonzero(case.is_load & ~case.may_be_left & ~are_reachable(case))]:
        fix = "raise that, draw the missing ways, give poles, or give economics.off_grid_cost"
        return f"these loads are further from a street than service.max_length_m: {listing(far, EXAMPLES)}; {fix}"
    return None


class Solver(NamedTuple):
    settings: type[SolverSettings]
    search: Callable[[Case, Any, int, Progress, Array | None], Found]
    # Builds what all seeds of a case share, before the clock starts.
    prepare: Callable[[Case, Any], object]
    # The features that it knows. A case with any other is refused, so a new one is never ignored.
    features: frozenset[str]
    # Overrides that make a very short search of any settings, which still calls every kernel.
    rehearsal: dict[str, Any]
    takes_start: bool = False
    # Says why else it cannot solve a case.
    objection: Callable[[Case, Any], str | None] = lambda case, settings: None
    # Whether an evaluation is one whole plan, so that its count compares with that of other such solvers.
    evaluates_plans: bool = False
    reads_seed: bool = True
    # The calls that take longest to compile, in groups that can each have a core. The longest comes first.
    slow_calls: Callable[[Case], list[list[Call]]] = lambda case: []
    # Where some settings call other kernels: a name for that set, and what its rehearsal overrides as well.
    form: Callable[[Any], tuple[str, dict[str, Any]]] = lambda settings: ("", {})
    # Whether the detailed model calls other kernels than the plain one.
    has_detailed_kernels: bool = False
    # Whether it searches a laid network as such, with the features `LAID`. Others get one that is a plain feeder.
    takes_networks: bool = False
