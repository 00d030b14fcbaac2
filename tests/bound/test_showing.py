"""The bound as users meet it: in `plan`, `check`, `compare` and the API."""

import json
import math
import signal
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import gapower
from gapower.bound import beside
from gapower.bound.beside import Bounding
from gapower.bound.climb import Budget, find_bound
from gapower.bound.dual import Dual
from gapower.report.words import percent_at_most
from tests.builders import YANGLING, YANGLING_TIGHT, read, write_table

SMALL = ("uniform", "--set", "synthetic.loads=20")
# Without losses and with one cable, the shortest tree is the best plan.
BY_LENGTH = {"economics.loss_hours": 0, "synthetic.mean_load_kva": 1}


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text("utf-8"))


def test_plan_and_check_state_the_gap(cli, open_page):
    planned = cli("plan", *SMALL, "--set", "algo.effort=0.3")
    checked = cli("check", *SMALL, "plan/lines.csv")
    for printed, folder in ((planned, "plan"), (checked, "check")):
        facts = summary(folder)
        assert facts["gap"] == pytest.approx(1 - facts["lower_bound"] / facts["cost_total"])
        assert 0 < facts["gap"] < 0.03
        text = f"No plan can be more than {percent_at_most(facts['gap'])} cheaper: none costs less than "
        assert text in printed.out
        assert text in open_page(Path(folder, "report.html").resolve()).inner_text("#verdict")
        assert dict(pd.read_excel(f"{folder}/plan.xlsx").to_numpy())["gap"] == pytest.approx(facts["gap"])
    assert not summary("plan")["search"]["proven"]


def test_a_proof_is_its_own_bound(cli):
    cli("plan", "yangling_tight")
    assert (summary("plan")["lower_bound"], summary("plan")["gap"]) == (pytest.approx(YANGLING_TIGHT), 0)


def test_a_closed_gap_ends_the_search(cli):
    keys = [f"--set={key}={value}" for key, value in BY_LENGTH.items()]
    printed = cli("plan", "clustered", *keys, "--search-seconds", 600, "--bound-seconds", 600)
    facts = summary("plan")
    assert (facts["search"]["proven"], facts["search"]["generations"], facts["gap"]) == (True, 0, 0)
    assert facts["lower_bound"] == facts["cost_total"]
    assert "and none is cheaper" in printed.out
    assert "and none is cheaper" in cli("check", "clustered", *keys, "plan/lines.csv", "--bound-seconds", 600).out


def test_whole_costs_round_the_bound_up(tmp_path):
    nodes = "id,kind,load_kw\nS,source,\nA,load,1\nB,load,1\nC,load,1\nJ,junction,\nK,junction,\nL,junction,"
    pairs = ["SJ", "SK", "SL", "JA", "JB", "KB", "KC", "LC", "LA"]
    routes = "from,to,length_km\n" + "\n".join(f"{a},{b},1" for a, b in pairs)
    cable = "name,ampacity_a,r_ohm_per_km,x_ohm_per_km,price_per_km\nc,100,0,0,1"
    money = {"economics.annuity": 1, "economics.years": None, "economics.discount_rate": None}
    # Half of every line would supply each load, for 4.5.
    assert find_bound(read(tmp_path, nodes, routes=routes, conductors=cable, **money), Budget(300)).cost == 5


def test_an_open_gap_leaves_the_search_as_it_is():
    case, keys = gapower.load_case("uniform", {"synthetic.loads": 20}), {"effort": 0.2}
    bare, first, again = (gapower.solve(case, settings=keys, bound_seconds=each) for each in (0, None, None))
    assert (bare.evaluations, bare.best.lines) == (first.evaluations, first.best.lines)
    assert (bare.lower_bound, bare.gap, first.lower_bound) == (None, None, again.lower_bound)
    assert f"more than {percent_at_most(first.gap)} cheaper" in first._repr_html_()


@pytest.mark.parametrize("algo", ["annealed", "memetic"])
def test_a_search_with_a_count_runs_to_it(algo):
    result = gapower.solve(gapower.load_case("yangling"), algo, settings={"generations": 900}, bound_seconds=60)
    assert (result.generations, result.proven, result.lower_bound) == (900, True, pytest.approx(YANGLING))


def test_save(tmp_path):
    case = gapower.load_case("uniform", {"synthetic.loads": 20})
    result = gapower.solve(case, "savings")
    assert gapower.save(result, tmp_path / "a")["lower_bound"] == result.lower_bound
    assert gapower.save(result.best, tmp_path / "b")["lower_bound"] > result.lower_bound
    assert gapower.save(result, tmp_path / "c", bound_seconds=0)["gap"] is None


