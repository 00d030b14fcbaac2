"""The docs: their links, their table of features, and their commands and programs."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import gapower
from tests import solver_table
from tests.pages import follow

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def anchors(page):
    return {
        re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", prose(page))
    }


def test_every_link_leads_somewhere_and_every_page_is_linked():
    pages, reached, broken = [ROOT / "README.md", *DOCS.rglob("*.md")], set(), []
    for page in pages:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
            reached.add(target := (page.parent / path).resolve() if path else page)
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert (broken, set(pages[1:]) - reached) == ([], set())


def test_the_table_of_features_is_what_the_solvers_answer():
    assert f"\n\n{solver_table.table()}\n" in (DOCS / "solvers.md").read_text("utf-8")


def run_programs(page):
    for block in re.findall(r"(?s)```python\n(.*?)```", (DOCS / page).read_text("utf-8")):
        exec(block, {})


def test_the_api_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_programs("api.md")
    assert capsys.readouterr().out.splitlines()[:3] == ["651727.31", "False voltage_drop", "697439.49"]
    assert (tmp_path / "plan" / "report.html").exists()


def test_the_query_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    gapower.sweep("algo=mst,exact", "n_jobs=1", "out=runs/paper")
    run_programs("results.md")
    printed = capsys.readouterr().out
    assert "651727.3" in printed
    assert "YJV22-120" in printed


@pytest.fixture
def followed(tmp_path, monkeypatch):
    """Runs the commands of a page in an empty folder, or those of an example in a copy of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)

    def run(name):
        if (example := DOCS / "examples" / name).is_dir():
            # Someone may have run it in place.
            results = [each.name for each in example.iterdir() if each.is_dir() and each.name != "conf"]
            shutil.copytree(example, tmp_path, ignore=shutil.ignore_patterns(*results), dirs_exist_ok=True)
        follow(example / "README.md" if example.is_dir() else DOCS / name)

    return run


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text("utf-8"))


@pytest.mark.slow
@pytest.mark.ci
def test_the_planners_guide(followed):
    followed("planning.md")
    assert summary("plan")["cost_total"] < summary("plan_streets")["cost_total"]
    assert summary("checked")["cost_total"] == pytest.approx(summary("plan_site")["cost_total"])
    assert summary("plan_n1")["ties"] > 0


@pytest.mark.slow
@pytest.mark.ci
def test_the_example_of_a_town(followed):
    followed("town")
    town = summary("plan")
    assert (town["feasible"], town["loads"], town["warnings"]) == (True, 70, [])
    assert town["supply"]["loads"] == len(town["sources"]) >= 3
    taken_kw = town["load_kw"] + town["loss_kw"] + town["supply"]["loss_kw"]
    assert town["supply"]["sources"][0]["load_kw"] == pytest.approx(taken_kw)


@pytest.mark.slow
@pytest.mark.ci
def test_the_example_of_a_village(followed):
    followed("village")
    made, checked, bought = map(summary, ("plan", "checked", "budget"))
    assert (checked["cost_total"], checked["warnings"]) == (pytest.approx(made["cost_total"]), [])
    assert (0 < bought["connected"] < made["connected"] < 40, bought["capital_cost"] <= 15_000) == (True, True)


@pytest.mark.slow
@pytest.mark.ci
def test_the_example_of_a_reinforcement(followed):
    followed("reinforcement")
    measures, growth = pd.read_csv("reinforced/measures.csv"), pd.read_parquet("runs/growth/trials.parquet")
    assert (summary("today")["feasible"], summary("reinforced")["before"]["feasible"]) == (True, False)
    assert ("Depot" in set(measures["to"]), set(measures.element)) == (True, {"line", "trafo"})
    assert growth.cost_total[0] < growth.cost_total[1] < growth.cost_total[2]


@pytest.mark.slow
@pytest.mark.ci
def test_the_example_of_a_front(followed, capfd):
    followed("front")
    optimum = gapower.solve(gapower.load_case("loads.csv"), "exact").cost_total
    assert (points := pd.read_csv("front/front.csv")).cost_total.min() == pytest.approx(optimum)
    assert f"against the proven front of {len(points)} points" in capfd.readouterr().out


@pytest.mark.skipif("CI" in os.environ, reason=".ci/installed runs this example")
@pytest.mark.slow
def test_the_example_of_an_operator(followed):
    followed("operator")
    trials = pd.read_parquet("runs/near/trials.parquet")
    assert (set(trials.evaluations), set(trials.status)) == ({10_000}, {"ok"})
    costs = trials.pivot(index="seed", columns="algo", values="cost_total")
    assert (costs.near != costs.decoded).all()
    assert costs.near.median() < 1.05 * costs.decoded.median()


@pytest.mark.skipif("CI" in os.environ, reason=".ci/installed follows this page")
@pytest.mark.slow
def test_the_page_on_own_algorithms(followed, capfd):
    followed("algorithms.md")
    trials = pd.read_parquet("runs/study/trials.parquet")
    assert (set(trials.evaluations), set(trials.status)) == ({10_000}, {"ok"})
    assert (set(trials.algo), trials.case.nunique()) == ({"climber", "annealed", "pymoo"}, 3)
    assert all(text in Path("report/report.html").read_text("utf-8") for text in ("Friedman", "Feasible share"))
    assert capfd.readouterr().out.splitlines()[-1].startswith("{'children': ")


@pytest.mark.slow
def test_the_page_on_demand(followed):
    followed("demand.md")
    houses = summary("plan_houses")
    assert (houses["feasible"], houses["warnings"], len(houses["scenarios"])) == (True, [], 2)


@pytest.mark.slow
def test_the_page_on_fronts(followed):
    followed("fronts.md")
    points = pd.read_csv("front/front.csv")[["cost_investment", "cost_losses"]].to_numpy()
    assert len(points) == 1679
    for weight in (0, 0.3, 1, 4, 50):
        optimum = gapower.solve(gapower.load_case("yangling", {"economics.energy_price": 0.55 * weight}), "exact")
        assert (points @ [1, weight]).min() == pytest.approx(optimum.cost_total)


@pytest.mark.slow
def test_the_page_on_networks(followed):
    followed("networks.md")
    assert list(pd.read_parquet("runs/feeder/trials.parquet").cost_total.round(2)) == [139.55] * 6
