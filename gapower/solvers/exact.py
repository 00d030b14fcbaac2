"""A proven optimum, or a proof that nothing is feasible, for small cases under the nominal flow."""

import math
from contextlib import suppress

import numpy as np

from gapower.audit.assess import assess
from gapower.audit.assessment import Assessment
from gapower.audit.limits import PATH_LIMITS
from gapower.case.features import BASIC, DETAILED, STOCK
from gapower.case.model import Array, Case
from gapower.kernels.heap import Entry
from gapower.kernels.network import Network
from gapower.kernels.search.radial.construct import grow
from gapower.kernels.search.radial.forest import Choice
from gapower.solvers.base import Found, OnePassSettings, Solver, cannot_count_feeders
from gapower.solvers.network import network_of, tree_plan, without_dead_ends
from gapower.solvers.programme import FedTwiceError, NoProofError, PlainTables, Tables, WideTables
from gapower.solvers.progress import Progress
from gapower.solvers.stock import may_bind, prove_stocks
from gapower.system.errors import InputError
from gapower.tuning import exact as tuning


def _grown(net: Network, reach: float) -> Array:
    choices = np.empty(net.fed_count, Choice)
    grow(net, reach, np.ones(net.fed_count, bool), np.empty(len(net.arc), Entry), choices)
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

    def _solve(self, tables: Tables, costs: bool, drops: bool) -> Assessment | None:
        """Audit the best plan of one pass, and keep it if it is the best so far."""
        if (plan := tables.solve(costs, drops)) is None:
            return None
        priced = assess(self._case, plan)
        broken = {violation.limit for violation in priced.violations}
        # Only a pass that found the drop within its limit vouches for it.
        may_break = frozenset() if drops and (costs or not tables.least) else PATH_LIMITS
        audited_cost = math.inf if broken - may_break else priced.cost_total
        self._progress.compare(tables.least if costs else priced.cost_total, audited_cost)
        if audited_cost == math.inf:
            raise NoProofError
        if priced.feasible and priced.cost_total < self._progress.best_cost:
            self.best = priced.plan
            self._progress.improve(priced.cost_total, True)
        return priced

    def run(self, tables: Tables) -> Array:
        """The optimum or, if nothing is feasible, a near miss."""
        progress, relaxed = self._progress, self._solve(tables, costs=True, drops=False)
        if relaxed is None or relaxed.feasible:
            return self.best
        floor, bound = tables.labels["cost"][tables.fronts["first"]], relaxed.cost_total
        if isinstance(tables, WideTables):
            return self._limit_by_limit(tables, relaxed, floor)
        try:
            stiffest = self._solve(tables, costs=False, drops=True)
            if stiffest and not stiffest.feasible:
                return stiffest.plan
        except FedTwiceError:
            # Where money is no object, free junctions are always fed twice; only a miss then says something.
            if tables.least > 0:
                return self.best
        # No part of a plan exceeds its own unconstrained optimum by more than the whole plan exceeds `bound`.
        least = tuning.ALLOWANCE_OF_BEST * progress.best_cost if math.isfinite(progress.best_cost) else 1.0
        allowance = max(tuning.ALLOWANCE_OF_OPTIMUM * bound, least)
        while True:
            allowance = min(tuning.ALLOWANCE_GROWTH * allowance, progress.best_cost - bound)
            tables.fronts["ceiling"] = (floor + allowance) * (1 + 1e-9)
            self._solve(tables, costs=True, drops=True)
            if progress.best_cost - bound <= allowance:
                return self.best

    def _limit_by_limit(self, tables: WideTables, plan: Assessment, floor: Array) -> Array:
        """The optimum under some path limits is the answer if it keeps the others. If not, one more joins them."""
        bound = plan.cost_total
        allowance = tuning.ALLOWANCE_OF_OPTIMUM * bound or 1.0
        while not plan.feasible:
            if not tables.watch(plan):
                self._progress.compare(plan.cost_total, math.inf)
                raise NoProofError
            tables.fronts["ceiling"], most, found = math.inf, self._progress.best_cost - bound, None
            with suppress(FedTwiceError):
                if most == math.inf:
                    if (stiffest := self._solve(tables, costs=False, drops=False)) is None:
                        return plan.plan
                    most = stiffest.cost_total - bound
            while found is None or allowance < most:
                allowance = min(tuning.ALLOWANCE_GROWTH * allowance, most)
                tables.fronts["ceiling"] = (floor + allowance) * (1 + 1e-9)
                found = self._solve(tables, costs=True, drops=False)
                most = min(most, found.cost_total - bound) if found else most
            plan, allowance = (
                found,
                max(allowance / tuning.ALLOWANCE_GROWTH, tuning.ALLOWANCE_OF_OPTIMUM * bound) or 1.0,
            )
        return plan.plan


def _prove(case: Case, net: Network, progress: Progress) -> Found:
    """Junctions are free at first. Those that the optimum then feeds twice join the sets, and it starts again."""
    proof, members = _Proof(case, net, progress), np.flatnonzero(case.is_load)
    while not (reason := _too_large(case, len(members))):
        try:
            return Found(
                proof.run((WideTables if net.rules.detailed else PlainTables)(case, net, progress, members)),
                proven=True,
            )
        except FedTwiceError as error:
            members = np.append(members, error.args[0])
        except NoProofError:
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
            raise NoProofError
        return assess(free, found.plan)

    is_proven = False
    with suppress(NoProofError):
        for best in prove_stocks(net, case.settings.limits.max_conductor_types or 0, prove):
            progress.improve(best.cost_total, True)
        is_proven = True
    return Found(best.plan if best else _direct_plan(net), is_proven)


def _too_large(case: Case, member_count: int) -> str | None:
    sources = len(case.nodes) - case.fed_count + bool(case.settings.new_sources)
    junctions = int(case.is_junction.sum())
    if member_count > tuning.MAX_LOADS:
        return f"it takes at most {tuning.MAX_LOADS} loads, not {member_count}"
    if sources * 3**member_count > tuning.MAX_SOURCE_SPLITS or sources > tuning.MAX_SOURCES:
        return f"{sources} sources are too many at {member_count} loads"
    routes = len(case.nodes) ** 2 // 2 if case.routes is None or case.other_routes else len(case.routes)
    if junctions and (
        junctions * 3**member_count > tuning.MAX_JUNCTION_SPLITS
        or routes << max(member_count, tuning.FEWEST_LOADS_A_ROUTE) > tuning.MAX_ROUTE_SETS
    ):
        return f"{junctions:,} junctions are too many at {member_count} loads"
    return None


def _objection(case: Case, settings: OnePassSettings) -> str | None:
    reason = _too_large(case, loads := int(case.is_load.sum()))
    if may_bind(case) and loads > tuning.ROOMY_LOADS:
        reason = f"with limits.max_conductor_types it takes at most {tuning.ROOMY_LOADS} loads, not {loads}"
    return f"{reason}; use algo=memetic" if reason else cannot_count_feeders(case)


SOLVER = Solver(
    OnePassSettings,
    search,
    prepare,
    BASIC | DETAILED | {STOCK},
    {},
    objection=_objection,
    reads_seed=False,
    has_detailed_kernels=True,
)
