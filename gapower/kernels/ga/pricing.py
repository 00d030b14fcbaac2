"""The cost and the violation of a block's plans, by the formulas of `cost` and `limits`."""

import numpy as np

from gapower.kernels import cost, limits
from gapower.kernels.arrays import u64
from gapower.kernels.compile import inline, inner
from gapower.kernels.demand import Demand, burden_of
from gapower.kernels.ga.ac import burden_in, solve_flows
from gapower.kernels.ga.block import Block
from gapower.kernels.ga.permutes import look_up
from gapower.kernels.ga.population import Weights
from gapower.kernels.ga.sums import SOURCE_COUNT, drops_by_queue, drops_by_sets, line_burden
from gapower.kernels.lanes import Vector, as_bits, where
from gapower.kernels.lines import allows
from gapower.kernels.network import Network
from gapower.kernels.rows import cells, gather, lane_count, read, read_all, spread, write


@inline
def investment_in(net: Network, block: Block, line: Vector, arc: Vector, cable: Vector) -> Vector:
    if not block.has_laid:
        return cost.build_cost(arc, cable)
    investment = block.plans[0].investment
    for lane in range(len(investment)):
        investment[lane] = cost.investment(net, net.arc[u64(line.arc[lane])], line.size[lane])
    return read(investment)


@inline
def _price_with_extras(net: Network, block: Block) -> Vector:
    price = spread(block.plans, 0.0)
    for v in range(net.fed_count):
        line, burden = block.line[v], line_burden(block, v)
        arc = look_up(net.arc, block.arc_columns, v, net.node[v].first, line.arc)
        cable = look_up(net.cable, block.cable_columns, 0, 0, line.size)
        losses = cost.loss_cost(net.rules, arc, cable, burden)
        price += investment_in(net, block, line, arc, cable) + losses + cost.outage_cost(arc, burden)
    return price


@inline
def excess_of_drops(net: Network, block: Block, queued: int) -> Vector:
    """From each line's own in `block.drop`: the sum of what the nodes' drops are above the limit."""
    if len(block.member):
        drops_by_sets(block)
    else:
        drops_by_queue(block, queued)
    excess = spread(block.plans, 0.0)
    for v in range(net.fed_count):
        excess += cost.positive(read(block.drop[v]) - net.limit.max_drop)
    return excess


@inline
def price_nominal(net: Network, weights: Weights, block: Block, queued: int) -> None:
    rules = net.rules
    price = overload = off_flow = drops = spread(block.plans, 0.0)
    # What few cases need has loops of its own, since a branch in this one would push its numbers out of registers.
    for v in range(net.fed_count):
        cable = look_up(net.cable, block.cable_columns, 0, 0, block.line[v].size)
        arc, burden = read_all(block.line[v]), line_burden(block, v)
        price += cost.cable_cost(arc, cable) + cost.loss_cost(rules, arc, cable, burden)
        overload += limits.overload(net, arc, cable, burden)
        drop = cost.line_drop(arc, cable, burden)
        write(block.drop[v], drop)
        drops += abs(drop)
    if block.has_extras:
        price = _price_with_extras(net, block)
    if net.limit.watch_flows:
        for v in range(net.fed_count):
            off_flow += limits.flow_excess(net, read(block.line[v].size), line_burden(block, v))
    violation = weights.current * overload + weights.flow * off_flow
    # No voltage can be too low unless all drops together exceed the limit.
    if as_bits(drops > net.limit.max_drop):
        violation += weights.voltage / net.limit.max_drop * excess_of_drops(net, block, queued)
    write(block.plans[0].price, price)
    write(block.plans[0].violation, violation)


@inline
def _add_losses_to_sources(net: Network, block: Block, solved: int) -> None:
    lanes, flow = lane_count(block.plans), cells(block.flow)
    for i in range(net.fed_count):
        branch = block.branch[i]
        for lane in range(lanes):
            if branch.up[lane] >= net.fed_count * lanes and solved >> lane & 1:
                place, current_kva2 = u64(branch.node[lane] * lanes + lane), branch.current_kva2[lane]
                p_kw = branch.p_kw[lane] + branch.r_pu[lane] * current_kva2
                q_kvar = branch.q_kvar[lane] + branch.x_pu[lane] * current_kva2
                flow[u64(cells(block.supplier)[place])] += complex(p_kw, q_kvar) - flow[place]


@inner
def price_ac(net: Network, weights: Weights, block: Block, queued: int, may_go_on: int) -> None:
    rules, plans, solved = net.rules, block.plans[0], solve_flows(net, block, queued, may_go_on)
    price, violation = spread(block.plans, 0.0), where(solved, 0.0, weights.voltage * limits.COLLAPSE)
    for i in range(net.fed_count):
        branch = block.branch[i]
        arc, cable, burden = gather(net.arc, branch.arc), gather(net.cable, branch.size), burden_in(branch, 0.0)
        losses = cost.loss_cost(rules, arc, cable, burden)
        if block.has_extras:
            # An outage cuts off the loads, and not their losses.
            write(plans.spare, (read(branch.node) * lane_count(block.plans) + read(plans.lane)) * 2)
            cut_off = burden_in(branch, gather(cells(block.flow).view(np.float64), plans.spare))
            price += investment_in(net, block, branch, arc, cable) + losses + cost.outage_cost(arc, cut_off)
        else:
            price += cost.cable_cost(arc, cable) + losses
        violation += weights.current * limits.overload(net, arc, cable, burden)
        violation += weights.voltage * cost.positive(read(block.drop[i]) / net.limit.max_drop - 1.0)
        if net.limit.watch_flows:
            off_flow = limits.flow_excess(net, read(branch.size), burden)
            violation += weights.flow * off_flow
    write(plans.price, price)
    write(plans.violation, violation)
    if net.limit.watch_sources:
        _add_losses_to_sources(net, block, as_bits(solved))


@inner
def price_sources(net: Network, weights: Weights, block: Block) -> None:
    lanes, plans, waiting = lane_count(block.plans), block.plans[0], cells(block.waiting)
    no_line = len(net.arc) - net.rules.junctions
    for v in range(net.fed_count):
        for lane in range(lanes):
            up = cells(block.supplier)[v * lanes + lane]
            waiting[u64(up)] += (up >= net.fed_count * lanes) & (block.line[v].arc[lane] != no_line)
    for lane in range(lanes):
        price = excess = 0.0
        for s in range(net.fed_count, len(net.node)):
            feeders, supply = waiting[u64(s * lanes + lane)] - SOURCE_COUNT, cells(block.flow)[u64(s * lanes + lane)]
            price += cost.source_cost(net.node[s], feeders)
            excess += limits.source_excess(net, s, feeders, burden_of(Demand(supply.real, supply.imag), 1.0))
        plans.price[lane] += price
        plans.violation[lane] += weights.source * excess


@inner
def price_withdrawn(net: Network, weights: Weights, block: Block) -> None:
    """A cable that cannot be bought counts as one that carries half of its flow."""
    no_line = len(net.arc) - net.rules.junctions
    for v in range(net.fed_count):
        line = block.line[v]
        for lane in range(lane_count(block.plans)):
            if line.arc[lane] != no_line and not allows(net, net.arc[u64(line.arc[lane])], line.size[lane]):
                block.plans[0].violation[lane] += weights.current
