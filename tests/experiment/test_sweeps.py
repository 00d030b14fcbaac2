import errno
import os
import shutil
import subprocess
import sys

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest

import gapower
from gapower.experiment import store, trial
from gapower.solvers.registry import preset_settings
from tests.builders import expanded, write_table, yangling_rows
from tests.marks import slow_after

SHORT = ["-m", "algo.generations=20", "algo.population=40", "n_jobs=1", "out=run"]


def trials(folder):
    return pd.read_parquet(folder / "trials.parquet")


def test_a_sweep_gives_tables_that_pandas_and_duckdb_read(cli, tmp_path):
    ended = cli("run", *SHORT, "algo=annealed,plain", "case.limits.voltage_drop=0.07,0.001", "seed=range(3)")
    assert ended.status == 0
    assert "Results are in run" in ended.out
    rows = trials(tmp_path / "run")
    assert len(rows) == rows.trial_id.nunique() == 12
    assert list(rows.feasible) == list(rows["case.limits.voltage_drop"] == 0.07) == list(rows.cost_total.notna())
    assert set(rows["algo.population"]) == {40}
    for table, figure in (("lines", "sum(cost)"), ("history", "min(best_cost)")):
        found = dict(duckdb.sql(f"select trial_id, {figure} from 'run/{table}.parquet' group by 1").fetchall())
        assert found == pytest.approx(rows[rows.feasible].set_index("trial_id").cost_total.to_dict())
    assert {path.name for path in (tmp_path / "run").glob("[!.]*")} == {
        *("run.json", "cases.json", "trials.parquet", "lines.parquet", "history.parquet")
    }


def test_a_sweep_with_nothing_feasible_ends_with_3(cli):
    ended = cli("run", *SHORT, "case.limits.voltage_drop=0.001")
    assert (ended.status, "voltage drop at node" in ended.err) == (3, True)


def test_resuming_extends_and_changed_settings_or_data_add_rows(cli, tmp_path):
    table = write_table(tmp_path / "负荷, 1.csv", "id,kind,x_m,y_m,load_kva", yangling_rows())
    cli("run", *SHORT, f"case={table}", "seed=range(3)")
    first = trials(tmp_path / "run")
    assert "Ran 2 trials; 3 were already there" in cli("run", *SHORT, f"case={table}", "seed=range(5)").out
    cli("run", *SHORT, f"case={table}", "seed=0", "algo.elitism=false")
    write_table(table, "id,kind,x_m,y_m,load_kva", yangling_rows()[:-1])
    cli("run", *SHORT, f"case={table}", "seed=0")
    rows = trials(tmp_path / "run")
    pd.testing.assert_frame_equal(rows[:3][first.columns], first)
    assert list(rows["algo.elitism"]) == [True] * 5 + [False, True]
    assert sorted(gapower.compare(tmp_path / "run").summary["runs"].to_pylist()) == [1, 1, 5]


