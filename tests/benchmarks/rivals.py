"""The textbook GA of each library, as algorithms for `gapower.solve`. Each runs `generations` of POPULATION."""

import random

import numpy as np

POPULATION = 600
CROSSOVER, MUTATION, TOURNAMENT = 0.9, 0.05, 3
# A plan that passes a limit by half counts double, and a cycle more than any tree.
PENALTY, CYCLE_COST = 2.0, 1e10


def penalised(problem, genes):
    cost, violation = problem.evaluate(genes)
    return np.minimum(cost * (1 + PENALTY * violation), CYCLE_COST)


def evolve_with_pygmo(problem, fitness, seed, generations):
    import pygmo

    ranges = problem.ranges

    class Problem:
        def batch_fitness(self, xs):
            return penalised(problem, xs.reshape(-1, len(ranges)))

        def get_bounds(self):
            return 0 * ranges, ranges - 1

        def get_nix(self):
            return len(ranges)

    Problem.fitness = staticmethod(fitness)
    options = {"crossover": "binomial", "mutation": "uniform", "param_s": TOURNAMENT, "seed": seed}
    algorithm = pygmo.algorithm(pygmo.sga(generations, cr=CROSSOVER, m=MUTATION, **options))
    algorithm.evolve(pygmo.population(Problem(), POPULATION, b=pygmo.bfe(), seed=seed))


def run_pygmo(problem, seed, generations):
    """pygmo's GA asks for one plan at a time."""
    evolve_with_pygmo(problem, lambda x: penalised(problem, x[None]), seed, generations)


def run_pygmo_empty(problem, seed, generations):
    evolve_with_pygmo(problem, lambda x: (x[0],), seed, generations)


def run_deap(problem, seed, generations):
    from deap import algorithms, base, creator, tools

    if not hasattr(creator, "Plan"):
        creator.create("Cost", base.Fitness, weights=(-1.0,))
        creator.create("Plan", list, fitness=creator.Cost)

    def clone(plan):
        copy = creator.Plan(plan)
        copy.fitness.values = plan.fitness.values
        return copy

    toolbox, tops = base.Toolbox(), (problem.ranges - 1).tolist()
    toolbox.register("clone", clone)
    toolbox.register("evaluate", penalised, problem)
    toolbox.register("map", lambda function, plans: [(value,) for value in function(np.array(plans)).tolist()])
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=tops, indpb=MUTATION)
    toolbox.register("select", tools.selTournament, tournsize=TOURNAMENT)
    plans = [creator.Plan(random.randint(0, top) for top in tops) for _ in range(POPULATION)]
    algorithms.eaSimple(plans, toolbox, CROSSOVER, 1.0, generations, verbose=False)


def run_pygad(problem, seed, generations):
    import pygad

    pygad.GA(
        num_generations=generations,
        sol_per_pop=POPULATION,
        num_parents_mating=POPULATION // 2,
        num_genes=len(problem.ranges),
        gene_type=int,
        gene_space=[range(width) for width in problem.ranges],
        fitness_func=lambda ga, plans, indices: -penalised(problem, plans),
        fitness_batch_size=POPULATION,
        parent_selection_type="tournament",
        K_tournament=TOURNAMENT,
        crossover_type="uniform",
        mutation_probability=MUTATION,
        random_seed=seed,
        suppress_warnings=True,
    ).run()


def run_pymoo(problem, seed, generations):
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ux import UX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize

    class Planning(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = penalised(problem, x)

    mutation = PM(prob=1.0, prob_var=2 * MUTATION, eta=1.0, vtype=float, repair=RoundingRepair())
    algorithm = GA(POPULATION, IntegerRandomSampling(), crossover=UX(), mutation=mutation, eliminate_duplicates=False)
    planning = Planning(n_var=len(problem.ranges), xl=0, xu=problem.ranges - 1, vtype=int)
    minimize(planning, algorithm, ("n_gen", generations + 1), seed=seed)


def pymoo_on_trees(problem, seed, population):
    """Operators that make only trees. Beyond a few loads, nearly every row would otherwise have a cycle."""
    from pymoo.core.repair import Repair
    from pymoo.operators.crossover.ux import UX
    from pymoo.operators.mutation.pm import PM

    class Trees(Repair):
        def _do(self, _, x, **kwargs):
            return problem.repair(x.round())

    start, mutation = problem.random(population, seed), PM(eta=1.0)
    return {"pop_size": population, "sampling": start, "crossover": UX(), "mutation": mutation, "repair": Trees()}


def run_pymoo_on_trees(problem, seed, generations):
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Planning(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = penalised(problem, x)

    algorithm = GA(**pymoo_on_trees(problem, seed, POPULATION), eliminate_duplicates=False)
    planning = Planning(n_var=len(problem.ranges), xl=0, xu=problem.ranges - 1)
    minimize(planning, algorithm, ("n_gen", generations + 1), seed=seed)


def run_pymoo_nsga2(problem, seed, population=200):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.optimize import minimize

    class Planning(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            investment, losses, out["G"] = problem.objectives(x)
            out["F"] = np.column_stack([investment, losses])

    planning = Planning(n_var=len(problem.ranges), n_obj=2, n_ieq_constr=1, xl=0, xu=problem.ranges - 1)
    minimize(planning, NSGA2(**pymoo_on_trees(problem, seed, population)), NoTermination(), seed=seed)
