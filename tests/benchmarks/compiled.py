"""The objective of `rivals` for one plan, compiled whole, so that pygmo's speed is not that of a call from Python."""

from functools import cache

import numba
import numpy as np
from numba.extending import intrinsic

from gapower.kernels.ga.block import new_block
from gapower.kernels.ga.evaluate import evaluate
from gapower.kernels.ga.population import Weights, new_population, new_scratch
from gapower.kernels.handles import Handle
from gapower.solvers.network import network_of
from gapower.solvers.problem import NEIGHBOURS
from tests.benchmarks import rivals


def _constant(memory, homes, stores=False):
    """A kernel's function that returns these nested tuples. numba would compile in read-only copies of the arrays.

    A handle points into `homes`, which a function that `stores` fills once, so that no later call pays for it.
    """

    def pointer_to(context, array, kind):
        return context.get_constant(numba.uintp, array.ctypes.data).inttoptr(kind)

    def build(context, builder, kind, value):
        if isinstance(kind, Handle):
            size = context.get_abi_sizeof(context.get_value_type(kind.target))
            home = homes.setdefault(id(value), np.zeros(size, np.uint8))
            pointer = pointer_to(context, home, context.get_value_type(kind))
            if stores:
                builder.store(build(context, builder, kind.target, value), pointer)
            return pointer
        if isinstance(value, tuple):
            return context.make_tuple(
                builder, kind, [build(context, builder, *each) for each in zip(kind, value, strict=True)]
            )
        if not isinstance(value, np.ndarray):
            return context.get_constant_generic(builder, kind, value)
        array = context.make_array(kind)(context, builder)
        data = pointer_to(context, value, array.data.type)
        shape, strides = ([context.get_constant(numba.intp, n) for n in each] for each in (value.shape, value.strides))
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=value.itemsize, meminfo=None)
        return array._getvalue()

    kind = numba.typeof(memory)
    return intrinsic(lambda _: (kind(), lambda context, builder, *_: build(context, builder, kind, memory)))


@cache
def single_plan_objective(case):
    """Its memory is compiled in: passing it with each call would take longer than the plan.

    It calls the kernel with one lane, which is the fastest for a single plan.
    """
    net, weights = network_of(case, NEIGHBOURS), Weights(1.0, 1.0, 1.0, 1.0)
    memory = net, new_population(net, 1), new_scratch(net, 1), new_block(net, lanes=1)
    store = _constant(memory, homes := {}, stores=True)
    numba.njit(lambda: len(store()))()
    compiled_in, penalty, ceiling = _constant(memory, homes), rivals.PENALTY, rivals.CYCLE_COST

    @numba.njit("UniTuple(f8, 1)(f8[::1])")
    def objective(x):
        net, pop, scratch, block = compiled_in()
        for k in range(len(x)):
            pop.genes[0, k] = x[k]
        evaluate(net, weights, pop, pop.genes, scratch, 1, block)
        return (min(pop.cost[0] * (1 + penalty * pop.violation[0]), ceiling),)

    objective.memory = memory, homes
    return objective


def run_pygmo(problem, seed, generations):
    """The problem sees only the first population."""
    rivals.evolve_with_pygmo(problem, single_plan_objective(problem.case), seed, generations)
