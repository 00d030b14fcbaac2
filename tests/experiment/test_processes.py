"""Sweeps under signals, with real processes. Waits are for events, not for the clock."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import pandas as pd
import psutil
import pyarrow.parquet as pq
import pytest

import gapower
from gapower.experiment.results import Results
from tests.builders import start_gapower
from tests.marks import slow_after

SWEEP = ["algo=annealed,plain", "algo.generations=600", "seed=range(60)"]
TRIALS = 120
PATIENCE_S = 120
pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")


def tables(folder):
    frames = {name: pd.read_parquet(folder / f"{name}.parquet") for name in ("trials", "lines", "history")}
    return {name: frame.drop(columns=["seconds", "best_seconds"], errors="ignore") for name, frame in frames.items()}


@pytest.fixture(scope="module")
def assert_complete(tmp_path_factory):
    """Compares a folder with that of an undisturbed run in one process."""
    expected = tables(gapower.sweep(*SWEEP, "n_jobs=1", f"out={tmp_path_factory.mktemp('undisturbed')}"))

    def compare(folder):
        for name, frame in tables(folder).items():
            pd.testing.assert_frame_equal(frame, expected[name])

    return compare


@pytest.fixture
def launch(tmp_path):
    started = []

    def start(*extra):
        started.append(start_gapower("run", "-m", *SWEEP, "n_jobs=2", f"out={tmp_path / 'run'}", *extra))
        return started[-1]

    yield start
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_held_at(process, moment):
    """It stands still while `moment` is judged, or on a busy machine it could finish meanwhile."""
    process.suspend()
    if not (has_come := moment()):
        process.resume()
    return has_come


def stored(folder):
    return len(Results(folder).trials(["trial_id"])) if (folder / "run.json").exists() else 0


def finish(process):
    _, err = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == 0, err


def all_gone(processes):
    def gone(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    return all(map(gone, processes))


@pytest.mark.slow
@pytest.mark.ci
def test_hard_kills_at_several_moments_then_resume(launch, tmp_path, assert_complete):
    folder = tmp_path / "run"
    for moment in (lambda: (folder / "run.json").exists(), lambda: stored(folder) > 5, lambda: stored(folder) > 70):
        driver = launch()
        wait_until(partial(is_held_at, psutil.Process(driver.pid), moment))
        workers, kept = psutil.Process(driver.pid).children(recursive=True), stored(folder)
        driver.kill()
        driver.wait()
        wait_until(lambda workers=workers: all_gone(workers))
        for path in folder.rglob("*.parquet"):
            pq.read_table(path)
        assert kept <= stored(folder) < TRIALS
    assert sum(gapower.compare(folder).summary["runs"].to_pylist()) == stored(folder)
    finish(launch())
    assert_complete(folder)


@pytest.mark.parametrize("backend", slow_after(1, ["processes", "dask"]))
def test_a_second_process_is_refused_and_ctrl_c_keeps_what_is_done(launch, tmp_path, cli, backend):
    driver, folder = launch("algo.population=6000", f"backend={backend}"), tmp_path / "run"
    wait_until(lambda: stored(folder) > 1)
    second = cli("run", f"out={folder}")
    assert (second.status, "in use by another gapower process" in second.err) == (2, True)

    workers, kept = psutil.Process(driver.pid).children(recursive=True), stored(folder)
    os.killpg(driver.pid, signal.SIGINT)
    _, err = driver.communicate(timeout=PATIENCE_S)
    assert driver.returncode == 130
    assert "To resume: python -m gapower.run -m algo=annealed,plain algo.generations=600 'seed=range(60)'" in err
    assert "Traceback" not in err
    assert "Warning" not in err
    assert kept <= len(pd.read_parquet(folder / "trials.parquet")) < TRIALS
    wait_until(lambda: all_gone(workers))


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["a worker", "its parent"])
def test_a_dead_worker_or_fork_server_costs_nothing(launch, tmp_path, assert_complete, victim):
    driver = launch()
    wait_until(lambda: stored(tmp_path / "run") > 5)
    family = psutil.Process(driver.pid).children(recursive=True)
    worker = next(each for each in family if each.ppid() != driver.pid or "LokyProcess" in " ".join(each.cmdline()))
    (worker if victim == "a worker" or worker.ppid() == driver.pid else worker.parent()).kill()
    finish(driver)
    assert_complete(tmp_path / "run")
    wait_until(lambda: all_gone(family))


@pytest.mark.parametrize("backend", ["processes", "dask"])
@pytest.mark.slow
def test_a_trial_that_kills_every_worker_becomes_a_failed_row(tmp_path, backend):
    program = f"""if True:
        import os, sys
        from gapower.cli import main
        from gapower.experiment import driver
        # A cluster gives a restarting worker up after this time, which a long sweep with many deaths would meet.
        os.environ["DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT"] = "1ms"
        real = driver.run_batch
        def die():
            os.mkdir(f"death{{os.getpid()}}")
            os._exit(9)
        driver.run_batch = lambda *task: die() if 2 in task[3] else real(*task)
        sys.exit(main("run -m algo.generations=5 seed=range(5) n_jobs=2 out=run backend={backend}".split()))
    """
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path, timeout=PATIENCE_S).returncode == 1
    assert list(pd.read_parquet(tmp_path / "run" / "trials.parquet").status) == ["ok", "ok", "failed", "ok", "ok"]
    assert len(list(tmp_path.glob("death*"))) <= 2


@pytest.mark.slow
def test_workers_start_even_where_the_temporary_folder_is_too_deep_for_a_socket(tmp_path):
    (deep := tmp_path / ("x" * 120)).mkdir()
    sweep = "run", "-m", "algo.generations=5", "seed=0,1", "n_jobs=2", "out=run"
    finish(start_gapower(*sweep, cwd=tmp_path, env=os.environ | {"TMPDIR": str(deep)}))
    assert list(pd.read_parquet(tmp_path / "run" / "trials.parquet").status) == ["ok", "ok"]


@pytest.mark.slow
def test_the_callers_own_workers_outlive_a_sweep(tmp_path):
    program = """if True:
        import os, gapower
        from distributed import Client
        from joblib import Parallel, delayed
        with Parallel(2) as pool, Client(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
            def workers():
                return {*pool(delayed(os.getpid)() for _ in range(9)), *client.run(os.getpid).values()}
            before = workers()
            for backend in ("processes", "dask"):
                gapower.sweep("algo=mst", "seed=0,1", "n_jobs=2", f"out={backend}", f"backend={backend}")
            for pid in before | workers():
                os.kill(pid, 0)
    """
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path, timeout=PATIENCE_S).returncode == 0


@pytest.mark.slow
@pytest.mark.ci
def test_a_local_dask_cluster_listens_on_loopback_only(launch, tmp_path, assert_complete):
    driver = launch("backend=dask")
    wait_until(lambda: stored(tmp_path / "run") > 0)
    family = [psutil.Process(driver.pid), *psutil.Process(driver.pid).children(recursive=True)]
    listening = {link.laddr.ip for member in family for link in member.net_connections() if link.status == "LISTEN"}
    finish(driver)
    assert listening == {"127.0.0.1"}
    assert_complete(tmp_path / "run")


@pytest.mark.slow
def test_a_scheduler_with_two_workers_one_of_them_killed(launch, tmp_path, assert_complete):
    contact, elsewhere = tmp_path / "scheduler.json", tmp_path / "elsewhere"
    elsewhere.mkdir()

    def dask(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", contact]
        return subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL)

    cluster = [dask("scheduler", "--port", "0"), *(dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2))]
    try:
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, PATIENCE_S)
        driver = launch("backend=dask", f"scheduler={address}")
        wait_until(lambda: stored(tmp_path / "run") > 10)
        cluster[1].kill()
        assert stored(tmp_path / "run") < TRIALS
        finish(driver)
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    assert_complete(tmp_path / "run")


@pytest.mark.slow
def test_a_worker_whose_driver_is_already_gone_ends_quietly():
    with subprocess.Popen([sys.executable, "-c", ""]) as gone:
        pass
    program = f"import time; from gapower.experiment.worker import begin; begin({gone.pid}); time.sleep({PATIENCE_S})"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (1, "")
