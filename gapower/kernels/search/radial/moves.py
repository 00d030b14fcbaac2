"""Small moves. Each edits the forest and returns whether it left a whole tree; if not, the caller undoes it."""

import numpy as np

from gapower.kernels.compile import inline
from gapower.kernels.cost import allows, has_one_size
from gapower.kernels.network import Array, Network
from gapower.kernels.rng import below
from gapower.kernels.search.neighbours import arc_to, draw_arc, size_step
from gapower.kernels.search.radial.forest import (
    NONE,
    Forest,
    add_flow,
    child_of,
    cut,
    evert,
    is_below,
    is_unused,
    link,
    parent_of,
    sibling_of,
    top_of,
)

u64 = np.uint64


@inline
def leads_nowhere(net: Network, f: Forest, arc: int) -> bool:
    """Whether it ends at an unused junction. The moves here take no such arc."""
    return net.rules.junctions and is_unused(net, f, net.arc[u64(arc)].to)


@inline
def exchange(rng: Array, net: Network, f: Forest, v: int, arc: int) -> bool:
    """Branch exchange: build `arc` from v, remove a line above v, and re-root what lies between."""
    u = net.arc[u64(arc)].to
    if parent_of(f, v) == u or parent_of(f, u) == v:
        return False
    top, kind = v, below(rng, 16)
    for _ in range(0 if kind < 7 else kind - 6 if kind < 10 else 1 + below(rng, 12) if kind < 14 else net.loads):
        if parent_of(f, top) >= net.loads:
            break
        top = parent_of(f, top)
    if is_below(f, u, top):
        return False
    cut(f, top)
    if top != v:
        evert(net, f, v)
    link(net, f, v, arc)
    return True


@inline
def exchange_back(rng: Array, net: Network, f: Forest, v: int) -> bool:
    """After v's subtree has joined a feeder, pass another part of that feeder on: a swap, or a chain of two."""
    x = parent_of(f, v)
    if x >= net.loads:
        # A new feeder has nothing to spare, so another one gives up its line to the source instead.
        x = child_of(f, x)
        for _ in range(below(rng, min(f.family[u64(parent_of(f, x))].children, 32))):
            x = sibling_of(f, x)
    # A short random walk along the lines.
    for _ in range(below(rng, 6)):
        step = below(rng, f.family[u64(x)].children + 1)
        near = child_of(f, x) if step else parent_of(f, x)
        for _ in range(step - 1):
            near = sibling_of(f, near)
        x = near if near < net.loads else x
    arc = draw_arc(rng, net, x)
    return not leads_nowhere(net, f, arc) and exchange(rng, net, f, x, arc)


@inline
def _rehang(net: Network, f: Forest, v: int, parent: int) -> bool:
    arc = arc_to(net, v, parent)
    if arc != NONE:
        if parent_of(f, v) != NONE:
            cut(f, v)
        link(net, f, v, arc)
    return arc != NONE


@inline
def _extract(rng: Array, net: Network, f: Forest, v: int) -> bool:
    """Take v alone out of the tree. One child takes its place, and the others hang on that child or beside it."""
    parent, heir = parent_of(f, v), NONE
    while child_of(f, v) != NONE:
        child = child_of(f, v)
        if heir == NONE:
            for _ in range(below(rng, f.family[u64(v)].children)):
                child = sibling_of(f, child)
        if not _rehang(net, f, child, parent if heir == NONE or below(rng, 3) == 0 else heir):
            return False
        heir = child if heir == NONE else heir
    cut(f, v)
    return True


@inline
def relocate(rng: Array, net: Network, f: Forest, v: int, arc: int) -> bool:
    """Move v alone to the far end of `arc`: as a leaf, or into the line that feeds that node."""
    u = net.arc[u64(arc)].to
    if not _extract(rng, net, f, v):
        return False
    if u < net.loads and below(rng, 2):
        if not _rehang(net, f, v, parent_of(f, u)):
            return False
        cut(f, u)
        v, arc = u, net.arc[u64(arc)].back
    link(net, f, v, arc)
    return True


@inline
def swap_tails(rng: Array, net: Network, f: Forest, v: int, arc: int) -> bool:
    """Hang v's subtree on the far end of `arc`, and give a subtree from there to v's old supplier."""
    u, left = net.arc[u64(arc)].to, parent_of(f, v)
    if u == left or u >= net.loads or child_of(f, u) == NONE or is_below(f, u, v):
        return False
    tail = child_of(f, u)
    for _ in range(below(rng, f.family[u64(u)].children)):
        tail = sibling_of(f, tail)
    cut(f, v)
    link(net, f, v, arc)
    if below(rng, 2) and child_of(f, tail) != NONE:
        tail = child_of(f, tail)
    return not is_below(f, left, tail) and _rehang(net, f, tail, left)


@inline
def swap(net: Network, f: Forest, v: int, u: int) -> bool:
    """Let two nodes of different feeders change places."""
    if u >= net.loads or top_of(net, f, v) == top_of(net, f, u):
        return False
    count = 0
    for own, other in ((v, u), (u, v)):
        f.stack[count], f.stack[count + 1] = other, parent_of(f, own)
        count += 2
        child = child_of(f, own)
        while child != NONE:
            f.stack[count], f.stack[count + 1] = child, other
            count += 2
            child = sibling_of(f, child)
    for k in range(0, count, 2):
        cut(f, f.stack[k])
    for k in range(0, count, 2):  # noqa: SIM110
        if not _rehang(net, f, f.stack[k], f.stack[k + 1]):
            return False
    return True


@inline
def repin(rng: Array, net: Network, f: Forest, v: int) -> bool:
    """Try another cable on a line between v and its source, or release it to the cheapest. The others will adapt."""
    line, head, depth, pins, u = v, v, 0, 0, v
    while u < net.loads:
        depth, pins, head = depth + 1, pins + (f.node[u64(u)].pin != NONE), u
        u = parent_of(f, u)
    if not (pins or net.rules.ac or f.node[u64(head)].sag):
        return False
    for _ in range(below(rng, depth)):
        line = parent_of(f, line)
    node = f.node[u64(line)]
    kind, step = below(rng, 8), size_step(rng, net)
    pin = node.size + step if kind < 3 else node.size - step if kind < 5 else NONE
    pin = max(pin, NONE) if kind < 7 else below(rng, net.rules.sizes)
    arc = net.arc[u64(node.arc)]
    if (
        pin == node.pin
        or pin >= net.rules.sizes
        or has_one_size(net, arc)
        or not (pin == NONE or allows(net, arc, pin))
    ):
        return False
    add_flow(f, v, 0.0, 0.0)
    node.pin, f.tally[0].repinned = pin, line
    return True
