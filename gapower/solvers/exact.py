"""A proven optimum, or a proof that nothing is feasible, for small cases under the nominal flow."""

import math
from contextlib import suppress

import numpy as np

from gapower.audit.assess import Assessment, assess
from gapower.case.features import BASIC, STOCK
from gapower.case.model import Array, Case
from gapower.case.routing import routes_between
from gapower.kernels import exact
from gapower.kernels.arrays import NONE, columns_of
from gapower.kernels.demand import DEMAND
from gapower.kernels.heap import Entry
from gapower.kernels.network import Network
from gapower.kernels.search.radial.construct import grow
from gapower.kernels.search.radial.forest import Choice
from gapower.solvers.base import Found, OnePassSettings, Solver, cannot_count_feeders
from gapower.solvers.network import build_network, is_shortcut, network_of, tree_plan, without_dead_ends
from gapower.solvers.progress import Progress
from gapower.solvers.stock import may_bind, prove_stocks
from gapower.system.errors import InputError
from gapower.tuning import exact as tuning


class _NoProofError(Exception):
    """Time ran out, or the audit rejects a plan that the programme allows."""


class _FedTwiceError(Exception):
    """Its argument lists the free junctions that the best plan feeds along two lines."""


def demands_of_sets(net: Network, members: Array) -> Array:
    """By set, which has a bit for each of these nodes."""
    demand = np.zeros(1 << len(members), DEMAND)
    is_member = np.arange(len(demand))[:, None] >> np.arange(len(members)) & 1
    np.matmul(is_member, columns_of(net.node["demand"][members]), columns_of(demand))
    return demand


class _Tables:
    def __init__(self, case: Case, net: Network, progress: Progress, members: Array) -> None:
        """`members` make up the sets: the loads, then some junctions. The other junctions are free."""
        self._case, self._progress, self.net, self._members = case, progress, net, len(members)
        sets = 1 << len(members)
        bit = np.zeros(len(net.node), np.int64)
        bit[members] = 1 << np.arange(len(members))
        fronts = np.zeros((2, len(net.node), sets), exact.Front)
        fronts["ceiling"], fronts["count"][exact.ANY_LINES, :, 0] = np.inf, 1
        is_roomy = net.loads <= tuning.ROOMY_LOADS or net.rules.junctions
        labels = np.zeros(tuning.MANY_LABELS if is_roomy else tuning.FEW_LABELS, exact.Label)
        demand = demands_of_sets(net, members)
        rows = np.empty((3, tuning.FRONT_LABELS), exact.Label)
        self.least = math.inf  # The latest pass's optimum: a cost, or an excess drop.
        self.dp = exact.Programme(fronts, labels, rows, bit, net.loads - len(members), demand, 1.0, 0.0, math.inf)

    def solve(self, costs: bool, drops: bool) -> Array | None:
        """The best plan by the criteria asked for, or None if the other limits allow none."""
        # A leading load can win back a drop further up, so then no label is too low to keep.
        prunes = costs and self.dp.demand["q_kvar"].min() >= 0
        max_drop = self.net.limit.max_drop if prunes else math.inf
        self.dp = self.dp._replace(cost_scale=float(costs), drop_scale=float(drops), max_drop=max_drop)
        sets, used = len(self.dp.demand), 1
        for first in range(1, sets, tuning.SETS_A_CALL):
            used = exact.fill(self.net, self.dp, first, min(first + tuning.SETS_A_CALL, sets), used)
            if used == exact.FULL:
                raise InputError(
                    f"algo=exact cannot solve case '{self._case.name}': limits.voltage_drop binds too hard "
                    f"for a proof at {self._members} loads; use algo=memetic"
                )
            if self._progress.interrupted:
                raise _NoProofError
        self._progress.generation += 1
        self._progress.evaluations += used
        return self._share_among_sources()

    def _share_among_sources(self) -> Array | None:
        net, dp, sets = self.net, self.dp, len(self.dp.demand)
        nothing = np.where(np.arange(sets), np.inf, 0.0)
        total, steps = nothing, []
        for source in range(net.loads, len(net.node)):
            feeder, chosen = np.zeros(sets), np.zeros(sets, np.int32)
            exact.choose_feeders(dp, source, net.limit.max_drop, feeder, chosen)
            served, splits = nothing.copy(), []
            if net.limit.max_feeders >= self._members:
                splits = [_convolve(feeder, served, served)] * self._members
            else:
                for _ in range(net.limit.max_feeders):
                    splits.insert(0, _convolve(feeder, served.copy(), served))
            exact.charge_source(net, dp.demand, dp.cost_scale, source, served)
            before, total = total, np.empty(sets)
            steps.append((_convolve(served, before, total), splits, chosen))
        # The loads have the lowest bits; each junction that is a member may be left out.
        loads = 1 << int(self._case.is_load.sum())
        left, feeders = loads - 1 + loads * int(total[loads - 1 :: loads].argmin()), []
        self.least = float(total[left])
        if self.least == np.inf:
            return None
        for share, splits, chosen in reversed(steps):
            part = share[left]
            left ^= part
            for split in splits:
                feeders.append(chosen[split[part]])
                part ^= split[part]
        return self._plan(feeders)

    def _plan(self, labels: list[int]) -> Array:
        (arcs, sizes), twice = np.full((2, self.net.loads), NONE, np.int32), set()
        while labels:
            if index := labels.pop():
                _, _, below, beside, arc, size = self.dp.labels[index].item()
                labels += below, beside
                if arc >= 0:
                    v = self.net.arc["to"][self.net.arc["back"][arc]]
                    twice |= {int(v)} if arcs[v] >= 0 else set()
                    arcs[v], sizes[v] = arc, size
        if twice:
            raise _FedTwiceError(sorted(twice))
        return tree_plan(self.net, without_dead_ends(self.net, arcs), sizes)


