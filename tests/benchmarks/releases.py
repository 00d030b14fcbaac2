"""This code beside an earlier release, in turns and on one core."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from gapower.kernels.processor import has_wide_vectors
from tests.benchmarks import probe
from tests.benchmarks.figures import figures, spread

HERE = Path(__file__).parents[2]
PROCESSORS = {"": {}}
if has_wide_vectors():
    PROCESSORS[", AVX2 alone"] = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
# A machine's speed can change from one second to the next, so the kernels take many short turns.
KERNEL_TURNS = 21
LARGE = ("uniform", "--set", "synthetic.loads=20000", "--algo", "savings")


def _start(code, cache, *arguments, **environment):
    environment = os.environ | environment | {"PYTHONPATH": str(code), "GAPOWER_CACHE_DIR": str(cache)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    return subprocess.Popen([sys.executable, "-P", *arguments], env=environment, cwd=cache.parent, **pipes)


def _compared(table, row, pairs, unit, scale):
    old, new = np.array(pairs).T
    measures = {f"release, {unit}": scale * np.median(old), f"now, {unit}": scale * np.median(new)}
    return figures(table, row, measures | spread("× as fast", old / new))


@contextmanager
def _on_one_core(release):
    """Yields the code and the cache of the release, and those of this checkout."""
    process = psutil.Process()
    cores = process.cpu_affinity()
    process.cpu_affinity(cores[:1])
    try:
        with TemporaryDirectory() as folder:
            yield [(Path(release).resolve(), Path(folder, "release")), (HERE, Path(folder, "now"))]
    finally:
        process.cpu_affinity(cores)


def _plan_s(code, cache, *case):
    process = _start(code, cache, "-m", "gapower", "plan", *case, "--force")
    wall_s = probe.seconds(process.communicate)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return wall_s


def commands(release):
    table = "Whole commands beside the release"
    with _on_one_core(release) as both:
        first = [[_plan_s(code, Path(f"{cache}{turn}"), "yangling") for code, cache in both] for turn in range(3)]
        yield from _compared(table, "The first plan of yangling", first, "s", 1)
        warm = [(code, Path(f"{cache}0")) for code, cache in both]
        later = [[_plan_s(*each, "yangling") for each in warm] for _ in range(5)]
        yield from _compared(table, "A later one", later, "s", 1)
        _plan_s(*warm[1], "yangling", "--algo", "savings")
        large = [[_plan_s(*each, *LARGE) for each in warm] for _ in range(3)]
        yield from _compared(table, "20,000 loads", large, "s", 1)


def _ask(process, name, seed):
    print(json.dumps([name, seed]), file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def kernels(release):
    for processor, environment in PROCESSORS.items():
        with _on_one_core(release) as both:
            old, new = (_start(*each, probe.__file__, **environment) for each in both)
            with old, new:
                for name in probe.MEASURES:
                    # The first turn compiles.
                    pairs = [(_ask(old, name, seed), _ask(new, name, seed)) for seed in range(KERNEL_TURNS + 1)][1:]
                    yield from _compared(f"Kernels beside the release{processor}", name, pairs, "µs", 1e6)


def searches(release):
    """For a release from 0.2 on. A change that only tidies the search leaves every seed its cost."""
    table = "Searches beside the release"
    with _on_one_core(release) as both:
        old, new = (_start(*each, probe.__file__) for each in both)
        with old, new:
            for name in probe.SEARCHES:
                turns = np.array([(_ask(old, name, seed), _ask(new, name, seed)) for seed in range(KERNEL_TURNS)])
                yield from _compared(table, name, turns[:, :, 0], "s", 1)
                ratios = turns[:, 1, 1] / turns[:, 0, 1]
                yield from figures(table, name, {"× the cost": np.median(ratios), "equal costs": (ratios == 1).sum()})
