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
from tests.benchmarks import compiled, rivals
from tests.benchmarks.figures import figures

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


def seconds(action):
    began_s = time.perf_counter()
    action()
    return time.perf_counter() - began_s


def kernel_call(case):
    """Scores a population of random trees."""
    settings = preset_settings("annealed")
    net, size = prepare(case, settings), rivals.POPULATION
    pop, scratch, weights = new_population(net, size), new_scratch(net, size), make_recipe(net, settings).weights
    randomise(seeded(0), net, pop.genes, scratch.queue)
    scratch.todo[:size] = np.arange(size)
    return partial(evaluate, net, weights, pop, pop.genes, scratch, size)


def evaluation_s(case):
    """For one plan."""
    call = kernel_call(case)
    return np.median([seconds(call) for _ in range(25)]) / rivals.POPULATION


def problem_figures(case):
    """The same trees through `gapower.problem`, in turns with the kernel."""
    kernel, problem = kernel_call(case), gapower.problem(case)
    genes = problem.random(rivals.POPULATION, 0)
    shares = [seconds(kernel) / seconds(partial(problem.evaluate, genes)) for _ in range(101)]
    alone_s = [seconds(partial(problem.evaluate, row[None])) for row in genes]
    return {"problem, % of that rate": 100 * np.median(shares), "problem, µs for one row": 1e6 * np.median(alone_s)}


def evaluation_kernel():
    for loads in (9, 100, 1000):
        case = gapower.load_case("yangling") if loads == 9 else gapower.load_case("uniform", {"synthetic.loads": loads})
        nominal_s, ac_s = (evaluation_s(case.varied({"flow": flow})) for flow in ("nominal", "ac"))
        measures = {"µs a plan": 1e6 * nominal_s, "ns a load": 1e9 * nominal_s / loads, "µs a plan, AC": 1e6 * ac_s}
        yield from figures("Evaluation kernel", f"{loads:,} loads", measures | problem_figures(case))


def _race(times_s):
    return {
        "runs": len(times_s),
        "reached the optimum": np.isfinite(times_s).sum(),
        "median ms to it": 1000 * np.quantile(times_s, 0.5, method="higher"),
    }


def against_rivals():
    case = gapower.load_case("yangling")
    optimum = gapower.solve(case, "exact").cost_total
    rates, skipped = {}, {}
    for algo in ("annealed", "plain"):
        results = [gapower.solve(case, algo, seed=seed) for seed in range(5)]
        generation_s = np.median([result.seconds / result.generations for result in results])
        evaluated = np.mean([result.evaluations / result.generations for result in results])
        rates[algo] = 1 / generation_s
        skipped[algo] = evaluated, 1 / (generation_s + (rivals.POPULATION - evaluated) * evaluation_s(case))

    def race(algo, seeds, **keys):
        results = [
            gapower.solve(case, algo, seed=seed, settings=keys | {"target_cost": optimum}) for seed in range(seeds)
        ]
        reached = [result.feasible and result.cost_total <= optimum * (1 + TARGET_TOLERANCE) for result in results]
        return _race([each.history[-1].seconds if hit else np.inf for each, hit in zip(results, reached, strict=True)])

    def median_s(run, generations):
        return np.median(
            [gapower.solve(case, run, seed=k, settings={"generations": generations}).seconds for k in range(3)]
        )

    races = {algo: race(algo, SEEDS) for algo in ("annealed", "plain", "memetic")}
    for name, (library, run, generations, seeds) in RIVALS.items():
        if not find_spec(library):
            print(f"{library} is not available on this platform.")
            continue
        median_s(run, 1)
        # Setting up and drawing the first population are not counted against a rival.
        rates[name] = (generations - 1) / (median_s(run, generations) - median_s(run, 1))
        if seeds:
            races[name] = race(run, seeds, generations=RACE_GENERATIONS)
    base = rates.get(BASE, np.nan)
    for name, rate in rates.items():
        yield from figures("Generations of 600 on Yangling", name, {"a second": rate, "x pygmo": rate / base})
    for name, (evaluated, rate) in skipped.items():
        measures = {"evaluations a generation": evaluated, "x pygmo if all 600 were evaluated": rate / base}
        yield from figures("Skipped evaluations", name, measures)
    for name, outcome in races.items():
        yield from figures("Time to the proven optimum of Yangling", name, outcome)
