"""The clock, the counters and the stop rules of one search."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from threading import Event
from typing import Any, NamedTuple

from gapower.case.model import Array
from gapower.solvers.trace import Sample, diversity

# Costs are published to the cent or so; a plan this close to a target has reached it.
TARGET_TOLERANCE = 1e-7
# A count that no search reaches, and that still fits a kernel's integers.
NEVER = 2**62
STOP_RULES = ("time_limit_s", "generations", "stagnation", "target_cost", "max_evaluations")


class Step(NamedTuple):
    generation: int
    evaluations: int
    seconds: float
    best_cost: float


@dataclass
class Progress:
    """The clock and counters of one search, which also answer whether to stop."""

    time_limit_s: float | None = None
    generations: int | None = None
    stagnation: int | None = None
    target_cost: float | None = None
    max_evaluations: int | None = None
    trace_every: int | None = None
    cores: int = 1
    # Setting any of these ends the search as its time limit would. The first is the user's.
    stops: tuple[Event, ...] = ()

    generation: int = 0
    evaluations: int = 0
    best_cost: float = math.inf
    improved_at: int = 0
    history: list[Step] = field(default_factory=list)
    trace: list[Sample] = field(default_factory=list)
    disputes: list[str] = field(default_factory=list)  # With the audit. Forks share them.
    started_s: float = field(default_factory=time.perf_counter)
    work_share: float = 0.0  # Of its own budget, where a solver has one.
    # The share that finished parts have taken, and the running part with its share of the rest.
    parts_share: float = 0.0
    running: "tuple[Progress, float] | None" = None
    left_out_cost: float = 0.0  # What every plan costs beyond its solver's own figure.

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started_s

    @property
    def last_generation(self) -> int:
        """Where the rules that count generations will stop the search, as things stand."""
        stale_at = NEVER if self.stagnation is None else self.improved_at + self.stagnation
        return stale_at if self.generations is None else min(stale_at, self.generations)

    @property
    def has_stop_rule(self) -> bool:
        return any(getattr(self, rule) is not None for rule in STOP_RULES)

    @property
    def evaluations_left(self) -> int:
        return (self.max_evaluations or NEVER) - self.evaluations

    @property
    def is_cut_short(self) -> bool:
        """By the clock or from outside, and so at no point that a seed could repeat."""
        out_of_time = self.time_limit_s is not None and self.seconds >= self.time_limit_s
        return out_of_time or any(stop.is_set() for stop in self.stops)

    @property
    def interrupted(self) -> bool:
        """Whether to stop now, even within a generation."""
        return self.is_cut_short or self.evaluations_left <= 0 or self.meets_target(self.best_cost)

    @property
    def has_reached_a_count(self) -> bool:
        """Whether a stop rule holds that a seed repeats."""
        is_spent = self.generation >= self.last_generation or self.evaluations_left <= 0
        return is_spent or self.meets_target(self.best_cost)

    @property
    def finished(self) -> bool:
        return self.has_reached_a_count or self.is_cut_short

    @property
    def share_done(self) -> float:
        """By the stop rule that is nearest to its end."""
        running = self.running
        own = running[0].share_done * running[1] if running else self.work_share
        used = (
            (self.seconds, self.time_limit_s),
            (self.generation, self.generations),
            (self.evaluations, self.max_evaluations),
        )
        shares = [count / limit for count, limit in used if limit]
        return min(1.0, max([self.parts_share + (1 - self.parts_share) * own, *shares]))

    def fork(self, **changes: Any) -> "Progress":
        """On the same clock, with no plan, target or trace of its own."""
        fresh: dict[str, Any] = {"target_cost": None, "trace_every": None, "history": [], "best_cost": math.inf}
        fresh |= {"work_share": 0.0, "parts_share": 0.0, "running": None}
        return replace(self, **fresh | changes)

    @contextmanager
    def part(self, share: float) -> Iterator["Progress"]:
        """For a search that prepares the real one, with this share of the time and evaluations that are left."""
        limit_s = self.time_limit_s and self.seconds + share * (self.time_limit_s - self.seconds)
        most = self.max_evaluations and self.evaluations + math.ceil(share * self.evaluations_left)
        own = self.fork(time_limit_s=limit_s, max_evaluations=most)
        self.running = own, share
        yield own
        self.evaluations, self.running = own.evaluations, None
        self.parts_share += (1 - self.parts_share) * share

    @contextmanager
    def leaving_out(self, cost: float) -> Iterator[None]:
        """For a search that does not know of this cost. Afterwards, the figures hold it."""
        target, self.left_out_cost = self.target_cost, cost
        self.target_cost = None if target is None else target - cost
        yield
        self.target_cost, self.best_cost, self.left_out_cost = target, self.best_cost + cost, 0.0
        if cost:
            self.history[:] = [step._replace(best_cost=step.best_cost + cost) for step in self.history]

    def meets_target(self, cost: float) -> bool:
        return self.target_cost is not None and cost <= self.target_cost * (1 + TARGET_TOLERANCE)

    def improve(self, cost: float, feasible: bool) -> None:
        """Note a new best plan. Getting nearer to feasibility is progress too, but has no cost to report."""
        self.improved_at = self.generation
        if feasible:
            self.best_cost = cost
            self.history.append(Step(self.generation, self.evaluations, self.seconds, cost))

    def compare(self, own_cost: float, audited_cost: float) -> None:
        """Note if the solver and the audit differ on a plan. A cost of inf says that it breaks a limit."""
        if not math.isclose(own_cost, audited_cost, rel_tol=TARGET_TOLERANCE, abs_tol=TARGET_TOLERANCE):
            own, audited = (f"costs {c:,.4f}" if c < math.inf else "breaks a limit" for c in (own_cost, audited_cost))
            self.disputes.append(f"the solver finds that a plan {own}, but the audit that it {audited}")

    @property
    def sample_is_due(self) -> bool:
        return self.trace_every is not None and self.generation % self.trace_every == 0

    @property
    def next_sample(self) -> int:
        return NEVER if self.trace_every is None else (self.generation // self.trace_every + 1) * self.trace_every

    def sample(self, population: Callable[[], tuple[Array, Array, Array, float | None]]) -> None:
        """Add to the trace, with the clock stopped. `population` gives genes, fitness, violations and temperature."""
        with self.paused():
            genes, fitness, violation, temperature = population()
            if len(genes):
                figures = float(fitness.mean()), float(fitness.max()), float((violation == 0).mean()), diversity(genes)
                self.trace.append(Sample(self.generation, self.evaluations, *figures, temperature))

    @contextmanager
    def paused(self) -> Iterator[None]:
        """The clock stands still meanwhile."""
        seconds = self.seconds
        yield
        self.started_s += self.seconds - seconds
