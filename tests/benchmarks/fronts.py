"""Both objectives: the exact front, `nsga2` beside pymoo's NSGA-II, and the searched front."""

import subprocess
import sys
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow.csv

import gapower
from gapower.comparison.fronts import indicators
from tests.benchmarks import rivals
from tests.benchmarks.figures import figures, spread
from tests.benchmarks.probe import seconds

EVALUATIONS, TURNS = 30_000, 11
SITES = (("uniform", 1), ("clustered", 2), ("roads", 3))


def _front(*arguments):
    """The seconds of the whole command, and its points."""
    with TemporaryDirectory() as out:
        words = [sys.executable, "-m", "gapower", "front", *arguments, "--out", out]
        wall_s = seconds(lambda: subprocess.run(words, check=True, capture_output=True))
        table = pyarrow.csv.read_csv(f"{out}/front.csv")
    return wall_s, np.column_stack([table["cost_investment"], table["cost_losses"]])


def beside_pymoo():
    for name in ("yangling", "yangling_tight"):
        (wall_s, exact), case = _front(name), gapower.load_case(name)
        yield from figures("All of gapower front", name, {"wall s": wall_s, "points": len(exact)})
        algos, budget = {"nsga2": "nsga2", "pymoo": rivals.run_pymoo_nsga2}, {"max_evaluations": EVALUATIONS}
        # The first turn imports and compiles.
        turns = [
            {key: gapower.solve(case, algo, seed=seed, settings=budget, bound_seconds=0) for key, algo in algos.items()}
            for seed in (TURNS, *range(TURNS))
        ][1:]
        for key in algos:
            volumes = [indicators(turn[key].front, exact)[0] for turn in turns]
            measures = {
                "% of the hypervolume missed": 100 * (1 - np.median(volumes)),
                "worst": 100 * (1 - min(volumes)),
            }
            measures["evaluations a second"] = np.median([EVALUATIONS / turn[key].seconds for turn in turns])
            measures |= spread("x pymoo", [turn["pymoo"].seconds / turn[key].seconds for turn in turns])
            yield from figures(f"NSGA-II after {EVALUATIONS:,} evaluations: {TURNS} turns", f"{name}, {key}", measures)


def searched():
    for layout, site in SITES:
        keys = {"synthetic.loads": 200, "synthetic.seed": site}
        wall_s, points = _front(layout, *(f"--set={key}={value}" for key, value in keys.items()))
        above = points.sum(axis=1).min() / gapower.solve(gapower.load_case(layout, keys)).cost_total - 1
        measures = {"wall s": wall_s, "points": len(points), "% above plan": 100 * above}
        yield from figures("The front of 200 loads, on all cores", layout, measures)