def _convolve(part: Array, rest: Array, total: Array) -> Array:
    taken = np.zeros(len(total), np.int32)
    exact.convolve(part, rest, total, taken)
    return taken


def _grown(net: Network, reach: float) -> Array:
    choices = np.empty(net.loads, Choice)
    grow(net, reach, np.ones(net.loads, bool), np.empty(len(net.arc), Entry), choices)
    return choices


def _direct_plan(net: Network) -> Array:
    """Shortest paths and the strongest cables: something to show what fails when nothing is feasible."""
    arcs = _grown(net, 1.0)["arc"]
    forced_conductor = net.arc["forced_conductor"][arcs]
    sizes = np.where(forced_conductor >= 0, forced_conductor, net.band["cable"][-1])
    return tree_plan(net, without_dead_ends(net, arcs), sizes)


def prepare(case: Case, settings: OnePassSettings | None) -> Network:
    return network_of(case, len(case.nodes), case.has_streets)


class _Proof:
    def __init__(self, case: Case, net: Network, progress: Progress) -> None:
        self._case, self._progress, self.best = case, progress, _direct_plan(net)

    def _solve(self, tables: _Tables, costs: bool, drops: bool) -> Assessment | None:
        """Audit the best plan of one pass, and keep it if it is the best so far."""
        if (plan := tables.solve(costs, drops)) is None:
            return None
        priced = assess(self._case, plan)
        broken = {violation.limit for violation in priced.violations}
        # Only a pass that found the drop within its limit vouches for it.
        may_break = set() if drops and (costs or not tables.least) else {"voltage_drop"}
        audited_cost = math.inf if broken - may_break else priced.cost_total
        self._progress.compare(tables.least if costs else priced.cost_total, audited_cost)
        if audited_cost == math.inf:
            raise _NoProofError
        if priced.feasible and priced.cost_total < self._progress.best_cost:
            self.best = priced.plan
            self._progress.improve(priced.cost_total, True)
        return priced

    def run(self, tables: _Tables) -> Array:
        """The optimum or, if nothing is feasible, a near miss."""
        progress, relaxed = self._progress, self._solve(tables, costs=True, drops=False)
        if relaxed is None or relaxed.feasible:
            return self.best
        floor, bound = tables.dp.labels["cost"][tables.dp.fronts["first"]], relaxed.cost_total
        try:
            stiffest = self._solve(tables, costs=False, drops=True)
            if stiffest and not stiffest.feasible:
                return stiffest.plan
        except _FedTwiceError:
            # Where money is no object, free junctions are always fed twice; only a miss then says something.
            if tables.least > 0:
                return self.best
        # No part of a plan exceeds its own unconstrained optimum by more than the whole plan exceeds `bound`.
        least = tuning.ALLOWANCE_OF_BEST * progress.best_cost if math.isfinite(progress.best_cost) else 1.0
        allowance = max(tuning.ALLOWANCE_OF_OPTIMUM * bound, least)
        while True:
            allowance = min(tuning.ALLOWANCE_GROWTH * allowance, progress.best_cost - bound)
            tables.dp.fronts["ceiling"] = (floor + allowance) * (1 + 1e-9)
            self._solve(tables, costs=True, drops=True)
            if progress.best_cost - bound <= allowance:
                return self.best


