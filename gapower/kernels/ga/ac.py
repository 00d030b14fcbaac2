"""The AC flow of a block's trees. Each lane takes the steps of `flow.solve_flow` on its own plan, to the last bit."""

import math

from gapower.kernels import flow
from gapower.kernels.arrays import u64
from gapower.kernels.compile import inline
from gapower.kernels.demand import Burden
from gapower.kernels.ga.block import Block, Branch
from gapower.kernels.lanes import Vector, as_bits, bit_count, lowest_bit, where
from gapower.kernels.network import Network
from gapower.kernels.rows import cells, gather, lane_count, read, read_all, scatter_add, spread, write


@inline
def _list_branches(net: Network, block: Block, queued: int) -> None:
    """The queue backwards has every feeder before what it feeds."""
    lanes, listed = u64(lane_count(block.plans)), block.plans[0].listed
    supplier, branch_of = cells(block.supplier), cells(block.branch_of)
    write(listed, 0)
    for k in range(queued - 1, -1, -1):
        place = u64(block.queue[u64(k)])
        v, lane = place // lanes, place % lanes
        i = u64(listed[lane])
        branch, line = block.branch[i], block.line[v]
        listed[lane], branch_of[place] = i + u64(1), i * lanes + lane
        branch.up[lane], branch.node[lane] = branch_of[u64(supplier[place])], v
        branch.arc[lane], branch.size[lane] = line.arc[lane], line.size[lane]
    goes_on = read(block.plans[0].sweeps) > 0
    for j in range(net.fed_count):
        branch = block.branch[j]
        load, cable = gather(net.node["demand"], branch.node), gather(net.cable, branch.size)
        length_km = gather(net.arc, branch.arc).length_km
        write(branch.r_pu, cable.r_pu_per_km * length_km)
        write(branch.x_pu, cable.x_pu_per_km * length_km)
        write(branch.load, load)
        write(block.arriving[j], load)
        write(block.v_pu2[j], where(goes_on, read(block.v_pu2[j]), net.rules.source_pu**2))


@inline
def burden_in(branch: Branch, outage_kw: Vector) -> Burden:
    current_kva2 = read(branch.current_kva2)
    return Burden(current_kva2, current_kva2, read(branch.p_kw), read(branch.q_kvar), outage_kw)


@inline
def _backward(block: Block, count: int, moving: Vector) -> None:
    """A lane that has stopped keeps its currents, so that it repeats its last sweep."""
    for i in range(count - 1, -1, -1):
        branch, (p_kw, q_kvar) = block.branch[u64(i)], read(block.arriving[u64(i)])
        current_kva2 = (p_kw * p_kw + q_kvar * q_kvar) / read(block.v_pu2[u64(i)])
        write(branch.current_kva2, where(moving, current_kva2, read(branch.last_kva2)))
        write(branch.p_kw, p_kw)
        write(branch.q_kvar, q_kvar)
        scatter_add(cells(block.arriving), branch.up, flow.with_losses(read_all(branch), burden_in(branch, 0.0)))


@inline
def _forward(block: Block, count: int) -> tuple[Vector, Vector]:
    """Return the largest change, and whether no voltage has collapsed."""
    change, stands = spread(block.plans, 0.0), spread(block.plans, 1.0)
    for i in range(count):
        branch = block.branch[i]
        loaded = read_all(branch)
        v_pu2 = flow.voltage_beyond(loaded, burden_in(branch, 0.0), gather(cells(block.v_pu2), branch.up))
        step = abs(v_pu2 - read(block.v_pu2[i]))
        # A running minimum would forget a NaN.
        change, stands = where(change > step, change, step), where(v_pu2 > flow.COLLAPSED_PU2, stands, 0.0)
        write(block.v_pu2[i], v_pu2)
        write(branch.last_kva2, loaded.current_kva2)
        write(block.arriving[i], loaded.load)
    return change, stands > 0.0


@inline
def _take_nominal_flow(block: Block, count: int, lane: int) -> None:
    lanes, drop = lane_count(block.plans), cells(block.drop)
    for i in range(count):
        branch = block.branch[i]
        nominal = cells(block.flow)[u64(branch.node[lane] * lanes + lane)]
        p_kw, q_kvar = nominal.real, nominal.imag
        branch.p_kw[lane], branch.q_kvar[lane], branch.current_kva2[lane] = p_kw, q_kvar, p_kw**2 + q_kvar**2
        drop[u64(i * lanes + lane)] = branch.r_pu[lane] * p_kw + branch.x_pu[lane] * q_kvar + drop[u64(branch.up[lane])]


@inline
def solve_flows(net: Network, block: Block, queued: int, may_go_on: int) -> Vector:
    """Set the branches, and the drops by branch. Return the lanes that are solved; other trees get the nominal flow.

    So many lanes `may_go_on` in the next block, which spares the others the wait for the slowest.
    """
    _list_branches(net, block, queued)
    plans = block.plans[0]
    moving = is_tree = read(plans.listed) == net.fed_count
    solved, sweeps = is_tree & ~moving, read(plans.sweeps)
    while True:
        _backward(block, net.fed_count, moving)
        change, stands = _forward(block, net.fed_count)
        solved, sweeps = solved | moving & stands & (change < flow.TOLERANCE_PU2), sweeps + 1
        moving = moving & stands & ~solved & (sweeps < flow.MAX_SWEEPS)
        if bit_count(as_bits(moving)) <= may_go_on:
            break
    write(plans.sweeps, where(moving, sweeps, 0))
    for i in range(net.fed_count):
        write(block.drop[i], net.rules.source_pu - math.sqrt(read(block.v_pu2[i])))
    failed = as_bits(is_tree & ~solved & ~moving)
    while failed:
        _take_nominal_flow(block, net.fed_count, lowest_bit(failed))
        failed &= failed - 1
    return solved
