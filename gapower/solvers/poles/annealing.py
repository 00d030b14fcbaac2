"""One annealing of a layout, with the prices that steer it to within the electrical limits and the budget."""

import math

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.case.model import Array, Case
from gapower.kernels.poles.anneal import anneal, survey
from gapower.kernels.poles.model import Village
from gapower.kernels.rng import seeded
from gapower.solvers.auditing import best_plan
from gapower.solvers.poles.sizing import plan_of
from gapower.solvers.poles.village import Sketch, new_layout, with_room
from gapower.solvers.progress import Progress
from gapower.tuning import poles as tuning

# Those that less room does not mend.
_RULES = {
    "capital",
    "max_span_m",
    "max_drops",
    "max_feeders",
    "clearance_m",
    "service_length_m",
    "obstacles",
    "boundary",
}


class Annealing:
    def __init__(
        self, case: Case, village: Village, steps: Array, sketch: Sketch, seed: int, progress: Progress
    ) -> None:
        self._case, self._village, self._rng, self._progress = case, village, seeded(seed), progress
        self._layout, self._scale = new_layout(village, steps, sketch), village.rules.scale
        self._tally, self._pull = self._layout.tally[0], self._layout.spot["pull"][: village.rules.houses]
        self._pull[:] = tuning.FIRST_PULL * self._scale * village.tariff["strain"].any()
        self._tally["overload_weight"] = tuning.FIRST_OVERLOAD_WEIGHT * self._scale
        self._tally["worth"] = tuning.FIRST_WORTH * self._scale * case.has_budget
        self._budget = math.inf if case.settings.limits.capital is None else case.settings.limits.capital
        self._tried: list[Assessment] = []
        survey(village, self._layout)

    def keep_tree(self) -> None:
        """Where straight lines are often barred, a feeder that is given up seldom comes back."""
        self._pull *= tuning.CAUTIOUS_PULL / tuning.FIRST_PULL
        self._tally["keeps_tree"], self._tally["overload_weight"] = True, tuning.MOST_OVERLOAD_WEIGHT * self._scale

    def mended(self) -> Assessment:
        """After a few greedy moves, which the clock does not cut short."""
        moves = tuning.MENDING_MOVES_A_HOUSE * self._village.rules.houses
        self._slice(moves, 0.0)
        self._close(moves // tuning.CLOSING_SLICES)
        return self._audit()

    def run(self, hot: float, moves: float, until_s: float) -> Assessment:
        """It cools by its moves or by the clock, whichever is ahead."""
        progress, case, room = self._progress, self._case, 1.0
        done = self._cool(hot, moves, progress.seconds + tuning.COOLING_SHARE * (until_s - progress.seconds), True)
        for _ in range(tuning.MOST_REPAIRS):
            last = self._tried[-1]
            spare = self._budget - self._tally["capital"] if case.has_budget and len(last.left_out) else 0.0
            missed = (case.settings.limits.capital or 0) - last.capital_cost - spare if case.has_budget else 0.0
            is_broken = bool({each.limit for each in last.violations} - _RULES)
            is_off = case.has_budget and (not last.feasible or (len(last.left_out) > 0 and missed > self._scale))
            if progress.interrupted or not (is_off or (is_broken and not best_plan(self._tried).feasible)):
                break
            # The sizing has other cables than the search reckoned with.
            self._budget += missed if is_off else 0.0
            if is_broken:
                self._village = with_room(case, self._village, room := room * tuning.REPAIR_ROOM)
            self._cool(tuning.REPAIRING, tuning.REPAIR_SHARE * done, (progress.seconds + until_s) / 2, False)
        return best_plan(self._tried)

    def _cool(self, hot: float, moves: float, until_s: float, is_first: bool) -> int:
        """Return the moves that were made."""
        progress, tally, began_s = self._progress, self._tally, self._progress.seconds
        moves, first_capital = min(moves, tuning.COOLING_SHARE * progress.evaluations_left), float(tally["capital"])
        usual = tuning.MOVES_A_HOUSE * self._village.rules.houses
        size = math.ceil(min(min(moves, usual) / tuning.SLICES, tuning.MOST_MOVES_A_SLICE)) or 1
        checkpoints, done, share = [*tuning.CHECKPOINTS] * is_first, 0, 0.0
        while share < 1 and not progress.interrupted:
            inflation = 1 + is_first * tuning.INFLATION * max(0.0, 1 - share / tuning.INFLATED_UNTIL)
            squeeze = is_first * max(0.0, 1 - share / tuning.SQUEEZED_UNTIL)
            if self._case.has_budget:
                self._steer_to(inflation * self._budget + squeeze * max(0.0, first_capital - inflation * self._budget))
            else:
                tally["inflation"] = inflation
            self._slice(size, self._scale * hot * (tuning.COLD / hot) ** share)
            done += size
            share = max(done / (moves or 1), (progress.seconds - began_s) / max(until_s - began_s, 1e-9))
            progress.work_share = share
            if checkpoints and checkpoints[0] <= share < 1:
                checkpoints = [each for each in checkpoints if each > share]
                if self._pull.max() > tuning.FIRST_PULL * self._scale and not self._case.has_budget:
                    self._audit()
        tally["inflation"] = 1
        self._close(size)
        self._audit()
        return done

    def _steer_to(self, budget: float) -> None:
        tally = self._tally
        width = max(tuning.BUDGET_WIDTH * budget, tuning.LEAST_BUDGET_WIDTH * self._scale)
        tally["budget"], tally["budget_width"], tally["budget_slope"] = budget, width, 0
        worth = tally["worth"] * math.exp(tuning.WORTH_RATE * math.tanh((budget - tally["capital"]) / width))
        tally["worth"] = min(worth, tuning.MOST_WORTH * self._scale)

    def _close(self, moves: int) -> None:
        """Freeze the layout, within the budget if there is one."""
        tally, worth = self._tally, float(self._tally["worth"])
        tally["budget"] = self._budget - tuning.BUDGET_MARGIN * self._scale
        for step in range(2 * tuning.CLOSING_SLICES if self._case.has_budget else 1):
            if self._case.has_budget:
                tally["budget_slope"] = tuning.FIRST_BUDGET_SLOPE * tuning.HARDENING**step
                tally["worth"] = worth * tuning.FILLING ** max(0, step - tuning.CLOSING_SLICES)
            self._slice(moves, 0.0)
        tally["worth"] = worth

    def _slice(self, moves: int, temperature: float) -> None:
        village, layout, tally, moves = (
            self._village,
            self._layout,
            self._tally,
            min(moves, self._progress.evaluations_left),
        )
        if self._pull.any():
            excess = (tuning.PULL_RATE * (layout.strain[: len(self._pull)] - 1)).clip(
                -tuning.MOST_PULL_STEP, tuning.MOST_PULL_STEP
            )
            self._pull[:] = (self._pull * np.exp(excess)).clip(
                tuning.LEAST_PULL * self._scale, tuning.MOST_PULL * self._scale
            )
        weight = tally["overload_weight"] * tuning.OVERLOAD_GROWTH ** (1 if tally["overload"] else -0.1)
        tally["overload_weight"] = min(weight, tuning.MOST_OVERLOAD_WEIGHT * self._scale)
        survey(village, layout)
        anneal(village, layout, self._rng, max(0, moves), temperature)
        survey(village, layout)
        self._progress.evaluations += max(0, moves)

    def _audit(self) -> Assessment:
        last = plan_of(self._case, self._layout)
        self._tried = [best_plan([*self._tried, last]), last]
        return last
