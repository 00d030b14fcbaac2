"""Flows and drops of a block's trees: by sets of loads in small cases, and by a queue of leaves in others.

Loads lie on a binary grid, so their sums are exact in any order.
"""

from gapower.kernels.arrays import u64
from gapower.kernels.compile import inline
from gapower.kernels.ga.block import Block
from gapower.kernels.ga.permutes import look_up
from gapower.kernels.lanes import Vector, where
from gapower.kernels.network import Network
from gapower.kernels.rows import add_flow, cells, lane_count, read, spread, write

# A source waits for so many more than it feeds, so that it never looks like a leaf.
SOURCE_COUNT = 1 << 30


@inline
def find_sets(block: Block) -> None:
    """Add the lines one by one: whatever feeds a supplier now feeds all that its load does."""
    members = block.member
    for v in range(len(members)):
        write(members[v].beyond, 1 << v)
    for v in range(len(members)):
        supplier, added = read(members[v].supplier), read(members[v].beyond)
        for u in range(len(members)):
            own = read(members[u].beyond)
            write(members[u].beyond, own | where(own & supplier == 0, 0, added))
    for v in range(len(members)):
        write(block.waiting[v], read(members[v].beyond) & read(members[v].supplier))


@inline
def flow_of_set(block: Block, v: int) -> tuple[Vector, Vector]:
    beyond, sets = block.member[v].beyond, 1 << block.loads_a_run
    if len(block.by_set) == sets:
        load = look_up(block.by_set, block.set_columns, 0, 0, beyond)
        return load.p_kw, load.q_kvar
    members, p_kw, q_kvar = read(beyond), spread(block.plans, 0.0), spread(block.plans, 0.0)
    for run in range(len(block.by_set) >> block.loads_a_run):
        write(block.plans[0].spare, (members & sets - 1) + run * sets)
        load = look_up(block.by_set, block.set_columns, run, run * sets, block.plans[0].spare)
        members, p_kw, q_kvar = members >> block.loads_a_run, p_kw + load.p_kw, q_kvar + load.q_kvar
    return p_kw, q_kvar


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

    Neighbours in the queue belong to different plans, so the processor overlaps their work, and no branch depends on
    the shape of a tree.
    """
    for v in range(len(net.node)):
        write(block.waiting[v], 0 if v < net.loads else SOURCE_COUNT)
        write(block.flow[v], (net.node[v].p_kw, net.node[v].q_kvar))
    supplier, waiting, flow, queue = cells(block.supplier), cells(block.waiting), cells(block.flow), block.queue
    head = tail = 0
    for place in range(u64(net.loads * lane_count(block.plans))):
        waiting[u64(supplier[place])] += 1
    for place in range(u64(net.loads * lane_count(block.plans))):
        queue[u64(tail)] = place
        tail += waiting[place] == 0
    while head < tail:
        leaf = u64(queue[u64(head)])
        up = u64(supplier[leaf])
        add_flow(flow, up, leaf)
        left = waiting[up] - 1
        waiting[up], queue[u64(tail)] = left, up
        head, tail = head + 1, tail + (left == 0)
    return tail


@inline
def drops_by_queue(block: Block, queued: int) -> None:
    supplier, drop = cells(block.supplier), cells(block.drop)
    for i in range(queued - 1, -1, -1):
        place = u64(block.queue[u64(i)])
        drop[place] += drop[u64(supplier[place])]
