"""The next-best plans: each is the best that `memetic` finds once some lines of better ones are barred."""

import heapq
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.case.features import AC, BASIC, DETAILED, NO_CROSSINGS, named
from gapower.case.model import Array, Case
from gapower.kernels.arrays import NONE
from gapower.kernels.rng import seeded
from gapower.solvers.auditing import audited, to_search_from
from gapower.solvers.base import Candidate
from gapower.solvers.local.descent import Schedule
from gapower.solvers.local.forests import RadialSearch
from gapower.solvers.local.graph import search_graph
from gapower.solvers.local.radial import temperatures
from gapower.solvers.memetic import work_for
from gapower.solvers.progress import Progress
from gapower.system.errors import InputError
from gapower.tuning import front as tuning
from gapower.tuning.memetic import FIRST_WEIGHT, ROUND_WORK

MOST_ALTERNATIVES = 100
Layout = frozenset[tuple[int, ...]]


def refuse_alternatives(case: Case, count: int) -> None:
    if not 0 <= count <= MOST_ALTERNATIVES:
        raise InputError(f"--alternatives: must be from 0 to {MOST_ALTERNATIVES}, not {count}")
    if count and case.network:
        raise InputError("--alternatives: cannot be listed with network")
    if count and (unknown := case.features - BASIC - DETAILED - {AC, NO_CROSSINGS}):
        raise InputError(f"--alternatives: cannot be listed with {named(unknown)}")


def layout_of(plan: Assessment) -> Layout:
    """The pairs of nodes that it joins, and its new sources. Other conductors alone make no other plan."""
    pairs = (tuple(sorted(pair)) for pair in plan.plan[["start", "end"]].tolist())
    return frozenset([*pairs, *((node,) for node in plan.state.placed.tolist())])


class _Barring:
    def __init__(self, best: Assessment, seed: int, progress: Progress) -> None:
        graph = search_graph(best.case, start := to_search_from(best))
        self._arcs, self._progress, self._rng = graph.net.arc, progress, seeded(seed)
        self.searcher = RadialSearch(graph._replace(net=graph.net._replace(arc=self._arcs.copy())))
        self.first = self.searcher.adopt(start)
        ends = np.sort([self._arcs["to"], self._arcs["to"][self._arcs["back"]]], axis=0).astype(np.int64)
        # The same for all arcs between two nodes.
        self.pair = ends[0] * len(graph.net.node) + ends[1]
        lines = int((self.first.choices["arc"] != NONE).sum())
        self._scale, self._price = best.cost_total / lines or 1.0, tuning.BARRED_PRICE * (best.cost_total or 1.0)
        hot, _, _, cold = temperatures(lines, graph.net.rules.junctions)
        work = tuning.ALTERNATIVE_ROUNDS * ROUND_WORK * graph.net.fed_count
        self.schedule = Schedule(hot if lines <= tuning.MOST_LINES_TO_START_HOT else cold, cold, work)

    def choosable(self, plan: Candidate) -> Array:
        """Its pairs, but for those of nodes that have no other route."""
        arcs, net = plan.choices["arc"], self.searcher.net
        return self.pair[arcs[(arcs != NONE) & (net.node["degree"][: net.fed_count] > 1)]]

    def best_without(self, barred: frozenset[int], start: Candidate) -> Candidate | None:
        with self._barred(np.isin(self.pair, list(barred))):
            self.searcher.set_weights(FIRST_WEIGHT * self._scale)
            self.searcher.set_plan(start.choices)
            found = self.searcher.annealed(self._rng, self.schedule, self._scale, self._progress)
        return found if found.excess == 0 and found.cost < self._price else None

    @contextmanager
    def _barred(self, arcs: Array) -> Iterator[None]:
        own = self.searcher.net.arc
        own["fixed_cost"][arcs], own["existing"][arcs] = self._price, NONE
        yield
        own[arcs] = self._arcs[arcs]


def next_best(best: Assessment, count: int, seed: int, progress: Progress) -> list[Assessment]:
    """By rising cost. Every other tree lacks a line of this one, so barring each in turn misses none (Lawler)."""
    barring, rng = _Barring(best, seed, progress), np.random.default_rng(seed)
    most = math.ceil(tuning.ALTERNATIVES_EFFORT * work_for(barring.searcher.net) / barring.schedule.work)
    tried: set[frozenset[int]] = set()
    waiting = [(barring.first.cost, 0, barring.first, frozenset[int]())]
    kept: dict[Layout, Assessment] = {}
    worst, own_layout = math.inf, layout_of(best)
    while waiting and waiting[0][0] < worst:
        _, _, start, barred = heapq.heappop(waiting)
        for pair in rng.permutation(barring.choosable(start)).tolist():
            if (more := barred | {pair}) in tried or len(tried) >= most or progress.interrupted:
                continue
            tried.add(more)
            progress.work_share = len(tried) / most
            if not (found := barring.best_without(more, start)) or found.cost >= worst:
                continue
            heapq.heappush(waiting, (found.cost, len(tried), found, more))
            lines = barring.searcher.found(found)
            plan = audited(best.case, lines.plan, lines.courses)
            if plan.feasible and (layout := layout_of(plan)) != own_layout:
                kept[layout] = min(kept.get(layout, plan), plan, key=lambda each: each.cost_total)
                kept = dict(sorted(kept.items(), key=lambda item: item[1].cost_total)[:count])
                worst = max(each.cost_total for each in kept.values()) if len(kept) == count else math.inf
    return list(kept.values())
