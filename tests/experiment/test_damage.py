"""A damaged or missing file costs only its own trials, which run again."""

import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

import gapower
from gapower.experiment import driver
from gapower.experiment.store import Store

SWEEP = ["algo.generations=20", "algo.population=40", "n_jobs=1", "seed=range(4)"]
TABLES = ["trials", "lines", "history"]


def spoil_values(path):
    """One bit of the last column's data, which leaves the file readable."""
    group = pq.read_metadata(path).row_group(0)
    column = group.column(group.num_columns - (1 if "trials" not in path.name else 3))
    content = bytearray(path.read_bytes())
    content[(column.dictionary_page_offset or column.data_page_offset) + column.total_compressed_size - 1] ^= 1
    path.write_bytes(content)


HARMS = {
    "deleted": lambda path: path.unlink(),
    "emptied": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-40]),
    "zeroed": lambda path: path.write_bytes(bytes(200) + path.read_bytes()[200:]),
    "flipped": spoil_values,
}


def contents(folder):
    frames = (pd.read_parquet(folder / f"{name}.parquet") for name in TABLES)
    return [frame.drop(columns=["seconds", "best_seconds"], errors="ignore").to_csv() for frame in frames]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return gapower.sweep(*SWEEP, f"out={tmp_path_factory.mktemp('whole')}")


@pytest.fixture(scope="module")
def unmerged(tmp_path_factory):
    """As a kill before the merge leaves it. Part 1 holds one trial."""

    def killed(*_):
        raise SystemExit

    folder = tmp_path_factory.mktemp("unmerged")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Store, "merge", killed)
        with pytest.raises(SystemExit):
            gapower.sweep(*SWEEP, f"out={folder}")
    return folder


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("merged", [False, True])
def test_it_is_named_set_aside_and_run_again(cli, tmp_path, whole, unmerged, merged, table, harm):
    folder = shutil.copytree(whole if merged else unmerged, tmp_path / "run")
    path = folder / f"{table}.parquet" if merged else folder / "parts" / f"{table}-000000001.parquet"
    HARMS[harm](path)
    spoilt = path.read_bytes() if path.exists() else None
    ended = cli("run", "-m", *SWEEP, "out=run")
    assert (ended.status, ended.err.count(f"warning: {path.relative_to(tmp_path)}: ")) == (0, 1)
    assert merged or "Ran 1 trials; 3 were already there" in ended.out
    assert contents(folder) == contents(whole)
    assert spoilt is None or (folder / "damaged" / path.name).read_bytes() == spoilt


def test_a_part_that_goes_while_the_sweep_runs(cli, tmp_path, whole, monkeypatch):
    real = driver.run_batch

    def run_batch(*task):
        (tmp_path / "run" / "parts" / "lines-000000001.parquet").unlink(missing_ok=True)
        return real(*task)

    monkeypatch.setattr(driver, "run_batch", run_batch)
    assert "lines-000000001.parquet: missing" in cli("run", "-m", *SWEEP, "out=run").err
    assert contents(tmp_path / "run") == contents(whole)


def test_trials_of_another_command_leave_the_table_but_keep_their_rows(cli, tmp_path, whole):
    folder = shutil.copytree(whole, tmp_path / "run")
    (folder / "lines.parquet").unlink()
    assert "resume their sweep" in cli("run", "algo=mst", "out=run").err
    assert list(pd.read_parquet(folder / "trials.parquet").algo) == ["mst"]
    assert len(pd.read_parquet(folder / "damaged" / "trials_without_plans.parquet")) == 4


@pytest.mark.parametrize(("harm", "message"), [("deleted", "history of 1 trials are missing"), ("cut", "damaged")])
def test_compare_refuses_and_changes_nothing(cli, tmp_path, unmerged, harm, message):
    folder = shutil.copytree(unmerged, tmp_path / "run")
    HARMS[harm](folder / "parts" / "history-000000001.parquet")
    before = sorted(folder.rglob("*"))
    ended = cli("compare", "run")
    assert (ended.status, message in ended.err, "resume its sweep" in ended.err) == (2, True, True)
    assert sorted(folder.rglob("*")) == before
