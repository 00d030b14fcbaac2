"""The two ways to improve a radial plan: a population of whole plans, or one plan district by district."""

import math
import threading
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from gapower.case.model import Array
from gapower.kernels.arrays import NONE, columns_of
from gapower.kernels.network import Network
from gapower.kernels.rng import seeded
from gapower.solvers.base import Candidate, best_of, sample_candidates
from gapower.solvers.cores import Job, in_order
from gapower.solvers.local.descent import Schedule, between, or_for_feasibility
from gapower.solvers.local.districts import District, Surroundings, typical_size
from gapower.solvers.local.forests import RadialSearch
from gapower.solvers.local.piecewise import Piecewise
from gapower.solvers.local.pool import Pool, feeders_to_pass
from gapower.solvers.network import feeder_heads
from gapower.solvers.progress import Progress
from gapower.tuning import memetic as tuning


def temperatures(lines: int, junctions: bool) -> tuple[float, float, float, float]:
    """Where a founder starts, the range in which a child starts, and where both end."""
    hot, warm, mild, cold = tuning.JUNCTION_TEMPERATURES if junctions else tuning.TEMPERATURES
    return hot.each(lines), warm.each(lines), mild.each(lines), cold.each(lines)


def _lines_and_scale(plan: Candidate) -> tuple[int, float]:
    """How many lines it has, and what a typical one costs."""
    lines = int((plan.choices["arc"] != NONE).sum())
    return lines, plan.cost / lines or 1.0


