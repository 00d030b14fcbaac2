"""The speed of a generation and of the evaluation kernel, on one core."""

from functools import partial
from importlib.util import find_spec

import numpy as np

import gapower
from gapower.kernels.processor import has_wide_vectors
from gapower.solvers.progress import TARGET_TOLERANCE
from tests.benchmarks import compiled, rivals
from tests.benchmarks.figures import figures, spread
from tests.benchmarks.probe import evaluation_s, generation_s, kernel_call, seconds, site

# The fastest rival with a real objective.
BASE = "pygmo, compiled objective"
# Library, runner, generations in a timed run, and seeds in the race to the optimum.
RIVALS = {
    "pygmo": ("pygmo", rivals.run_pygmo, 30, 15),
    BASE: ("pygmo", compiled.run_pygmo, 150, 0),
    "pygmo, empty objective": ("pygmo", rivals.run_pygmo_empty, 150, 0),
    "DEAP": ("deap", rivals.run_deap, 30, 5),
    "PyGAD": ("pygad", rivals.run_pygad, 12, 5),
    "pymoo": ("pymoo", rivals.run_pymoo, 12, 5),
}
RACE_GENERATIONS = 120
SEEDS = 50
# Each turn times every algorithm once, so that a slow spell of the machine meets them all.
TURNS = 7


def problem_figures(case):
    """The same trees through `gapower.problem`, in turns with the kernel."""
    kernel, problem = kernel_call(case), gapower.problem(case)
    genes = problem.random(rivals.POPULATION, 0)
    shares = [seconds(kernel) / seconds(partial(problem.evaluate, genes)) for _ in range(101)]
    alone_s = [seconds(partial(problem.evaluate, row[None])) for row in genes]
    return {"problem, % of that rate": 100 * np.median(shares), "problem, µs for one row": 1e6 * np.median(alone_s)}


def evaluation_kernel():
    cases = {(loads, flow): site(loads, flow) for loads in (9, 100, 1000) for flow in ("nominal", "ac")}
    turns = [{key: 1e9 * evaluation_s(case) for key, case in cases.items()} for _ in range(TURNS)]
    for (loads, flow), case in cases.items():
        measures = spread("ns a plan", [turn[loads, flow] for turn in turns])
        measures |= problem_figures(case) if flow == "nominal" else {}
        yield from figures("Evaluation kernel", f"{loads:,} loads, {flow}", measures)


def permutations():
    """Code for one instruction set must earn its place."""
    for loads in (9, 20, 100, 1000) if has_wide_vectors() else ():
        ratios = [evaluation_s(site(loads), permutes=False) / evaluation_s(site(loads)) for _ in range(3 * TURNS)]
        yield from figures("AVX-512's lookups beside portable ones", f"{loads:,} loads", spread("x as fast", ratios))


def _race(times_s):
    return {
        "runs": len(times_s),
        "reached the optimum": np.isfinite(times_s).sum(),
        "median ms to it": 1000 * np.quantile(times_s, 0.5, method="higher"),
    }


def rival_generation_s(case, run, generations, seed):
    """Setting up and drawing the first population are not counted against a rival."""
    long, short = (
        gapower.solve(case, run, seed=seed, settings={"generations": count}, bound_seconds=0).seconds
        for count in (generations, 1)
    )
    return (long - short) / (generations - 1)


def against_rivals():
    case = gapower.load_case("yangling")
    optimum = gapower.solve(case, "exact").cost_total

    def race(algo, seeds, **keys):
        keys |= {"target_cost": optimum}
        results = [gapower.solve(case, algo, seed=seed, settings=keys, bound_seconds=0) for seed in range(seeds)]
        reached = [result.feasible and result.cost_total <= optimum * (1 + TARGET_TOLERANCE) for result in results]
        return _race([each.history[-1].seconds if hit else np.inf for each, hit in zip(results, reached, strict=True)])

    timers = {algo: partial(generation_s, case, algo) for algo in ("annealed", "plain")}
    races = {algo: race(algo, SEEDS) for algo in ("annealed", "plain", "memetic")}
    for name, (library, run, generations, seeds) in RIVALS.items():
        if not find_spec(library):
            print(f"{library} is not available on this platform.")
            continue
        rival_generation_s(case, run, 2, 0)
        timers[name] = partial(rival_generation_s, case, run, generations)
        if seeds:
            races[name] = race(run, seeds, generations=RACE_GENERATIONS)
    turns = [
        {name: timer(seed) for name, timer in timers.items()} | {"a plan": evaluation_s(case)} for seed in range(TURNS)
    ]
    times_s = {name: np.array([turn[name] for turn in turns]) for name in turns[0]}
    base_s = times_s.get(BASE, np.nan)
    for name in timers:
        measures = {"a second": 1 / np.median(times_s[name])} | spread("x pygmo", base_s / times_s[name])
        if name in ("annealed", "plain"):
            results = [gapower.solve(case, name, seed=seed, bound_seconds=0) for seed in range(TURNS)]
            evaluated = np.mean([result.evaluations / result.generations for result in results])
            whole_s = times_s[name] + (rivals.POPULATION - evaluated) * times_s["a plan"]
            measures |= {"x pygmo with all 600 evaluated": np.median(base_s / whole_s), "evaluated": evaluated}
        yield from figures(f"Generations of 600 on Yangling: {TURNS} turns", name, measures)
    for name, outcome in races.items():
        yield from figures("Time to the proven optimum of Yangling", name, outcome)
