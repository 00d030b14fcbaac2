"""The prices of one case: steps that improve them, and the bound that they prove at any time."""

import numpy as np

from gapower.bound.curves import NEW_LINE, floor_of, pieces_of
from gapower.bound.opening import Opening, opening
from gapower.bound.pairs import OtherPairs
from gapower.bound.relaxation import Relaxation
from gapower.bound.voltage import DropPrice
from gapower.case.model import Array, Case
from gapower.kernels.bound.ascent import Ascent, Priced, step, sweep
from gapower.kernels.bound.model import NO_LOAD, PER_FEEDER, PER_KVA, Offers
from gapower.tuning import bound as tuning

# The bound is a difference of large sums. This share of them is left for rounding: thousands of times its usual size.
_ROUNDING = 1e-12


class Dual:
    """Each node tracks about its `slots` nearest loads. More give a higher bound in the end, and slower steps."""

    def __init__(self, case: Case, slots: int) -> None:
        relaxed = self._relaxed = Relaxation(case)
        self._curves, self._sweeps = relaxed.catalogue.curves(0.0), 0
        opened = opening(relaxed, self._curves, slots)
        self._market, self._typical_cost = opened.market, opened.typical_cost
        self._ascent = _first_ascent(relaxed, opened)
        self._drop = DropPrice(case, relaxed.flows, float(opened.typical_cost.sum()))
        columns = self._market.price.shape[1]
        self._offers = Offers(np.zeros(columns), np.zeros(columns, np.uint32), *np.zeros((4, columns)))
        self._others = OtherPairs(relaxed, self._offers) if relaxed.is_open else None
        self._unit = relaxed.cost_unit()
        self._arrange()

    def improve(self, length: float) -> None:
        """One step. Its length is in typical costs of a link, and is the softmin's temperature too."""
        kva_drop = self._sweep(length, False, self._ascent.excess)
        step(self._market.price, self._ascent, length)
        self._sweeps += 1
        if self._drop.follow(kva_drop, length):
            before, self._curves = self._curves, self._relaxed.catalogue.curves(self._drop.price)
            old, new = (floor_of(pieces_of(curves, NEW_LINE))["per_kva"] for curves in (before, self._curves))
            # Carrying a kVA is now dearer everywhere, which steps would be slow to find out.
            self._market.price[:, PER_KVA] *= new / old if old else 1.0

    def prove(self, length: float) -> float:
        """The bound at the present prices. A pair that lowers it gets a link, so that later steps can mend that."""
        relaxed, others = self._relaxed, self._others
        for _ in range(tuning.ROUNDS_ROUND_OBSTACLES if others and others.has_borders else 1):
            self._sweep(length, True, np.zeros_like(self._ascent.excess))
            least = self._least
            if not (others and others.undercut(self._market, self._curves, self._choices, least)):
                break
            self._arrange()
        if np.isinf(least).any():
            return np.inf
        terms = self._market.price * self._ascent.demand, least, np.array(-self._drop.refund)
        bound = sum(np.sum(term) - _ROUNDING * np.abs(term).sum() for term in terms)
        return float(relaxed.certain_cost + (np.ceil(bound / self._unit) * self._unit if self._unit else bound))

    def _arrange(self) -> None:
        """For the links that there are now."""
        choices = self._choices = self._relaxed.choices()
        choices["typical_cost"] = self._typical_cost[choices["node"]]
        widest = int((choices["end"] - choices["first"]).max(initial=1))
        self._priced, self._ranked = np.zeros(widest, Priced), np.zeros((widest, len(self._offers.gain)), np.uint32)
        self._least = np.zeros(len(choices))

    def _sweep(self, temperature: float, is_whole: bool, excess: Array) -> float:
        problem = self._market, self._curves, self._choices, self._relaxed.links
        room = self._offers, self._priced, self._ranked, self._least
        return sweep(*problem, self._sweeps, temperature, is_whole, *room, excess)


def _first_ascent(relaxed: Relaxation, opened: Opening) -> Ascent:
    case, tracked = relaxed.case, opened.market.tracked
    is_own = tracked == np.arange(len(tracked))[:, None]
    demand = is_own.astype(float)
    unit = (opened.typical_cost[:, None] * ((tracked != NO_LOAD) & ~is_own)).astype(np.float32)
    demand[:, PER_KVA] = relaxed.load_kva
    unit[:, PER_KVA] = tuning.KVA_STEP * opened.typical_cost / opened.swing_kva * ~relaxed.is_free
    # On streets a line may pass a source without being its feeder.
    if case.settings.limits.max_feeders and not case.has_streets:
        sources = slice(case.fed_count, relaxed.root)
        demand[sources, PER_FEEDER] = -case.settings.limits.max_feeders
        unit[sources, PER_FEEDER] = opened.typical_cost.mean()
    damping = np.full(tracked.shape[1], tuning.SLIGHT_LOADS, np.float32)
    damping[PER_KVA] = tuning.SLIGHT_FLOWS * opened.swing_kva
    return Ascent(demand, demand.astype(np.float32), np.zeros_like(unit), np.zeros_like(unit), unit, damping)
