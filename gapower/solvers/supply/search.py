"""Both levels: first one after the other, and then in *rounds*, in which the lower pays the prices of the upper."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from gapower.audit.assess import assess
from gapower.audit.assessment import Assessment
from gapower.audit.limits import ABOVE
from gapower.case.model import Array, Case, Chosen
from gapower.case.parts import are_reachable, only
from gapower.case.placing import renumbered
from gapower.case.plan import PLAN
from gapower.case.poles import staked, unstaked
from gapower.case.supply import fed_from_above
from gapower.solvers.auditing import audited, best_plan, note_best, to_search_from
from gapower.solvers.base import Found, Search
from gapower.solvers.busbars import stand_in, voltages_of
from gapower.solvers.cores import Job, in_order
from gapower.solvers.poles.village import without_poles
from gapower.solvers.progress import Progress
from gapower.solvers.supply.mixing import mixed
from gapower.solvers.supply.prices import Prices
from gapower.tuning import sources as tuning

# The work of a round, which only the user's count of evaluations may cut short.
_ENDLESS = 1e15


class _Levels:
    def __init__(self, case: Case, search: Search, seed: int, progress: Progress) -> None:
        self._case, self._search, self._progress, self._seed = case, search, progress, seed
        self._below, self._rng = replace(case, supply=None), np.random.default_rng(seed)
        self._margin_pu, self._bests = tuning.FIRST_MARGIN_PU, list[Assessment]()

    @property
    def best(self) -> Assessment:
        return self._bests[0]

    def in_turn(self, effort: float, start: Array | None = None, case_of_start: Case | None = None) -> None:
        """As a planner would, and with the same seed, so that the result is never dearer than that."""
        below = self._below
        if case_of_start and case_of_start.unstaked:
            below = replace(case_of_start, supply=None, unstaked=below)
        self._supplied(self._run(below, effort, tuning.FIRST_SHARE, start), effort, tuning.ABOVE_SHARE)

    def finish(self, effort: float, plan: Assessment) -> None:
        """A longer search for each level, with the transformers of this plan held."""
        for _ in range(tuning.MOST_LAST_SEARCHES):
            if self._progress.interrupted:
                return
            case = self._priced(plan, fed_from_above(plan.case, plan.plan), self._prices(plan))
            if self._supplied(self._run(case, effort, tuning.LAST_SHARE, to_search_from(plan)), effort, 1.0).feasible:
                return

    def rounds(self, effort: float) -> None:
        case, progress, rng, usual = self._case, self._progress, self._rng, _usual_rounds(self._case)
        total, last, prices = math.ceil(usual * effort), self.best, self._prices(self.best)
        low, hot = audited(self._below, last.plan, last.bent), tuning.HOT * min(1, total / tuning.MOST_ROUNDS) ** 2
        cooling = math.ceil(tuning.COOLING_SHARE * total)
        # Mixed with this, whole areas leave the grid.
        nothing = [audited(self._below, np.zeros(0, PLAN))] if case.may_be_left.any() else []

        def jobs() -> Iterator[Job[Assessment]]:
            for number in range(total):
                sites = fed_from_above(case, last.plan)
                held = sites[rng.random(len(sites)) >= rng.uniform(*tuning.LOOSE_SHARES)]
                # A line to some other place may make several transformers pay.
                held = np.append(held, rng.choice(case.fed_count, rng.poisson(tuning.PHANTOM_SHARE * len(sites))))
                left_out = last.left_out if number % math.ceil(usual / tuning.CHOICES_OF_LOADS) else None
                given = self._priced(last, held, prices), to_search_from(last), left_out, tuning.ROUNDS_EFFORT / usual
                yield Job(partial(self._round, *given, int(rng.integers(2**31))), _ENDLESS)

        for number, found in enumerate(in_order(jobs(), tuning.ROUNDS_AT_A_TIME, progress)):
            progress.work_share, warmth = number / total, max(0, 1 - number / cooling)
            if number == cooling and last is not self.best:
                last, low = self.best, audited(self._below, self.best.plan, self.best.bent)
            for other in (found, *nothing):
                if other is found and not last.feasible:
                    mix: Found | None = Found(found.plan, courses=found.bent)
                else:
                    mix = mixed(low, other, prices, hot * warmth, rng) if found.feasible else None
                plan = self._supplied(mix, tuning.ABOVE_EFFORT / usual, tuning.ABOVE_SHARE) if mix else last
                if plan is not last and (plan.feasible or best_plan([last, plan]) is plan):
                    last, low = plan, audited(self._below, plan.plan, plan.bent)
                    prices = self._prices(last) if case.settings.economics.share_routes else prices
            self._widen(found)

    def _round(
        self, case: Case, start: Array, left_out: Array | None, effort: float, seed: int, own: Progress
    ) -> Assessment:
        """Without `left_out`, it chooses the loads anew. Only the last search plans for shared trenches."""
        own.cores, own.generations, own.stagnation = 1, None, None
        case, nodes = case.varied({"economics.share_routes": False}), np.arange(len(case.nodes))
        if case.may_be_left.any() and left_out is not None:
            kept = ~np.isin(nodes, left_out)
            kept[kept] = are_reachable(only(case, kept))
            case, start, nodes = only(case, kept), renumbered(start, np.cumsum(kept) - 1), nodes[kept]
        found = self._search(case, effort, seed, own, start) if case.is_load.any() else Found(start)
        return audited(self._below, renumbered(found.plan, nodes), found.courses)

    def _run(self, case: Case, effort: float, share: float, start: Array | None = None) -> Found:
        with self._progress.part(share) as own:
            own.generations = own.stagnation = None
            return self._search(case, effort, self._seed, own, start)

    def _supplied(self, low: Found, effort: float, share: float) -> Assessment:
        """With a plan of the level above."""
        case = self._case
        if low.case:
            poles = slice(case.fed_count, low.case.fed_count)
            case = staked(case, low.case.node_ids[poles], low.case.xy_m[poles])
        plan = audited(case, low.plan, low.courses)
        assert plan.supply
        if (above := plan.supply.case).is_load.any():
            high = self._run(_heavier(above), effort, share)
            lines = audited(above, high.plan, high.courses)
            plan = assess(
                replace(case, chosen=Chosen(supply=(lines.plan, None, lines.bent))), plan.plan, None, plan.bent
            )
        self._widen(plan)
        if best_plan([*self._bests, plan]) is plan:
            self._bests[:] = [plan]
            note_best(self._progress, plan)
        return plan

    def _widen(self, plan: Assessment) -> None:
        """The margin, if the plan of a stand-in breaks a limit."""
        if any(not each.limit.startswith(ABOVE) for each in plan.violations):
            self._margin_pu = min(self._margin_pu + tuning.NEAR_PU, tuning.MOST_MARGIN_PU)

    def _prices(self, plan: Assessment) -> Prices:
        assert plan.supply
        return Prices(self._case, plan.supply.case.chosen)

    def _priced(self, plan: Assessment, held: Array, prices: Prices) -> Case:
        """The level below with ideal sources, and at each node the price of reaching it."""
        nodes, annuity = self._below.nodes.copy(), self._case.settings.economics.annuity_factor
        nodes["fixed_cost"] += prices.of_joining(held) / max(annuity, tuning.LEAST_ANNUITY)
        return stand_in(
            replace(self._below, nodes=nodes, chosen=Chosen(has_sites=True)), voltages_of(plan).widened(self._margin_pu)
        )


def _usual_rounds(case: Case) -> int:
    load_count = int(case.is_load.sum())
    has_choice = case.settings.new_sources or len(case.nodes) > case.fed_count + 1 or case.may_be_left.any()
    most = tuning.MOST_ROUNDS * min(1, tuning.NODES_FOR_MOST_ROUNDS / case.fed_count) ** tuning.ROUNDS_POWER
    return max(tuning.FEWEST_ROUNDS, math.ceil(min(tuning.ROUNDS_A_LOAD * load_count, most)) * bool(has_choice))


def _heavier(above: Case) -> Case:
    """Under the AC flow, the level below loses more once its voltage has fallen."""
    if above.settings.flow != "ac":
        return above
    nodes, more = above.nodes.copy(), 1 + tuning.MORE_LOSSES
    nodes["load_kw"], nodes["load_kvar"] = more * nodes["load_kw"], more * nodes["load_kvar"]
    return replace(above, nodes=nodes, draws_kva=None if above.draws_kva is None else more * above.draws_kva)


def search_levels(
    case: Case, effort: float | None, seed: int, progress: Progress, start: Array | None, search: Search
) -> Found:
    """With a `start` on poles, the case is staked with them."""
    levels, each = _Levels(unstaked(case), search, seed, progress), effort or 1
    levels.in_turn(each, start, case)
    for number in range(1) if effort else count():
        if progress.finished:
            break
        if case.settings.poles:
            with progress.part(tuning.GUIDE_SHARE) as own:
                own.generations = own.stagnation = None
                guide = _Levels(without_poles(unstaked(case)), search, seed + number, own)
                guide.in_turn(tuning.GUIDE_SHARE * tuning.LAST_EFFORT * each)
                guide.rounds(tuning.GUIDE_SHARE * each)
            levels.finish(each, guide.best)
            progress.generation += 1
        else:
            levels.rounds(each)
            levels.finish(tuning.LAST_EFFORT * each, levels.best)
    return Found(levels.best.plan, courses=levels.best.bent, case=levels.best.case, is_priced=False)
