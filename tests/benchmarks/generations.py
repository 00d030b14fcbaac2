"""The speed of a generation and of the evaluation kernel, on one core."""

import time
from functools import partial
from importlib.util import find_spec

import numpy as np

import gapower
from gapower.kernels.ga.evaluate import evaluate
from gapower.kernels.ga.population import new_population, new_scratch
from gapower.kernels.ga.variation import randomise
from gapower.kernels.rng import seeded
from gapower.solvers.base import TARGET_TOLERANCE
from gapower.solvers.genetic import make_recipe, prepare
from gapower.solvers.registry import preset_settings
from tests.benchmarks import rivals
from tests.benchmarks.figures import figures

# Library, runner, generations in a timed run, and seeds in the race to the optimum.
RIVALS = {
    "pygmo": ("pygmo", rivals.run_pygmo, 150, 15),
    "pygmo, empty objective": ("pygmo", rivals.run_pygmo_empty, 150, 0),
    "DEAP": ("deap", rivals.run_deap, 30, 5),
    "PyGAD": ("pygad", rivals.run_pygad, 12, 5),
    "pymoo": ("pymoo", rivals.run_pymoo, 12, 5),
}
RACE_GENERATIONS = 120
SEEDS = 50


def seconds(action):
    began_s = time.perf_counter()
    action()
    return time.perf_counter() - began_s


def evaluation_s(case):
    """For one plan, in a population of random trees."""
    settings = preset_settings("annealed")
    net, size = prepare(case, settings), rivals.POPULATION
    pop, scratch, weights = new_population(net, size), new_scratch(net, size), make_recipe(net, settings).weights
    randomise(seeded(0), net, pop.genes, scratch.queue)
    scratch.todo[:size] = np.arange(size)
    return (
        np.median([seconds(partial(evaluate, net, weights, pop, pop.genes, scratch, size)) for _ in range(25)]) / size
    )


def evaluation_kernel():
    for loads in (9, 100, 1000):
        case = gapower.load_case("yangling") if loads == 9 else gapower.load_case("uniform", {"synthetic.loads": loads})
        nominal_s, ac_s = (evaluation_s(case.varied({"flow": flow})) for flow in ("nominal", "ac"))
        measures = {"µs a plan": 1e6 * nominal_s, "ns a load": 1e9 * nominal_s / loads, "µs a plan, AC": 1e6 * ac_s}
        yield from figures("Evaluation kernel", f"{loads:,} loads", measures)


def _race(times_s):
    return {
        "runs": len(times_s),
        "reached the optimum": np.isfinite(times_s).sum(),
        "median ms to it": 1000 * np.quantile(times_s, 0.5, method="higher"),
    }


def against_rivals():
    case = gapower.load_case("yangling")
    optimum = gapower.solve(case, "exact").cost_total
    rates, races, skipped = {}, {}, {}
    for algo in ("annealed", "plain"):
        results = [gapower.solve(case, algo, seed=seed) for seed in range(5)]
        generation_s = np.median([result.seconds / result.generations for result in results])
        evaluated = np.mean([result.evaluations / result.generations for result in results])
        rates[algo] = 1 / generation_s
        skipped[algo] = evaluated, 1 / (generation_s + (rivals.POPULATION - evaluated) * evaluation_s(case))
    for algo in ("annealed", "plain", "memetic"):
        results = [gapower.solve(case, algo, seed=seed, settings={"target_cost": optimum}) for seed in range(SEEDS)]
        reached = [result.cost_total <= optimum * (1 + TARGET_TOLERANCE) for result in results]
        races[algo] = _race(np.where(reached, [result.history[-1].seconds for result in results], np.inf))
    for name, (library, run, generations, seeds) in RIVALS.items():
        if not find_spec(library):
            print(f"{library} is not available on this platform.")
            continue
        objective = rivals.Objective(case)
        run(objective, 0, 1)
        # Setting up and drawing the first population are not counted against a rival.
        long_s, short_s = (
            np.median([seconds(partial(run, objective, k, n)) for k in range(3)]) for n in (generations, 1)
        )
        rates[name] = (generations - 1) / (long_s - short_s)
        if seeds:
            aimed = (rivals.Objective(case, optimum * (1 + TARGET_TOLERANCE)) for _ in range(seeds))
            races[name] = _race(
                [rivals.seconds_to_target(run, each, k, RACE_GENERATIONS) for k, each in enumerate(aimed)]
            )
    base = rates.get("pygmo", np.nan)
    for name, rate in rates.items():
        yield from figures("Generations of 600 on Yangling", name, {"a second": rate, "x pygmo": rate / base})
    for name, (evaluated, rate) in skipped.items():
        measures = {"evaluations a generation": evaluated, "x pygmo if all 600 were evaluated": rate / base}
        yield from figures("Skipped evaluations", name, measures)
    for name, race in races.items():
        yield from figures("Time to the proven optimum of Yangling", name, race)
