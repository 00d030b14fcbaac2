"""Tree validation, flows, cost and violation of chromosomes.

The general kernel takes any case. It treats a block of individuals as one forest. Neighbours in its queue belong to
different individuals, so the processor overlaps their work, and no branch depends on the shape of a tree.
"""

import math

import numpy as np

from gapower.kernels import cost, limits
from gapower.kernels.arrays import Rows, u64
from gapower.kernels.compile import inline, inner, kernel, pasted
from gapower.kernels.flow import sent, set_branch, solve_flow
from gapower.kernels.ga.block import SOURCE_COUNT
from gapower.kernels.ga.population import Genes, Line, Population, Scratch, Slot, Weights
from gapower.kernels.ga.vectorised import evaluate_in_lanes
from gapower.kernels.network import Network
from gapower.tuning.genetic import FEWEST_IN_LANES, MOST_LOADS_IN_SETS


@inline
def _decode(net: Network, genes: Genes, scratch: Scratch, first: int, count: int) -> None:
    slots, nodes = scratch.slots, len(net.node)
    for k in range(count):
        owner, base = scratch.todo[u64(first + k)], u64(k * nodes)
        for v in range(net.loads):
            node = net.node[v]
            index = node.first + genes[owner, u64(2 * v)]
            size, forced_conductor = np.int32(genes[owner, u64(2 * v + 1)]), net.arc[index].forced_conductor
            slot, line = slots[base + u64(v)], scratch.lines[base + u64(v)]
            slot.p_kw, slot.q_kvar, slot.up, slot.waiting = node.p_kw, node.q_kvar, base + net.arc[index].to, 0
            if forced_conductor >= 0:
                # The gene still says how many lie side by side.
                size = forced_conductor + (size - net.cable[np.uint32(size)].conductor) * (
                    forced_conductor < net.rules.sizes
                )
            line.arc, line.size = index, size
    for s in range(net.loads, nodes):
        for k in range(count):
            slot = slots[u64(k * nodes + s)]
            slot.p_kw, slot.q_kvar, slot.waiting = net.node[s].p_kw, net.node[s].q_kvar, SOURCE_COUNT
    for v in range(net.loads):
        for k in range(count):
            slots[slots[u64(k * nodes + v)].up].waiting += 1


@inline
def _accumulate(net: Network, scratch: Scratch, count: int) -> int:
    """Sum flows from the leaves up (eq. 6). Return how many loads were queued: those on a cycle never are."""
    slots, queue, nodes = scratch.slots, scratch.queue, len(net.node)
    tail = 0
    for v in range(net.loads):
        for k in range(count):
            queue[u64(tail)] = k * nodes + v
            tail += slots[u64(k * nodes + v)].waiting == 0
    head = 0
    while head < tail:
        slot = slots[queue[u64(head)]]
        index = slot.up
        up = slots[index]
        up.p_kw += slot.p_kw
        up.q_kvar += slot.q_kvar
        waiting = up.waiting - 1
        up.waiting = waiting
        queue[u64(tail)] = index
        tail += waiting == 0
        head += 1
    return tail


@inner
def _unbuild_dead_ends(net: Network, scratch: Scratch, count: int, queued: int) -> None:
    """A junction that leads to no load gets no line, whatever its genes say."""
    slots, nodes = scratch.slots, len(net.node)
    # Until the lines are priced, `drop` is free to mark the nodes that feed a load.
    for index in range(count * nodes):
        slots[index].drop = 0.0
    for i in range(queued):
        index = scratch.queue[i]
        slot = slots[index]
        if net.node[index % nodes].optional and not slot.drop:
            scratch.lines[index].arc = len(net.arc) - 1
        elif slot.up % nodes < net.loads:
            slots[slot.up].drop = 1.0


@inline
def _price_nominal(net: Network, weights: Weights, pop: Population, scratch: Scratch, first: int, count: int) -> bool:
    """Everything but the voltage. Return whether a voltage could be too low: all drops together exceed the limit."""
    doubtful = False
    for k in range(count):
        base = u64(k * len(net.node))
        price = overloads = drops = 0.0
        for v in range(net.loads):
            slot, line = scratch.slots[base + u64(v)], scratch.lines[base + u64(v)]
            arc, cable = net.arc[line.arc], net.cable[np.uint32(line.size)]
            current_kva2 = slot.p_kw * slot.p_kw + slot.q_kvar * slot.q_kvar
            price += cost.line_cost(net, arc, line.size, slot.p_kw, current_kva2)
            overloads += limits.overload(cable, current_kva2)
            slot.drop = cost.line_drop(arc, cable, slot.p_kw, slot.q_kvar)
            drops += abs(slot.drop)
        violation = weights.current * overloads
        if net.rules.watch_power_factor:
            for v in range(net.loads):
                slot, size = scratch.slots[base + u64(v)], scratch.lines[base + u64(v)].size
                violation += weights.power_factor * limits.power_factor_excess(net.rules, size, slot.p_kw, slot.q_kvar)
        owner = scratch.todo[u64(first + k)]
        pop.cost[owner], pop.violation[owner] = price, violation
        doubtful |= drops > net.rules.max_drop
    return doubtful


