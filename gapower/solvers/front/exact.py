"""The whole front of a small case: the programme of `exact`, with labels of investment, losses and drop.

A first pass ignores the drop. If that puts plans on the front that break its limit, a second pass finds what takes
their place.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.audit.limits import PATH_LIMITS
from gapower.case.model import Array, Case
from gapower.case.parts import without_connection_cost
from gapower.case.synthetic import toy_case
from gapower.kernels.arrays import NONE
from gapower.kernels.exact import charge_source, price_sizes
from gapower.kernels.storing import compile_once
from gapower.solvers.auditing import audited
from gapower.solvers.compiling import make_ready
from gapower.solvers.exact import prepare
from gapower.solvers.front.labels import DROP, INVESTMENT, LOSSES, Labels, front_of_sums
from gapower.solvers.network import tree_plan, without_dead_ends
from gapower.solvers.programme import demands_of_sets
from gapower.solvers.progress import Progress
from gapower.solvers.registry import objection, preset_settings
from gapower.solvers.stock import may_bind
from gapower.tuning import front as tuning

_State = tuple[str | int, ...]
_Pairs = Iterable[tuple[Labels | None, Labels | None]]


class _GivenUpError(Exception):
    """Time or memory ran out."""


def _subsets(nodes: int) -> Iterator[int]:
    subset = nodes
    while subset:
        yield subset
        subset = (subset - 1) & nodes
    yield 0


class _Pass:
    """A set has a bit for each load and junction. A state that no plan can be in has the front None."""

    def __init__(self, case: Case, progress: Progress, ceilings: dict[_State, float] | None) -> None:
        """With `ceilings` on the investment of each state, it keeps the limit on the drop."""
        self._case, self._net, self._progress, self._ceilings = case, prepare(case, None), progress, ceilings
        net, self._stored = self._net, 0
        self.fronts: dict[_State, Labels | None] = {}
        self._nothing = Labels(np.zeros((1, 3)), np.zeros((1, net.fed_count), np.int32))
        self._demand = demands_of_sets(net, np.arange(net.fed_count))
        # A leading load can win back a drop further up, so then no label is too low to keep.
        self._max_drop_below = net.limit.max_drop if self._demand["q_kvar"].min() >= 0 else math.inf
        self._charges = np.zeros((len(net.node), len(self._demand)))
        for source in range(net.fed_count, len(net.node)):
            charge_source(net, self._demand, 1.0, source, self._charges[source])

    def plans(self) -> list[tuple[Array, Array]]:
        """Each with its label, by rising investment."""
        net, bits = self._net, 1 << np.arange(self._net.fed_count)
        loads, junctions = (
            int(bits[kind[: net.fed_count]].sum()) for kind in (self._case.is_load, self._case.is_junction)
        )
        pairs = ((self._from_sources(net.fed_count, loads | used), self._nothing) for used in _subsets(junctions))
        whole = self._front(("whole",), lambda: pairs) or Labels(np.zeros((0, 3)), self._nothing.lines[:0])
        arcs, sizes = np.divmod(whole.lines - 1, len(net.cable))
        arcs[whole.lines == 0] = NONE
        trees = (tree_plan(net, without_dead_ends(net, own), size) for own, size in zip(arcs, sizes, strict=True))
        return list(zip(trees, whole.values, strict=True))

    def _front(self, state: _State, pairs: Callable[[], _Pairs], line_from: int = NONE) -> Labels | None:
        if state not in self.fronts:
            join = partial(self._joined, line_from, (self._ceilings or {}).get(state, math.inf))
            front = front_of_sums([(one, other) for one, other in pairs() if one and other], join, self._check)
            self.fronts[state], self._stored = front, self._stored + len(front or ())
        return self.fronts[state]

    def _check(self) -> None:
        if self._progress.interrupted or self._stored > tuning.MOST_LABELS:
            raise _GivenUpError

    def _joined(self, line_from: int, ceiling: float, one: Array, other: Array) -> Array:
        """A line and what lies beyond it or, if `line_from` is NONE, two parts side by side."""
        sums = one + other
        if self._ceilings is not None:
            is_feeder = line_from >= self._net.fed_count
            if line_from == NONE:
                sums[..., DROP] = np.maximum(one[..., DROP], other[..., DROP])
            is_too_low = sums[..., DROP] > (self._net.limit.max_drop if is_feeder else self._max_drop_below)
            sums[..., INVESTMENT][is_too_low | (sums[..., INVESTMENT] > ceiling)] = math.inf
            # Among the feeders that keep the limit, the drop no longer matters.
            sums[..., DROP] *= not is_feeder
        return sums

    def one_line(self, u: int, nodes: int) -> Labels | None:
        def pairs() -> _Pairs:
            net = self._net
            prices = np.zeros((net.node["degree"][u], len(net.cable), 3))
            price_sizes(net, self._demand, nodes, u, prices)
            prices[..., DROP] *= self._ceilings is not None
            for arc, by_size in enumerate(prices, int(net.node["first"][u])):
                v, sizes = int(net.arc["to"][arc]), np.flatnonzero(by_size[:, INVESTMENT] < math.inf)
                if v < net.fed_count and nodes >> v & 1 and len(sizes):
                    if net.node["leaf"][v] and u != net.rules.hub and nodes != 1 << v:
                        continue
                    lines = np.zeros((len(sizes), net.fed_count), np.int32)
                    lines[:, v] = 1 + int(net.arc["back"][arc]) * len(net.cable) + sizes
                    yield Labels(by_size[sizes], lines), self._lines(v, nodes ^ 1 << v, net.fed_count)

        return self._front(("one line", u, nodes), pairs, u)

    def _lines(self, u: int, nodes: int, most: int) -> Labels | None:
        """Split off the line that feeds the set's first node, in every way."""
        if not (nodes and most):
            return None if nodes else self._nothing
        most, rests = min(most, nodes.bit_count()), _subsets(nodes & (nodes - 1))
        pairs = ((self.one_line(u, nodes ^ rest), self._lines(u, rest, most - 1)) for rest in rests)
        return self._front(("lines", u, nodes, most), lambda: pairs)

    def _from_sources(self, source: int, nodes: int) -> Labels | None:
        """From this source and the later ones."""
        if source == len(self._net.node):
            return None if nodes else self._nothing

        def pairs() -> _Pairs:
            for own in _subsets(nodes):
                charge, rest = self._charges[source, own], self._from_sources(source + 1, nodes ^ own)
                if rest and charge < math.inf and (feeders := self._lines(source, own, self._net.limit.max_feeders)):
                    yield Labels(feeders.values + np.array([charge, 0, 0]), feeders.lines), rest

        return self._front(("sources", source, nodes), pairs)


