"""Swapping the genetic algorithm's operators, for built-in ones and for a user's own."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gapower
from gapower.solvers.ga.settings import BUILT_IN
from gapower.solvers.registry import preset_settings
from gapower.solvers.running import run_solver
from tests import reference
from tests.builders import YANGLING_TIGHT, equipped, random_case, write_files

OWN = {
    "start": lambda problem, count, rng: rng.integers(problem.ranges, size=(count, len(problem.ranges))),
    "selection": lambda problem, population, rng: rng.permutation(len(population)),
    "crossover": lambda problem, genes, rng: np.where(rng.random(genes.shape) < 0.5, genes, genes[::-1]),
    "mutation": lambda problem, genes, rng: (genes + (rng.random(genes.shape) < 0.1)) % problem.ranges,
    "conductors": lambda problem, genes, rng: problem.size(genes, voltage=False),
    "survival": lambda problem, population, rng: np.argsort(-population.fitness)[: len(population) // 2],
}


@pytest.fixture(scope="module")
def yangling():
    return gapower.load_case("yangling")


def solve(case, algo="decoded", seed=0, **keys):
    return gapower.solve(case, algo, seed=seed, settings={"population": 20} | keys, bound_seconds=0)


def test_any_operators_on_any_case_agree_with_the_audit_and_the_proof():
    """A disagreement with the audit is a warning, and so an error."""
    rng, optimal = np.random.default_rng(0), 0
    for seed in range(150):
        options = {key: [*names, OWN[key]] for key, names in BUILT_IN.items()}
        keys = {key: each[rng.integers(len(each))] for key, each in options.items()}
        features = [name for name in ("parallel", "phase", "trench", "priced", "placed") if rng.random() < 0.25]
        flow, loads = ("nominal", "ac")[seed % 3 == 0], 1 + seed % 7
        case = random_case(seed, loads, flow, junctions=seed % 4 % loads, **{"max_feeders": None} if features else {})
        case, budget = equipped(case, seed, *features), int(rng.integers(1, 900))
        result = solve(case, ("annealed", "decoded")[seed % 2], generations=25, max_evaluations=budget, **keys)
        assert result.evaluations <= budget
        assert result.feasible == reference.feasible(case, result.attempt.plan.tolist())
        if result.feasible and flow == "nominal":
            optimum = gapower.solve(case, "exact").cost_total
            assert result.cost_total >= optimum * (1 - 1e-9)
            optimal += result.cost_total <= optimum * (1 + 1e-9)
    assert optimal > 30


def test_decoded_reaches_the_optimum_where_the_voltage_binds():
    case = gapower.load_case("yangling_tight")
    costs = [solve(case, seed=seed, population=200, target_cost=YANGLING_TIGHT).cost_total for seed in range(50)]
    assert sum(cost == pytest.approx(YANGLING_TIGHT, abs=0.01) for cost in costs) >= 45


def test_decoded_comes_near_memetic_where_annealed_does_not():
    case = gapower.load_case("uniform", {"synthetic.loads": 60, "synthetic.seed": 7})
    near, far = (solve(case, algo, population=100, max_evaluations=20_000) for algo in ("decoded", "annealed"))
    best = gapower.solve(case, settings={"effort": 0.05}, bound_seconds=0).cost_total
    assert (near.cost_total < 1.015 * best, far.cost_total > 1.1 * best) == (True, True)


@pytest.mark.parametrize("key", OWN)
def test_a_seed_decides_the_course_of_an_own_operator(yangling, key):
    def course(seed):
        result = solve(yangling, seed=seed, generations=8, **{"start": "random", key: OWN[key]})
        return result.generations, result.evaluations, [step[:2] + step[3:] for step in result.history]

    assert course(1) == course(1) != course(2)
    assert course(1)[0] == 8


def test_a_pause_for_an_own_operator_changes_nothing_else(yangling):
    keys = {"generations": 30, "start": "random"}
    built_in = solve(yangling, **keys)
    own = solve(yangling, conductors=lambda problem, genes, rng: problem.size(genes), **keys | {"fixed_mutation": 0})
    same = solve(yangling, conductors="genes", **keys | {"fixed_mutation": 0})
    paused = solve(yangling, conductors=lambda problem, genes, rng: genes, **keys | {"fixed_mutation": 0})
    assert (paused.evaluations, paused.attempt.lines) == (same.evaluations, same.attempt.lines)
    assert [step[:2] for step in paused.history] == [step[:2] for step in same.history]
    assert built_in.cost_total <= own.cost_total < same.cost_total


def test_own_conductors_are_scored_but_not_inherited(yangling):
    inherited = []

    def steps_above_economic(problem, genes, rng):
        rows = problem.size(genes, voltage=False)
        rows[:, 1::2] = np.minimum(rows[:, 1::2] + genes[:, 1::2], problem.ranges[1::2] - 1)
        inherited.append(genes[:, 1::2])
        return rows

    result = solve(yangling, conductors=steps_above_economic, generations=150)
    assert np.mean(inherited[-1]) < 0.3 < 2 < np.mean(inherited[0])
    assert result.cost_total < 1.05 * YANGLING_TIGHT


@pytest.mark.parametrize("key", ["start", "mutation", "survival"])
@pytest.mark.parametrize("budget", [1, 7, 30, 200])
def test_what_an_operator_evaluates_counts_and_may_win(yangling, key, budget):
    optimum = gapower.solve(yangling, "exact")

    def operator(problem, given, rng):
        problem.evaluate(np.tile(problem.encode(optimum.best), (7, 1)))
        return OWN[key](problem, given, rng)

    result = solve(yangling, max_evaluations=budget, **{key: operator})
    assert result.evaluations == budget
    was_called = key == "start" or budget == 200 or (key, budget) == ("mutation", 30)
    assert (result.cost_total == pytest.approx(optimum.cost_total)) >= was_called
    assert solve(yangling, generations=3, **{key: operator}).generations == 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mutation": "exchang"}, "algo.mutation: unknown rule 'exchang'; did you mean 'exchange'"),
        ({"start": None}, "algo.start: unknown rule 'None'; choose from random, grown"),
        ({"mutation": "mine.swap"}, "set algo.mutation._target_"),
        ({"mutation": {"rate": 1}}, "algo.mutation._target_: must be MODULE.FUNCTION"),
        ({"mutation._target_": "absent.swap"}, "algo.mutation._target_: absent.swap: no module 'absent'"),
        ({"mutation.rate": 1, "mutation._target_": OWN["mutation"]}, "algo.mutation.rate: <lambda> has no such"),
        ({"survival": lambda population: 0}, r"algo.survival: .*\(problem, population, rng, "),
        ({"mutation": lambda *given: None}, "algo.mutation: must return 20 rows of genes, not None"),
        ({"crossover": lambda problem, genes, rng: genes[::2]}, "algo.crossover: must return 20 rows .*, not 10"),
        ({"conductors": lambda problem, genes, rng: genes + 99}, r"algo.conductors: returned wrong genes: row 0, col"),
        ({"start": lambda *given: [[0]] * 20}, r"algo.start: .* the shape \(rows, 18\)"),
        ({"selection": lambda *given: [20] * 20}, "algo.selection: must return 20 indices from 0 to 19, not 20"),
        (
            {"survival": lambda *given: np.ones(40, bool)},
            "algo.survival: must return 20 indices from 0 to 39, not bool",
        ),
        ({"cooling": "fast"}, "algo.cooling: must be a factor above 0 and up to 1, or budget, not 'fast'"),
        ({"cooling": 1.5}, "algo.cooling: must be a factor"),
        ({"max_evaluations": None, "stagnation": 5}, "algo.cooling: budget needs one of"),
    ],
)
def test_mistakes_are_named(yangling, keys, message):
    with pytest.raises(gapower.InputError, match=message):
        solve(yangling, **keys)


@pytest.mark.parametrize("algo", ["annealed", "decoded"])
@pytest.mark.parametrize("rule", ["max_evaluations", "generations"])
def test_cooling_can_follow_the_budget(yangling, algo, rule):
    budget = {"max_evaluations": 3000, "generations": 40}[rule]
    keys = {"cooling": "budget", "population": 50, "generations": None, "max_evaluations": None, rule: budget}
    trace = run_solver(yangling, preset_settings(algo, keys), 0, trace_every=1).trace[1:]
    spent = np.array([each.generation if rule == "generations" else each.evaluations for each in trace]) / budget
    assert [each.temperature for each in trace] == pytest.approx(300 * (0.1 / 300) ** spent)
    assert spent[-1] == 1


def test_cooling_can_follow_the_clock(yangling):
    settings = preset_settings("decoded", {"max_evaluations": None, "time_limit_s": 0.3})
    temperatures = [each.temperature for each in run_solver(yangling, settings, 0, trace_every=1).trace]
    assert temperatures == sorted(temperatures, reverse=True)
    assert temperatures[-1] < temperatures[0]


def test_a_case_with_fewer_plans_than_the_budget_ends(yangling):
    three = replace(yangling, nodes=yangling.nodes[-3:], node_ids=yangling.node_ids[-3:])
    assert solve(three, start="random").evaluations == 3
    assert solve(yangling, fixed_crossover=0, fixed_mutation=0).evaluations <= 20


@pytest.mark.slow
@pytest.mark.ci
def test_an_own_operator_is_swept_stored_resumed_and_compared(cli):
    source = """
        def shift(problem, genes, rng, rate):
            return (genes + (rng.random(genes.shape) < rate)) % problem.ranges
    """
    preset = "defaults: [decoded]\nname: mine\nmutation: {_target_: moves.shift, rate: 0.1}"
    write_files({"conf/moves.py": source, "conf/algo/mine.yaml": preset})
    words = ["run", "-m", "--config-dir=conf", "algo.max_evaluations=500", "seed=0,1", "out=run"]
    typed = ["algo=decoded", "algo.mutation.rate=0.1", "algo.mutation._target_=moves.shift", "n_jobs=2"]
    assert cli(*words, "algo=mine", "algo.mutation.rate=0.1,0.2", "n_jobs=1").status == cli(*words, *typed).status == 0
    listed = "algo.mutation=exchange,{_target_:moves.shift,rate:0.1}"
    assert "Ran 2 trials; 2 were already there" in cli(*words, "algo=decoded", listed, "n_jobs=1").out
    rows = pd.read_parquet("run/trials.parquet")
    assert (set(rows.status), set(rows.evaluations)) == ({"ok"}, {500})
    assert list(rows.cost_total[:2]) == list(rows.cost_total[4:6])
    assert list(rows["algo.mutation.rate"][:6]) == [0.1, 0.1, 0.2, 0.2, 0.1, 0.1]
    assert gapower.compare("run").summary["variant"].to_pylist()[:2] == [
        "mine mutation.rate=0.1",
        "mine mutation.rate=0.2",
    ]
    write_files({"conf/moves.py": source.replace("< rate", "< rate / 0")})
    cli(*words, "algo=mine", "n_jobs=1")
    [error] = set(pd.read_parquet("run/trials.parquet").error.dropna())
    assert ("ZeroDivisionError" in error, "moves.py, line 2" in error) == (True, True)
