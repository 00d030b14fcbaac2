"""A radial plan that can be edited, and the edits taken back.

`cut`, `evert` and `link` keep the flows right at once. Prices wait for `pricing.settle_lines`, which visits
only the nodes that the edits touched. A junction that the plan does not use has no parent and no arc.
"""

from typing import NamedTuple

import numpy as np

from gapower.kernels.compile import inline
from gapower.kernels.flow import BRANCH
from gapower.kernels.network import Array, Network, Record, record

u64 = np.uint64
NONE = -1

# A node and the line that feeds it. `pin` is a cable chosen against the cheapest, for the voltage's sake, and
# `premium` what that adds to its cost. `worst` is the largest nominal drop from the line's start to any node beyond.
# Only a feeder's first line has `sag`, its excess drop, `ac_*`, what the AC flow adds for the whole feeder, and
# `nominal_share`, its nominal drop over its true one. A source's excess is its `over`.
NODE = record(
    f8="p_kw q_kvar cost premium over drop worst sag ac_cost ac_over ac_kw ac_kvar",
    f4="nominal_share",
    i4="parent arc pin size band entry waiting",
)
FAMILY = record(i4="child next previous children")
# One candidate plan: a row per load or junction.
CHOICE = record(i4="arc size pin")
# Penalty weights; the premiums on the touched lines, the length of the journal, and the work done in this round.
# `repinned` is a line whose cable the move chose, or NONE.
TALLY = record(f8="over_weight sag_weight source_weight premium", i8="touched work repinned")
# The best other cable for a line: its price, the drop that it adds or saves, and the ratio of the two.
TRADE = record(f8="price drop value drop_above limit other_ways", i8="size")


class Forest(NamedTuple):
    node: Array
    family: Array
    tally: Array
    touched: Array  # The journal: which nodes changed,
    saved: Array  # and what they held before.
    stack: Array
    branches: Array
    trade: Array


def new_forest(net: Network) -> Forest:
    count = len(net.node)
    return Forest(
        node=np.zeros(count, NODE),
        family=np.zeros(count, FAMILY),
        tally=np.zeros(1, TALLY),
        touched=np.zeros(count, np.int32),
        saved=np.zeros(count, NODE),
        stack=np.zeros(2 * count, np.int32),
        branches=np.zeros(count, BRANCH),
        trade=np.zeros(count, TRADE),
    )


@inline
def parent_of(f: Forest, v: int) -> int:
    return f.node[u64(v)].parent


@inline
def child_of(f: Forest, v: int) -> int:
    return f.family[u64(v)].child


@inline
def sibling_of(f: Forest, v: int) -> int:
    return f.family[u64(v)].next


@inline
def top_of(net: Network, f: Forest, v: int) -> int:
    """The first node of v's feeder, or the root of the loose piece that it is in."""
    while u64(parent_of(f, v)) < u64(net.loads):
        v = parent_of(f, v)
    return v


@inline
def is_below(f: Forest, v: int, ancestor: int) -> bool:
    while v != ancestor and v != NONE:
        v = parent_of(f, v)
    return v == ancestor


@inline
def following(f: Forest, v: int, root: int) -> int:
    """The node after v in a depth-first walk of `root`'s subtree."""
    if child_of(f, v) != NONE:
        return child_of(f, v)
    while v != root and sibling_of(f, v) == NONE:
        v = parent_of(f, v)
    return NONE if v == root else sibling_of(f, v)


@inline
def touch(f: Forest, v: int) -> Record:
    node = f.node[u64(v)]
    if node.entry == NONE:
        count = f.tally[0].touched
        f.saved[u64(count)] = node
        f.touched[u64(count)], node.entry = v, count
        f.tally[0].touched = count + 1
    return node


@inline
def hook(f: Forest, v: int, parent: int) -> None:
    own, above = f.family[u64(v)], f.family[u64(parent)]
    own.next, own.previous = above.child, NONE
    if above.child != NONE:
        f.family[u64(above.child)].previous = v
    above.child = v
    above.children += 1


