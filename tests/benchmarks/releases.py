"""This code beside an earlier release, in turns."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from gapower.kernels.processor import vector_bits
from tests.benchmarks import probe
from tests.benchmarks.figures import figures, spread

HERE = Path(__file__).parents[2]
PROCESSORS = {"": {}} | {
    f", {name}": {"NUMBA_CPU_NAME": target, "NUMBA_CPU_FEATURES": ""}
    for name, target, bits in (("AVX2 alone", "x86-64-v3", 256), ("128 bits", "x86-64-v2", 128))
    if bits < vector_bits()
}
# A machine's speed can change from one second to the next, so the kernels take many short turns.
KERNEL_TURNS = 21
# The standard feeder, if the cases hold it.
FEEDER = "baranwu33"
LARGE = ("uniform", "--set", "synthetic.loads=20000", "--algo", "savings")
SWEEPS = {
    "The paper's": ["experiment=paper"],
    "10,000 short trials": ["algo.population=20", "algo.generations=10", "seed=range(10000)"],
}


def _start(code, cache, *arguments, **environment):
    environment = os.environ | environment | {"PYTHONPATH": str(code), "GAPOWER_CACHE_DIR": str(cache)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    return subprocess.Popen([sys.executable, "-P", *arguments], env=environment, cwd=cache.parent, **pipes)


def _compared(table, row, pairs, unit, scale):
    old, new = np.array(pairs).T
    measures = {f"release, {unit}": scale * np.median(old), f"now, {unit}": scale * np.median(new)}
    return figures(table, row, measures | spread("× as fast", old / new))


def _both(release, folder):
    """The code and the cache of the release, and those of this checkout."""
    return [(Path(release).resolve(), Path(folder, "release")), (HERE, Path(folder, "now"))]


@contextmanager
def _on_one_core(release):
    process = psutil.Process()
    cores = process.cpu_affinity()
    process.cpu_affinity(cores[:1])
    try:
        with TemporaryDirectory() as folder:
            yield _both(release, folder)
    finally:
        process.cpu_affinity(cores)


def _plan_s(code, cache, *case):
    return _command_s(code, cache, "plan", *case, "--force")


def _sweep_s(code, cache, *overrides):
    with TemporaryDirectory() as out:
        return _command_s(code, cache, "run", "-m", *overrides, "n_jobs=2", f"out={out}")


def _command_s(code, cache, *arguments):
    process = _start(code, cache, "-m", "gapower", *arguments)
    wall_s = probe.seconds(process.communicate)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return wall_s


def _first_plans(both, case):
    return [[_plan_s(code, Path(f"{cache}{case}{turn}"), case) for code, cache in both] for turn in range(5)]


def commands(release):
    table = "Whole commands beside the release"
    with TemporaryDirectory() as folder:
        first = _first_plans(_both(release, folder), "town")
        yield from _compared(table, "The first plan of town, on all cores", first, "s", 1)
    with _on_one_core(release) as both:
        for case in ("town", "yangling"):
            yield from _compared(table, f"The first plan of {case}", _first_plans(both, case), "s", 1)
        warm = [(code, Path(f"{cache}yangling0")) for code, cache in both]
        later = [[_plan_s(*each, "yangling") for each in warm] for _ in range(9)]
        yield from _compared(table, "A later one", later, "s", 1)
        for each in warm:
            _plan_s(*each, "yangling", "--algo", "savings")
        large = [[_plan_s(*each, *LARGE) for each in warm] for _ in range(9)]
        yield from _compared(table, "20,000 loads", large, "s", 1)


def sweeps(release):
    with TemporaryDirectory() as folder:
        both = _both(release, folder)
        for name, overrides in SWEEPS.items():
            # The first turn compiles.
            pairs = [[_sweep_s(*each, *overrides) for each in both] for _ in range(6)]
            yield from _compared("Sweeps beside the release, on 2 cores", name, pairs[1:], "s", 1)


def _ask(process, name, seed):
    print(json.dumps([name, seed]), file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def kernels(release, cases=()):
    named = {name: name for name in probe.MEASURES}
    named |= {f"A plan of {FEEDER}, AC": str(each.path.resolve()) for each in cases if each.name == FEEDER}
    for processor, environment in PROCESSORS.items():
        with _on_one_core(release) as both:
            old, new = (_start(*each, probe.__file__, **environment) for each in both)
            with old, new:
                for row, name in named.items():
                    # The first turn compiles.
                    pairs = [(_ask(old, name, seed), _ask(new, name, seed)) for seed in range(KERNEL_TURNS + 1)][1:]
                    yield from _compared(f"Kernels beside the release{processor}", row, pairs, "µs", 1e6)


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