def _prove(case: Case, net: Network, progress: Progress) -> Found:
    """Junctions are free at first. Those that the optimum then feeds twice join the sets, and it starts again."""
    proof, members = _Proof(case, net, progress), np.flatnonzero(case.is_load)
    while not (reason := _too_large(case, len(members))):
        try:
            return Found(proof.run(_Tables(case, net, progress, members)), proven=True)
        except _FedTwiceError as error:
            members = np.append(members, error.args[0])
        except _NoProofError:
            return Found(proof.best)
    cause = f"{len(members) - case.is_load.sum()} junctions that feeders compete for count as loads, and {reason}"
    raise InputError(f"algo=exact cannot solve case '{case.name}': {cause}; use algo=memetic")


def search(case: Case, settings: OnePassSettings, seed: int, progress: Progress, start: Array | None) -> Found:
    found = (_prove_with_stock if may_bind(case) else _prove)(case, prepare(case, None), progress)
    return found._replace(is_priced=found.proven or bool(progress.history))


def _prove_with_stock(case: Case, net: Network, progress: Progress) -> Found:
    free, best = case.varied({"limits.max_conductor_types": None}), None

    def prove(stocked: Network) -> Assessment:
        with progress.part(1.0) as own:
            found = _prove(free, stocked, own)
        progress.generation = own.generation
        if not found.proven:
            raise _NoProofError
        return assess(free, found.plan)

    is_proven = False
    with suppress(_NoProofError):
        for best in prove_stocks(net, case.settings.limits.max_conductor_types or 0, prove):
            progress.improve(best.cost_total, True)
        is_proven = True
    return Found(best.plan if best else _direct_plan(net), is_proven)


def sized_shortest_tree(case: Case) -> Assessment | None:
    """What `mst` gives, if that is feasible, without compiling the local search's kernels. For plain cases only."""
    if case.is_junction.any() or case.chooses_sources or may_bind(case):
        return None
    net = prepare(case, None)
    arcs = _grown(net, 0.0)["arc"]
    routes = routes_between(case, np.arange(net.loads), net.arc["to"][arcs], shortcut=is_shortcut(net, arcs))
    tree = build_network(case, routes)
    with suppress(InputError):
        found = _prove(case, tree, Progress(tuning.TREE_LIMIT_S))
        if found.proven and (sized := assess(case, found.plan)).feasible:
            return sized
    return None


def _too_large(case: Case, loads: int) -> str | None:
    sources = len(case.nodes) - case.load_count + bool(case.settings.new_sources)
    junctions = int(case.is_junction.sum())
    if loads > tuning.MAX_LOADS:
        return f"it takes at most {tuning.MAX_LOADS} loads, not {loads}"
    if sources * 3**loads > tuning.MAX_SOURCE_SPLITS or sources > tuning.MAX_SOURCES:
        return f"{sources} sources are too many at {loads} loads"
    routes = len(case.nodes) ** 2 // 2 if case.routes is None or case.other_routes else len(case.routes)
    if junctions and (
        junctions * 3**loads > tuning.MAX_JUNCTION_SPLITS
        or routes << max(loads, tuning.FEWEST_LOADS_A_ROUTE) > tuning.MAX_ROUTE_SETS
    ):
        return f"{junctions:,} junctions are too many at {loads} loads"
    return None


def _objection(case: Case, settings: OnePassSettings) -> str | None:
    reason = _too_large(case, loads := int(case.is_load.sum()))
    if may_bind(case) and loads > tuning.ROOMY_LOADS:
        reason = f"with limits.max_conductor_types it takes at most {tuning.ROOMY_LOADS} loads, not {loads}"
    return f"{reason}; use algo=memetic" if reason else cannot_count_feeders(case)


SOLVER = Solver(OnePassSettings, search, prepare, BASIC | {STOCK}, {}, objection=_objection, reads_seed=False)