@inline
def _check_voltage(
    net: Network, weights: Weights, pop: Population, scratch: Scratch, first: int, count: int, queued: int
) -> None:
    slots, max_drop = scratch.slots, net.rules.max_drop
    for i in range(queued - 1, -1, -1):
        slot = slots[scratch.queue[u64(i)]]
        slot.drop += slots[slot.up].drop
    for k in range(count):
        excess = 0.0
        for v in range(net.loads):
            excess += cost.positive(slots[u64(k * len(net.node) + v)].drop - max_drop)
        pop.violation[scratch.todo[u64(first + k)]] += weights.voltage / max_drop * excess


@inner
def _price_ac(net: Network, weights: Weights, pop: Population, scratch: Scratch, owner: int) -> None:
    """Price a block of one individual, and add its losses to what the sources supply."""
    slots, branches = scratch.slots, scratch.branches
    for i in range(net.loads):
        v = scratch.queue[net.loads - 1 - i]
        slot, line = slots[v], scratch.lines[v]
        set_branch(net, branches[i], scratch.places[slot.up] if slot.up < net.loads else -1, v, line.arc, line.size)
        scratch.places[v] = i
    solved = solve_flow(branches, net.loads, net.rules.ac, net.rules.source_pu)
    price, violation = 0.0, 0.0 if solved else weights.voltage * limits.COLLAPSE
    for branch in branches:
        slot = slots[u64(branch.node)]
        price += cost.line_cost(net, net.arc[u64(branch.arc)], branch.size, slot.p_kw, branch.current_kva2)
        violation += weights.current * limits.overload(net.cable[u64(branch.size)], branch.current_kva2)
        violation += weights.voltage * cost.positive(branch.drop / net.rules.max_drop - 1.0)
        violation += weights.power_factor * limits.power_factor_excess(
            net.rules, branch.size, branch.p_kw, branch.q_kvar
        )
        if branch.up < 0:
            p_kw, q_kvar = sent(branch, solved)
            slots[slot.up].p_kw += p_kw - slot.p_kw
            slots[slot.up].q_kvar += q_kvar - slot.q_kvar
    pop.cost[owner], pop.violation[owner] = price, violation


@inner
def _price_sources(net: Network, slots: Rows[Slot], lines: Rows[Line], base: int) -> tuple[float, float]:
    """Their cost and their excess."""
    for v in range(net.loads):
        built = not net.rules.junctions or lines[base + v].arc < len(net.arc) - 1
        if built and slots[base + v].up >= base + net.loads:
            slots[slots[base + v].up].waiting += 1
    price = excess = 0.0
    for s in range(net.loads, len(net.node)):
        source = slots[base + s]
        price += cost.source_cost(net.node[s], source.waiting - SOURCE_COUNT)
        excess += limits.capacity_excess(net.node[s], source.p_kw, source.q_kvar)
        excess += limits.feeder_excess(net.rules, source.waiting - SOURCE_COUNT)
    return price, excess


@inline
def _revert_cycles(net: Network, genes: Genes, fallback: Genes, scratch: Scratch, owner: int, base: int) -> bool:
    waiting = 0
    for v in range(net.loads):
        waiting |= scratch.slots[u64(base + v)].waiting
    if waiting:
        for v in range(net.loads):
            own, inherited = genes[owner, u64(2 * v)], fallback[scratch.parents[owner], u64(2 * v)]
            genes[owner, u64(2 * v)] = inherited if scratch.slots[u64(base + v)].waiting else own
    return waiting != 0


@pasted
def evaluate_any(net: Network, weights: Weights, pop: Population, fallback: Genes, scratch: Scratch, count: int) -> int:
    nodes, invalid = len(net.node), 0
    block = 1 if net.rules.ac else len(scratch.slots) // nodes
    for first in range(0, count, block):
        size = min(block, count - first)
        _decode(net, pop.genes, scratch, first, size)
        queued = _accumulate(net, scratch, size)
        if net.rules.junctions:
            _unbuild_dead_ends(net, scratch, size, queued)
        if not net.rules.ac:
            doubtful = _price_nominal(net, weights, pop, scratch, first, size)
            if doubtful:
                _check_voltage(net, weights, pop, scratch, first, size, queued)
        elif queued == net.loads:
            _price_ac(net, weights, pop, scratch, scratch.todo[first])
        if net.rules.watch_sources:
            for k in range(size):
                price, excess = _price_sources(net, scratch.slots, scratch.lines, k * nodes)
                pop.cost[scratch.todo[first + k]] += price
                pop.violation[scratch.todo[first + k]] += weights.source * excess
        if queued < size * net.loads:
            for k in range(size):
                owner = scratch.todo[u64(first + k)]
                if _revert_cycles(net, pop.genes, fallback, scratch, owner, k * nodes):
                    pop.cost[owner] = pop.violation[owner] = math.inf
                    scratch.todo[invalid] = owner
                    invalid += 1
    return invalid


@kernel
def evaluate(net: Network, weights: Weights, pop: Population, fallback: Genes, scratch: Scratch, count: int) -> int:
    """Score the first `count` individuals of `scratch.todo`.

    One with a cycle scores inf, and its route genes on the cycle revert to those of its parent, a row of
    `fallback`. These individuals move to the front of `scratch.todo`; their number is returned.
    """
    # Sets add up drops in another order, so a small case keeps to one kernel, or equal plans would differ by rounding.
    if scratch.block.loads and (count >= FEWEST_IN_LANES or net.loads <= MOST_LOADS_IN_SETS):
        return evaluate_in_lanes(net, weights, pop, fallback, scratch, count)
    return evaluate_any(net, weights, pop, fallback, scratch, count)
