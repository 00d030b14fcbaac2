"""One snapshot of loads that add up, in which no plan is dearer or breaks more limits than in a detailed case."""

from dataclasses import replace

import numpy as np

from gapower.case.model import Case
from gapower.case.scenarios import customers_of


def obstacle_to_snapshot(case: Case) -> str | None:
    scenarios = case.scenarios
    if case.has_charging:
        return "the lines' charging can raise the voltage and lower the currents"
    if scenarios.generation_factors.all():
        return "generation runs in every scenario, so a line's flow may be less than that of its loads"
    if scenarios.reduced and (case.nodes["load_kvar"] < 0).any():
        return "under coincidence, lagging and leading loads may cancel to any degree"
    return None


def lightest_snapshot(case: Case) -> Case:
    """The scenario without generation that has most losses. Each class has the coincidence of all its customers."""
    scenarios, nodes = case.scenarios, case.nodes.copy()
    if scenarios.is_one_snapshot:
        return case
    factors, classes = scenarios.load_factors.copy(), nodes["load_class"]
    customers = np.bincount(classes, customers_of(nodes), factors.shape[1])[scenarios.reduced]
    factors[:, scenarios.reduced] *= scenarios.coincidence_of(customers)
    total_kw = factors[:, classes] @ nodes["load_kw"]
    without_generation = np.flatnonzero(scenarios.generation_factors == 0).tolist()
    chosen = max(without_generation, key=lambda s: (scenarios.loss_hours[s] * total_kw[s] ** 2, total_kw[s]))
    for unit in ("kw", "kvar"):
        nodes[f"load_{unit}"] *= factors[chosen, classes]
        nodes[f"generation_{unit}"] = 0
    # An outage cuts off the peak, whatever the scenario.
    outage_price = case.settings.economics.outage_price / max(1.0, float(scenarios.load_factors[chosen].max()))
    economics = {"economics.loss_hours": float(scenarios.loss_hours[chosen]), "economics.outage_price": outage_price}
    return replace(case, nodes=nodes).varied({"scenarios": None, "coincidence": None} | economics)
