"""Flows and drops of a block's trees: by sets of loads in small cases, and by a queue of leaves in larger ones.

Loads lie on a binary grid, so their sums are exact in any order.
"""

from gapower.kernels.arrays import u64
from gapower.kernels.compile import inline
from gapower.kernels.ga.block import LOADS_A_ROW, ROUTE_GENE, SOURCE_COUNT, Block, entry
from gapower.kernels.ga.lanes import LANES, lane_numbers, look_up, read, spread, where, write
from gapower.kernels.network import Network


@inline
def flows_by_sets(block: Block) -> None:
    """Add the lines one by one: whatever feeds a supplier now feeds all that its load does."""
    for v in range(block.loads):
        write(block.supplier, v, entry(block.supplier_of, v, read(block.genes, v) & ROUTE_GENE))
        write(block.beyond, v, 1 << v)
    for v in range(block.loads):
        supplier, added = read(block.supplier, v), read(block.beyond, v)
        for u in range(block.loads):
            own = read(block.beyond, u)
            write(block.beyond, u, where(own & supplier == 0, own, own | added))
    for v in range(block.loads):
        members, p_kw, q_kvar = read(block.beyond, v), spread(0.0), spread(0.0)
        write(block.on_cycle, v, members & read(block.supplier, v))
        for row in range(block.load.shape[1]):
            p_kw, q_kvar = p_kw + look_up(block.load, 0, row, members), q_kvar + look_up(block.load, 1, row, members)
            members = members >> LOADS_A_ROW
        write(block.p_kw, v, p_kw)
        write(block.q_kvar, v, q_kvar)


@inline
def drops_by_sets(block: Block) -> None:
    """Turn each line's own drop into that from the source. The flows are used up."""
    for v in range(block.loads):
        write(block.p_kw, v, read(block.drop, v))
    for v in range(block.loads):
        drop = spread(0.0)
        for u in range(block.loads):
            drop = where(read(block.beyond, u) & (1 << v) == 0, drop, drop + read(block.p_kw, u))
        write(block.drop, v, drop)


@inline
def flows_by_queue(net: Network, block: Block) -> int:
    """Return how many places were queued. A load on a cycle never is, since it waits for one that it feeds."""
    for v in range(block.loads):
        write(block.supplier, v, entry(block.supplier_of, v, read(block.genes, v) & ROUTE_GENE) + lane_numbers())
        write(block.on_cycle, v, 0)
        write(block.p_kw, v, net.node[v].p_kw)
        write(block.q_kvar, v, net.node[v].q_kvar)
    write(block.on_cycle, block.loads, SOURCE_COUNT)
    supplier, waiting, p_kw, q_kvar = block.supplier.flat, block.on_cycle.flat, block.p_kw.flat, block.q_kvar.flat
    head = tail = 0
    for place in range(u64(block.loads * LANES)):
        waiting[u64(supplier[place])] += 1
    for place in range(u64(block.loads * LANES)):
        block.queue[u64(tail)] = place
        tail += waiting[place] == 0
    while head < tail:
        leaf = u64(block.queue[u64(head)])
        up = u64(supplier[leaf])
        p_kw[up] += p_kw[leaf]
        q_kvar[up] += q_kvar[leaf]
        left = waiting[up] - 1
        waiting[up], block.queue[u64(tail)] = left, up
        head, tail = head + 1, tail + (left == 0)
    return tail


@inline
def drops_by_queue(block: Block, queued: int) -> None:
    supplier, drop = block.supplier.flat, block.drop.flat
    for i in range(queued - 1, -1, -1):
        place = u64(block.queue[u64(i)])
        drop[place] += drop[u64(supplier[place])]
