"""Running a command in a process of its own, for its wall time and peak memory."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from typing import NamedTuple

import psutil


class Usage(NamedTuple):
    wall_s: float
    peak_mb: float  # Of that process, without its workers.


def _watch(pid, sizes):
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        while True:
            sizes.append(process.memory_info().rss)
            time.sleep(0.1)


def measure(arguments, program=("-m", "gapower"), **environment):
    began_s, sizes = time.perf_counter(), [0]
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(
            [sys.executable, *program, *map(str, arguments)],
            stdout=log,
            stderr=log,
            env=os.environ | environment,
        )
        threading.Thread(target=_watch, args=(process.pid, sizes), daemon=True).start()
        process.wait()
        if process.returncode not in (0, 3):
            log.seek(0)
            raise subprocess.SubprocessError(log.read())
    return Usage(time.perf_counter() - began_s, max(sizes) / 1e6)
