"""The two ways to improve a radial plan: a population of whole plans, or one plan district by district."""

import math
import threading
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from gapower.case.model import Array
from gapower.kernels.arrays import NONE
from gapower.kernels.network import Network
from gapower.kernels.rng import seeded
from gapower.kernels.search.radial.anneal import ROUND_WORK
from gapower.solvers.base import Candidate, Progress, best_of, sample_candidates
from gapower.solvers.cores import Job, in_order
from gapower.solvers.local.descent import FIRST_WEIGHT, Schedule, between, or_for_feasibility
from gapower.solvers.local.districts import District, Surroundings, typical_size
from gapower.solvers.local.forests import RadialSearch
from gapower.solvers.local.piecewise import Piecewise
from gapower.solvers.local.pool import Pool, feeders_to_pass
from gapower.solvers.network import feeder_heads

# A founder of the population is annealed for longer than a child.
_FOUNDER_ROUNDS, _CHILD_ROUNDS = 1200, 70
# The budget that each member needs for breeding to pay. Where that leaves only one, most of it goes to one descent.
_ROUNDS_PER_MEMBER, _LONE_FOUNDER_SHARE = 4000, 0.8
# So many children are bred at a time, each without the others' gains. It is the most cores that a population can use.
_WINDOW = 8
# From so many lines on, districts find better plans than a population does, if there are feeders enough to divide.
_LINES_FOR_DISTRICTS, _FEEDERS_FOR_DISTRICTS = 300, 6
# A district counts a feeder as at least so many nodes.
_SMALLEST_FEEDER = 15
# Visits that settle how many feeders there are and where they run take wide districts and long descents. They come
# first, for a share of the budget but at most so many rounds. Many short visits to narrow districts then gain more.
_WIDE_FEEDERS, _WIDE_ROUNDS, _WIDE_SHARE, _MOST_WIDE_ROUNDS = (6.0, 8.0), (200, 1000), 0.4, 9000
_NARROW_FEEDERS, _NARROW_ROUNDS = (2.0, 4.5), (150, 400)
# A visit anneals a rival to the district's plan, and breeds so many children of the two. Of its work, the first share
# goes to the temperatures at which feeders take shape, the second to cooling the rival, and the rest to the children.
_CHILDREN, _SHAPING_SHARE, _COOLING_SHARE = 3, 0.5, 0.17
# Feeders have their shape at this share of a child's highest temperature.
_SET_SHARE = 0.6
# For each of the `temperatures`: its sum over all lines, and its lowest and highest value.
_TEMPERATURES = (5.0, 0.25, 0.6), (3.0, 0.05, 0.3), (2.0, 0.001, 0.028), (0.15, 0.0002, 0.007)
# The way to a better set of junctions leads over plans with a whole line more, so these start hotter.
_JUNCTION_TEMPERATURES = (20.0, 0.25, 0.6), (16.0, 0.05, 0.4), (8.0, 0.001, 0.2), (1.0, 0.0002, 0.025)


def temperatures(lines: int, junctions: bool) -> tuple[float, float, float, float]:
    """Where a founder starts, the range in which a child starts, and where both end.

    The more lines, the colder it must get before none of them is out of place by chance.
    """
    ranges = _JUNCTION_TEMPERATURES if junctions else _TEMPERATURES
    hot, warm, mild, cold = (min(max(total / lines, lowest), highest) for total, lowest, highest in ranges)
    return hot, warm, mild, cold


def spacing(lines: int) -> float:
    """The share of their lines in which members must differ at first. A small case has time for more variety."""
    return min(max(16 / lines, 0.25), 0.4)


def _lines_and_scale(plan: Candidate) -> tuple[int, float]:
    """How many lines it has, and what a typical one costs."""
    lines = int((plan.choices["arc"] != NONE).sum())
    return lines, plan.cost / lines or 1.0


def suits_districts(net: Network, plan: Candidate) -> bool:
    arcs = plan.choices["arc"]
    sizes = np.bincount(feeder_heads(net, arcs)[arcs != NONE])
    # Feeders count by their size: a giant with a few stubs beside it is one.
    return bool(sizes.sum() >= _LINES_FOR_DISTRICTS and sizes.sum() ** 2 >= _FEEDERS_FOR_DISTRICTS * (sizes**2).sum())


class _Child(NamedTuple):
    plan: Candidate
    schedule: Schedule
    weights: Array


