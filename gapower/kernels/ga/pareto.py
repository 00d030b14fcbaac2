"""Two objectives: the investment of chromosomes, and their fitness in NSGA-II (Deb et al. 2002)."""

import math
from typing import NamedTuple

import numpy as np

from gapower.kernels import cost
from gapower.kernels.arrays import NONE, Array, Record, Rows, u64
from gapower.kernels.compile import inline, inner, kernel
from gapower.kernels.ga.population import Genes, Population, copy_member, new_population
from gapower.kernels.ga.trees import Tree, read_tree
from gapower.kernels.heap import Entry, pop, push
from gapower.kernels.network import Network

# Losses that count so little only sort equal investments, so few members are then still out of order.
_TIE_BREAK = 1e-9


class Rank(Record):
    """A member of the pool. The last two fields are of the front with its number."""

    investment: float
    losses: float
    front: int
    before: int  # Its neighbours in its front.
    after: int
    first: int
    last: int


class Fronts(NamedTuple):
    rank: Rows[Rank]  # Of the parents, and then the children.
    order: Array
    # The feasible plans that were evaluated since the caller last took them.
    log: Population
    logged: Array


def new_fronts(net: Network, size: int, log_rows: int) -> Fronts:
    return Fronts(np.zeros(2 * size, Rank), np.zeros(2 * size, int), new_population(net, log_rows), np.zeros(1, int))


@kernel
def price_investments(net: Network, genes: Genes, tree: Tree, investments: Array) -> None:
    """What each row's lines and sources cost a year; inf for a cycle."""
    for k in range(len(genes)):
        total = 0.0 if read_tree(net, genes[k], tree) else math.inf
        for v in range(net.fed_count):
            own = tree.place[v]
            if own.built:
                arc, size = net.arc[u64(own.arc)], np.int64(genes[k, 2 * v + 1])
                if arc.forced_conductor >= 0:
                    beside = size - net.cable[u64(size)].conductor
                    size = arc.forced_conductor + beside * (arc.forced_conductor < net.rules.sizes)
                total += cost.investment(net, arc, size)  # type: ignore[arg-type]
                tree.place[u64(own.up)].waiting += 1
        for s in range(net.fed_count, len(net.node)):
            # It waited for one more than it feeds.
            total += cost.source_cost(net.node[s], tree.place[s].waiting - 1)
        investments[k] = total


@inner
def log_children(net: Network, children: Population, is_new: Array, tree: Tree, fronts: Fronts) -> None:
    price_investments(net, children.genes, tree, children.investment)
    for k in range(len(children.cost)):
        if is_new[k] and children.violation[k] == 0:
            copy_member(fronts.log, fronts.logged[0], children, k)
            fronts.logged[0] += 1


@inline
def _sort_feasible(parents: Population, children: Population, twin: Array, fronts: Fronts, heap: Rows[Entry]) -> int:
    """By investment, and then by losses. Return how many there are. The others get their fitness."""
    size, rank, order, count = len(children.cost), fronts.rank, fronts.order, 0
    for member in range(2 * size):
        own, k = (parents, member) if member < size else (children, member - size)
        own.fitness[k] = 1 / (2 * size + 1 + own.violation[k])
        if own.violation[k] == 0 and (member < size or twin[k] == NONE):
            rank[member].investment, rank[member].losses = own.investment[k], own.cost[k] - own.investment[k]
            count = push(heap, count, own.investment[k] + _TIE_BREAK * rank[member].losses, member)
    for place in range(count):
        member = pop(heap, count - place)[2]
        while place and (rank[order[place - 1]].investment, rank[order[place - 1]].losses) > (
            rank[member].investment,
            rank[member].losses,
        ):
            order[place], place = order[place - 1], place - 1
        order[place] = member
    return count


@inline
def _beats(earlier: Rank, later: Rank) -> bool:
    return earlier.losses < later.losses or (earlier.losses == later.losses and earlier.investment < later.investment)


@kernel
def rate_fronts(parents: Population, children: Population, twin: Array, fronts: Fronts, heap: Rows[Entry]) -> None:
    """A better front is fitter, and within a front a less crowded place. Infeasible plans come last, by violation."""
    size, rank, count = len(children.cost), fronts.rank, 0
    feasible = fronts.order[: _sort_feasible(parents, children, twin, fronts, heap)]
    for member in feasible:
        own, front = rank[member], 0
        while front < count and _beats(rank[rank[front].last], own):
            front += 1
        own.front, own.before, own.after = front, NONE, NONE
        if front == count:
            rank[front].first, count = member, count + 1
        else:
            own.before, rank[rank[front].last].after = rank[front].last, member
        rank[front].last = member
    for member in feasible:
        own, crowding = rank[member], 0.0
        if own.before != NONE and own.after != NONE:
            before, after = rank[own.before], rank[own.after]
            first, last = rank[rank[own.front].first], rank[rank[own.front].last]
            room = (after.investment - before.investment) / max(
                last.investment - first.investment, cost.NEXT_TO_NOTHING
            )
            crowding = 1 / (
                2 + room + (before.losses - after.losses) / max(first.losses - last.losses, cost.NEXT_TO_NOTHING)
            )
        (parents if member < size else children).fitness[member % size] = 1 / (1 + own.front + crowding)
    # A twin would crowd the plan that it repeats, so it was left out.
    for k in range(size):
        if twin[k] != NONE:
            children.fitness[k] = (parents if twin[k] < size else children).fitness[twin[k] % size]
