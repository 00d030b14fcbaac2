"""Times the evaluation kernel, a generation and a search on request, for whichever release is on the path."""

import json
import sys
import time
from functools import cache
from importlib import import_module
from inspect import signature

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
def kernel_call(case, **layout):
    """Scores a population of random trees, without numba's look at the types of the arguments."""
    settings = preset_settings("annealed")
    net = prepare(case, settings)
    pop, scratch = new_population(net, POPULATION), new_scratch(net, POPULATION)
    randomise(seeded(0), net, pop.genes, np.zeros(len(net.node), np.uint32))
    scratch.todo[:POPULATION] = np.arange(POPULATION)
    arguments = net, Weights(1.0, 1.0, 1.0, 1.0), pop, pop.genes, scratch, POPULATION
    # Up to release 0.2 the scratch held the block.
    if "block" in signature(evaluate.py_func).parameters:
        arguments += (import_module("gapower.kernels.ga.block").new_block(net, **layout),)
    compiled = evaluate.compile(tuple(map(typeof, arguments)))
    return lambda: compiled(*arguments)


def evaluation_s(case, **layout):
    """For one plan."""
    call = kernel_call(case, **layout)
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

# By name: a built-in case, its keys, and an effort that takes some tenths of a second.
SEARCHES = {
    "100 loads": ("uniform", {}, 0.03),
    "a binding voltage limit": ("uniform", {"limits.voltage_drop": 0.003}, 0.02),
    "the AC flow": ("uniform", {"flow": "ac"}, 0.02),
    "1,000 loads": ("uniform", {"synthetic.loads": 1000}, 0.01),
    "no crossings": ("uniform", {"limits.no_crossings": True}, 0.02),
    "streets": ("town", {}, 0.03),
    "new sources": ("town", {"preset": "lv_cable", "new_sources": {}}, 0.03),
    "N-1": ("uniform", {"synthetic.loads": 60, "limits.n_minus_1": True}, 0.01),
    "N-1 on streets": ("town", {"synthetic.loads": 40, "limits.n_minus_1": True}, 0.015),
}


def search(name, seed):
    """Its seconds and its cost."""
    source, keys, effort = SEARCHES[name]
    result = gapower.solve(gapower.load_case(source, keys), seed=seed, settings={"effort": effort}, bound_seconds=0)
    return result.seconds, result.attempt.cost_total


@cache
def case_at(path):
    return gapower.load_case(path)


def answer(name, seed):
    if name.endswith(".yaml"):
        return evaluation_s(case_at(name))
    if name in SEARCHES:
        return search(name, seed)
    *where, algo = MEASURES[name]
    return generation_s(site(*where), algo, seed) if algo else evaluation_s(site(*where))


if __name__ == "__main__":
    for request in sys.stdin:
        print(json.dumps(answer(*json.loads(request))), flush=True)
