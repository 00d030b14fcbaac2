"""Loads that may be left off the grid, and service drops, where there are no poles."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest

import gapower
from gapower.case.parts import are_reachable, only
from gapower.solvers.selection.ranking import building_order
from tests.builders import random_case
from tests.marks import slow_after


@pytest.mark.parametrize("seed", range(20))
def test_the_building_order_is_the_best_that_keeps_parents_first(seed):
    rng = np.random.default_rng(seed)
    parent, (gain, cost) = np.array([rng.integers(-1, v) for v in range(6)]), rng.uniform(0.1, 1, (2, 6))

    def waiting(order):
        return gain[[*order]] @ np.cumsum(cost[[*order]])

    lawful = [each for each in permutations(range(6)) if all(parent[v] in (-1, *each[:k]) for k, v in enumerate(each))]
    found = tuple(building_order(parent, gain, cost))
    assert found in lawful
    assert waiting(found) == pytest.approx(min(map(waiting, lawful)))


def every_choice(case):
    """The loads left out, and the proven plan of the others, where that is feasible."""
    for chosen in product([True, False], repeat=case.load_count):
        part = only(case, kept := np.append(chosen, np.ones(len(case.nodes) - case.load_count, bool)))
        if not any(chosen):
            yield ~kept, 0.0
        elif are_reachable(part).all() and (proof := gapower.solve(part, "exact")).feasible:
            yield ~kept, proof.cost_total


@pytest.mark.parametrize("seed", slow_after(3, range(6)))
def test_the_loads_left_out_are_those_that_brute_force_leaves(seed):
    case = random_case(seed, 5).varied({"economics.connection_cost": 20_000})
    nodes, annuity = case.nodes.copy(), case.settings.economics.annuity_factor
    nodes["has_off_grid_cost"][:5], nodes["off_grid_cost"][:5] = True, np.random.default_rng(seed).uniform(0, 6e5, 5)
    costs = [
        cost + annuity * (nodes["off_grid_cost"] @ left + 20_000 * (5 - left.sum()))
        for left, cost in every_choice(case)
    ]
    assert gapower.solve(replace(case, nodes=nodes), settings={"effort": 0.3}).cost_total == pytest.approx(min(costs))


@pytest.mark.parametrize("seed", slow_after(3, range(6)))
def test_a_budget_buys_as_much_weight_as_brute_force_does(seed):
    case = random_case(seed, 5)
    nodes = case.nodes.copy()
    nodes["weight"][:5] = np.random.default_rng(seed).integers(1, 6, 5)
    keys = {"annuity": 1, "energy_price": 0, "loss_hours": 0, "outage_price": 0, "discount_rate": None, "years": None}
    capitals = [*every_choice(case.varied({f"economics.{key}": value for key, value in keys.items()}))]
    budget = 0.6 * max(capital for _, capital in capitals)
    plan = gapower.solve(replace(case, nodes=nodes).varied({"limits.capital": budget}), settings={"effort": 0.3}).best
    assert plan.capital_cost <= budget
    least = min(nodes["weight"] @ left for left, capital in capitals if capital <= budget)
    assert sum(nodes["weight"][case.node_ids.index(name)] for name in plan.off_grid) == least


def test_a_load_that_nothing_can_supply_is_left_out(tmp_path):
    case = gapower.load_case("yangling", {"economics.off_grid_cost": 1e8})
    nodes = case.nodes.copy()
    nodes["load_kw"][3] = 1e6
    assert gapower.solve(replace(case, nodes=nodes), settings={"effort": 0.1}).best.off_grid == [case.node_ids[3]]


@pytest.mark.parametrize("algo", ["memetic", "mst", "savings"])
def test_on_streets_the_service_conductor_is_that_of_the_drops_alone(algo):
    keys = {"synthetic.loads": 40, "preset": "lv_village", "poles": None, "service.max_length_m": None}
    result = gapower.solve(
        gapower.load_case("town", keys), algo, settings={"effort": 0.05} if algo == "memetic" else {}
    )
    loads = {str(number) for number in range(1, 41)}
    assert {row["to"] for row in result.best.lines if row["conductor"] == "Service 2x16"} == loads
    assert not loads & {row["from"] for row in result.best.lines}
    assert 0 < result.lower_bound <= result.cost_total
