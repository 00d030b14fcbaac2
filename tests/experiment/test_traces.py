from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import gapower
from gapower.solvers.registry import preset_settings
from gapower.solvers.running import run_solver
from gapower.solvers.trace import diversity

SWEEP = ["algo=annealed,plain,memetic", "algo.generations=20", "seed=0,1", "n_jobs=1"]


def table(folder, name):
    rows = pd.read_parquet(folder / f"{name}.parquet")
    return rows.drop(columns=[column for column in rows if "seconds" in column])


def test_a_trace_changes_no_result(tmp_path):
    plain, traced = (gapower.sweep(*SWEEP, f"trace={n}", f"out={tmp_path / n}") for n in ("null", "7"))
    for name in ("trials", "history", "lines"):
        pd.testing.assert_frame_equal(table(plain, name), table(traced, name))
    assert not (plain / "generations.parquet").exists()
    rows = table(traced, "generations").merge(table(traced, "trials"), on="trial_id", suffixes=("", "_all"))
    annealed, plain, memetic = (
        rows[(rows.algo == algo) & (rows.seed == 0)] for algo in ("annealed", "plain", "memetic")
    )
    assert (list(annealed.generation), list(memetic.generation)) == ([0, 7, 14], [7, 14])
    assert list(annealed.temperature) == pytest.approx(300 * 0.999**annealed.generation)
    assert set(plain.temperature) == {10}
    assert (rows.mean_fitness <= rows.best_fitness * (1 + 1e-12)).all()
    assert (annealed.best_fitness.is_monotonic_increasing, annealed.diversity.is_monotonic_decreasing) == (True, True)


def test_the_figures_of_a_population_match_a_count_by_hand():
    case, seen = gapower.load_case("yangling"), []

    def search(problem, seed):
        for generation in range(3):
            genes = problem.random(25, generation)
            seen.append((genes, *problem.evaluate(genes)))

    trace = run_solver(case, preset_settings(search), 0, trace_every=2).trace
    for sample, (genes, cost, violation) in zip(trace, seen[::2], strict=True):
        fitness = [0 if broken else 1 / each for each, broken in zip(cost, violation, strict=True)]
        spread = np.mean([(one != other).mean() for one, other in combinations(genes, 2)])
        assert sample[2:6] == pytest.approx((np.mean(fitness), max(fitness), np.mean(violation == 0), spread))
    assert (diversity(genes[:1]), diversity(genes[[0, 0]])) == (0, 0)


def test_the_first_population_of_the_genetic_algorithm_is_rated_with_its_penalty():
    case = gapower.load_case("yangling")
    problem = gapower.problem(case)
    cost, violation = problem.evaluate(problem.random(600, 5))
    first = run_solver(case, preset_settings("annealed", {"generations": 0}), 5, trace_every=1).trace[0]
    assert first.feasible_share == np.mean(violation == 0)
    assert np.mean((violation == 0) / cost) < first.mean_fitness < np.mean(1 / cost)


def test_traces_survive_a_resume_and_their_loss_costs_no_trial(cli, tmp_path):
    words = ["run", "-m", *SWEEP[:2], "n_jobs=1", "out=run"]
    cli(*words, "seed=0", "trace=5")
    before = table(tmp_path / "run", "generations")
    cli(*words, "seed=0,1")
    pd.testing.assert_frame_equal(table(tmp_path / "run", "generations"), before)
    assert "3 trials are stored without one" in cli(*words, "seed=0,1", "trace=5").err
    (tmp_path / "run" / "generations.parquet").write_text("spoilt")
    ended = cli(*words, "seed=0,1")
    assert ("its traces are lost" in ended.err, "Ran 0 trials" in ended.out) == (True, True)
