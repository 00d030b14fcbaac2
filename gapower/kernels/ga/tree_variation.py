"""Crossover and mutation that turn trees into trees."""

import numpy as np

from gapower.kernels.arrays import NONE, Array, u64
from gapower.kernels.compile import inline, inner
from gapower.kernels.ga.given import repair_row
from gapower.kernels.ga.population import Genes, Population, Scratch
from gapower.kernels.ga.screening import Screen
from gapower.kernels.ga.trees import Tree, arc_in, read_tree, supplier_in
from gapower.kernels.ga.variation import Rates, adaptive_rate
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng, below, chance, coin, draw_share
from gapower.kernels.search.neighbours import draw_near
from gapower.tuning import genetic as tuning


@inline
def _take_feeder(rng: Rng, net: Network, row: Array, donor: Array, tree: Tree) -> None:
    """One of the donor's that holds a load with another supplier. It ends at a source, so no cycle can arise."""
    read_tree(net, donor, tree)
    count = 0
    # The order has served, and now lists those loads.
    for v in range(net.fed_count):
        tree.order[u64(count)] = v
        count += row[2 * v] != donor[2 * v]
    head = tree.place[tree.order[below(rng, count)]].head if count else NONE
    for v in range(net.fed_count):
        if tree.place[v].head == head:
            row[2 * v], row[2 * v + 1] = donor[2 * v], donor[2 * v + 1]


@inner
def cross_feeders(
    rng: Rng, net: Network, rates: Rates, old: Population, new: Population, scratch: Scratch, tree: Tree
) -> None:
    """Each child is its parent, with one whole feeder of that parent's mate."""
    size = len(new.cost)
    for k in range(size):
        own, mate = scratch.parents[k], scratch.parents[min(k ^ 1, size - 1)]
        for j in range(new.genes.shape[1]):
            new.genes[k, j] = old.genes[own, j]
        # Screening finds what has changed. Until then, this says that a child has no cycle.
        scratch.changed[k] = 0
        lead = max(scratch.leads[own], scratch.leads[mate])
        if chance(rng, adaptive_rate(rates.crossover_min, rates.crossover_max, lead)):
            _take_feeder(rng, net, new.genes[k], old.genes[mate], tree)


@inline
def _is_below(net: Network, row: Array, v: int, top: int) -> bool:
    while v < net.fed_count and v != top:
        v = supplier_in(net, row, v)
    return v == top


@inline
def _draw_route(rng: Rng, net: Network, v: int) -> int:
    node = net.node[u64(v)]
    if node.source_arc >= 0 and chance(rng, tuning.SOURCE_ROUTE_SHARE):
        return np.int64(node.source_arc)  # type: ignore[return-value]
    return np.int64(node.first) + int(draw_share(rng) ** tuning.NEARNESS_POWER * node.degree)  # type: ignore[return-value]


@inline
def _exchange(rng: Rng, net: Network, row: Array, v: int) -> bool:
    """Build a route from v, remove a line above v, and turn round the lines between, if that leaves another tree."""
    arc, top, share = _draw_route(rng, net, v), v, tuning.CLIMB_SHARE
    while supplier_in(net, row, top) < net.fed_count and chance(rng, share):
        top, share = supplier_in(net, row, top), tuning.CLIMB_ON_SHARE
    if arc == arc_in(net, row, v) or _is_below(net, row, np.int64(net.arc[u64(arc)].to), top):  # type: ignore[arg-type]
        return False
    # A line that is turned round keeps its conductor.
    conductor = row[2 * v + 1]
    while True:
        old = net.arc[u64(arc_in(net, row, v))]
        row[2 * v], row[2 * v + 1], conductor = arc - net.node[u64(v)].first, conductor, row[2 * v + 1]
        if v == top:
            return True
        v, arc = np.int64(old.to), np.int64(old.back)  # type: ignore[assignment]


@inline
def _load_near(rng: Rng, net: Network, v: int) -> int:
    for _ in range(below(rng, tuning.MOST_STEPS + 1)):
        u = np.int64(draw_near(rng, net, v, tuning.STEP_NEIGHBOURS).to)
        v = u if u < net.fed_count else v  # type: ignore[assignment]
    return v


@inner
def exchange_branches(
    rng: Rng, net: Network, rates: Rates, ranges: Array, genes: Genes, scratch: Scratch, screen: Screen
) -> None:
    """A route gene that mutates makes one branch exchange, and a conductor gene takes the next size up or down."""
    for k in range(len(genes)):
        row, exchanges, last = genes[k], 0, NONE
        if scratch.changed[k]:
            repair_row(net, row, screen.components)
        rate = adaptive_rate(rates.mutation_min, rates.mutation_max, scratch.leads[scratch.parents[k]])
        for v in range(net.fed_count):
            exchanges += chance(rng, rate)
            if ranges[2 * v + 1] > 1 and chance(rng, rate):
                size = np.int64(row[2 * v + 1]) + (1 if coin(rng) else -1)
                row[2 * v + 1] = min(max(size, 0), ranges[2 * v + 1] - 1)
        for _ in range(exchanges):
            # Where routes are few, most loads have none to spare, so others are tried.
            for tried in range(tuning.MOST_TRIES):
                v = (
                    _load_near(rng, net, last)
                    if last != NONE and tried < tuning.NEAR_TRIES
                    else below(rng, net.fed_count)
                )
                if _exchange(rng, net, row, v):
                    last = v if chance(rng, tuning.NEAR_SHARE) else NONE
                    break