def test_a_trial_that_raises_is_a_row_and_is_retried(cli, tmp_path, monkeypatch):
    solver = trial.run_solver
    with monkeypatch.context() as patch:
        patch.setattr(
            trial, "run_solver", lambda case, settings, seed, *_: solver(case, settings, 0 * (1 // (seed - 1)))
        )
        ended = cli("run", *SHORT, "seed=range(3)")
    assert (ended.status, "1 of 3 trials failed" in ended.err) == (1, True)
    rows = trials(tmp_path / "run")
    assert list(rows.status) == ["ok", "failed", "ok"]
    assert rows.error[1].startswith("ZeroDivisionError")
    ended = cli("run", *SHORT, "seed=range(3)")
    assert (ended.status, "Ran 1 trials" in ended.out) == (0, True)
    assert list(trials(tmp_path / "run").status) == ["ok"] * 3


@pytest.mark.parametrize("writes", [1, 2, 3, 6, 7, 8, 9, 10, 11, 12])
def test_a_full_disk_at_any_write_loses_only_trials_in_flight(cli, tmp_path, monkeypatch, writes):
    left, fsync = iter(range(writes - 1)), os.fsync

    def filling(descriptor):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", filling)
        ended = cli("run", *SHORT, "seed=range(2)")
    assert (ended.status, "No space left" in ended.err, "To resume" in ended.err) == (1, True, True)
    for path in tmp_path.rglob("*.parquet"):
        pq.read_table(path)
    resumed = cli("run", *SHORT, "seed=range(2)")
    assert ("already there" in resumed.out) == (writes > 6)
    assert len(pd.read_parquet(tmp_path / "run" / "lines.parquet")) == 2 * 9


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("algo.populaton=5", "algo.populaton: unknown key; did you mean 'population'?"),
        ("algo.population=1", "algo.population: should be greater than or equal to 2"),
        ("algo=anealed", "did you mean 'annealed'?"),
        ("algo=annealed,exact algo.cooling=0.9", "algo.cooling: unknown key"),
        ("algo=annealed,savings algo.population=9", " (in algo=savings)"),
        ("algo=mst algo.max_evaluations=0", "algo.max_evaluations: should be greater"),
        ("algo.solver=pool", "unknown solver 'pool'"),
        ("algo=memetic algo.keep_tree=true", "needs limits.n_minus_1"),
        ("algo=exact case=uniform", "at most 16 loads"),
        ("algo.generations=null", "the search needs an end"),
        ("case.limits.voltage_drop=0.05,-1", "limits.voltage_drop: should be greater than 0"),
        ("case=missing.yaml", "missing.yaml: cannot be read"),
        ("sead=1", "did you mean 'seed'?"),
        ("seed=0.5", "seed: must be a whole number"),
        ("seed=range(", "not a value"),
        ("seed=range(0)", "must give between 1 and"),
        ("seed=1 seed=2", "given twice"),
        ("n_jobs=0", "n_jobs: cannot be 0"),
        ("n_jobs=1,2", "cannot be swept"),
        ("scheduler=tcp://127.0.0.1:1", "needs backend=dask"),
        ("experiment=papr", "did you mean 'paper'?"),
    ],
)
def test_mistakes_are_refused_in_one_line_before_anything_runs(cli, tmp_path, overrides, message):
    ended = cli("run", "-m", *overrides.split())
    assert (ended.status, ended.err.count("\n"), message in ended.err) == (2, 1, True)
    assert not list(tmp_path.iterdir())


def test_a_budget_is_harmless_to_a_solver_that_ends_by_itself(cli, tmp_path):
    words = ["run", "-m", "n_jobs=1", "out=run"]
    cli(*words, "algo=savings,mst,exact")
    rules = ["algo.max_evaluations=5,700", "algo.generations=3", "algo.stagnation=2", "algo.target_cost=1"]
    assert "Ran 2 trials; 3 were already there" in cli(*words, "algo=savings,mst,exact,plain", *rules).out
    rows = trials(tmp_path / "run").set_index("algo")
    assert list(rows.evaluations["plain"]) == list(rows["algo.max_evaluations"].dropna()) == [5, 700]
    assert gapower.solve(gapower.load_case("yangling"), "exact", settings={"max_evaluations": 1}).proven


def test_each_variant_of_the_experiment_on_operators_lacks_one_part_of_decoded():
    whole = preset_settings("decoded").model_dump()
    configs = expanded("experiment=operators", "case=yangling", multirun=False).configs
    changed = [{key for key, value in each.settings.model_dump().items() if value != whole[key]} for each in configs]
    changed = [keys - {"name"} for keys in changed]
    assert sorted(map(len, changed)) == [0] + [1] * 8
    assert set().union(*changed) >= {"start", "selection", "fixed_crossover", "mutation", "conductors", "survival"}


def test_experiments_expand_and_typed_keys_win():
    paper, ablation = (
        expanded(*words, multirun=False) for words in (["experiment=paper"], ["+experiment=ablation", "seed=7"])
    )
    assert [(c.settings.name, c.settings.population, c.settings.generations) for c in paper.configs] == [
        ("annealed", 600, 5000),
        ("plain", 600, 5000),
    ]
    assert (len(paper.work[None][0][1]), len(ablation.configs), ablation.work[None][0][1]) == (50, 2 * 2**4, [7])


def test_sweeps_that_start_together_get_their_own_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len({store.folder_for(None) for _ in range(3)}) == 3


def test_tables_that_are_not_ours_are_left_alone(cli, tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "trials.parquet").write_text("precious")
    assert cli("run", *SHORT).status == 2
    assert (tmp_path / "run" / "trials.parquet").read_text() == "precious"