@inline
def _unhook(f: Forest, v: int, parent: int) -> None:
    own, above = f.family[u64(v)], f.family[u64(parent)]
    if own.previous == NONE:
        above.child = own.next
    else:
        f.family[u64(own.previous)].next = own.next
    if own.next != NONE:
        f.family[u64(own.next)].previous = own.previous
    above.children -= 1


@inline
def add_flow(f: Forest, v: int, p_kw: float, q_kvar: float) -> None:
    while v != NONE:
        node = touch(f, v)
        node.p_kw += p_kw
        node.q_kvar += q_kvar
        v = node.parent


@inline
def cut(f: Forest, v: int) -> None:
    """Remove the line that feeds v, leaving its subtree as a loose piece."""
    node = touch(f, v)
    parent = node.parent
    _unhook(f, v, parent)
    node.parent = NONE
    add_flow(f, parent, -node.p_kw, -node.q_kvar)


@inline
def link(net: Network, f: Forest, v: int, arc: int) -> None:
    """Feed the piece whose root is v along `arc`."""
    node = touch(f, v)
    parent = net.arc[u64(arc)].to
    node.parent, node.arc = parent, arc
    hook(f, v, parent)
    add_flow(f, parent, node.p_kw, node.q_kvar)


@inline
def evert(net: Network, f: Forest, v: int) -> None:
    """Make v the root of its loose piece, reversing the lines between it and the old root."""
    new_parent, new_arc, new_pin, p_kw, q_kvar = NONE, NONE, NONE, 0.0, 0.0
    root = f.node[u64(top_of(net, f, v))]
    total_kw, total_kvar = root.p_kw, root.q_kvar
    while v != NONE:
        node = touch(f, v)
        parent, arc, pin = node.parent, node.arc, node.pin
        if parent != NONE:
            _unhook(f, v, parent)
        if new_parent != NONE:
            hook(f, v, new_parent)
            node.arc, node.pin = new_arc, new_pin
        node.parent = new_parent
        node.p_kw, node.q_kvar, p_kw, q_kvar = total_kw - p_kw, total_kvar - q_kvar, node.p_kw, node.q_kvar
        new_parent, new_arc, new_pin, v = v, net.arc[u64(arc)].back, pin, parent


@inline
def is_unused(net: Network, f: Forest, v: int) -> bool:
    """For a forest with no loose pieces: whether v is a junction outside it."""
    return v < net.loads and parent_of(f, v) == NONE


@inline
def is_idle(net: Network, f: Forest, v: int) -> bool:
    """Whether v is a junction that feeds nothing."""
    return net.node[u64(v)].optional != 0 and child_of(f, v) == NONE


@inline
def prune(net: Network, f: Forest, v: int) -> None:
    """Remove the lines from v upwards for as long as they lead to no load."""
    while v != NONE and is_idle(net, f, v):
        parent = parent_of(f, v)
        if parent != NONE:
            cut(f, v)
        node = touch(f, v)
        node.arc = node.pin = NONE
        v = parent


@inline
def prune_touched(net: Network, f: Forest) -> None:
    for k in range(f.tally[0].touched):
        prune(net, f, f.touched[k])


@inline
def commit(f: Forest) -> None:
    for k in range(f.tally[0].touched):
        f.node[u64(f.touched[k])].entry = NONE
    f.tally[0].touched = 0


@inline
def undo(f: Forest) -> None:
    for k in range(f.tally[0].touched):
        v = f.touched[u64(k)]
        now, before = parent_of(f, v), f.saved[u64(k)].parent
        if now != before:
            if now != NONE:
                _unhook(f, v, now)
            if before != NONE:
                hook(f, v, before)
        f.node[u64(v)] = f.saved[u64(k)]
    f.tally[0].touched = 0
