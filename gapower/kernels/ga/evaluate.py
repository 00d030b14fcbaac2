"""Tree validation, flows, cost and violation of chromosomes.

A block of individuals is treated as one forest. Neighbours in its queue belong to different
individuals, so the processor overlaps their work, and no branch depends on the shape of a tree.
"""

import math

import numpy as np

from gapower.kernels import cost
from gapower.kernels.compile import inline, inner, kernel
from gapower.kernels.flow import sent, set_branch, solve_flow
from gapower.kernels.ga.population import Population, Scratch, Weights
from gapower.kernels.network import Array, Network

u64 = np.uint64
# A source counts its feeders from here, so that it never looks like a leaf.
_SOURCE = 1 << 30


@inline
def _decode(net: Network, genes: Array, scratch: Scratch, first: int, count: int) -> None:
    slots, nodes = scratch.slots, len(net.node)
    for v in range(nodes):
        node = net.node[v]
        p_kw, q_kvar, waiting = node.p_kw, node.q_kvar, 0 if v < net.loads else _SOURCE
        for k in range(count):
            slot = slots[u64(k * nodes + v)]
            slot.p_kw, slot.q_kvar, slot.drop, slot.waiting = p_kw, q_kvar, 0.0, waiting
    for v in range(net.loads):
        arcs = net.node[v].first
        for k in range(count):
            owner = scratch.todo[u64(first + k)]
            slot = slots[u64(k * nodes + v)]
            index = arcs + genes[owner, u64(2 * v)]
            arc = net.arc[index]
            size = np.int32(genes[owner, u64(2 * v + 1)])
            up = u64(k * nodes) + arc.to
            slot.size = arc.only if arc.only >= 0 else size
            slot.arc, slot.owner, slot.up = index, owner, up
            slots[up].waiting += 1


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


@inline
def _price_nominal(net: Network, weights: Weights, pop: Population, scratch: Scratch, queued: int) -> None:
    slots, per_max_drop = scratch.slots, 1.0 / net.rules.max_drop
    for i in range(queued - 1, -1, -1):
        slot = slots[scratch.queue[u64(i)]]
        arc, cable = net.arc[slot.arc], net.cable[np.uint32(slot.size)]
        p_kw, q_kvar, owner = slot.p_kw, slot.q_kvar, slot.owner
        current_kva2 = p_kw * p_kw + q_kvar * q_kvar
        drop = slots[slot.up].drop + cost.line_drop(arc, cable, p_kw, q_kvar)
        price = cost.line_cost(net, arc, slot.size, p_kw, current_kva2)
        violation = weights.current * cost.current_excess(cable, current_kva2)
        violation += weights.voltage * cost.positive(drop * per_max_drop - 1.0)
        if net.rules.watch_power_factor:
            violation += weights.power_factor * cost.power_factor_excess(net.rules, p_kw, q_kvar)
        slot.drop = drop
        pop.cost[owner] += price
        pop.violation[owner] += violation


@inner
def _price_ac(net: Network, weights: Weights, pop: Population, scratch: Scratch, queued: int) -> None:
    """Price a block of one individual, and add its losses to what the sources supply."""
    slots, branches = scratch.slots, scratch.branches
    for i in range(queued):
        v = scratch.queue[queued - 1 - i]
        slot = slots[v]
        slot.branch = i
        set_branch(net, branches[i], slots[slot.up].branch if slot.up < net.loads else -1, v, slot.arc, slot.size)
    solved = solve_flow(branches, queued, net.rules.ac, net.rules.source_pu)
    price, violation = 0.0, 0.0 if solved else weights.voltage * cost.COLLAPSE
    for i in range(queued):
        branch = branches[i]
        slot = slots[branch.node]
        price += cost.line_cost(net, net.arc[slot.arc], slot.size, slot.p_kw, branch.current_kva2)
        violation += weights.current * cost.current_excess(net.cable[slot.size], branch.current_kva2)
        violation += weights.voltage * cost.positive(branch.drop / net.rules.max_drop - 1.0)
        violation += weights.power_factor * cost.power_factor_excess(net.rules, branch.p_kw, branch.q_kvar)
        if branch.up < 0:
            p_kw, q_kvar = sent(branch, solved)
            slots[slot.up].p_kw += p_kw - slot.p_kw
            slots[slot.up].q_kvar += q_kvar - slot.q_kvar
    pop.cost[slots[0].owner], pop.violation[slots[0].owner] = price, violation


@inner
def _check_sources(net: Network, weights: Weights, pop: Population, slots: Array, count: int) -> None:
    nodes = len(net.node)
    for base in range(0, count * nodes, nodes):
        for v in range(net.loads):
            if slots[base + v].up >= base + net.loads:
                slots[slots[base + v].up].waiting += 1
        for s in range(net.loads, nodes):
            source = slots[base + s]
            excess = cost.capacity_excess(net.node[s], source.p_kw, source.q_kvar)
            excess += cost.feeder_excess(net.rules, source.waiting - _SOURCE)
            pop.violation[slots[base].owner] += weights.source * excess


@inline
def _mark_cycles(net: Network, pop: Population, fallback: Array, scratch: Scratch, count: int, invalid: int) -> int:
    nodes = len(net.node)
    for k in range(count):
        waiting = 0
        for v in range(net.loads):
            waiting |= scratch.slots[u64(k * nodes + v)].waiting
        if waiting:
            owner = scratch.slots[u64(k * nodes)].owner
            parent = scratch.parents[owner]
            for v in range(net.loads):
                own, inherited = pop.genes[owner, u64(2 * v)], fallback[parent, u64(2 * v)]
                pop.genes[owner, u64(2 * v)] = inherited if scratch.slots[u64(k * nodes + v)].waiting else own
            pop.cost[owner] = pop.violation[owner] = math.inf
            scratch.todo[u64(invalid)] = owner
            invalid += 1
    return invalid


@kernel
def evaluate(net: Network, weights: Weights, pop: Population, fallback: Array, scratch: Scratch, count: int) -> int:
    """Score the first `count` individuals of `scratch.todo`.

    One with a cycle scores inf, and its route genes on the cycle revert to those of its parent, a row of
    `fallback`. These individuals move to the front of `scratch.todo`; their number is returned.
    """
    block = 1 if net.rules.ac else len(scratch.slots) // len(net.node)
    invalid = 0
    for first in range(0, count, block):
        size = min(block, count - first)
        for k in range(first, first + size):
            pop.cost[scratch.todo[u64(k)]] = pop.violation[scratch.todo[u64(k)]] = 0.0
        _decode(net, pop.genes, scratch, first, size)
        queued = _accumulate(net, scratch, size)
        if not net.rules.ac:
            _price_nominal(net, weights, pop, scratch, queued)
        elif queued == net.loads:
            _price_ac(net, weights, pop, scratch, queued)
        if net.rules.watch_sources:
            _check_sources(net, weights, pop, scratch.slots, size)
        if queued < size * net.loads:
            invalid = _mark_cycles(net, pop, fallback, scratch, size, invalid)
    return invalid
