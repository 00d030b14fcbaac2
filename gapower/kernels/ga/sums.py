"""Flows and drops of a block's trees: by sets of loads in small cases, and by a queue of leaves in others.

Loads lie on a binary grid, so their sums are exact in any order.
"""

from gapower.kernels.arrays import u64
from gapower.kernels.compile import inline
from gapower.kernels.demand import Burden, Demand, burden_of, value_of
from gapower.kernels.ga.block import Block
from gapower.kernels.ga.permutes import demand_of_set
from gapower.kernels.lanes import Vector, where
from gapower.kernels.network import Network
from gapower.kernels.rows import add_flow, cells, lane_count, read, spread, write

# A source waits for so many more than it feeds, so that it never looks like a leaf.
SOURCE_COUNT = 1 << 30


@inline
def _with_line(own: Vector, supplier: Vector, added: Vector) -> Vector:
    """Whatever feeds a line's supplier now feeds all that its load does."""
    return where(own & supplier == 0, own, own | added)


@inline
def flows_by_sets(block: Block) -> None:
    """Add the lines two at a time, which halves the loads and stores. Adding the last one twice changes nothing."""
    members = block.member
    for v in range(len(members)):
        write(members[v].beyond, 1 << v)
    for v in range(0, len(members), 2):
        first, next_member = (read(members[v].supplier), read(members[v].beyond)), members[min(v + 1, len(members) - 1)]
        second = read(next_member.supplier), _with_line(read(next_member.beyond), *first)
        for u in range(len(members)):
            write(members[u].beyond, _with_line(_with_line(read(members[u].beyond), *first), *second))
    for v in range(len(members)):
        member = members[v]
        p_kw, q_kvar = demand_of_set(block.by_set, block.set_columns, member.beyond)
        write(block.waiting[v], read(member.beyond) & read(member.supplier))
        write(member.p_kw, p_kw)
        write(member.q_kvar, q_kvar)


@inline
def line_burden(block: Block, v: int) -> Burden:
    flow = (read(block.member[v].p_kw), read(block.member[v].q_kvar)) if len(block.member) else read(block.flow[v])
    return burden_of(Demand(*flow), 1.0)


@inline
def drops_by_sets(block: Block) -> None:
    """Turn each line's own drop into that from the source."""
    members = block.member
    for v in range(len(members)):
        write(members[v].own_drop, read(block.drop[v]))
    for v in range(len(members)):
        drop = spread(members, 0.0)
        for u in range(len(members)):
            drop += where(read(members[u].beyond) & 1 << v == 0, 0.0, read(members[u].own_drop))
        write(block.drop[v], drop)


@inline
def flows_by_queue(net: Network, block: Block) -> int:
    """Eq. 6. Return how many places were queued. A load on a cycle never is, since it waits for one that it feeds.

    Neighbours in the queue belong to different plans, so the processor overlaps their work, and only the end of a
    level is a branch that depends on the trees.
    """
    for v in range(len(net.node)):
        write(block.waiting[v], 0 if v < net.fed_count else SOURCE_COUNT)
        write(block.flow[v], value_of(net.node[v].demand))
    supplier, waiting, flow, queue = cells(block.supplier), cells(block.waiting), cells(block.flow), block.queue
    head = tail = 0
    for place in range(u64(net.fed_count * lane_count(block.plans))):
        waiting[u64(supplier[place])] += 1
    for place in range(u64(net.fed_count * lane_count(block.plans))):
        queue[u64(tail)] = place
        tail += waiting[place] == 0
    # A level at a time, so that the inner loop's end does not wait for its work.
    while head < tail:
        level, head = range(u64(head), u64(tail)), tail
        for i in level:
            leaf = u64(queue[i])
            up = u64(supplier[leaf])
            add_flow(flow, up, leaf)
            left = waiting[up] - 1
            waiting[up], queue[u64(tail)] = left, up
            tail += left == 0
    return tail


@inline
def drops_by_queue(block: Block, queued: int) -> None:
    supplier, drop = cells(block.supplier), cells(block.drop)
    for i in range(queued - 1, -1, -1):
        place = u64(block.queue[u64(i)])
        drop[place] += drop[u64(supplier[place])]