def can_prove(case: Case) -> bool:
    is_small = case.fed_count <= tuning.MOST_EXACT_NODES and not case.is_detailed
    return is_small and not may_bind(case) and not objection(case, preset_settings("exact"))


def make_ready_to_prove() -> None:
    make_ready(toy_case({}), preset_settings("exact"))
    compile_once("front", lambda: _Pass(toy_case({}), Progress(), None).one_line(0, 0))


def prove_front(case: Case, progress: Progress) -> tuple[list[Assessment], bool]:
    """Feasible plans, and whether they hold the whole front."""

    searched, for_connections = without_connection_cost(case)

    def run(own: _Pass, may_break: frozenset[str]) -> list[Assessment]:
        plans = []
        for plan, label in own.plans():
            plans.append(priced := audited(case, plan))
            is_broken = {violation.limit for violation in priced.violations} - may_break
            investment = label[INVESTMENT] + for_connections
            progress.compare(investment, priced.cost_investment)
            progress.compare(investment + label[LOSSES], math.inf if is_broken else priced.cost_total)
        return plans

    plans: list[Assessment] = []
    try:
        plans += run(relaxed := _Pass(searched, progress, None), PATH_LIMITS)
        if broken := [rank for rank, plan in enumerate(plans) if not plan.feasible]:
            # The front is right from the next plan on. No part of a cheaper plan exceeds its own least investment by
            # more than that plan exceeds the least of all.
            dearest = min((plan.cost_investment for plan in plans[broken[-1] + 1 :]), default=math.inf)
            allowance = dearest * (1 + 1e-9) - plans[0].cost_investment
            ceilings = {state: own.values[0, INVESTMENT] + allowance for state, own in relaxed.fronts.items() if own}
            del relaxed
            plans += run(_Pass(searched, progress, ceilings), frozenset())
        is_whole = not progress.disputes
    except _GivenUpError:
        is_whole = False
    return [plan for plan in plans if plan.feasible], is_whole
