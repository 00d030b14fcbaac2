import pytest

import gapower
from tests.builders import YANGLING, YANGLING_TIGHT, random_case, same_cost, with_few_routes


def hits(case, algo, optimum, seeds):
    case, settings = gapower.load_case(case), {"target_cost": optimum}
    costs = [gapower.solve(case, algo, seed=seed, settings=settings).cost_total for seed in range(seeds)]
    assert min(costs) > optimum - 0.01
    return sum(cost < optimum + 0.01 for cost in costs)


@pytest.mark.parametrize(
    ("case", "optimum", "least"), [("yangling", YANGLING, 45), ("yangling_tight", YANGLING_TIGHT, 25)]
)
def test_annealed_reaches_the_optimum_more_often_than_plain_can(case, optimum, least):
    """With its four switches off it has 23 and 7 hits, and with a fixed penalty alone 49 and 7."""
    assert hits(case, "annealed", optimum, 50) >= least


@pytest.mark.parametrize(("case", "optimum"), [("yangling", YANGLING), ("yangling_tight", YANGLING_TIGHT)])
def test_memetic_always_reaches_the_optimum(case, optimum):
    assert hits(case, "memetic", optimum, 50) == 50


@pytest.mark.parametrize("few_routes", [False, True])
def test_memetic_agrees_with_exact_on_random_cases(few_routes):
    for seed in range(100, 130):
        case = with_few_routes(random_case(seed, 9), seed, 4) if few_routes else random_case(seed, 5 + seed % 5)
        optimum = gapower.solve(case, "exact").cost_total
        found = gapower.solve(case, settings={"target_cost": optimum}).cost_total
        assert same_cost(found, optimum), seed


@pytest.mark.parametrize("algo", ["annealed", "plain"])
def test_the_genetic_algorithms_make_progress_at_100_loads(algo):
    result = gapower.solve(gapower.load_case("uniform"), algo, settings={"generations": 400, "population": 200})
    assert result.feasible
    assert result.cost_total < 0.9 * result.history[0].best_cost


def test_memetic_beats_both_baselines_on_a_sparse_graph():
    case = gapower.load_case("clustered", {"synthetic.loads": 600, "synthetic.mean_load_kva": 40})
    cost = gapower.solve(case, settings={"effort": 0.03}).cost_total
    assert cost < min(gapower.solve(case, algo).cost_total for algo in ("mst", "savings"))


@pytest.mark.parametrize("flow", ["nominal", "ac"])
def test_a_given_plan_is_never_made_worse(flow):
    case = gapower.load_case("roads", {"synthetic.loads": 250, "flow": flow})
    good = gapower.solve(case, settings={"effort": 0.03}).best
    hasty = {"effort": 1e-4}
    assert gapower.solve(case, settings=hasty).cost_total > good.cost_total
    assert gapower.solve(case, settings=hasty, start=good).cost_total <= good.cost_total
