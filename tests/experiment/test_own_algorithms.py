"""A function and a YAML file in a sweep."""

import json
import os
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import gapower
from gapower.experiment import driver
from tests.builders import write_files

SEARCH = """
    import numpy as np

    def search(problem, seed, batch, extra=None):
        from parts.draw import draw

        rng = np.random.default_rng(seed)
        while True:
            problem.evaluate(draw(problem, batch, rng))
"""
FILES = {
    "mine.py": SEARCH,
    "parts/draw.py": "from .size import FACTOR\ndraw = lambda problem, count, rng: problem.random(FACTOR * count, rng)",
    "parts/size.py": "FACTOR = 1",
    "conf/algo/mine.yaml": "_target_: mine.search\nbatch: 10\nmax_evaluations: 200",
}
SWEEP = ["--config-dir=conf", "algo=mine", "seed=range(3)", "out=run"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(FILES)


def trials(*more):
    return pd.read_parquet(gapower.sweep(*SWEEP, *more) / "trials.parquet")


def test_it_is_swept_stored_resumed_and_compared(cli):
    rows = trials("n_jobs=1", "algo.batch=10,50", "algo.extra=inf")
    assert list(rows.generations) == [19] * 3 + [3] * 3
    assert (set(rows.algo), set(rows.evaluations), set(rows.status)) == ({"mine"}, {200}, {"ok"})
    assert rows.cost_total[:3].nunique() == 3
    assert "6 were already there" in cli("run", "-m", *SWEEP, "n_jobs=1", "algo.batch=10,50", "algo.extra=inf").out
    assert gapower.compare("run").summary["variant"].to_pylist() == ["mine batch=10", "mine batch=50"]
    [stored, _] = json.loads(Path("run/run.json").read_text())["configs"].values()
    assert (stored["algo"]["_target_"], len(stored["algo"]["source_hash"])) == ("mine.search", 16)
    assert not {"mine", "parts"} & sys.modules.keys()


def test_an_edit_makes_new_trials_that_run_the_new_code(monkeypatch):
    monkeypatch.syspath_prepend(".")
    monkeypatch.setitem(sys.modules, "mine", stale := type(sys)("mine"))
    trials("n_jobs=1")
    # Python's own cache would miss an edit that keeps the size and the time.
    stamp = os.stat("parts/size.py")
    write_files({"parts/size.py": "FACTOR = 2", "unrelated.py": "pass"})
    os.utime("parts/size.py", ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert list(trials("n_jobs=1").generations) == [19] * 3 + [9] * 3
    write_files({"unrelated.py": "A = 1"})
    Path("mine.py").write_text(Path("mine.py").read_text(), newline="\n" if os.name == "nt" else "\r\n")
    assert len(trials("n_jobs=1")) == 6
    assert all("source_hash=" in label for label in gapower.compare("run").summary["variant"].to_pylist())
    assert import_module("mine") is stale


@pytest.mark.parametrize("backend", ["processes", "dask"])
@pytest.mark.slow
def test_workers_need_none_of_its_files(backend, monkeypatch):
    alone = trials("n_jobs=1")
    real = driver.open_backend

    def without_files(*arguments):
        Path("mine.py").unlink()
        Path("parts").rename("gone")
        return real(*arguments)

    monkeypatch.setattr(driver, "open_backend", without_files)
    rows = pd.read_parquet(gapower.sweep(*SWEEP[:-1], "n_jobs=2", f"backend={backend}") / "trials.parquet")
    assert rows[["trial_id", "cost_total"]].equals(alone[["trial_id", "cost_total"]])


def test_it_may_lie_in_the_config_dir_and_take_objects():
    check = (
        "def search(problem, seed, rule, sizes):\n    problem.evaluate(problem.random(rule.size + sizes.pop(), seed))"
    )
    write_files(
        {
            "conf/there.py": check,
            "conf/rules.py": "class Rule:\n    def __init__(self, size):\n        self.size = size",
            "conf/algo/mine.yaml": "_target_: there.search\n_partial_: true\nsizes: [1, 2]\n"
            "rule: {_target_: rules.Rule, size: 5}",
        }
    )
    assert list(trials("n_jobs=1").evaluations) == [7] * 3


@pytest.mark.parametrize(("line", "error"), [("1 / 0", "ZeroDivisionError"), ("raise SystemExit(3)", "exit(3)")])
def test_a_failure_is_a_row_that_names_its_line(line, error):
    write_files({"mine.py": f"def search(problem, seed, batch):\n    {line}"})
    errors = trials("n_jobs=1").error
    assert all(error in each and each.endswith("mine.py, line 2)") for each in errors)


@pytest.mark.parametrize(
    ("word", "source", "message"),
    [
        ("algo._target_=mine.serch", SEARCH, "did you mean 'search'"),
        ("algo._target_=mien.search", SEARCH, "no module 'mien'"),
        ("algo._target_=search", SEARCH, "must be MODULE.FUNCTION"),
        ("algo._target_=random.search", SEARCH, "is part of Python"),
        ("algo._target_=__main__.search", SEARCH, "the running script"),
        ("algo.bach=3", SEARCH, "did you mean 'batch'"),
        ("case.limits.n_minus_1=true", SEARCH, "cannot enforce limits.n_minus_1"),
        ("n_jobs=1", "def search(:", "mine.py, line 1"),
        ("n_jobs=1", "\n\nimport not_installed_here", "No module named 'not_installed_here'"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(cli, word, source, message):
    write_files({"mine.py": source})
    ended = cli("run", *SWEEP[:2], word)
    assert message in ended.err
    assert (ended.status, ended.err.count("\n"), Path("runs").exists()) == (2, 1, False)
