"""Whole sweeps, from the command to the last file."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow.parquet as pq

from tests.benchmarks.figures import figures
from tests.benchmarks.processes import measure

WARM_RUNS = 3


def run_sweep(overrides, cores, **environment):
    with TemporaryDirectory() as out:
        usage = measure(["run", "-m", *overrides, f"n_jobs={cores}", f"out={out}"], **environment)
        trials_s = sum(pq.read_table(Path(out, "trials.parquet"))["seconds"].to_pylist())
        return usage, trials_s, len(list(Path(out).rglob("[!.]*")))


def paper_sweep():
    runs = {}
    for cores, label in ((1, "1 core"), (2, "2 cores")):
        with TemporaryDirectory() as cache:
            cold, *warm = (
                run_sweep(["experiment=paper"], cores, GAPOWER_CACHE_DIR=cache) for _ in range(1 + WARM_RUNS)
            )
        runs[f"cold, {label}"], runs[f"warm, {label}"] = (cores, *cold), (cores, *sorted(warm)[WARM_RUNS // 2])
    for name, (cores, usage, trials_s, _) in sorted(runs.items()):
        measures = {
            "wall s": usage.wall_s,
            "trials' s": trials_s,
            "wall / (trials / cores)": usage.wall_s * cores / trials_s,
            "x one core": runs[f"{name[:4]}, 1 core"][1].wall_s / usage.wall_s,
        }
        yield from figures("The paper's sweep: 100 trials of 600 x 5,000", name, measures)


def with_trials():
    short = ["algo.population=20", "algo.generations=10"]
    run_sweep(short, 1)
    for count in (1000, 10_000):
        usage, trials_s, files = run_sweep([*short, f"seed=range({count})"], 2)
        measures = {
            "wall s": usage.wall_s,
            "overhead, core ms a trial": 1000 * (2 * usage.wall_s - trials_s) / count,
            "driver's peak MB": usage.peak_mb,
            "files": files,
        }
        yield from figures("Growth with trials, on 2 cores", f"{count:,} trials", measures)