def test_files_of_the_user_in_the_folder_are_kept(cli, tmp_path):
    own = [".draft.partial", "parts/.notes.partial", "parts/trials-2024 backup.parquet", "parts/lines-1.parquet"]
    (tmp_path / "run" / "parts").mkdir(parents=True)
    for name in [*own, ".trials.parquet.partial", "parts/.lines-000000007.parquet.partial"]:
        (tmp_path / "run" / name).write_text("precious")
    assert cli("run", *SHORT).status == 0
    left = [path for path in (tmp_path / "run").rglob("*") if path.is_file() and path.read_bytes() == b"precious"]
    assert sorted(left) == sorted(tmp_path / "run" / name for name in own)


@pytest.mark.parametrize("name", [".lock", "run.json", "cases.json"])
def test_a_file_of_the_user_in_the_way_is_refused(cli, tmp_path, name):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / name).write_text('{"format_version": 1}')
    assert (cli("run", *SHORT).status, (tmp_path / "run" / name).read_text()) == (2, '{"format_version": 1}')


@pytest.mark.parametrize(
    ("key", "values"),
    [("case.synthetic.seed", ["9223372036854775808", "1"]), ("algo.name", ["nan", "1.10"])],
)
def test_values_that_fit_no_numeric_column_are_stored_as_text(cli, tmp_path, key, values):
    assert cli("run", *SHORT, "case=uniform", "case.synthetic.loads=3", f"{key}={','.join(values)}").status == 0
    assert list(trials(tmp_path / "run")[key]) == values
    assert cli("compare", "run").status == 0


@pytest.mark.parametrize("code", slow_after(1, [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP]))
def test_a_file_system_without_flock(cli, tmp_path, monkeypatch, code):
    def unsupported(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    assert cli("run", *SHORT).status == 0
    with store.open_store(tmp_path / "run", []):
        assert "in use by another" in cli("run", *SHORT).err
    killed = f"""if True:
        import fcntl, os, pathlib
        from gapower.system.locks import locked
        def unsupported(*_):
            raise OSError({code}, "")
        fcntl.flock = unsupported
        with locked(pathlib.Path("run/.lock"), wait=False):
            os._exit(7)
    """
    assert subprocess.run([sys.executable, "-c", killed]).returncode == 7
    assert cli("run", *SHORT, "seed=1").status == 0


@pytest.fixture
def version_1(request, tmp_path):
    return shutil.copytree(request.config.rootpath / "tests" / "fixtures" / "results_v1", tmp_path / "run")


def test_format_version_1_opens_whole_and_resumes(cli, version_1):
    before = {name: pd.read_parquet(version_1 / f"{name}.parquet") for name in ("trials", "lines", "history")}
    summary = gapower.compare(version_1).summary.to_pylist()
    assert [(row["variant"], row["runs"], row["target_kind"]) for row in summary] == [
        ("annealed", 2, "proven"),
        ("plain", 2, "proven"),
    ]
    assert "Ran 2 trials; 4 were already there" in cli("run", *SHORT, "algo=annealed,plain", "seed=range(3)").out
    for name, old in before.items():
        new = pd.read_parquet(version_1 / f"{name}.parquet")
        pd.testing.assert_frame_equal(new[new.trial_id.isin(old.trial_id)][old.columns].reset_index(drop=True), old)


@pytest.mark.parametrize("newer", ["run.json", "trials.parquet"])
def test_a_newer_format_is_refused(cli, version_1, newer):
    path = version_1 / newer
    if newer == "run.json":
        path.write_text(path.read_text().replace('"format_version": 1', '"format_version": 2'))
    else:
        pq.write_table(pq.read_table(path).replace_schema_metadata({"gapower_format_version": "2"}), path)
    content = path.read_bytes()
    for command in (["compare", version_1], ["run", *SHORT]):
        ended = cli(*command)
        assert (ended.status, "format version 2 is newer" in ended.err) == (2, True)
    assert path.read_bytes() == content


def test_an_experiment_file_saved_as_utf16(tmp_path):
    (tmp_path / "mine.yaml").write_text("hydra:\n sweeper:\n  params:\n   seed: 3,4\n", "utf-16")
    assert expanded(f"experiment={tmp_path / 'mine.yaml'}").work[None][0][1] == [3, 4]