class Breeding:
    def __init__(self, searcher: RadialSearch, best: Candidate, rng: np.random.Generator, progress: Progress) -> None:
        self._graph, self.best, self._rng, self._progress = searcher.graph, best, rng, progress
        self._lines, self._scale = _lines_and_scale(best)
        self._weights = np.full(len(searcher.weights), FIRST_WEIGHT * self._scale)
        self._unborn, self._threads = 0, threading.local()
        self._threads.searcher = searcher

    def improve(self, population: int, horizon: float, budget: float) -> None:
        """Spend `budget`. The population is to have converged after `horizon`. Both are work."""
        net, progress, work = self._graph.net, self._progress, 0.0
        affordable = int(horizon / (ROUND_WORK * net.loads) / _ROUNDS_PER_MEMBER)
        pool = Pool(size := max(1, min(population, affordable)), self._lines, self._rng)
        founding = _FOUNDER_ROUNDS * ROUND_WORK * net.loads if affordable > 1 else _LONE_FOUNDER_SHARE * horizon
        for child in in_order(self._jobs(pool, size, founding, budget), min(size, _WINDOW), progress):
            if child.plan.beats(self.best):
                self.best = child.plan
                progress.improve(child.plan.cost, child.plan.excess == 0)
            work, self._weights, self._unborn = work + child.schedule.work, child.weights, self._unborn - 1
            progress.work_share = work / budget
            spent = progress.share_done if budget == math.inf and progress.time_limit_s else work / horizon % 1
            pool.admit(child.plan, spacing(self._lines) * (1 - spent))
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
                schedule = Schedule(between(rng, warm, mild), cold, _CHILD_ROUNDS * ROUND_WORK * net.loads)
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
        self._feeders = _WIDE_FEEDERS
        self._searcher, self._scale = searcher, _lines_and_scale(best)[1]
        self._weights = np.full(len(searcher.weights), FIRST_WEIGHT * self._scale)
        self._adapted: list[Array] = []

    def spend(self, budget: float) -> None:
        round_work = ROUND_WORK * self.graph.net.loads
        wide = min(_WIDE_SHARE * budget, _MOST_WIDE_ROUNDS * round_work)
        for feeders, (fewest, most), until in (
            (_WIDE_FEEDERS, _WIDE_ROUNDS, wide),
            (_NARROW_FEEDERS, _NARROW_ROUNDS, budget),
        ):
            self._feeders = feeders
            self.improve(until, budget, fewest * round_work, most * round_work)

    def survey(self) -> tuple[Array, Surroundings]:
        if self._adapted:
            # The median is the same in whatever order the threads have ended.
            self._weights, self._adapted = np.median(self._adapted, axis=0), []
        net, arcs = self.graph.net, self.best.choices["arc"]
        self._searcher.set_plan(self.best.choices)
        heads = np.flatnonzero(self._searcher.forest.node["parent"] >= net.loads)
        first = self._searcher.forest.node[heads]
        flows = first["p_kw"] + first["ac_kw"], first["q_kvar"] + first["ac_kvar"]
        groups = np.where(arcs == NONE, NONE, feeder_heads(net, arcs))
        return groups, Surroundings(heads, first["parent"], *flows, arcs[arcs != NONE])

    def district_size(self, groups: Array) -> float:
        return max(typical_size(groups), _SMALLEST_FEEDER) * self.rng.uniform(*self._feeders)

    def schedule(self, nodes: Array, work: float) -> Schedule:
        hot, warm, _, cold = self._temperatures(nodes)
        return Schedule(between(self.rng, hot, warm / _SET_SHARE), cold, work)

    def _temperatures(self, nodes: Array) -> tuple[float, float, float, float]:
        return temperatures(int((self.best.choices["arc"][nodes] != NONE).sum()), self.graph.net.rules.junctions)

    def descend(self, district: District, seed: int, schedule: Schedule, progress: Progress) -> Candidate | None:
        searcher, choices = RadialSearch(district.graph), self.best.choices[district.loads]
        choices["arc"] = district.own_arcs(choices["arc"])
        searcher.set_weights(self._weights)
        searcher.set_plan(choices)
        before = searcher.plan_in_hand()
        if schedule.seeks_feasibility:
            after = searcher.annealed(seeded(seed), schedule, self._scale, progress)
        else:
            after = self._with_a_rival(searcher, district.loads, before, seed, schedule, progress)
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

        annealed(schedule.hot, _SET_SHARE * warm, _SHAPING_SHARE)
        rival = annealed(_SET_SHARE * warm, cold, _COOLING_SHARE)
        best, donor = (rival, own) if rival.beats(own) else (own, rival)
        for _ in range(_CHILDREN):
            if progress.interrupted:
                break
            searcher.set_plan(best.choices)
            searcher.graft(rng, donor.choices, feeders_to_pass(searcher.net, best, donor, choosing))
            share = (1 - _SHAPING_SHARE - _COOLING_SHARE) / _CHILDREN
            best = best_of(best, annealed(between(choosing, warm, mild), cold, share))
        return best

    def joined(self, parts: list[tuple[Array, Array]]) -> Candidate:
        choices = self.best.choices.copy()
        for nodes, part in parts:
            choices[nodes] = part
        self._searcher.set_plan(choices)
        return self._searcher.plan_in_hand()
