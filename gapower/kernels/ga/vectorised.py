"""`evaluate` with one individual in each vector lane. Its costs are those of the general kernel, to the last bit."""

import math

import numpy as np

from gapower.kernels import limits
from gapower.kernels.arrays import u64
from gapower.kernels.compile import inline, inner
from gapower.kernels.ga.block import COST, LOSS_COST, PER_LIMIT, R_PU, ROUTE_GENE, SIZE_SHIFT, X_PU, Block, entry
from gapower.kernels.ga.lanes import (
    LANES,
    Vector,
    as_bits,
    lowest_bit,
    magnitude,
    read,
    spread,
    sqrt,
    transpose,
    where,
    write,
)
from gapower.kernels.ga.population import Genes, Population, Scratch, Weights
from gapower.kernels.ga.sums import drops_by_queue, drops_by_sets, flows_by_queue, flows_by_sets
from gapower.kernels.network import Network
from gapower.tuning.genetic import MOST_LOADS_IN_SETS

# The rows of `Block.scores`.
_PRICE, _VIOLATION = range(2)


@inline
def _positive(value: Vector) -> Vector:
    return where(value > 0.0, value, 0.0)


@inline
def _price(block: Block) -> tuple[Vector, Vector, Vector]:
    """Set each line's own drop. Return the cost, the overload, and the sum of those drops."""
    price = overload = drops = spread(0.0)
    for v in range(block.loads):
        route, size = read(block.genes, v) & ROUTE_GENE, read(block.genes, v) >> SIZE_SHIFT
        p_kw, q_kvar = read(block.p_kw, v), read(block.q_kvar, v)
        length_km, current_kva2 = entry(block.length_km, v, route), p_kw * p_kw + q_kvar * q_kvar
        investment = entry(block.cable, COST, size) * length_km
        losses = entry(block.cable, LOSS_COST, size) * length_km * current_kva2
        if len(block.fixed_cost):
            investment = investment + entry(block.fixed_cost, v, route)
            price = price + (investment + losses + entry(block.outage_cost_per_kw, v, route) * p_kw)
        else:
            price = price + (investment + losses)
        overload = overload + _positive(sqrt(current_kva2) * entry(block.cable, PER_LIMIT, size) - 1.0)
        drop = length_km * (p_kw * entry(block.cable, R_PU, size) + q_kvar * entry(block.cable, X_PU, size))
        write(block.drop, v, drop)
        drops = drops + magnitude(drop)
    return price, overload, drops


@inner
def evaluate_in_lanes(
    net: Network, weights: Weights, pop: Population, fallback: Genes, scratch: Scratch, count: int
) -> int:
    block, rules, words, invalid = scratch.block, net.rules, pop.genes.view(np.uint32), 0
    by_sets = block.loads <= MOST_LOADS_IN_SETS
    for first in range(0, count, LANES):
        size, queued, cyclic = min(LANES, count - first), 0, 0
        for lane in range(LANES):
            block.owners[lane] = scratch.todo[u64(first + min(lane, size - 1))]
        for start in range(0, block.loads, LANES):
            transpose(words, block.owners, start, block.genes)
        if by_sets:
            flows_by_sets(block)
        else:
            queued = flows_by_queue(net, block)
        price, overload, drops = _price(block)
        violation = weights.current * overload
        if rules.watch_power_factor:
            for v in range(block.loads):
                p_kw, q_kvar = read(block.p_kw, v), read(block.q_kvar, v)
                s_kva = sqrt(p_kw * p_kw + q_kvar * q_kvar)
                factor = p_kw / s_kva
                excess = _positive(rules.min_power_factor - factor) + _positive(factor - rules.max_power_factor)
                violation = violation + weights.power_factor * where(s_kva < limits.NO_FLOW_KVA, 0.0, excess)
        # No voltage can be too low unless all drops together exceed the limit.
        if as_bits(drops > rules.max_drop):
            if by_sets:
                drops_by_sets(block)
            else:
                drops_by_queue(block, queued)
            excess = spread(0.0)
            for v in range(block.loads):
                excess = excess + _positive(read(block.drop, v) - rules.max_drop)
            violation = violation + weights.voltage / rules.max_drop * excess
        write(block.scores, _PRICE, price)
        write(block.scores, _VIOLATION, violation)
        for lane in range(size):
            owner = block.owners[lane]
            pop.cost[owner], pop.violation[owner] = block.scores[_PRICE, lane], block.scores[_VIOLATION, lane]
        for v in range(block.loads):
            cyclic |= as_bits(read(block.on_cycle, v) > 0) & (1 << size) - 1
        while cyclic:
            lane = lowest_bit(cyclic)
            owner = block.owners[lane]
            for v in range(block.loads):
                own, inherited = pop.genes[owner, u64(2 * v)], fallback[scratch.parents[owner], u64(2 * v)]
                pop.genes[owner, u64(2 * v)] = inherited if block.on_cycle[v, lane] else own
            pop.cost[owner] = pop.violation[owner] = math.inf
            scratch.todo[u64(invalid)] = owner
            cyclic, invalid = cyclic & cyclic - 1, invalid + 1
    return invalid
