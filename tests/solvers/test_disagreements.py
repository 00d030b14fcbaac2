"""Where a solver, the bound and the audit differ, the user is warned and nothing is proven."""

import json
import math
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import gapower
from gapower.bound.dual import Dual
from gapower.configs.presets import preset_names
from gapower.solvers import network
from gapower.system.errors import DisagreementWarning
from tests.builders import YANGLING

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
    brief = {"generations": 20} if algo in ("annealed", "plain", "memetic", "ils") else {}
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
    assert (summary["verdict"], cause in summary["warnings"][0]) == ("The plan keeps every limit.", True)


def test_a_trial_is_not_proven_either(misread, tmp_path):
    misread("cost_per_km", 1.001)
    with pytest.warns(DisagreementWarning):
        gapower.sweep("algo=exact", "case.economics.years=15.003", "n_jobs=1", f"out={tmp_path}")
    assert pd.read_parquet(tmp_path / "trials.parquet")[["status", "proven"]].to_numpy().tolist() == [["ok", False]]


def test_a_command_warns_once(tmp_path):
    code = "from gapower import cli; from gapower.bound import dual; dual.Dual.prove = lambda *_: 1e9; cli.main()"
    command = [sys.executable, "-c", code, "plan", "yangling", "--algo", "mst", "--out", tmp_path]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert [line[:35] for line in printed.splitlines() if "fault" in line] == ["warning: This is a fault of gapower"]


def test_in_tests_a_disagreement_is_an_error(monkeypatch):
    monkeypatch.setattr(Dual, "prove", lambda *_: 1e9)
    with pytest.raises(DisagreementWarning):
        gapower.solve(gapower.load_case("yangling"), "mst")
