"""The search where the voltage limit binds."""

import pytest

import gapower
from gapower.tuning import memetic as tuning
from tests.builders import random_case, same_cost, tight_ten_loads, with_odd_cables


def reaches_the_optimum(case, seed=0):
    optimum = gapower.solve(case, "exact").cost_total
    return same_cost(gapower.solve(case, seed=seed, settings={"target_cost": optimum}).cost_total, optimum)


@pytest.mark.parametrize(("name", "optimum"), [("miss78", 793_182.06), ("miss1049", 418_473.65)])
def test_trees_that_need_other_cables_on_several_lines_are_found(faults, name, optimum):
    case = gapower.load_case(f"{name}/case.yaml")
    costs = [gapower.solve(case, seed=seed, settings={"target_cost": optimum}).cost_total for seed in range(5)]
    assert costs == pytest.approx([optimum] * 5, abs=0.01)


def test_ten_loads_under_a_hard_limit_reach_the_optimum():
    assert [
        seed for seed in (11, 127, 164, 182, 198, 239, 254, 291) if not reaches_the_optimum(tight_ten_loads(seed))
    ] == []


def test_capacitive_loads_and_cables_with_more_reactance_reach_the_optimum():
    tried = 0
    for seed in range(30):
        free = with_odd_cables(random_case(seed, 8, voltage_drop=None), seed)
        if (best := gapower.solve(free, "exact").best) and best.worst_drop > 0:
            case = free.varied({"limits.voltage_drop": 0.6 * best.worst_drop})
            if gapower.solve(case, "exact").feasible:
                assert reaches_the_optimum(case), seed
                tried += 1
    assert tried > 15


@pytest.mark.parametrize("flow", ["nominal", "ac"])
def test_moves_see_the_cables_that_they_need(flow):
    """A search that sizes only after its moves needs a hundred times this effort to get below the figure."""
    case = gapower.load_case("uniform", {"synthetic.loads": 200, "limits.voltage_drop": 0.004, "flow": flow})
    assert gapower.solve(case, settings={"effort": 0.02}).cost_total < 2_241_628


def test_a_plan_at_the_edge_of_the_feasible_is_found_by_seeking_feasibility_alone(monkeypatch):
    case = with_odd_cables(random_case(195, 9, voltage_drop=1e-9), 195)
    case = case.varied({"limits.voltage_drop": 1.0001 * gapower.solve(case, "exact").attempt.worst_drop})

    def found():
        settings = {"target_cost": 1e12, "effort": 0.3}
        return sum(gapower.solve(case, seed=seed, settings=settings).feasible for seed in range(6))

    assert found() == 6
    monkeypatch.setattr(tuning, "FEASIBILITY_SHARE", 0)
    assert found() < 4
