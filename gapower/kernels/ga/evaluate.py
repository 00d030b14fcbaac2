"""Tree validation, flows, cost and violation of chromosomes, a block at a time with one in each vector lane."""

import math

import numpy as np

from gapower.kernels.arrays import Array, u64
from gapower.kernels.compile import inline, inner, kernel, seldom
from gapower.kernels.ga.block import ROUTE_GENE, SIZE_SHIFT, Block
from gapower.kernels.ga.details import price_in_detail
from gapower.kernels.ga.permutes import look_up
from gapower.kernels.ga.population import Genes, Population, Scratch, Weights
from gapower.kernels.ga.pricing import price_ac, price_nominal, price_sources, price_withdrawn
from gapower.kernels.ga.scenarios import price_scenarios
from gapower.kernels.ga.sums import flows_by_queue, flows_by_sets
from gapower.kernels.lanes import as_bits, lowest_bit, where
from gapower.kernels.network import Network
from gapower.kernels.rows import cells, gather, lane_count, read, spread, transpose, write
from gapower.tuning.genetic import LANES_A_SLOW_FLOW


@inline
def _decode(net: Network, words: Array, block: Block) -> None:
    lanes, plans = lane_count(block.plans), block.plans[0]
    for start in range(0, net.fed_count, lanes):
        transpose(words, plans.owner, start, block.supplier)
    for v in range(net.fed_count):
        genes = read(block.supplier[v])
        write(block.line[v].arc, (genes & ROUTE_GENE) + net.node[v].first)
        write(block.line[v].size, genes >> SIZE_SHIFT)
        arc = look_up(net.arc, block.arc_columns, v, net.node[v].first, block.line[v].arc)
        write(block.line[v].length_km, arc.length_km)
        if len(block.member):
            write(block.member[v].supplier, where(arc.to < net.fed_count, 1 << arc.to, 0))
        else:
            write(block.supplier[v], arc.to * lanes + read(plans.lane))
    if block.has_forced:
        for v in range(net.fed_count):
            line = block.line[v]
            size, forced = read(line.size), gather(net.arc, line.arc).forced_conductor
            # The gene still says how many lie side by side.
            beside = where(forced < net.rules.sizes, size - gather(net.cable, line.size).conductor, 0)
            write(line.size, where(forced < 0, size, forced + beside))


@inner
def _unbuild_dead_ends(net: Network, block: Block, queued: int) -> None:
    """A junction that leads to no load gets no line, whatever its genes say."""
    # Until the lines are priced, `drop` is free to mark the nodes that are needed.
    needed, supplier = cells(block.drop), cells(block.supplier)
    for v in range(net.fed_count):
        write(block.drop[v], 1.0 - net.node[v].optional)
    for i in range(queued):
        place = u64(block.queue[i])
        needed[u64(supplier[place])] += needed[place]
    for v in range(net.fed_count):
        line, is_needed = block.line[v], read(block.drop[v]) > 0.0
        write(line.arc, where(is_needed, read(line.arc), len(net.arc) - 1))
        write(line.length_km, where(is_needed, read(line.length_km), net.arc[len(net.arc) - 1].length_km))
    for s in range(net.fed_count, len(net.node)):
        write(block.drop[s], 0.0)


@kernel
def evaluate(
    net: Network, weights: Weights, pop: Population, fallback: Genes, scratch: Scratch, count: int, block: Block
) -> int:
    """Score the first `count` individuals of `scratch.todo`.

    One with a cycle scores inf, and its route genes on the cycle revert to those of its parent, a row of
    `fallback`. These individuals move to the front of `scratch.todo`; their number is returned.
    """
    words, lanes, plans = pop.genes.view(np.int32), lane_count(block.plans), block.plans[0]
    taken = invalid = going_on = 0
    while taken < count:
        # A bit for each lane that has a plan of its own. Idle ones repeat the last.
        used, queued = going_on, 0
        for lane in range(lanes):
            if not going_on >> lane & 1:
                plans.owner[lane] = scratch.todo[u64(min(taken, count - 1))]
                used, taken = used | (taken < count) << lane, taken + 1
        _decode(net, words, block)
        if len(block.member):
            flows_by_sets(block)
        else:
            queued = flows_by_queue(net, block)
        if net.rules.junctions:
            _unbuild_dead_ends(net, block, queued)
        if seldom(block.trees.size):
            price_in_detail(net, weights, block, queued)
        elif seldom(net.rules.detailed):
            price_scenarios(net, weights, block, queued)
        elif net.rules.ac:
            price_ac(net, weights, block, queued, lanes // LANES_A_SLOW_FLOW * (taken < count))
            going_on = as_bits(read(plans.sweeps) > 0)
        else:
            price_nominal(net, weights, block, queued)
        if block.has_withdrawn:
            price_withdrawn(net, weights, block)
        if net.limit.watch_sources:
            price_sources(net, weights, block)
        for lane in range(lanes):
            owner = u64(plans.owner[lane])
            pop.cost[owner], pop.violation[owner] = plans.price[lane], plans.violation[lane]
        if queued == net.fed_count * lanes:
            continue
        waiting = spread(block.plans, 0)
        for v in range(net.fed_count):
            waiting |= read(block.waiting[v])
        cyclic = as_bits(waiting > 0) & used
        while cyclic:
            lane = lowest_bit(cyclic)
            owner = u64(plans.owner[lane])
            for v in range(net.fed_count):
                own, inherited = pop.genes[owner, u64(2 * v)], fallback[scratch.parents[owner], u64(2 * v)]
                pop.genes[owner, u64(2 * v)] = inherited if block.waiting[v].lanes[lane] else own
            pop.cost[owner] = pop.violation[owner] = math.inf
            scratch.todo[u64(invalid)] = owner
            cyclic, invalid = cyclic & cyclic - 1, invalid + 1
    return invalid
