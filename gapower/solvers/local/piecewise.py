"""Improving a large plan district by district, for the radial search and for N-1.

One descent over a large network gains in one place what it loses in another. A district keeps its own gains.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from gapower.case.model import Array
from gapower.solvers.base import Candidate, sample_candidates
from gapower.solvers.cores import Job, in_order
from gapower.solvers.local.descent import Schedule, or_for_feasibility
from gapower.solvers.local.districts import District, Divider, Surroundings
from gapower.solvers.local.graph import Graph
from gapower.solvers.progress import Progress
from gapower.tuning import memetic as tuning


class _Outcome(NamedTuple):
    nodes: Array
    plan: Candidate | None
    schedule: Schedule


class Piecewise(ABC):
    """A plan's `choices` are whatever the subclass cuts and joins."""

    def __init__(self, graph: Graph, best: Candidate, rng: np.random.Generator, progress: Progress) -> None:
        self.graph, self.best, self.rng, self.progress = graph, best, rng, progress
        self._divider, self._work = Divider(graph.net, rng), 0.0

    @abstractmethod
    def survey(self) -> tuple[Array, Surroundings]:
        """Of the best plan: the group of each node that must stay together, and what districts share."""

    @abstractmethod
    def district_size(self, groups: Array) -> float:
        """In nodes, for the next pass."""

    @abstractmethod
    def schedule(self, nodes: Array, work: float) -> Schedule:
        """For one descent in the district of these nodes."""

    @abstractmethod
    def descend(self, district: District, seed: int, schedule: Schedule, progress: Progress) -> Candidate | None:
        """A better plan for the district, in the whole network's numbers, if there is one. It runs in any thread."""

    @abstractmethod
    def joined(self, parts: list[tuple[Array, Array]]) -> Candidate:
        """The best plan with other choices for these lists of nodes."""

    def improve(self, until: float, budget: float, shortest_pass: float, longest_pass: float) -> None:
        """Pass over the whole network until the work so far reaches `until`, out of `budget`. All four are work."""
        progress = self.progress
        while self._work < until and not progress.finished:
            groups, shared = self.survey()
            districts = self._divider.divide(groups, self.district_size(groups))
            tries = max(1, tuning.FEWEST_DESCENTS // len(districts))
            length = min(max(tuning.PASS_GROWTH * self._work, tries * shortest_pass), tries * longest_pass)
            left = until - self._work
            jobs = self._jobs(districts * tries, shared, length if left >= 2 * length else left)
            better: list[tuple[Candidate, Array]] = []
            for nodes, plan, schedule in in_order(jobs, tries * len(districts), progress):
                if plan:
                    better.append((plan, nodes))
                    progress.improved_at = progress.generation
                self._work += schedule.work
                progress.work_share = self._work / budget
                sample_candidates(progress, [self.best], schedule.hot)
            # The best try in each district comes last, and so stays.
            better.sort(key=lambda pair: pair[0].score, reverse=True)
            self._take([*{nodes[0]: (nodes, plan.choices) for plan, nodes in better}.values()])

    def _jobs(self, districts: list[Array], shared: Surroundings, length: float) -> Iterator[Job[_Outcome]]:
        def run(nodes: Array, seed: int, schedule: Schedule, own: Progress) -> _Outcome:
            return _Outcome(nodes, self.descend(District(self.graph, nodes, shared), seed, schedule, own), schedule)

        total, is_first = sum(map(len, districts)), self.progress.generation == 0
        for nodes in districts:
            schedule = self.schedule(nodes, math.ceil(length * len(nodes) / total))
            if self.best.excess and not is_first:
                schedule = or_for_feasibility(self.rng, schedule)
            yield Job(partial(run, nodes, int(self.rng.integers(2**63)), schedule), schedule.work)

    def _take(self, parts: list[tuple[Array, Array]]) -> None:
        """All at once or, if they clash over a source or a crossing, as many as agree."""
        if not parts:
            return
        joined = self.joined(parts)
        if joined.beats(self.best):
            self.best = joined
            self.progress.improve(joined.cost, joined.excess == 0)
        elif len(parts) > 1:
            self._take(parts[: len(parts) // 2])
            self._take(parts[len(parts) // 2 :])
