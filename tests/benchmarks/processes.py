"""Running a command in a process of its own, for its wall time and peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from typing import NamedTuple

import psutil


class Usage(NamedTuple):
    wall_s: float
    peak_mb: float  # Of that process, without its workers.


def measure(arguments, **environment):
    began_s, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(
            [sys.executable, "-m", "gapower", *map(str, arguments)],
            stdout=log,
            stderr=log,
            env=os.environ | environment,
        )
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        if process.returncode not in (0, 3):
            log.seek(0)
            raise subprocess.SubprocessError(log.read())
    return Usage(time.perf_counter() - began_s, peak / 1e6)
