"""One suite for every preset in conf/algo/."""

import math
from dataclasses import replace

import numpy as np
import pytest

import gapower
from gapower.configs.presets import preset, preset_names
from gapower.solvers import compiling
from gapower.solvers.base import progress_for
from gapower.solvers.local import forests
from gapower.solvers.registry import preset_settings, solver_named
from tests import reference
from tests.builders import YANGLING, random_case

ALGOS = preset_names("algo")
SEARCHES = [algo for algo in ALGOS if "generations" in preset("algo", algo)]


def solve(case, algo, seed=0, **settings):
    brief = {"generations": 30} if algo in SEARCHES else {}
    return gapower.solve(case, algo, seed=seed, settings=brief | settings)


@pytest.fixture(scope="module")
def yangling():
    return gapower.load_case("yangling")


@pytest.mark.parametrize("algo", ALGOS)
def test_a_result_is_true_and_never_below_the_optimum(algo):
    feasible = 0
    for seed in range(25):
        case = random_case(seed, 1 + seed % 7)
        result, optimum = solve(case, algo), solve(case, "exact").cost_total
        lines = result.attempt.plan.tolist()
        assert result.feasible == reference.feasible(case, lines)
        if result.feasible:
            feasible += 1
            costs = [step.best_cost for step in result.history]
            assert result.cost_total == pytest.approx(reference.cost(case, lines)) == costs[-1]
            assert costs == sorted(costs, reverse=True)
            assert result.cost_total >= optimum * (1 - 1e-9)
        else:
            assert (result.cost_total, result.best, result.history) == (None, None, [])
    assert 10 < feasible < 25


@pytest.mark.parametrize("algo", ALGOS)
def test_a_solver_prices_its_own_plan_as_the_reference_does(algo):
    """Past `run_solver` and its audit."""
    settings, priced = preset_settings(algo, {"generations": 5} if algo in SEARCHES else {}), 0
    for seed in range(12):
        case = random_case(seed, 2 + seed % 5, "ac" if seed % 2 and algo != "exact" else "nominal")
        progress = progress_for(settings, None)
        lines = solver_named(settings.solver).search(case, settings, seed, progress, None).plan.tolist()
        expected = reference.cost(case, lines) if reference.feasible(case, lines) else math.inf
        assert progress.best_cost == pytest.approx(expected, rel=1e-9)
        priced += expected < math.inf
    assert priced > 5


@pytest.mark.parametrize("algo", [algo for algo in ALGOS if algo != "exact"])
def test_ac_results_are_true(algo):
    results = [solve(random_case(seed, 6, "ac"), algo) for seed in range(8)]
    for result in results:
        assert result.feasible == reference.feasible(result.attempt.case, result.attempt.plan.tolist())
    assert any(result.feasible for result in results)


@pytest.mark.parametrize("algo", SEARCHES)
def test_a_seed_decides_the_result(algo):
    case = gapower.load_case("clustered", {"synthetic.loads": 40})
    first, again, other = (solve(case, algo, seed, generations=3) for seed in (2**40, 2**40, 2**40 + 2**32))
    assert (first.attempt.lines, first.evaluations) == (again.attempt.lines, again.evaluations)
    assert first.evaluations != other.evaluations


@pytest.mark.parametrize("algo", SEARCHES)
def test_stop_rules(algo, yangling):
    assert solve(yangling, algo, generations=4).generations == 4
    stale = solve(yangling, algo, generations=None, stagnation=3)
    # Any new point of a front is progress too.
    assert stale.generations == stale.history[-1].generation + 3 or len(stale.front)
    aimed = solve(yangling, algo, generations=5000, target_cost=1.3 * YANGLING)
    assert aimed.generations == aimed.history[-1].generation
    assert aimed.cost_total <= 1.3 * YANGLING
    # Only the clock can end this one.
    endless = {"effort": None} if "effort" in preset("algo", algo) else {}
    assert solve(yangling, algo, generations=None, max_evaluations=None, time_limit_s=0.05, **endless).seconds >= 0.05


def only_evaluations(algo, budget):
    return {"generations": None, "max_evaluations": budget} | ({"effort": None} if algo in ("memetic", "ils") else {})


@pytest.mark.parametrize("algo", SEARCHES)
@pytest.mark.parametrize("budget", [1, 2, 3, 599, 601, 20_011])
def test_a_budget_of_evaluations_is_spent_exactly(algo, budget, yangling):
    for case in [yangling, *[yangling.varied({"limits.n_minus_1": True})] * (algo == "memetic")]:
        result = solve(case, algo, **only_evaluations(algo, budget))
        assert result.evaluations == budget
        assert not {each.limit for each in result.attempt.violations} & {"connectivity", "radiality"}
        assert all(step.evaluations <= budget for step in result.history)


@pytest.mark.parametrize("algo", SEARCHES)
def test_a_budget_that_does_not_bind_changes_nothing(algo, yangling):
    free, capped = (solve(yangling, algo, max_evaluations=budget) for budget in (None, 10**12))
    assert (free.attempt.lines, free.evaluations) == (capped.attempt.lines, capped.evaluations)


@pytest.mark.parametrize("algo", SEARCHES)
def test_a_budget_ends_a_search_that_has_nothing_to_choose(algo, yangling):
    two = {"nodes": yangling.nodes[-2:], "node_ids": yangling.node_ids[-2:]}
    case = replace(yangling, **two, conductors=yangling.conductors[:1], conductor_names=yangling.conductor_names[:1])
    assert solve(case, algo, **only_evaluations(algo, 700)).feasible


@pytest.mark.parametrize("algo", ALGOS)
@pytest.mark.parametrize("oddity", ["coincident", "collinear", "no load", "free"])
def test_degenerate_cases(algo, oddity):
    case = gapower.load_case(
        "uniform", {"synthetic.loads": 8 if algo == "exact" else 230, "synthetic.mean_load_kva": 2}
    )
    nodes, conductors = case.nodes.copy(), case.conductors.copy()
    if oddity == "coincident":
        nodes["x_m"], nodes["y_m"] = 5.0, np.arange(len(nodes)) % 2
    elif oddity == "collinear":
        nodes["y_m"] = 2 * nodes["x_m"]
    elif oddity == "no load":
        nodes["load_kw"] = nodes["load_kvar"] = 0
    else:
        conductors["price_per_km"] = conductors["r_ohm_per_km"] = conductors["x_ohm_per_km"] = 0
    result = solve(
        replace(case, nodes=nodes, conductors=conductors), algo, **{"generations": 1} if algo in SEARCHES else {}
    )
    assert result.feasible
    assert sorted(result.best.plan["end"]) == list(range(case.load_count))


@pytest.mark.parametrize("algo", [algo for algo in ALGOS if preset("algo", algo)["solver"] != "memetic"])
def test_what_a_solver_cannot_do_is_refused_by_name(algo, yangling):
    with pytest.raises(gapower.InputError, match=rf"algo={algo} .* limits\.n_minus_1"):
        solve(yangling.varied({"limits.n_minus_1": True}), algo)
    with pytest.raises(gapower.InputError, match="cannot start from a given plan"):
        gapower.solve(yangling, algo, start=solve(yangling, "mst").best)


def test_a_rehearsal_covers_the_other_presets_of_its_solver(yangling, monkeypatch):
    """Else `savings` after `mst` would compile on its own clock."""
    calls, real = [], forests.merge_feeders
    monkeypatch.setattr(forests, "merge_feeders", lambda *given: calls.append(1) or real(*given))
    monkeypatch.setattr(compiling, "_loaded", set())
    solve(yangling, "mst")
    assert calls == [1]
