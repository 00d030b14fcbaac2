"""Files that another program has open, which Windows neither replaces nor removes."""

import os
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import gapower
from tests.marks import slow_after

SWEEP = ["run", "-m", "algo.generations=20", "algo.population=40", "n_jobs=1", "out=run"]


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr("gapower.system.files._PAUSES_S", (0, 0, 0))


@contextmanager
def opened(name, refusals=10**6):
    """Other systems are made to refuse as Windows does."""
    path, left = Path(name).absolute(), iter(range(refusals))

    def guarded(real):
        def call(*paths, **options):
            if path.exists() and path in (Path(each).absolute() for each in paths) and next(left, None) is not None:
                raise PermissionError(13, "Access is denied")
            return real(*paths, **options)

        return call

    if os.name == "nt" and path.exists() and refusals == 10**6:
        with path.open("rb"):
            yield
        return
    with pytest.MonkeyPatch.context() as patch:
        for function in ("replace", "rename", "unlink"):
            patch.setattr(os, function, guarded(getattr(os, function)))
        yield


@pytest.mark.parametrize(
    "name", slow_after(2, ["trials", "lines", "history", "parts/trials-000000001", "parts/lines-000000002"])
)
def test_a_sweep_ends_while_a_table_is_open_and_merges_later(cli, monkeypatch, name):
    cli(*SWEEP, "seed=0")
    monkeypatch.setattr("gapower.experiment.store._MERGE_EVERY_S", 0)
    monkeypatch.setattr("gapower.experiment.store._MERGE_TIME_SHARE", 1e9)
    with opened(path := Path("run", f"{name}.parquet")):
        ended = cli(*SWEEP, "seed=range(5)")
        assert "Ran 0 trials" in cli(*SWEEP, "seed=range(5)").out
        assert gapower.compare("run", bound_seconds=0).summary["runs"].to_pylist() == [5]
    assert (ended.status, "Ran 4 trials" in ended.out) == (0, True)
    assert ended.err.count(f"warning: {path}: is open in another program") == 1
    ended = cli(*SWEEP, "seed=range(5)")
    assert ("Ran 0 trials" in ended.out, "warning" in ended.err, Path("run/parts").exists()) == (True, False, False)
    assert (list(pd.read_parquet("run/trials.parquet").seed), len(pd.read_parquet("run/lines.parquet"))) == (
        [*range(5)],
        45,
    )


def test_a_short_read_is_waited_for(cli):
    cli(*SWEEP, "seed=0")
    with opened("run/trials.parquet", refusals=2):
        assert "warning" not in cli(*SWEEP, "seed=1").err
    assert list(pd.read_parquet("run/trials.parquet").seed) == [0, 1]


def test_an_open_manifest_stops_only_a_sweep_that_must_add_to_it(cli):
    cli(*SWEEP, "seed=0")
    with opened("run/run.json"):
        assert cli(*SWEEP, "seed=range(2)").status == 0
        ended = cli(*SWEEP, "algo.elitism=false")
    assert (ended.status, "run.json: is open in another program" in ended.err) == (1, True)


def test_an_open_workbook_is_named_before_the_search_and_no_file_is_lost(cli, monkeypatch):
    cli("plan", "yangling", "--algo", "mst", "--bound-seconds", 0)
    before = {path: path.read_bytes() for path in Path("plan").iterdir()}
    monkeypatch.setattr("gapower.commands.planning.run_solver", None)
    with opened("plan/plan.xlsx"):
        ended = cli("plan", "yangling", "--force")
    assert (ended.status, "plan.xlsx: is open in another program" in ended.err) == (1, True)
    assert {path: path.read_bytes() for path in Path("plan").iterdir()} == before
