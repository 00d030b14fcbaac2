"""`problem.objectives` and `nsga2`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

import gapower
from gapower.kernels.ga.pareto import new_fronts, rate_fronts
from gapower.kernels.ga.population import new_population
from gapower.kernels.heap import Entry
from gapower.solvers import archive
from gapower.solvers.network import network_of
from gapower.solvers.registry import preset_settings
from gapower.solvers.running import run_solver
from gapower.system.errors import DisagreementWarning
from tests import reference
from tests.builders import equipped, random_case


@pytest.mark.parametrize("seed", range(30))
def test_objectives_are_the_audit_s(seed):
    features = [name for bit, name in enumerate(("parallel", "trench", "priced", "placed")) if seed >> bit & 1]
    case = random_case(seed, 6, ("nominal", "ac")[seed % 3 == 0], junctions=seed % 3, max_feeders=None)
    problem = gapower.problem(case := equipped(case, seed, *features))
    genes = problem.random(12, seed)
    for row, investment, losses, violation in zip(genes, *problem.objectives(genes), strict=True):
        plan = gapower.check(case, problem.plan(row))
        assert (investment, violation == 0) == (pytest.approx(plan.cost_investment), plan.feasible)
        assert losses == pytest.approx(plan.cost_losses + plan.cost_outage, abs=1e-4) or not plan.state.solved
    assert problem.evaluations == 12


def test_the_problem_keeps_the_front_of_all_that_objectives_saw():
    problem, rng, seen = gapower.problem(gapower.load_case("yangling")), np.random.default_rng(0), []
    problem.evaluate(problem.random(500, rng))
    assert problem.front.shape == (0, 18)
    for _ in range(30):
        investment, losses, violation = problem.objectives(rng.integers(problem.ranges, size=(400, 18)))
        assert (np.isinf(investment) == np.isinf(violation)).all()
        assert (np.isinf(losses) == np.isinf(violation)).all()
        seen += zip(investment[violation == 0], losses[violation == 0], strict=True)
    assert np.column_stack(problem.objectives(problem.front)[:2]) == pytest.approx(reference.unbeaten(seen))
    assert len(problem.front) > 3
    assert len(problem.evaluate(problem.front)) == 2


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), max_size=20))
def test_unbeaten_points(points):
    points = np.array(points, float).reshape(-1, 2)
    assert points[archive.unbeaten(points)].tolist() == reference.unbeaten(points).tolist()


@pytest.mark.parametrize("seed", range(10))
def test_fitness_orders_as_pymoo_s_rank_and_crowding(seed):
    net, scores = network_of(gapower.load_case("yangling"), 3), np.random.default_rng(seed).random((3, 60))
    scores[1], scores[2, :45], pool = 50 * scores[1], 0, [new_population(net, 30) for _ in range(2)]
    for own, (losses, investment, violation) in zip(pool, np.hsplit(scores, 2), strict=True):
        own.cost[:], own.investment[:], own.violation[:] = investment + losses, investment, violation
    rate_fronts(*pool, np.full(30, -1, np.int32), new_fronts(net, 30, 0), np.zeros(60, Entry))
    fitness = np.concatenate([own.fitness for own in pool])
    keys = {k: (np.inf, scores[2, k]) for k in range(45, 60)}
    for rank, front in enumerate(NonDominatedSorting().do(scores[:2, :45].T)):
        crowding = calc_crowding_distance(scores[:2, front].T) if len(front) > 2 else np.full(len(front), np.inf)
        keys |= {k: (rank, -distance) for k, distance in zip(front, crowding, strict=True)}
    assert all((fitness[a] > fitness[b]) == (keys[a] < keys[b]) for a in keys for b in keys)


@pytest.mark.parametrize("seed", range(12))
def test_nsga2_finds_the_whole_front_of_a_tiny_case(seed):
    case = random_case(seed, 3)
    found = gapower.solve(case, "nsga2", settings={"generations": 40}, bound_seconds=0).front
    assert found == pytest.approx(reference.front(case), abs=1e-4)


def test_a_trace_changes_no_front():
    case, settings = gapower.load_case("yangling"), preset_settings("nsga2", {"max_evaluations": 2000})
    plain, traced = (run_solver(case, settings, 1, trace_every=every) for every in (None, 1))
    assert plain.front.tolist() == traced.front.tolist()
    assert {sample.temperature for sample in traced.trace} == {None}


def test_a_new_point_counts_against_stagnation():
    keys = {"stagnation": 3, "generations": 20_000, "max_evaluations": None}
    result = gapower.solve(gapower.load_case("yangling"), "nsga2", settings=keys, bound_seconds=0)
    assert result.history[-1].generation + 20 < result.generations < 20_000


def test_the_audit_checks_the_ends_of_a_front(monkeypatch):
    monkeypatch.setattr(archive, "price_investments", lambda net, genes, tree, investments: investments.fill(1.0))
    with pytest.warns(DisagreementWarning):
        gapower.solve(gapower.load_case("yangling"), "nsga2", settings={"generations": 2}, bound_seconds=0)
