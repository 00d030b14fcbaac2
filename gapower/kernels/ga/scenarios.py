"""The detailed model in lanes, for the nominal flow where no feeder must be solved as a whole."""

import math

from gapower.kernels import cost, limits
from gapower.kernels.arrays import u64
from gapower.kernels.compile import apart, inline
from gapower.kernels.demand import Burden, Demand, burden_of, value_of
from gapower.kernels.detail.model import column_of, scale_of
from gapower.kernels.ga.block import Block
from gapower.kernels.ga.permutes import look_up
from gapower.kernels.ga.population import Weights
from gapower.kernels.ga.pricing import excess_of_drops, investment_in
from gapower.kernels.lanes import Vector, as_bits, larger, whole
from gapower.kernels.network import Network
from gapower.kernels.rows import add_flow, cells, gather, read, read_all, spread, write


@inline
def _sum_by_queue(net: Network, block: Block, queued: int) -> None:
    """Each table of `parts` is summed as `flows_by_queue` sums the plain loads."""
    nodes = len(net.node)
    supplier, parts = cells(block.supplier), cells(block.parts)
    for k in range(len(block.own_parts)):
        for v in range(nodes):
            write(block.parts[u64(k * nodes + v)], value_of(block.own_parts[k, v]))
    # Three at a time share the loads of the queue, and the waits for one another's sums.
    for k in range(0, len(block.summed), 3):
        first, second, third = block.summed[k], block.summed[k + 1], block.summed[k + 2]
        for i in range(queued):
            leaf = u64(block.queue[i])
            up = u64(supplier[leaf])
            add_flow(parts, first + up, first + leaf)
            add_flow(parts, second + up, second + leaf)
            add_flow(parts, third + up, third + leaf)


@inline
def _flows_by_queue(net: Network, block: Block, queued: int, nodes_to_price: int) -> None:
    """Turn the first tables of `parts` into the flows in each scenario, and the last into the outage."""
    model, nodes, plans = net.model[0], len(net.node), block.plans[0]
    _sum_by_queue(net, block, queued)
    for c in range(model.classes):
        for v in range(nodes_to_price):
            at = (model.scenarios + c) * nodes + v
            p_kw, q_kvar = read(block.parts[u64(at)])
            write(plans.spare, whole(read(block.parts[u64(at + model.classes * nodes)])[0]))
            share = gather(block.coincidence[c], plans.spare)
            for s in range(model.scenarios):
                flow, factor = read(block.parts[u64(s * nodes + v)]), share * model.load_factor[s, c]
                write(block.parts[u64(s * nodes + v)], (flow[0] + factor * p_kw, flow[1] + factor * q_kvar))
            last = block.parts[u64((len(block.own_parts) - 1) * nodes + v)]
            write(last, (read(last)[0] + share * p_kw, 0.0))


@inline
def _part(net: Network, block: Block, k: int, v: int) -> Demand:
    """The flow of the line to v in scenario k or, for the last k, its outage."""
    if len(block.member):
        return value_of(gather(block.parts_by_set[k], block.member[v].beyond))
    return Demand(*read(block.parts[u64(k * len(net.node) + v)]))


@inline
def _voltage_excess(net: Network, block: Block, queued: int) -> Vector:
    """Summed over the nodes and the path limits."""
    model, excess = net.model[0], spread(block.plans, 0.0)
    for j in range(model.watched):
        first = column_of(model, model.watch[j]) * net.fed_count
        scale = scale_of(model, model.watch[j], net.limit.max_drop, False)
        for v in range(net.fed_count):
            write(block.drop[v], read(block.drops[u64(first + v)]) * scale)
        excess += excess_of_drops(net, block, queued)
    return excess


@apart
def price_scenarios(net: Network, weights: Weights, block: Block, queued: int) -> None:
    model, rules, by_sets = net.model[0], net.rules, len(block.member) > 0
    if not by_sets:
        _flows_by_queue(net, block, queued, len(net.node) if net.limit.watch_sources else net.fed_count)
    price = overload = off_flow = drops = zero = spread(block.plans, 0.0)
    for v in range(net.fed_count):
        line, loss_kva2, rating_kva2, worst_flow, worst_drop = block.line[v], zero, zero, zero, zero
        cable, own = look_up(net.cable, block.cable_columns, 0, 0, line.size), read_all(line)
        for s in range(model.scenarios):
            burden = burden_of(_part(net, block, s, v), 1.0)
            loss_kva2 += model.loss_share[s] * burden.loss_kva2
            rating_kva2, drop = larger(rating_kva2, burden.rating_kva2), cost.line_drop(own, cable, burden)
            write(block.drops[u64(s * net.fed_count + v)], drop)
            worst_drop = larger(
                worst_drop, larger(drop, drop * scale_of(model, model.scenarios, net.limit.max_drop, False))
            )
            if net.limit.watch_flows and not model.has_generation[s]:
                worst_flow = larger(worst_flow, limits.flow_excess(net, own.size, burden))
        burden = Burden(loss_kva2, rating_kva2, zero, zero, zero)
        price += cost.loss_cost(rules, own, cable, burden)
        if block.has_extras:
            arc = look_up(net.arc, block.arc_columns, v, net.node[v].first, line.arc)
            cut_off = Burden(zero, zero, zero, zero, _part(net, block, len(block.own_parts) - 1, v).p_kw)
            price += investment_in(net, block, line, arc, cable) + cost.outage_cost(arc, cut_off)
        else:
            price += cost.cable_cost(own, cable)
        overload, off_flow, drops = (
            overload + limits.overload(net, own, cable, burden),
            off_flow + worst_flow,
            drops + worst_drop,
        )
    violation = weights.current * overload + weights.flow * off_flow
    # No path limit can break unless all lines together exceed it.
    if as_bits(drops > net.limit.max_drop):
        violation += weights.voltage / net.limit.max_drop * _voltage_excess(net, block, queued)
    write(block.plans[0].price, price)
    write(block.plans[0].violation, violation)
    for s in range(net.fed_count, len(net.node) * net.limit.watch_sources):
        rating_kva2 = zero
        for k in range(model.scenarios):
            rating_kva2 = larger(rating_kva2, burden_of(_part(net, block, k, s), 1.0).rating_kva2)
        write(block.flow[s], (math.sqrt(rating_kva2), 0.0))
