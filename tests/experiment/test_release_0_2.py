"""Files that release 0.2.0 stored. They must never be written again."""

import json
import shutil

import pandas as pd
import pytest

import gapower

TRACED = ["-m", "algo=annealed,plain", "algo.generations=20", "algo.population=40", "trace=10", "n_jobs=1"]
TABLES = "trials", "lines", "history", "generations"


@pytest.fixture
def stored(request, tmp_path):
    return shutil.copytree(request.config.rootpath / "tests" / "fixtures" / "release_0_2", tmp_path / "stored")


def test_its_results_open_whole_and_resume(cli, stored):
    folder = stored / "results"
    before = {name: pd.read_parquet(folder / f"{name}.parquet") for name in TABLES}
    summary = gapower.compare(folder, bound_seconds=0).summary.to_pylist()
    assert [(row["variant"], row["runs"]) for row in summary] == [("annealed", 2), ("plain", 2), ("savings", 1)]
    assert "Ran 2 trials; 4 were already there" in cli("run", *TRACED, "seed=range(3)", f"out={folder}").out
    town = "algo=savings", "case=town", "case.synthetic.loads=12", "n_jobs=1"
    assert "Ran 0 trials; 1 were already there" in cli("run", *town, f"out={folder}").out
    for name, old in before.items():
        new = pd.read_parquet(folder / f"{name}.parquet")
        pd.testing.assert_frame_equal(new[new.trial_id.isin(old.trial_id)][old.columns].reset_index(drop=True), old)


def test_keys_that_it_lacked_do_not_set_its_variants_apart(cli, stored):
    cli("run", "algo.generations=20", "algo.population=50", "n_jobs=1", "out=new")
    labels = gapower.compare(stored / "results", "new", bound_seconds=0).summary["variant"].to_pylist()
    assert {"annealed population=40", "annealed population=50"} <= set(labels)


def test_keys_that_it_lacked_do_not_set_its_cases_apart(cli, stored):
    cli("run", "algo=mst", "case.limits.loading=0.9", "n_jobs=1", "out=new")
    labels = gapower.compare(stored / "results", "new", bound_seconds=0).summary["case"].to_pylist()
    assert set(labels) == {"yangling limits.loading=1.0", "yangling limits.loading=0.9", "town"}


def test_its_seeds_take_the_same_course(cli, stored):
    cli("run", *TRACED, "seed=range(2)", "out=again")
    for name in ("history", "generations"):
        old, new = (pd.read_parquet(f"{folder}/{name}.parquet") for folder in (stored / "results", "again"))
        columns = old.columns.drop("seconds", errors="ignore")
        pd.testing.assert_frame_equal(new[columns], old[columns][: len(new)], rtol=1e-12)
        assert new.trial_id.nunique() == 4


def test_its_plan_checks_at_the_same_cost(stored):
    case = gapower.load_case("town", {"synthetic.loads": 12, "preset": "lv_cable", "new_sources": {}})
    checked = gapower.check(case, stored / "plan" / "lines.csv")
    summary = json.loads((stored / "plan" / "summary.json").read_text("utf-8"))
    assert (checked.feasible, checked.cost_total) == (True, pytest.approx(summary["cost_total"], rel=1e-12))
