"""The cost and the violation of a block's plans in the detailed model, where feeders must be solved one by one."""

import math

from gapower.kernels import cost, limits
from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import apart, inline
from gapower.kernels.detail.flow import solve_in_detail
from gapower.kernels.detail.sums import add_row, burden_in, copy_row
from gapower.kernels.flow import set_branch
from gapower.kernels.ga.block import Block
from gapower.kernels.ga.population import Weights
from gapower.kernels.network import Network
from gapower.kernels.rows import cells, lane_count, write


@inline
def _list_branches(net: Network, block: Block, queued: int) -> None:
    """Of the lines that are built. The queue backwards has every feeder before what it feeds."""
    lanes, listed, no_line = lane_count(block.plans), block.plans[0].listed, len(net.arc) - net.rules.junctions
    supplier, branch_of, waiting = cells(block.supplier), cells(block.branch_of), cells(block.waiting)
    write(listed, 0)
    for k in range(queued - 1, -1, -1):
        place = block.queue[u64(k)]
        v, lane, above = place // lanes, place % lanes, u64(supplier[place])
        line, is_first, branch_of[place] = block.line[u64(v)], above >= u64(net.fed_count * lanes), NONE
        # What hangs on a cycle is queued too, though no source feeds it.
        if line.arc[lane] != no_line and (is_first or (waiting[above] == 0 and branch_of[above] != NONE)):
            branch = block.trees[lane, u64(listed[lane])]
            set_branch(net, branch, NONE if is_first else branch_of[above], v, line.arc[lane], line.size[lane])
            branch_of[place] = listed[lane]
            listed[lane] += 1


@inline
def _note_supplies(net: Network, block: Block, lane: int) -> None:
    """Give each source the flow of its heaviest scenario, for `price_sources`."""
    sums, branches = block.detail.sums, block.trees[lane]
    for s in range(net.fed_count, len(net.node)):
        copy_row(sums, s, net.sums, s)
    for i in range(block.plans[0].listed[lane]):
        if branches[i].up == NONE:
            add_row(sums, net.arc[u64(branches[i].arc)].to, sums, i, 1.0)
    for s in range(net.fed_count, len(net.node)):
        cells(block.flow)[s * lane_count(block.plans) + lane] = math.sqrt(burden_in(net.model[0], sums, s).rating_kva2)


@apart
def price_in_detail(net: Network, weights: Weights, block: Block, queued: int) -> None:
    _list_branches(net, block, queued)
    plans = block.plans[0]
    for lane in range(lane_count(block.plans)):
        branches, count = block.trees[lane], plans.listed[lane]
        solved = solve_in_detail(net, branches, count, block.detail, net.limit.max_drop, False)
        price, violation = 0.0, 0.0 if solved else weights.voltage * limits.COLLAPSE
        for i in range(count):
            branch = branches[i]
            arc, size = net.arc[u64(branch.arc)], branch.size
            price += cost.line_cost(net, arc, size, branch.burden)
            by_cable = limits.cable_excess(net, arc, size, branch.burden) + limits.phase_excess(net, branch, size)
            violation += weights.current * by_cable
            violation += weights.voltage * limits.voltage_excess(branch.drop, net.limit.max_drop, True)
            if net.limit.watch_flows:
                violation += weights.flow * limits.flow_excess(net, size, branch.burden)
        plans.price[lane], plans.violation[lane] = price, violation
        if net.limit.watch_sources:
            _note_supplies(net, block, lane)