def test_a_plan_that_breaks_a_limit_has_no_gap(cli):
    cli("plan", "yangling")
    assert "No plan that keeps every limit costs less than" in cli("check", "yangling_tight", "plan/lines.csv").out
    assert (summary("check")["gap"], summary("check")["lower_bound"] < YANGLING_TIGHT) == (None, True)
    assert cli("plan", "yangling", "--set", "limits.voltage_drop=1e-4", "--algo", "mst", "--out", "none").status == 3
    assert (summary("none")["gap"], summary("none")["lower_bound"]) == (None, None)


def test_it_says_why_there_is_none(cli, monkeypatch):
    rows = [("S", "source", 0, 0, 0, 0), ("A", "load", 900, 0, 100, -300)]
    write_table(Path("loads.csv"), "id,kind,x_m,y_m,load_kw,load_kvar", rows)
    plan = ("plan", "loads.csv", "--force", "--algo", "mst", "--set", "limits.power_factor_deviation=null")
    assert "no lower bound on the cost: under the AC flow a capacitive load" in cli(*plan, "--set", "flow=ac").out
    assert (summary("plan")["lower_bound"], summary("plan")["gap"]) == (None, None)
    assert "none was asked for" in cli(*plan, "--bound-seconds", 0).out
    monkeypatch.setattr(Dual, "prove", lambda *_: [][0])
    assert "it failed with IndexError" in cli(*plan).out
    assert summary("plan")["feasible"]


@pytest.mark.parametrize("seconds", [-1, math.inf, math.nan, "soon", True])
def test_bad_seconds(cli, seconds):
    with pytest.raises(gapower.InputError, match="bound_seconds: must be a number of seconds"):
        gapower.solve(gapower.load_case("yangling"), bound_seconds=seconds)
    if not isinstance(seconds, str | bool):
        assert "--bound-seconds: must be" in cli("plan", "yangling", f"--bound-seconds={seconds}").err


@pytest.mark.parametrize("algo", ["memetic", "savings"])
def test_ctrl_c_keeps_the_bound_and_the_plan(cli, monkeypatch, algo):
    improve, pressed = Dual.improve, []

    def pressing(dual, length):
        if len(dual._choices) == 20 and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))
        improve(dual, length)

    monkeypatch.setattr(Dual, "improve", pressing)
    assert cli("plan", *SMALL, "--algo", algo, "--bound-seconds", 600).status == 130
    assert (summary("plan")["gap"] > 0, summary("plan")["search"]["stopped"]) == (True, algo == "memetic")


def test_a_long_search_waits_only_for_a_short_climb():
    case, budgets = gapower.load_case("uniform", {"synthetic.loads": 1000}), []

    @contextmanager
    def note(progress):
        budgets.append(progress.generations)
        progress.generations = 0
        yield

    bounding, settings = Bounding(case, None, note), gapower.api.preset_settings("memetic", {"effort": 5})
    bounding.search(settings, lambda _: None)
    bounding.below(None)
    assert budgets == [beside.default_budget(case, effort).sweeps for effort in (1, 5)]
    assert budgets[1] > 4 * budgets[0] > 0


def test_compare_shows_it_beside_the_best_seen(cli):
    cli("run", "-m", "algo=savings,mst", "case=uniform", "case.synthetic.loads=20", "n_jobs=1", "out=study")
    (row, _), printed = gapower.compare("study").summary.to_pylist(), cli("compare", "study").out
    assert (row["target_kind"], 0.8 < row["lower_bound"] / row["target"] < 1) == ("best seen", True)
    assert f"(best seen); lower bound {int(row['lower_bound']):,}." in printed
    assert "lower bound" not in cli("compare", "study", "--bound-seconds", 0).out
    write_table(Path("known.csv"), "case,cost", [("uniform", round(0.9 * row["lower_bound"]))])
    assert "no run can reach its known cost, since" in cli("compare", "study", "--known", "known.csv").err
    keys = [f"case.{key}={value}" for key, value in BY_LENGTH.items()]
    cli("run", "algo=mst", "case=uniform", *keys, "out=tree")
    assert gapower.compare("tree").summary["target_kind"].to_pylist() == ["proven"]


@pytest.mark.parametrize(("share", "text"), [(0.0201, "2.1%"), (0.5, "50.0%"), (0.00031, "0.04%"), (2e-7, "0.00002%")])
def test_a_gap_is_rounded_up(share, text):
    assert percent_at_most(share) == text
