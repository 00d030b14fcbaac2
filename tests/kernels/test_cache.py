"""The compile cache, on a copy of the package and with real processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gapower
from tests.marks import slow_after

PROGRAM = """
import numpy as np
from tests.marks import slow_after
from gapower.kernels.storing import compile_once
from gapower.kernels.ga.variation import rate_leads
leads = np.zeros(1)
def exercise():
    rate_leads(np.array([3.0]), 1.0, 5.0, leads)
compile_once("probe", exercise)
exercise()
print(leads[0], sum(rate_leads.stats.cache_hits.values()))
"""


@pytest.fixture
def install(tmp_path):
    shutil.copytree(Path(gapower.__file__).parent, tmp_path / "gapower", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def start(install, cache, program=PROGRAM, **variables):
    environment = os.environ | {"GAPOWER_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1", **variables}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", program], cwd=install, env=environment, **pipes)


@pytest.mark.slow
@pytest.mark.ci
def test_two_first_runs_compile_once_and_again_after_an_edit_to_a_callee_or_a_tuning_number(install):
    outputs = [process.communicate() for process in [start(install, install / "cache") for _ in range(2)]]
    assert sorted(out for out, _ in outputs) == ["0.5 0\n", "0.5 1\n"]
    assert sum("Compiling" in err for _, err in outputs) == 1

    callee = install / "gapower" / "kernels" / "cost.py"
    callee.write_text(callee.read_text().replace("where(value > 0.0, value", "where(value > 0.0, 2 * value"))
    assert start(install, install / "cache").communicate()[0] == "1.0 0\n"

    with (install / "gapower" / "tuning" / "memetic.py").open("a") as file:
        file.write("RUIN_SHARE = 0.5\n")
    assert start(install, install / "cache").communicate()[0] == "1.0 0\n"


def test_nothing_is_written_into_the_install_even_with_no_usable_cache_folder(install):
    # A file in the way stops even root.
    (install / "blocked").touch()
    before = set(install.rglob("*"))
    assert start(install, install / "blocked" / "cache").communicate()[0] == "0.5 0\n"
    assert set(install.rglob("*")) == before


@pytest.mark.slow
@pytest.mark.ci
@pytest.mark.parametrize("is_writable", [True, False])
def test_a_cache_works_after_it_and_the_install_are_moved(install, tmp_path_factory, is_writable):
    start(install, install / "cache").communicate()
    moved = tmp_path_factory.mktemp("container") / "app"
    shutil.copytree(install, moved, copy_function=shutil.copyfile)
    shutil.rmtree(install / "cache")
    # Permissions would not stop root.
    refusal = "import tempfile\ndef refuse(dir):\n  if 'app' in str(dir).split('/'): raise PermissionError\n"
    program = PROGRAM if is_writable else f"{refusal}tempfile.TemporaryFile = refuse\n{PROGRAM}"
    assert start(moved, moved / "cache", program).communicate() == ("0.5 1\n", "")


def zero_the_middle(path):
    content = path.read_bytes()
    third = len(content) // 3
    path.write_bytes(content[:third] + bytes(third) + content[2 * third :])


@pytest.mark.parametrize(
    ("pattern", "damage"),
    slow_after(1, [("*.nbc", zero_the_middle), ("*.nbi", lambda path: os.truncate(path, 20)), ("*.nbc", Path.unlink)]),
)
def test_a_damaged_kernel_is_noticed_and_compiled_again_once(install, pattern, damage):
    start(install, install / "cache").communicate()
    (stored,) = (install / "cache").rglob(pattern)
    damage(stored)
    out, err = start(install, install / "cache").communicate()
    assert (out, "damaged" in err, "Compiling" in err) == ("0.5 0\n", True, True)
    assert start(install, install / "cache").communicate() == ("0.5 1\n", "")


def test_compile_refuses_to_fill_a_cache_that_would_not_last(install):
    (install / "blocked").touch()
    process = start(install, install / "blocked" / "cache", "from gapower.cli import main; exit(main(['compile']))")
    assert ("set GAPOWER_CACHE_DIR" in process.communicate()[1], process.returncode) == (True, 1)


@pytest.mark.slow
def test_a_second_kind_of_processor_compiles_under_the_lock_too(install):
    start(install, install / "cache").communicate()
    others = [start(install, install / "cache", NUMBA_CPU_NAME="generic") for _ in range(2)]
    assert sorted(process.communicate()[0] for process in others) == ["0.5 0\n", "0.5 1\n"]


@pytest.mark.slow
def test_workers_that_start_first_share_a_temporary_cache(install):
    (install / "blocked").touch()
    program = f"""if True:
        from joblib import delayed
        from gapower.experiment.backends import local_workers
        from gapower.experiment.launch import Launch
        with local_workers(Launch(n_jobs=2), 2) as workers:
            exec({PROGRAM!r}, {{}})
            list(workers.run([delayed(exec)({PROGRAM + "__import__('sys').stdout.flush()"!r}, {{}})]))
    """
    out, err = start(install, install / "blocked" / "cache", program).communicate()
    assert (sorted(out.splitlines()), err.count("Compiling")) == (["0.5 0", "0.5 1"], 1)
