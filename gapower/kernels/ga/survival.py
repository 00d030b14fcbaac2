"""Which of the parents and the children make the next generation. It takes the children's place."""

from gapower.kernels.arrays import NONE
from gapower.kernels.compile import inner, kernel
from gapower.kernels.ga.population import Population, copy_member
from gapower.kernels.ga.screening import Screen, clear, twin_of
from gapower.kernels.heap import pop, push

# The values of `algo.survival`.
SURVIVALS = ("children", "best", "pareto")
CHILDREN, BEST, PARETO = range(len(SURVIVALS))


@kernel
def keep_elite(parents: Population, children: Population, best_child: float) -> int:
    """Every parent fitter than the best child replaces the worst child left. Return how many did."""
    fitter = 0
    for k in range(len(parents.fitness)):
        fitter += parents.fitness[k] > best_child
    if not fitter:
        return 0
    for k in range(len(parents.fitness)):
        if parents.fitness[k] > best_child:
            worst, lowest = 0, children.fitness[0]
            for i in range(len(children.fitness)):
                if children.fitness[i] < lowest:
                    worst, lowest = i, children.fitness[i]
            copy_member(children, worst, parents, k)
    return fitter


@inner
def keep_best(parents: Population, children: Population, screen: Screen) -> None:
    """The fittest different plans of both stay. A child displaces its twin, so that ignored genes can drift."""
    size, count = len(parents.cost), 0
    clear(screen.table)
    for member in range(2 * size - 1, -1, -1):
        fitness = parents.fitness[member] if member < size else children.fitness[member - size]
        is_twin = twin_of(screen.table, parents, children, member) != NONE
        # Twins come after all others, and only fill the places that are left.
        count = push(screen.heap, count, 1.0 / fitness if is_twin else -fitness, member)
        screen.stays[member] = False
    for _ in range(size):
        count, _, member = pop(screen.heap, count)
        screen.stays[member] = True
    child = 0
    for parent in range(size):
        if screen.stays[parent]:
            while screen.stays[size + child]:
                child += 1
            copy_member(children, child, parents, parent)
            child += 1
