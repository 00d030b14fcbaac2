"""A thread of Arrow's that lets go of a Python object while the interpreter ends aborts the process."""

import shutil
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq

# Arrow starts a pool's threads at its first use, so this needs a process of its own.
SCRIPT = """
from pathlib import Path

import psutil

from gapower.experiment.results import Results
from gapower.experiment.store import open_store
from gapower.inputs.formats.plain import parquet_sheet
import pandas

def merge():
    with open_store(Path("results"), []) as store:
        store.add({})
        return store.merge()

for work in (
    lambda: Results(Path("results")).trials(),
    lambda: [*parquet_sheet(Path("nodes.parquet").read_bytes(), Path("nodes.parquet")).rows()],
    merge,
):
    before = {thread.id for thread in psutil.Process().threads()}
    print(len(work()), len({thread.id for thread in psutil.Process().threads()} - before))
"""


def test_parquet_is_read_and_written_without_starting_a_thread(request, tmp_path):
    shutil.copytree(request.config.rootpath / "tests" / "fixtures" / "release_0_2" / "results", tmp_path / "results")
    pq.write_table(pa.table({"id": ["a", "b"], "x_m": [0, 1]}), tmp_path / "nodes.parquet")
    ended = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True)
    assert ended.stdout.splitlines() == ["5 0", "3 0", "5 0"], ended.stderr
