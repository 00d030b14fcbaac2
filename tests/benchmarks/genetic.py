"""How the genetic algorithms scale. The generated sites and the seeds are none that `decoded` was tuned on."""

from itertools import product
from tempfile import TemporaryDirectory

import numpy as np

import gapower
from gapower.solvers.progress import TARGET_TOLERANCE
from tests.benchmarks import rivals
from tests.benchmarks.figures import figures, spread
from tests.benchmarks.generations import TURNS, rival_generation_s
from tests.benchmarks.probe import site
from tests.benchmarks.quality import solve_all

EVALUATIONS = 100_000
LAYOUTS, SITES, SEEDS = ("uniform", "clustered", "roads"), (1, 2, 3), range(5)
SIZES = {
    "100 loads": {"synthetic.loads": 100},
    "300 loads": {"synthetic.loads": 300},
    "200 loads within 0.4 %": {"synthetic.loads": 200, "limits.voltage_drop": 0.004},
}
SEEDS_TO_THE_OPTIMUM = 50
PYMOO_GENERATIONS = 12


def _costs(cases, algo, seeds, settings):
    """A row for each case."""
    runs = solve_all((case, algo, seed, settings) for case, seed in product(cases, seeds))
    return np.array(runs)[:, 0].reshape(len(cases), -1)


def against_memetic():
    budget = {"max_evaluations": EVALUATIONS, "generations": None}
    for (size, keys), layout in product(SIZES.items(), LAYOUTS):
        cases = [gapower.load_case(layout, keys | {"synthetic.seed": each}) for each in SITES]
        reference = _costs(cases, "memetic", [0], {})
        gaps = {algo: 100 * (_costs(cases, algo, SEEDS, budget) / reference - 1) for algo in ("decoded", "annealed")}
        measures = {algo: np.median(each) for algo, each in gaps.items()}
        measures["decoded, worst site"] = np.median(gaps["decoded"], axis=1).max()
        yield from figures("Median % above memetic after 100,000 evaluations", f"{size}, {layout}", measures)
    for name in ("yangling", "yangling_tight"):
        case = gapower.load_case(name)
        optimum = gapower.solve(case, "exact").cost_total
        costs = _costs([case], "decoded", range(SEEDS_TO_THE_OPTIMUM), {"target_cost": optimum})
        hits = (costs <= optimum * (1 + TARGET_TOLERANCE)).sum()
        yield from figures(f"Runs of {SEEDS_TO_THE_OPTIMUM} that reach the optimum", name, {"decoded": hits})


def ablation():
    with TemporaryDirectory() as out:
        gapower.sweep("experiment=operators", "n_jobs=2", f"out={out}")
        rows = gapower.compare(out).summary.to_pylist()
    whole = {row["case"]: row["median"] for row in rows if row["variant"] == "decoded"}
    for row in rows:
        above = None if row["median"] is None else 100 * (row["median"] / whole[row["case"]] - 1)
        measures = {row["case"]: above, f"{row['case']}, feasible": row["feasible"]}
        yield from figures("Ablation of decoded: % above its median", row["variant"], measures)


def rate_beside_pymoo():
    for loads in (9, 100, 300):
        case, turns = site(loads), []
        # The first turn imports and compiles.
        for seed in range(TURNS + 1):
            own = gapower.solve(case, "decoded", seed=seed, bound_seconds=0)
            rival = rivals.POPULATION / rival_generation_s(case, rivals.run_pymoo_on_trees, PYMOO_GENERATIONS, seed)
            turns.append((own.evaluations / own.seconds, rival))
        own, rival = np.array(turns[1:]).T
        measures = {"decoded": np.median(own), "pymoo": np.median(rival)} | spread("x pymoo", own / rival)
        yield from figures(f"Evaluations a second: {TURNS} turns", f"{loads} loads", measures)
