"""What a group of nodes draws in each scenario.

A group has a row of *sums*, which add up along a tree. It holds P and Q in each scenario, of the generation and of the
loads that coincide in full. Then come the peaks' P and Q and the customers of each class that has a coincidence, and
last the peaks' P of the other loads.
"""

import numpy as np

from gapower.case.settings import CaseSettings, Scenario
from gapower.ground.model import Array

DEFAULT_CLASS = "default"
_PEAK: dict[str, dict[str, float]] = {"peak": {}}
# The usual check of a grid with PV: a sunny day with little load.
_WITH_GENERATION = _PEAK | {"feed_in": {"load": 0.1, "generation": 0.85}}


def customers_of(nodes: Array) -> Array:
    """A node without a load has none."""
    return np.maximum(nodes["customers"], 1) * ((nodes["load_kw"] != 0) | (nodes["load_kvar"] != 0))


def generates(nodes: Array) -> Array:
    return (nodes["generation_kw"] != 0) | (nodes["generation_kvar"] != 0)


class Scenarios:
    """Arrays run over the scenarios first. `sums` and `own_kva` are of each node alone."""

    def __init__(
        self, settings: CaseSettings, nodes: Array, class_names: tuple[str, ...], draws_kva: Array | None = None
    ) -> None:
        """`draws_kva` takes the place of the factors, for nodes without coincidence."""
        has_generation = bool(generates(nodes).any())
        usual = _WITH_GENERATION if has_generation else _PEAK
        listed = settings.scenarios or {name: Scenario.parse(keys) for name, keys in usual.items()}
        self.names, every = tuple(listed), [*listed.values()]
        self.loss_hours = np.array([each.loss_hours or 0.0 for each in every])
        if all(each.loss_hours is None for each in every):
            self.loss_hours[0] = settings.economics.loss_hours
        total_h = float(self.loss_hours.sum())
        self.loss_price_per_kw = settings.economics.energy_price * total_h
        # The weights of the mean loss.
        self.loss_shares = self.loss_hours / total_h if total_h else np.eye(len(every))[0]
        self.generation_factors = np.array([each.generation * has_generation for each in every])
        self.load_factors = np.array([[each.factor_of(name) for name in class_names] for each in every])
        used = set(nodes["load_class"][customers_of(nodes) > 0].tolist())
        # The classes that have a coincidence, by their numbers.
        self.reduced = [k for k, name in enumerate(class_names) if name in settings.coincidence and k in used]
        curves = [settings.coincidence[class_names[k]] for k in self.reduced]
        self.limits, self.exponents = np.array([(each.limit, each.exponent) for each in curves]).reshape(-1, 2).T
        self.is_one_snapshot = not (settings.scenarios or has_generation or self.reduced)
        self.sums = self._sums_of(nodes)
        if draws_kva is not None:
            self.sums[:, :-1:2], self.sums[:, 1:-1:2] = draws_kva.real.T, draws_kva.imag.T
        self.own_kva = self.flows_kva(self.sums)

    def __len__(self) -> int:
        return len(self.names)

    def _sums_of(self, nodes: Array) -> Array:
        is_whole = ~np.isin(nodes["load_class"], self.reduced)
        columns = [
            factors[nodes["load_class"]] * is_whole * nodes[f"load_{unit}"] - feeding * nodes[f"generation_{unit}"]
            for factors, feeding in zip(self.load_factors, self.generation_factors, strict=True)
            for unit in ("kw", "kvar")
        ]
        for k in self.reduced:
            own = nodes["load_kw"], nodes["load_kvar"], customers_of(nodes)
            columns += [column * (nodes["load_class"] == k) for column in own]
        return np.column_stack([*columns, nodes["load_kw"] * is_whole])

    def coincidence_of(self, customers: Array) -> Array:
        """For a matrix with a column for each class in `reduced`."""
        return self.limits + (1 - self.limits) * np.maximum(customers, 1) ** -self.exponents

    def _coincident_kva(self, sums: Array) -> Array:
        p_kw, q_kvar, customers = (sums[:, 2 * len(self) + k : -1 : 3] for k in range(3))
        return (p_kw + 1j * q_kvar) * self.coincidence_of(customers)

    def flows_kva(self, sums: Array) -> Array:
        """P + jQ without losses, by scenario and row."""
        whole = (sums[:, : 2 * len(self) : 2] + 1j * sums[:, 1 : 2 * len(self) : 2]).T
        return whole + self.load_factors[:, self.reduced] @ self._coincident_kva(sums).T if self.reduced else whole

    def outage_kw(self, sums: Array) -> Array:
        """By row: the coincident peak of the loads, whatever the scenario."""
        return sums[:, -1] + self._coincident_kva(sums).real.sum(axis=1) if self.reduced else sums[:, -1]
