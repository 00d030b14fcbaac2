"""Measures speed, quality and growth. Run it on an idle machine."""

import argparse
import os
import time
from datetime import datetime
from functools import partial
from pathlib import Path

from tests.benchmarks import (
    bounds,
    demand,
    flows,
    fronts,
    generations,
    genetic,
    growth,
    laid,
    levels,
    page,
    quality,
    releases,
    sweeps,
    towns,
    villages,
    voltage,
)
from tests.benchmarks.figures import describe, machine, render, save
from tests.benchmarks.outside import outside_cases

SECTIONS = {
    "rivals": generations.against_rivals,
    "kernel": generations.evaluation_kernel,
    "permutes": generations.permutations,
    "flow": flows.against_power_grid_model,
    "sweep": sweeps.paper_sweep,
    "ablation": quality.ablation,
    "decoded": genetic.against_memetic,
    "operators": genetic.ablation,
    "rate": genetic.rate_beside_pymoo,
    "nsga2": fronts.beside_pymoo,
    "fronts": fronts.searched,
    "quality": quality.against_time,
    "voltage": voltage.binding,
    "bound": bounds.gaps,
    "security": quality.n_minus_1,
    "demand": demand.beside_the_plain_model,
    "demand-exact": demand.against_exact,
    "housing": demand.housing,
    "verdicts": quality.on_random_grounds,
    "loads": growth.with_loads,
    "cores": growth.with_cores,
    "town": towns.against_trees,
    "houses": towns.with_houses,
    "footprints": towns.among_footprints,
    "extract": towns.extract,
    "poles": villages.with_houses,
    "levels": levels.against_in_turn,
    "levels-large": levels.with_houses,
    "trenches": levels.shared_trenches,
    "simbench": laid.simbench,
    "page": page.with_loads,
    "trials": sweeps.with_trials,
}
# These need --cases.
ON_CASES = {
    "gaps": quality.gaps,
    "decoded-gaps": quality.decoded_gaps,
    "ils": quality.without_a_population,
    "transformers": towns.with_transformers,
    "villages": villages.against_known,
    "levels-known": levels.on_cases,
    "reinforcement": laid.jobs,
    "known": bounds.below_known_costs,
}
# These need --release.
ON_A_RELEASE = {
    "old-commands": releases.commands,
    "old-sweeps": releases.sweeps,
    "old-kernels": releases.kernels,
    "old-search": releases.searches,
}
# These take more from --cases.
WITH_CASES = {"flow", "old-kernels"}
# These run only where --only names them.
EXTRA = {"ils", "old-search"}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "--cases", type=Path, help="a folder with known.csv and a subfolder for each case, or several such in one"
)
parser.add_argument("--release", type=Path, help="a checkout of an earlier release, to run beside this one")
parser.add_argument("--only", nargs="*", choices=[*SECTIONS, *ON_CASES, *ON_A_RELEASE], help="these sections alone")
parser.add_argument("--out", type=Path, default=Path("runs", f"benchmark_{datetime.now():%Y-%m-%d_%H-%M-%S}"))
options = parser.parse_args()
cases = outside_cases(options.cases) if options.cases else []
if options.cases and not cases:
    parser.error(f"{options.cases} holds no known.csv with cases beside it")
if not options.cases and ON_CASES.keys() & set(options.only or ()):
    parser.error(f"{', '.join(ON_CASES)} need --cases")
if not options.release and ON_A_RELEASE.keys() & set(options.only or ()):
    parser.error(f"{', '.join(ON_A_RELEASE)} need --release")
if (options.out / "benchmark.parquet").exists():
    parser.error(f"{options.out} already holds a result")

# A command that must compile every module that it imports takes seconds longer than a user's does.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
options.out.mkdir(parents=True, exist_ok=True)
print(describe(machine()), end="\n\n", flush=True)
rows, began_s = [], time.perf_counter()
on_request = {name: partial(section, cases) for name, section in ON_CASES.items() if options.cases}
on_request |= {name: partial(section, options.release) for name, section in ON_A_RELEASE.items() if options.release}
for name in WITH_CASES & (SECTIONS | on_request).keys():
    on_request[name] = partial((SECTIONS | on_request)[name], cases=cases)
for name in options.only or [name for name in SECTIONS | on_request if name not in EXTRA]:
    section_began_s = time.perf_counter()
    measured = list((SECTIONS | on_request)[name]())
    rows += measured
    save(rows, options.out / "benchmark.parquet")
    print(
        render(measured),
        f"The section {name} took {time.perf_counter() - section_began_s:.0f} s.\n",
        sep="\n",
        flush=True,
    )
print(f"Wrote {options.out / 'benchmark.parquet'} in {time.perf_counter() - began_s:.0f} s.")
