"""Where a solver, the bound and the audit differ, the user is warned and nothing is proven."""

import json
import math
import subprocess
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gapower
from gapower.bound.dual import Dual
from gapower.configs.presets import preset_names
from gapower.solvers import network
from gapower.solvers.registry import objection, preset_settings
from gapower.system.errors import DisagreementWarning
from tests.builders import YANGLING, equipped, random_case, read
from tests.marks import slow_after

OWN = [lambda problem, seed: problem.evaluate(problem.random(500, seed))]


@pytest.fixture
def misread(monkeypatch):
    """Scales a column of the cables that kernels see."""

    def scale(column, factor):
        def cables(*given, real=network._cables):
            scaled = real(*given)
            scaled[column] *= factor
            return scaled

        monkeypatch.setattr(network, "_cables", cables)

    return scale


def unseen(years, **keys):
    """A case of this test alone, since its misread network stays in the caches."""
    return gapower.load_case("yangling", {"economics.years": years} | keys)


@pytest.mark.parametrize("algo", [*preset_names("algo"), *OWN])
def test_a_wrong_price_is_not_put_right_in_silence(algo, misread):
    brief = {} if algo in OWN else {"generations": 20}
    case = unseen(15.004)
    misread("cost_per_km", 0.999)
    with pytest.warns(DisagreementWarning, match="the solver finds that a plan costs .*, but the audit that it costs"):
        result = gapower.solve(case, algo, settings=brief)
    assert (result.feasible, result.proven, result.lower_bound) == (True, False, None)
    assert result.cost_total == gapower.check(case, result.best).cost_total
    assert algo == "exact" or result.history[-1].best_cost < result.cost_total


def test_a_limit_that_the_programme_misses_proves_nothing(misread):
    case = unseen(15.001, **{"limits.current_density": 0.3})
    misread("limit_kva", 10)
    with pytest.warns(DisagreementWarning, match="but the audit that it breaks a limit"):
        assert not gapower.solve(case, "exact", bound_seconds=0).proven


@pytest.mark.parametrize(
    ("feeders", "cause"), [("null", "the solver finds that a plan breaks"), (8, "the proof finds")]
)
def test_a_plan_that_refutes_a_proof_is_kept(cli, misread, feeders, cause):
    """The programme's own near miss has nine feeders."""
    misread("limit_kva", 0.1)
    with pytest.warns(DisagreementWarning):
        cli("plan", "yangling", "--set", "economics.years=15.002", "--set", f"limits.max_feeders={feeders}")
    summary = json.loads(Path("plan/summary.json").read_text("utf-8"))
    assert (summary["feasible"], summary["search"]["proven"]) == (True, False)
    assert summary["warnings"][0].startswith(f"This is a fault of gapower: {cause}")


@pytest.mark.parametrize(("bound", "cause"), [(1.5 * YANGLING, "below the bound"), (math.inf, "no plan is feasible")])
def test_a_plan_below_the_bound(monkeypatch, tmp_path, bound, cause):
    monkeypatch.setattr(Dual, "prove", lambda *_: bound)
    with pytest.warns(DisagreementWarning, match=cause):
        result = gapower.solve(gapower.load_case("yangling"), settings={"effort": 0.1})
    assert (result.feasible, result.proven, result.gap) == (True, False, None)
    summary = gapower.save(result, tmp_path, bound_seconds=1)
    assert summary["verdict"].startswith("The plan keeps every limit.")
    assert cause in summary["warnings"][0]


def test_a_trial_is_not_proven_either(misread, tmp_path):
    misread("cost_per_km", 1.001)
    with pytest.warns(DisagreementWarning):
        gapower.sweep("algo=exact", "case.economics.years=15.003", "n_jobs=1", f"out={tmp_path}")
    assert pd.read_parquet(tmp_path / "trials.parquet")[["status", "proven"]].to_numpy().tolist() == [["ok", False]]


@pytest.mark.slow
@pytest.mark.ci
def test_a_command_warns_once(tmp_path):
    code = "from gapower import cli; from gapower.bound import dual; dual.Dual.prove = lambda *_: 1e9; cli.main()"
    command = [sys.executable, "-c", code, "plan", "yangling", "--algo", "mst", "--out", tmp_path]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert [line[:35] for line in printed.splitlines() if "fault" in line] == ["warning: This is a fault of gapower"]


def test_in_tests_a_disagreement_is_an_error(monkeypatch):
    monkeypatch.setattr(Dual, "prove", lambda *_: 1e9)
    with pytest.raises(DisagreementWarning):
        gapower.solve(gapower.load_case("yangling"), "mst")


def test_a_trial_below_the_proof_of_compare(monkeypatch, tmp_path):
    gapower.sweep("algo=memetic", "algo.effort=0.1", "n_jobs=1", f"out={tmp_path}")
    dearer = replace(gapower.solve(gapower.load_case("yangling"), "mst", bound_seconds=0), proven=True)
    monkeypatch.setattr("gapower.comparison.targets.run_solver", lambda *_: dearer)
    with pytest.warns(DisagreementWarning, match="below the bound"):
        [row] = gapower.compare(tmp_path, bound_seconds=0).gaps.to_pylist()
    assert (row["reference"], row["reference_kind"]) == (pytest.approx(YANGLING), "best seen")


def drawn_case(seed):
    """Any of the features together, and often with a conductor demanded on most routes."""
    rng = np.random.default_rng(seed)
    case = random_case(seed, int(rng.integers(3, 9)), "ac" if rng.random() < 0.3 else "nominal", junctions=seed % 3)
    if case.routes is not None:
        routes = case.routes.copy()
        routes["conductor"] = rng.integers(-1, 3, len(routes))
        case = replace(case, routes=routes)
    features = [each for each in ("parallel", "phase", "trench", "stock", "priced", "placed") if rng.random() < 0.4]
    limits = {f"limits.{key}": bool(rng.random() < 0.4) for key in ("n_minus_1", "no_crossings")}
    return equipped(case, seed, *features).varied(limits)


@pytest.mark.parametrize("seed", slow_after(2, range(0, 60, 15)))
def test_nothing_disagrees_on_random_cases_even_when_cut_short(seed):
    hasty = {"time_limit_s": 1e-9}
    runs = [("exact", {}), ("exact", hasty), ("mst", {}), ("memetic", hasty), ("memetic", {"effort": 0.01})]
    for case, (algo, settings) in product(map(drawn_case, range(seed, seed + 15)), runs):
        if not objection(case, preset_settings(algo)):
            result = gapower.solve(case, algo, settings=settings, bound_seconds=0)
            assert [step.best_cost for step in result.history][-1:] == pytest.approx(
                [result.cost_total] * result.feasible
            )
            assert all(step.best_cost < 1e8 for step in result.history)


def test_a_load_of_nothing_pays_for_its_own_source_under_n_minus_1(tmp_path):
    nodes = "id,kind,x_m,y_m,load_kw\nS,source,0,0,\nA,load,100,0,500\nB,load,90000,0,0"
    case = read(tmp_path, nodes, **{"limits.n_minus_1": True, "new_sources": {"cost": 1e6}})
    result = gapower.solve(case, settings={"effort": 0.01})
    assert [case.node_ids[node] for node in result.best.state.placed] == ["B"]
    assert result.history[-1].best_cost == pytest.approx(result.cost_total)
