"""The package's shape, and the Python and SQL examples in the docs."""

import ast
import inspect
import json
import os
import re
import sys
from pathlib import Path

import hydra
import pandas as pd
import pytest
from omegaconf import OmegaConf

import gapower
from gapower.configs.presets import preset, preset_names
from gapower.system.folders import CONF_DIR
from tests.pages import follow

ROOT = Path(__file__).parents[1]
# A module imports only from its own package and from earlier rows.
LAYERS = [
    "system tuning",
    "configs",
    "ground",
    "case",
    "kernels",
    "audit",
    "solvers",
    "bound",
    "inputs",
    "experiment report",
    "comparison",
    "api commands",
    "cli",
    "__init__ __main__ run",
]


def test_imports_point_one_way():
    level = {name: row for row, names in enumerate(LAYERS) for name in names.split()}
    for path in (ROOT / "gapower").rglob("*.py"):
        own = path.relative_to(ROOT / "gapower").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("gapower."):
                other = node.module.split(".")[1]
                assert other == own or level[other] < level[own], f"{path} imports {node.module}"


def test_the_public_api_keeps_its_names_and_arguments():
    public = {name: getattr(gapower, name) for name in gapower.__all__}
    assert {name: list(inspect.signature(each).parameters) for name, each in public.items() if name.islower()} == {
        "load_case": ["source", "overrides"],
        "solve": ["case", "algo", "seed", "settings", "start", "cores", "bound_seconds"],
        "front": ["case", "time_limit_s", "seed", "cores"],
        "problem": ["case", "neighbours"],
        "check": ["case", "plan"],
        "save": ["outcome", "out", "force", "bound_seconds", "exports"],
        "sweep": ["overrides", "progress"],
        "compare": ["folders", "known", "bound_seconds", "at_evaluations", "at_seconds"],
    }


@pytest.mark.parametrize("group", ["algo", "case"])
def test_a_preset_is_what_hydra_composes(group):
    with hydra.initialize_config_dir(str(CONF_DIR), version_base="1.3"):
        for name in preset_names(group):
            assert preset(group, name) == OmegaConf.to_container(hydra.compose("config", [f"{group}={name}"])[group])


def run_examples(page):
    for block in re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8")):
        exec(block, {})


def test_the_api_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_examples("api.md")
    assert capsys.readouterr().out.splitlines()[:3] == ["651727.31", "False voltage_drop", "697439.49"]
    assert (tmp_path / "plan" / "report.html").exists()


def test_the_query_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    gapower.sweep("algo=mst,exact", "n_jobs=1", "out=runs/paper")
    run_examples("results.md")
    printed = capsys.readouterr().out
    assert "651727.3" in printed
    assert "YJV22-120" in printed


@pytest.mark.skipif("CI" in os.environ, reason=".ci/installed follows this page")
@pytest.mark.slow
def test_the_page_swaps_a_mutation(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    follow(ROOT / "docs" / "genetic.md")
    trials = pd.read_parquet("runs/near/trials.parquet")
    assert (set(trials.evaluations), set(trials.status)) == ({10_000}, {"ok"})
    costs = trials.pivot(index="seed", columns="algo", values="cost_total")
    assert (costs.near != costs.decoded).all()
    assert costs.near.median() < 1.05 * costs.decoded.median()


@pytest.mark.slow
def test_the_page_on_demand(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    follow(ROOT / "docs" / "demand.md")
    summary = json.loads(Path("plan_houses/summary.json").read_text("utf-8"))
    assert (summary["feasible"], summary["warnings"], len(summary["scenarios"])) == (True, [], 2)


@pytest.mark.slow
def test_the_page_on_fronts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    follow(ROOT / "docs" / "fronts.md")
    points = pd.read_csv("front/front.csv")[["cost_investment", "cost_losses"]].to_numpy()
    assert len(points) == 1679
    for weight in (0, 0.3, 1, 4, 50):
        optimum = gapower.solve(gapower.load_case("yangling", {"economics.energy_price": 0.55 * weight}), "exact")
        assert (points @ [1, weight]).min() == pytest.approx(optimum.cost_total)
    assert (pd.read_csv("report_fronts/fronts.csv").median_hypervolume > 0.9).all()


@pytest.mark.skipif("CI" in os.environ, reason=".ci/installed follows this page")
@pytest.mark.slow
def test_the_page_on_own_algorithms(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    follow(ROOT / "docs" / "algorithms.md")
    trials = pd.read_parquet("runs/study/trials.parquet")
    assert (set(trials.evaluations), set(trials.status)) == ({10_000}, {"ok"})
    assert (set(trials.algo), trials.case.nunique()) == ({"climber", "annealed", "pymoo"}, 3)
    assert all(text in Path("report/report.html").read_text("utf-8") for text in ("Friedman", "Feasible share"))
    assert capfd.readouterr().out.splitlines()[-1].startswith("{'children': ")


def test_in_a_notebook(tmp_path, capsys, open_page):
    assert [name for name in dir(gapower) if not name.startswith("_")] == sorted(gapower.__all__)
    for progress in (False, True):
        gapower.sweep("algo=mst", f"out={tmp_path / str(progress)}", progress=progress)
        assert ("1/1" in capsys.readouterr().err) == progress
    case = gapower.load_case("yangling", {"name": "<script>alert(1)</script>"})
    best, miss = gapower.solve(case, "exact"), gapower.solve(case.varied({"limits.voltage_drop": 0.001}), "mst")
    (tmp_path / "cell.html").write_text("<meta charset=utf-8>" + best._repr_html_(), "utf-8")
    page = open_page(tmp_path / "cell.html")
    assert page.locator("p").first.inner_text().startswith(f"{case.name}, exact, seed 0: 651,727.31 CNY a year, proven")
    assert (page.locator("svg path").count(), page.locator("svg text").count()) == (9 + 10, 10)
    assert ("must not be built" in miss._repr_html_(), "a year" in miss.attempt._repr_html_()) == (True, False)


@pytest.mark.slow
@pytest.mark.ci
def test_the_planners_guide(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    follow(ROOT / "docs" / "planning.md")
    town = json.loads(Path("plan_town/summary.json").read_text("utf-8"))
    assert (town["feasible"], town["loads"], town["warnings"]) == (True, 200, [])
    assert town["supply"]["loads"] == len(town["sources"]) >= 7
    taken_kw = town["load_kw"] + town["loss_kw"] + town["supply"]["loss_kw"]
    assert town["supply"]["sources"][0]["load_kw"] == pytest.approx(taken_kw)
    made, checked, bought = (
        json.loads(Path(name, "summary.json").read_text("utf-8"))
        for name in ("plan_village", "checked_village", "plan_budget")
    )
    assert (checked["cost_total"], checked["warnings"]) == (pytest.approx(made["cost_total"]), [])
    assert (0 < bought["connected"] < made["connected"] < 80, bought["capital_cost"] <= 30_000) == (True, True)
    measures, growth = pd.read_csv("reinforced/measures.csv"), pd.read_parquet("runs/growth/trials.parquet")
    assert {"open", "close", "add"} <= set(measures.measure)
    assert "Depot" in set(measures["to"])
    assert growth.cost_total[0] < growth.cost_total[1] < growth.cost_total[2]


@pytest.mark.slow
def test_the_page_on_networks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    follow(ROOT / "docs" / "networks.md")
    assert list(pd.read_parquet("runs/feeder/trials.parquet").cost_total.round(2)) == [139.55] * 6
