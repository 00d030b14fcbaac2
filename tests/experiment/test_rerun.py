"""What a folder stores about its study, and `gapower rerun`."""

import json
import shutil
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import gapower
from gapower.comparison.targets import PROVEN
from tests.builders import write_files, write_nodes

FILES = {
    "study/mine.py": """
        import os, pathlib, pymoo
        from parts.draw import draw

        pathlib.Path(os.environ["IMPORTS"]).touch()

        def search(problem, seed, sizes, limit, generations=3):
            for generation in range(generations):
                problem.objectives(draw(problem, min(sizes[1], limit), seed + generation))

        def start(problem, count, rng, scale):
            return problem.random(count, int(scale) + rng.integers(9))
    """,
    "study/conf/algo/mine.yaml": "_target_: mine.search\nsizes: {1: 30}\nlimit: .inf",
    "study/conf/algo/started.yaml": """
        defaults: [nsga2]
        name: started
        max_evaluations: 500
        start: {_target_: mine.start, scale: 2}
    """,
}
SWEEP = ["-m", "--config-dir", "conf", "algo=mine,started,savings", "case=nodes.csv", "seed=range(2)", "n_jobs=1"]


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """Of a study whose own files are gone."""
    monkeypatch.setenv("IMPORTS", str(tmp_path / "imported"))
    write_files(FILES)
    Path("study/parts").mkdir()
    draw = "# coding: latin-1\n# \xe9\ndraw = lambda problem, count, seed: problem.random(count, seed)"
    Path("study/parts/draw.py").write_bytes(draw.encode("latin-1"))
    write_nodes("study/nodes.csv", S=(0, 0), A=(900, 100, 900), B=(1500, 900, 700), C=(300, 1200, 1200))
    with monkeypatch.context() as inside:
        inside.chdir("study")
        for _ in range(2):
            assert cli("run", *SWEEP, "out=../run").status == 0
    shutil.rmtree("study")
    Path("imported").unlink()
    return Path("run")


def edit(run, change):
    manifest = json.loads((run / "run.json").read_text("utf-8"))
    change(manifest)
    (run / "run.json").write_text(json.dumps(manifest))


def test_a_folder_says_what_made_it(run):
    manifest = json.loads((run / "run.json").read_text("utf-8"))
    [record], [code] = manifest["commands"], manifest["code"].values()
    assert "algo=mine,started,savings case=nodes.csv 'seed=range(2)'" in record["command"]
    assert datetime.fromisoformat(record["date"]) <= datetime.now(UTC)
    assert (bool(record["processor"]), "numba" in record["versions"], "pymoo" in code["versions"]) == (True,) * 3
    assert set(code["files"]) == {"mine.py", "parts/__init__.py", "parts/draw.py"}


@pytest.mark.parametrize("cores", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_it_reruns_to_the_same_trials_without_the_user_s_files(cli, run, cores):
    Path("mine.py").write_text("raise SystemExit('not the stored module')")
    printed = cli("rerun", run, "--out", "again", "--cores", cores)
    assert (printed.status, "All 6 trials end with the same cost" in printed.out) == (0, True)
    assert "This runs code that is stored in run: mine.search, mine.start" in printed.err
    for table, columns in (("trials", ["trial_id", "cost_total", "evaluations"]), ("fronts", None)):
        assert pd.read_parquet(f"again/{table}.parquet", columns=columns).equals(
            pd.read_parquet(run / f"{table}.parquet", columns=columns)
        )
    assert "already held 6" in cli("rerun", run, "--out", "again").out
    assert cli("rerun", "again", "--out", "third", "--cores", 1).status == 0


def test_nothing_else_runs_stored_code(cli, run):
    assert cli("compare", run).status == 0
    assert cli("run", "algo=mst", f"out={run}").status == 0
    assert set(gapower.compare(run).fronts["reference_kind"].to_pylist()) == {PROVEN}
    assert (Path("imported").exists(), list(run.rglob("*.py"))) == (False, [])


def test_it_says_which_trials_differ(cli, run):
    trials = pq.read_table(run / "trials.parquet")
    costs = pc.multiply(trials["cost_total"], [1, 1, 1, 1.001, 1, 1])
    pq.write_table(
        trials.set_column(trials.column_names.index("cost_total"), "cost_total", costs), run / "trials.parquet"
    )
    edit(run, lambda manifest: manifest["versions"][0].update(numpy="1.0"))
    printed = cli("rerun", run, "--out", "again", "--cores", 1)
    assert (printed.status, "1 of 6 trials differ" in printed.out, "numpy was 1.0" in printed.err) == (1, True, True)
    assert [trial.as_py() in printed.out for trial in trials["trial_id"]] == [False] * 3 + [True] + [False] * 2


def _files(manifest):
    return next(iter(manifest["code"].values()))["files"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda manifest: manifest.pop("code"), "the source of mine.search is not stored"),
        (lambda manifest: _files(manifest)["mine.py"].update(source="1"), "mine.search was edited"),
        (
            lambda manifest: _files(manifest).update({"../x.py": _files(manifest)["mine.py"]}),
            "not the file of a module",
        ),
        (lambda manifest: _files(manifest)["mine.py"].pop("encoding"), "run.json is damaged"),
    ],
)
def test_code_that_cannot_be_trusted_is_named_and_the_rest_runs(cli, run, change, message):
    edit(run, change)
    printed = cli("rerun", run, "--out", "again", "--cores", 1)
    assert (printed.status, message in printed.err, "All 2 trials" in printed.out) == (1, True, True)
    assert not Path("imported").exists()


def test_it_refuses_the_folder_itself(cli, run):
    assert "is the folder that is to be repeated" in cli("rerun", run, "--out", "run/.").err


@pytest.mark.parametrize("fixture", ["results_v1", "release_0_2/results"])
def test_folders_of_earlier_releases_rerun(cli, request, fixture):
    old = request.config.rootpath / "tests" / "fixtures" / fixture
    assert cli("rerun", old, "--out", "again", "--cores", 1).status in (0, 1)
    stored, again = (pd.read_parquet(Path(each, "trials.parquet")).set_index("trial_id") for each in (old, "again"))
    same = stored[stored.algo.isin(["annealed", "plain", "exact"])].cost_total
    assert (len(same) > 0, list(again.cost_total[same.index])) == (True, pytest.approx(list(same), nan_ok=True))
    # Not only the end is the same, but each improvement on the way.
    before, after = (pd.read_parquet(Path(each, "history.parquet")).set_index("trial_id") for each in (old, "again"))
    steps = same.index, ["generation", "best_cost"]
    pd.testing.assert_frame_equal(after.loc[steps], before.loc[steps], rtol=1e-12)


def test_a_lost_front_is_named_and_its_trials_run_again(cli):
    sweep = ["run", "-m", "algo=nsga2,mst", "algo.max_evaluations=600", "seed=range(2)", "n_jobs=1", "out=run"]
    cli(*sweep)
    fronts = pd.read_parquet("run/fronts.parquet")
    assert list(fronts.columns) == ["trial_id", "cost_investment", "cost_losses"]
    assert list(fronts.groupby("trial_id", sort=False).size()) == list(
        pd.read_parquet("run/trials.parquet").front_points[:2]
    )
    Path("run/fronts.parquet").unlink()
    assert "the fronts of 2 trials are missing" in cli("compare", "run").err
    assert "Ran 2 trials" in cli(*sweep).out
    assert pd.read_parquet("run/fronts.parquet").equals(fronts)