def _free_lines(net: Network, lines: int) -> int:
    """In how many lines two plans can differ. A laid grid has only its few open routes to offer."""
    return lines if net.rules.junctions else max(1, min(lines, len(net.arc) // 2 - lines))


def suits_districts(net: Network, plan: Candidate) -> bool:
    arcs = plan.choices["arc"]
    sizes = np.bincount(feeder_heads(net, arcs)[arcs != NONE])
    # Feeders count by their size: a giant with a few stubs beside it is one.
    return bool(
        sizes.sum() >= tuning.LINES_FOR_DISTRICTS
        and _free_lines(net, sizes.sum()) >= tuning.FREE_LINES_FOR_DISTRICTS
        and sizes.sum() ** 2 >= tuning.FEEDERS_FOR_DISTRICTS * (sizes**2).sum()
    )


class _Child(NamedTuple):
    plan: Candidate
    schedule: Schedule
    weights: Array


class Breeding:
    def __init__(self, searcher: RadialSearch, best: Candidate, rng: np.random.Generator, progress: Progress) -> None:
        self._graph, self.best, self._rng, self._progress = searcher.graph, best, rng, progress
        self._lines, self._scale = _lines_and_scale(best)
        self._weights = np.full(len(searcher.weights), tuning.FIRST_WEIGHT * self._scale)
        self._unborn, self._threads = 0, threading.local()
        self._threads.searcher = searcher

    def improve(self, population: int, horizon: float, budget: float) -> None:
        """Spend `budget`. The population is to have converged after `horizon`. Both are work."""
        net, progress, work = self._graph.net, self._progress, 0.0
        affordable = int(horizon / (tuning.ROUND_WORK * net.fed_count) / tuning.ROUNDS_A_MEMBER)
        free = _free_lines(net, self._lines)
        pool = Pool(size := max(1, min(population, affordable)), free, self._rng)
        founding = (
            tuning.FOUNDER_ROUNDS * tuning.ROUND_WORK * net.fed_count
            if affordable > 1
            else tuning.LONE_FOUNDER_SHARE * horizon
        )
        for child in in_order(self._jobs(pool, size, founding, budget), min(size, tuning.CHILDREN_AT_A_TIME), progress):
            if child.plan.beats(self.best):
                self.best = child.plan
                progress.improve(child.plan.cost, child.plan.excess == 0)
            work, self._weights, self._unborn = work + child.schedule.work, child.weights, self._unborn - 1
            progress.work_share = work / budget
            spent = progress.share_done if budget == math.inf and progress.time_limit_s else work / horizon % 1
            pool.admit(child.plan, tuning.SPACING.each(free) * (1 - spent))
            sample_candidates(progress, pool.members, child.schedule.hot)

    def _jobs(self, pool: Pool, size: int, founding: float, budget: float) -> Iterator[Job[_Child] | None]:
        net, rng = self._graph.net, self._rng
        hot, warm, mild, cold = temperatures(self._lines, net.rules.junctions)
        founders = size  # Still to be drawn.
        while budget > 0:
            # Routes of equal length make wide plateaus, which only a fresh start leaves.
            if net.rules.junctions and pool.is_level and not founders:
                # Children that are still on their way would bring the old plans back.
                if self._unborn:
                    yield None
                    continue
                pool.members.clear()
                founders = size
            if founders:
                base = donor = self.best
                schedule, founders = Schedule(hot, cold, founding), founders - 1
            elif pool.full:
                base, donor = pool.parents()
                schedule = Schedule(
                    between(rng, warm, mild), cold, tuning.CHILD_ROUNDS * tuning.ROUND_WORK * net.fed_count
                )
            else:
                yield None
                continue
            if self.best.excess and pool.members:
                schedule = or_for_feasibility(rng, schedule)
            schedule = schedule._replace(work=math.ceil(min(schedule.work, budget)))
            taken = None if donor is base else feeders_to_pass(net, base, donor, rng)
            budget, self._unborn = budget - schedule.work, self._unborn + 1
            run = partial(self._breed, base, donor, taken, int(rng.integers(2**62)), schedule, self._weights)
            yield Job(run, schedule.work, self._progress.target_cost)

    def _breed(
        self,
        base: Candidate,
        donor: Candidate,
        taken: Array | None,
        seed: int,
        schedule: Schedule,
        weights: Array,
        progress: Progress,
    ) -> _Child:
        if not hasattr(self._threads, "searcher"):
            self._threads.searcher = RadialSearch(self._graph)
        searcher: RadialSearch = self._threads.searcher
        searcher.set_weights(weights)
        searcher.set_plan(base.choices)
        rng = seeded(seed)
        if taken is not None:
            searcher.graft(rng, donor.choices, taken)
        plan = searcher.annealed(rng, schedule, self._scale, progress)
        return _Child(plan, schedule, weights if schedule.seeks_feasibility else searcher.weights)


class ByDistricts(Piecewise):
    def __init__(self, searcher: RadialSearch, best: Candidate, rng: np.random.Generator, progress: Progress) -> None:
        super().__init__(searcher.graph, best, rng, progress)
        self._feeders = tuning.WIDE_VISITS.feeders
        self._searcher, self._scale = searcher, _lines_and_scale(best)[1]
        self._weights = np.full(len(searcher.weights), tuning.FIRST_WEIGHT * self._scale)
        self._adapted: list[Array] = []

    def spend(self, budget: float) -> None:
        round_work = tuning.ROUND_WORK * self.graph.net.fed_count
        wide = min(tuning.WIDE_SHARE * budget, tuning.MOST_WIDE_ROUNDS * round_work)
        for visits, until in ((tuning.WIDE_VISITS, wide), (tuning.NARROW_VISITS, budget)):
            self._feeders, (fewest, most) = visits
            self.improve(until, budget, fewest * round_work, most * round_work)

    def survey(self) -> tuple[Array, Surroundings]:
        if self._adapted:
            # The median is the same in whatever order the threads have ended.
            self._weights, self._adapted = np.median(self._adapted, axis=0), []
        net, arcs = self.graph.net, self.best.choices["arc"]
        self._searcher.set_plan(self.best.choices)
        heads = np.flatnonzero(self._searcher.forest.node["parent"] >= net.fed_count)
        first = self._searcher.forest.node[heads]
        demands = columns_of(first["demand"]) + columns_of(first["ac_losses"])
        sums, losses = np.hsplit(self._searcher.forest.sums[heads], [net.sums.shape[1]])
        sums[:, : losses.shape[1]] += losses
        groups = np.where(arcs == NONE, NONE, feeder_heads(net, arcs))
        return groups, Surroundings(heads, first["parent"], demands, sums, arcs[arcs != NONE])

    def district_size(self, groups: Array) -> float:
        return max(typical_size(groups), tuning.SMALLEST_FEEDER) * self.rng.uniform(*self._feeders)

    def schedule(self, nodes: Array, work: float) -> Schedule:
        hot, warm, _, cold = self._temperatures(nodes)
        return Schedule(between(self.rng, hot, warm / tuning.SHAPED_AT), cold, work)

    def _temperatures(self, nodes: Array) -> tuple[float, float, float, float]:
        return temperatures(int((self.best.choices["arc"][nodes] != NONE).sum()), self.graph.net.rules.junctions)

    def descend(self, district: District, seed: int, schedule: Schedule, progress: Progress) -> Candidate | None:
        searcher, choices = RadialSearch(district.graph), self.best.choices[district.members]
        choices["arc"] = district.own_arcs(choices["arc"])
        searcher.set_weights(self._weights)
        searcher.set_plan(choices)
        before = searcher.plan_in_hand()
        if schedule.seeks_feasibility:
            after = searcher.annealed(seeded(seed), schedule, self._scale, progress)
        else:
            after = self._with_a_rival(searcher, district.members, before, seed, schedule, progress)
            self._adapted.append(searcher.weights)
        if not after.beats(before):
            return None
        after.choices["arc"] = district.whole_arcs(after.choices["arc"])
        return after

    def _with_a_rival(
        self, searcher: RadialSearch, nodes: Array, own: Candidate, seed: int, schedule: Schedule, progress: Progress
    ) -> Candidate:
        """A rival is seldom better as a whole, but often has a few better feeders."""
        rng, choosing, (_, warm, mild, cold) = seeded(seed), np.random.default_rng(seed), self._temperatures(nodes)

        def annealed(start: float, end: float, share: float) -> Candidate:
            return searcher.annealed(rng, Schedule(start, end, share * schedule.work), self._scale, progress)

        annealed(schedule.hot, tuning.SHAPED_AT * warm, tuning.SHAPING_SHARE)
        rival = annealed(tuning.SHAPED_AT * warm, cold, tuning.COOLING_SHARE)
        best, donor = (rival, own) if rival.beats(own) else (own, rival)
        for _ in range(tuning.CHILDREN_A_VISIT):
            if progress.interrupted:
                break
            searcher.set_plan(best.choices)
            searcher.graft(rng, donor.choices, feeders_to_pass(searcher.net, best, donor, choosing))
            share = (1 - tuning.SHAPING_SHARE - tuning.COOLING_SHARE) / tuning.CHILDREN_A_VISIT
            best = best_of(best, annealed(between(choosing, warm, mild), cold, share))
        return best

    def joined(self, parts: list[tuple[Array, Array]]) -> Candidate:
        choices = self.best.choices.copy()
        for nodes, part in parts:
            choices[nodes] = part
        self._searcher.set_plan(choices)
        return self._searcher.plan_in_hand()
