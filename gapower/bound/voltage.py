"""The limit on the drop, as one price. No load's drop is above the limit, so their mean by load is not either."""

import math

from gapower.bound.curves import SLACK, Flows
from gapower.case.model import Case
from gapower.tuning import bound as tuning


class DropPrice:
    def __init__(self, case: Case, flows: Flows, typical_total: float) -> None:
        self.price, self._sweeps, self._kva_drop, self._typical_total = 0.0, 0, 0.0, typical_total
        drop, source_pu = case.settings.max_drop * SLACK, case.settings.source_voltage_pu
        drop = drop if drop < math.inf else 0.0
        if case.settings.flow == "ac":
            # The squared voltage falls by at least twice the nominal drop.
            drop = (source_pu**2 - max(source_pu - drop, 0) ** 2) / 2
        self._most_kva_drop = drop * float(flows.load_kva.sum()) * bool(flows.drop_pu_per_kva_km.any())

    @property
    def refund(self) -> float:
        """What lines pay at this price if the mean drop is at the limit."""
        return self.price * self._most_kva_drop

    def follow(self, kva_drop: float, length: float) -> bool:
        """Take note of a sweep's sum of flow times drop. Return whether the price has changed."""
        self._sweeps += 1
        if not self._most_kva_drop or self._sweeps <= tuning.FIRST_DROP_SWEEP:
            return False
        self._kva_drop += kva_drop / tuning.SWEEPS_A_DROP_STEP
        if self._sweeps % tuning.SWEEPS_A_DROP_STEP:
            return False
        excess, self._kva_drop = min(1.0, self._kva_drop / self._most_kva_drop - 1), 0.0
        before, whole = self.price, self._typical_total / self._most_kva_drop
        self.price += tuning.DROP_RATE * length * excess * (self.price + tuning.FIRST_DROP_SHARE * whole)
        self.price = min(max(0.0, self.price), tuning.MOST_DROP_SHARE * whole)
        return self.price != before
