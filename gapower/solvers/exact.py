"""A proven optimum, or a proof that nothing is feasible, for small cases under the nominal flow."""

import math

import numpy as np

from gapower.audit.assess import assess
from gapower.case.model import Array, Case
from gapower.errors import InputError
from gapower.kernels import exact
from gapower.kernels.heap import ENTRY
from gapower.kernels.network import Network
from gapower.kernels.search.construct import grow
from gapower.kernels.search.forest import CHOICE
from gapower.solvers.base import RADIAL_LIMITS, Found, Progress, Solver, SolverSettings
from gapower.solvers.network import network_of, tree_plan

MAX_LOADS = 16
_MAX_SOURCE_SPLITS = 8 * 3**MAX_LOADS
# Where the voltage limit binds, fronts grow. A larger case gets fewer labels, so that it is refused in seconds.
_ROOMY_LOADS, _MANY_LABELS, _FEW_LABELS = 12, 20_000_000, 4_000_000
_FRONT_LABELS = 100_000
_SETS_PER_CALL = 32


class _OutOfTimeError(Exception):
    pass


class _Tables:
    def __init__(self, case: Case, progress: Progress) -> None:
        self._case, self._progress, self.net = case, progress, prepare(case, None)
        net, sets = self.net, 1 << self.net.loads
        member = np.arange(sets)[:, None] >> np.arange(net.loads) & 1
        fronts = np.zeros((2, len(net.node), sets), exact.FRONT)
        fronts["ceiling"], fronts["count"][exact.ANY_LINES, :, 0] = np.inf, 1
        labels = np.zeros(_MANY_LABELS if net.loads <= _ROOMY_LOADS else _FEW_LABELS, exact.LABEL)
        p_kw, q_kvar = ((member * net.node[key][: net.loads]).sum(axis=1) for key in ("p_kw", "q_kvar"))
        rows = np.empty((3, _FRONT_LABELS), exact.LABEL)
        self.dp = exact.Programme(fronts, labels, rows, p_kw, q_kvar, 1.0, 0.0, math.inf)

    def solve(self, costs: bool, drops: bool) -> Array | None:
        """The best plan by the criteria asked for, or None if the other limits allow none."""
        # A leading load can win back a drop further up, so then no label is too low to keep.
        prunes = costs and self.dp.q_kvar.min() >= 0
        max_drop = self.net.rules.max_drop if prunes else math.inf
        self.dp = self.dp._replace(cost_scale=float(costs), drop_scale=float(drops), max_drop=max_drop)
        sets, used = len(self.dp.p_kw), 1
        for first in range(1, sets, _SETS_PER_CALL):
            used = exact.fill(self.net, self.dp, first, min(first + _SETS_PER_CALL, sets), used)
            if used == exact.FULL:
                raise InputError(
                    f"algo=exact cannot solve case '{self._case.name}': limits.voltage_drop binds too hard "
                    f"for a proof at {self.net.loads} loads; use algo=memetic"
                )
            if self._progress.interrupted:
                raise _OutOfTimeError
        self._progress.generation += 1
        self._progress.evaluations += used
        return self._share_among_sources()

    def _share_among_sources(self) -> Array | None:
        net, dp, sets = self.net, self.dp, len(self.dp.p_kw)
        nothing = np.where(np.arange(sets), np.inf, 0.0)
        total, steps = nothing, []
        for source in range(net.loads, len(net.node)):
            feeder, chosen = np.zeros(sets), np.zeros(sets, np.int32)
            exact.choose_feeders(dp, source, net.rules.max_drop, feeder, chosen)
            served, splits = nothing.copy(), []
            if net.rules.max_feeders >= net.loads:
                splits = [_convolve(feeder, served, served)] * net.loads
            for _ in range(0 if splits else net.rules.max_feeders):
                splits.insert(0, _convolve(feeder, served.copy(), served))
            own = net.node[source]
            served[np.hypot(dp.p_kw + own["p_kw"], dp.q_kvar + own["q_kvar"]) > own["capacity_kva"]] = np.inf
            before, total = total, np.empty(sets)
            steps.append((_convolve(served, before, total), splits, chosen))
        if total[-1] == np.inf:
            return None
        left, feeders = sets - 1, []
        for share, splits, chosen in reversed(steps):
            loads = share[left]
            left ^= loads
            for split in splits:
                feeders.append(chosen[split[loads]])
                loads ^= split[loads]
        return self._plan(feeders)

    def _plan(self, labels: list[int]) -> Array:
        arcs, sizes = np.zeros((2, self.net.loads), np.int32)
        while labels:
            if index := labels.pop():
                _, _, below, beside, arc, size = self.dp.labels[index].item()
                labels += below, beside
                if arc >= 0:
                    v = self.net.arc["to"][self.net.arc["back"][arc]]
                    arcs[v], sizes[v] = arc, size
        return tree_plan(self.net, arcs, sizes)

    def least_costs(self) -> Array:
        """Of every front as it now stands."""
        return self.dp.labels["cost"][self.dp.fronts["first"]]


