"""The textbook GA of each library, on Yangling, with gapower's evaluation kernel as a batch objective.

Each function runs `generations` of POPULATION, unless the objective raises `Reached`.
"""

import random
import time
from contextlib import suppress
from functools import cache

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from gapower.kernels.ga.evaluate import evaluate
from gapower.kernels.ga.population import Population, Scratch, new_population, new_scratch
from gapower.kernels.network import Network
from gapower.solvers.genetic import make_recipe, prepare
from gapower.solvers.registry import preset_settings

POPULATION = 600
CROSSOVER, MUTATION, TOURNAMENT = 0.9, 0.05, 3


class Reached(Exception):
    pass


class Objective:
    """Cost plus the fixed penalty of `plain`. A cycle gets a cost above any tree's, since no library can repair one."""

    def __init__(self, case, target=0.0):
        settings = preset_settings("plain")
        self.net, self.target, self.reached_s = prepare(case, settings), target, np.inf
        self.recipe = make_recipe(self.net, settings)
        self.ranges = self.recipe.ranges.astype(int)
        self.penalty = self.recipe.reference_cost / settings.fixed_temperature
        self.pop, self.scratch = new_population(self.net, POPULATION), new_scratch(self.net, POPULATION)
        self.case, self.order = case, np.arange(POPULATION)

    def __deepcopy__(self, memo):
        return self

    def __call__(self, genes):
        count, pop = len(genes), self.pop
        pop.genes[:count, : len(self.ranges)], self.scratch.todo[:count] = genes, self.order[:count]
        evaluate(self.net, self.recipe.weights, pop, pop.genes, self.scratch, count)
        values = np.minimum(pop.cost[:count] + self.penalty * pop.violation[:count], 1e4 * self.recipe.reference_cost)
        if self.target and ((pop.violation[:count] == 0) & (values <= self.target)).any():
            self.reached_s = time.perf_counter()
            raise Reached
        return values


@intrinsic
def _pointer(context, address):
    return numba.types.voidptr(address), lambda _, builder, __, values: builder.inttoptr(values[0], cgutils.voidptr_t)


@cache
def single_plan_objective(case):
    """The same for one plan. Its memory is compiled in: passing it with each call would take longer than the plan."""
    whole = Objective(case)
    net, weights, penalty, ceiling = whole.net, whole.recipe.weights, whole.penalty, 1e4 * whole.recipe.reference_cost

    def view(array):
        address, shape, kind = array.ctypes.data, array.shape, array.dtype
        return numba.njit(lambda: numba.carray(_pointer(address), shape, kind), inline="always")

    genes, cost, violation, fitness = map(view, whole.pop)
    a, b, c, d, e, f, g, h, i, j = map(view, whole.scratch)
    node, arc, cable, band = map(view, (net.node, net.arc, net.cable, net.band))
    loads, rules = net.loads, net.rules

    @numba.njit("UniTuple(f8, 1)(f8[::1])")
    def objective(x):
        pop = Population(genes(), cost(), violation(), fitness())
        for k in range(len(x)):
            pop.genes[0, k] = x[k]
        scratch = Scratch(a(), b(), c(), d(), e(), f(), g(), h(), i(), j())
        evaluate(Network(loads, node(), arc(), cable(), band(), rules), weights, pop, pop.genes, scratch, 1)
        return (min(pop.cost[0] + penalty * pop.violation[0], ceiling),)

    objective.memory = whole
    return objective


def seconds_to_target(run, objective, seed, generations):
    began_s = time.perf_counter()
    with suppress(Reached):
        run(objective, seed, generations)
    return objective.reached_s - began_s


def _pygmo(fitness, batch, ranges, seed, generations):
    import pygmo

    class Problem:
        def batch_fitness(self, xs):
            return batch(xs.reshape(-1, len(ranges)))

        def get_bounds(self):
            return 0 * ranges, ranges - 1

        def get_nix(self):
            return len(ranges)

    Problem.fitness = staticmethod(fitness)
    options = {"crossover": "binomial", "mutation": "uniform", "param_s": TOURNAMENT, "seed": seed}
    algorithm = pygmo.algorithm(pygmo.sga(generations, cr=CROSSOVER, m=MUTATION, **options))
    algorithm.evolve(pygmo.population(Problem(), POPULATION, b=pygmo.bfe(), seed=seed))


def run_pygmo(objective, seed, generations):
    """pygmo's GA asks for one plan at a time."""
    fitness, target = single_plan_objective(objective.case), objective.target

    def watching(x):
        value = fitness(x)
        if value[0] <= target:
            objective(x[None])
        return value

    _pygmo(watching if target else fitness, objective, objective.ranges, seed, generations)


def run_pygmo_empty(objective, seed, generations):
    _pygmo(lambda x: (x[0],), lambda xs: xs[:, 0], objective.ranges, seed, generations)


def run_deap(objective, seed, generations):
    from deap import algorithms, base, creator, tools

    if not hasattr(creator, "Plan"):
        creator.create("Cost", base.Fitness, weights=(-1.0,))
        creator.create("Plan", list, fitness=creator.Cost)

    def clone(plan):
        copy = creator.Plan(plan)
        copy.fitness.values = plan.fitness.values
        return copy

    random.seed(seed)
    toolbox, tops = base.Toolbox(), (objective.ranges - 1).tolist()
    toolbox.register("clone", clone)
    toolbox.register("evaluate", objective)
    toolbox.register("map", lambda function, plans: [(value,) for value in function(np.array(plans)).tolist()])
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=tops, indpb=MUTATION)
    toolbox.register("select", tools.selTournament, tournsize=TOURNAMENT)
    plans = [creator.Plan(random.randint(0, top) for top in tops) for _ in range(POPULATION)]
    algorithms.eaSimple(plans, toolbox, CROSSOVER, 1.0, generations, verbose=False)


def run_pygad(objective, seed, generations):
    import logging

    import pygad

    # PyGAD logs every exception that passes through it.
    silent = logging.getLogger("benchmark.pygad")
    silent.disabled = True
    pygad.GA(
        num_generations=generations,
        sol_per_pop=POPULATION,
        num_parents_mating=POPULATION // 2,
        num_genes=len(objective.ranges),
        gene_type=int,
        gene_space=[range(width) for width in objective.ranges],
        fitness_func=lambda ga, plans, indices: -objective(plans),
        fitness_batch_size=POPULATION,
        parent_selection_type="tournament",
        K_tournament=TOURNAMENT,
        crossover_type="uniform",
        mutation_probability=MUTATION,
        random_seed=seed,
        suppress_warnings=True,
        logger=silent,
    ).run()


def run_pymoo(objective, seed, generations):
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ux import UX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize

    class Planning(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = objective(x)

    mutation = PM(prob=1.0, prob_var=2 * MUTATION, eta=1.0, vtype=float, repair=RoundingRepair())
    algorithm = GA(POPULATION, IntegerRandomSampling(), crossover=UX(), mutation=mutation, eliminate_duplicates=False)
    problem = Planning(n_var=len(objective.ranges), xl=0, xu=objective.ranges - 1, vtype=int)
    minimize(problem, algorithm, ("n_gen", generations + 1), seed=seed)
