"""Every solver, the evaluator and the bound under the detailed model, held against each other and the reference."""

import math

import numpy as np
import pytest

import gapower
from gapower.bound.climb import Budget, find_bound
from gapower.configs.presets import preset_names
from tests import reference
from tests.builders import equipped, random_case, same_cost, with_demand, with_some_demand
from tests.marks import slow_after

EQUIPMENT = ("parallel", "trench", "priced", "placed", "stock", "phase")


def mixed_case(seed, loads, flow="nominal", without=(), **limits):
    """Some demand, and in turn each kind of equipment, junctions, or neither."""
    case = random_case(seed, loads, flow, junctions=int(seed % 7 == 3 and loads > 2), **limits)
    kinds = [each for each in EQUIPMENT[seed % 11 : seed % 11 + 1] if each not in without]
    if "placed" in kinds:
        case = case.varied({"limits.max_feeders": None})
    return with_some_demand(equipped(case, seed, *kinds), seed)


def solve(case, algo, **settings):
    return gapower.solve(case, algo, settings=settings, bound_seconds=0)


def assert_true(case, result):
    lines = result.attempt.plan.tolist()
    if result.attempt.state.solved:
        assert result.feasible == reference.feasible(case, lines)
    if result.feasible:
        assert result.cost_total == pytest.approx(reference.cost(case, lines), rel=1e-8)


@pytest.mark.parametrize("seed", slow_after(20, range(60)))
def test_exact_equals_brute_force(seed):
    case = mixed_case(seed, 3)
    result = solve(case, "exact")
    assert result.proven
    assert same_cost(result.cost_total, reference.best_radial_cost(case))


def test_memetic_meets_exact_with_generation_and_two_classes():
    feasible = 0
    for seed in range(30):
        case = with_demand(random_case(seed, 4 + seed % 4), seed, "generation", "classes")
        optimum = solve(case, "exact").cost_total
        assert same_cost(solve(case, "memetic", target_cost=optimum).cost_total, optimum), seed
        feasible += optimum is not None
    assert 10 < feasible < 30


@pytest.mark.parametrize("flow", ["nominal", "ac"])
def test_solvers_bound_and_audit_agree(flow):
    """A solver whose price differs from the audit's raises a warning, which is an error here."""
    feasible = bounded = 0
    for seed in range(44):
        case = mixed_case(seed, 3 + seed % 4, flow)
        algos = [algo for algo in preset_names("algo") if algo != "exact" or flow == "nominal"]
        if case.settings.limits.max_conductor_types:
            algos = [algo for algo in algos if algo in ("exact", "memetic", "ils", "mst", "savings")]
        results = {algo: solve(case, algo, generations=3) for algo in algos}
        for result in results.values():
            assert_true(case, result)
        least = min(result.cost_total or math.inf for result in results.values())
        if flow == "nominal":
            assert same_cost(results["exact"].cost_total or math.inf, least), seed
        if least < math.inf:
            bound = find_bound(case, Budget(60))
            assert bound.cost <= least * (1 + 1e-9) if bound.cost is not None else "fail" not in bound.why_none
            feasible, bounded = feasible + 1, bounded + bool(bound.cost)
    assert feasible > 15
    assert bounded > 10


@pytest.mark.parametrize("flow", ["nominal", "ac"])
def test_secure_plans_hold_in_every_scenario(flow):
    results = [
        solve(mixed_case(seed, 3 + seed % 3, flow, n_minus_1=True), "memetic", effort=0.01) for seed in range(30)
    ]
    for result in results:
        assert_true(result.attempt.case, result)
    assert sum(result.feasible for result in results) > 7


@pytest.mark.parametrize("flow", ["nominal", "ac"])
def test_the_evaluator_scores_as_the_reference_does(flow):
    verdicts = set()
    for seed in range(40):
        case = mixed_case(seed, (2, 3, 5, 14)[seed % 4], flow, without=["stock"])
        problem = gapower.problem(case)
        drawn = problem.random(10, seed)
        genes = np.vstack([drawn, problem.size(drawn)])
        for row, cost, violation in zip(genes, *problem.evaluate(genes), strict=True):
            plan = gapower.check(case, problem.plan(row))
            if plan.state.solved:
                assert (cost, violation == 0) == (pytest.approx(plan.cost_total, rel=1e-9), plan.feasible), seed
                verdicts.add(plan.feasible)
    assert verdicts == {True, False}