def _convolve(part: Array, rest: Array, total: Array) -> Array:
    taken = np.zeros(len(total), np.int32)
    exact.convolve(part, rest, total, taken)
    return taken


def _direct_plan(net: Network) -> Array:
    """Shortest paths and the strongest cables: something to show what fails when nothing is feasible."""
    choices = np.empty(net.loads, CHOICE)
    grow(net, 1.0, np.empty(len(net.arc), ENTRY), choices)
    only = net.arc["only"][choices["arc"]]
    return tree_plan(net, choices["arc"], np.where(only >= 0, only, net.band["cable"][-1]))


def prepare(case: Case, settings: SolverSettings | None) -> Network:
    return network_of(case, len(case.nodes))


def search(case: Case, settings: SolverSettings, seed: int, progress: Progress, start: Array | None) -> Found:
    tables = _Tables(case, progress)
    best = _direct_plan(tables.net)

    def accept(plan: Array | None) -> bool:
        nonlocal best
        priced = None if plan is None else assess(case, plan)
        if priced and priced.feasible and priced.cost_total < progress.best_cost:
            best = priced.plan
            progress.improve(priced.cost_total, True)
        return bool(priced and priced.feasible)

    try:
        relaxed = tables.solve(costs=True, drops=False)
        if relaxed is None or accept(relaxed):
            return Found(best, proven=True)
        floor, bound = tables.least_costs(), assess(case, relaxed).cost_total
        stiffest = tables.solve(costs=False, drops=True)
        if stiffest is not None and not accept(stiffest):
            return Found(stiffest, proven=True)
        # No part of a plan exceeds its own unconstrained optimum by more than the whole plan exceeds `bound`.
        allowance = max(0.003 * bound, 1e-5 * progress.best_cost)
        while True:
            allowance = min(3 * allowance, progress.best_cost - bound)
            tables.dp.fronts["ceiling"] = (floor + allowance) * (1 + 1e-9)
            accept(tables.solve(costs=True, drops=True))
            if progress.best_cost - bound <= allowance:
                return Found(best, proven=True)
    except _OutOfTimeError:
        return Found(best)


def _objection(case: Case, settings: SolverSettings) -> str | None:
    sources = len(case.nodes) - case.load_count
    if case.settings.flow != "nominal":
        return f"it needs flow=nominal, not flow={case.settings.flow}; use algo=memetic"
    if case.load_count > MAX_LOADS:
        return f"it takes at most {MAX_LOADS} loads, not {case.load_count}; use algo=memetic"
    if sources * 3**case.load_count > _MAX_SOURCE_SPLITS or sources > 100:
        return f"{sources} sources are too many at {case.load_count} loads; use algo=memetic"
    return None


SOLVER = Solver(SolverSettings, search, prepare, RADIAL_LIMITS, {}, objection=_objection, reads_seed=False)
