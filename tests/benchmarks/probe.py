"""Times the evaluation kernel and a generation on request, for whichever release is on the path."""

import json
import sys
import time
from functools import cache

import numpy as np
from numba import typeof

import gapower
from gapower.kernels.ga.evaluate import evaluate
from gapower.kernels.ga.population import Weights, new_population, new_scratch
from gapower.kernels.ga.variation import randomise
from gapower.kernels.rng import seeded
from gapower.solvers.genetic import prepare
from gapower.solvers.registry import preset_settings

try:
    from gapower.solvers.running import run_solver
except ImportError:
    # Release 0.1.
    from gapower.solvers.registry import run_solver

POPULATION = 600


def seconds(action):
    began_s = time.perf_counter()
    action()
    return time.perf_counter() - began_s


@cache
def kernel_call(case):
    """Scores a population of random trees, without numba's look at the types of the arguments."""
    settings = preset_settings("annealed")
    net = prepare(case, settings)
    pop, scratch = new_population(net, POPULATION), new_scratch(net, POPULATION)
    randomise(seeded(0), net, pop.genes, scratch.queue)
    scratch.todo[:POPULATION] = np.arange(POPULATION)
    arguments = net, Weights(1.0, 1.0, 1.0, 1.0), pop, pop.genes, scratch, POPULATION
    compiled = evaluate.compile(tuple(map(typeof, arguments)))
    return lambda: compiled(*arguments)


def evaluation_s(case):
    """For one plan."""
    call = kernel_call(case)
    return np.median([seconds(call) for _ in range(max(5, 2000 // case.load_count))]) / POPULATION


def generation_s(case, algo, seed):
    result = run_solver(case, preset_settings(algo), seed)
    return result.seconds / result.generations


@cache
def site(loads, flow="nominal"):
    keys = {"flow": flow}
    return gapower.load_case(*(("yangling", keys) if loads == 9 else ("uniform", keys | {"synthetic.loads": loads})))


# By name: the loads, the flow, and the algorithm or None for the kernel alone.
MEASURES = {
    **{f"A plan of {loads:,} loads": (loads, "nominal", None) for loads in (9, 100, 1000)},
    **{f"A plan of {loads} loads, AC": (loads, "ac", None) for loads in (9, 100)},
    **{f"A generation of {algo}": (9, "nominal", algo) for algo in ("annealed", "plain")},
}

if __name__ == "__main__":
    for request in sys.stdin:
        name, seed = json.loads(request)
        *where, algo = MEASURES[name]
        print(generation_s(site(*where), algo, seed) if algo else evaluation_s(site(*where)), flush=True)
