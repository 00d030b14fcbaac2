"""A radial plan that can be edited, and the edits taken back.

`cut`, `reroot` and `link` keep the flows right at once. Prices wait for `pricing.settle_lines`, which visits
only the nodes that the edits touched. A junction that the plan does not use has no parent and no arc.
"""

from typing import NamedTuple

import numpy as np

from gapower.kernels.compile import inline
from gapower.kernels.flow import BRANCH
from gapower.kernels.network import Array, Network, Record, record

u64 = np.uint64
NONE = -1

# A node and the line that feeds it. `forced_size` is a cable chosen against the cheapest, for the voltage's sake, and
# `extra_cost` what that adds. `worst_drop` is the largest nominal drop from the line's start to any node beyond.
# Only a feeder's first line has `voltage_excess`, `ac_*`, what the AC flow adds for the whole feeder, and
# `nominal_share`, its nominal drop over its true one. A source's excess is its `line_excess`.
NODE = record(
    f8="p_kw q_kvar cost extra_cost line_excess drop worst_drop voltage_excess ac_cost ac_line_excess ac_kw ac_kvar",
    f4="nominal_share",
    i4="parent arc forced_size size band entry waiting",
)
FAMILY = record(i4="child next previous children")
# One candidate plan: a row per load or junction.
CHOICE = record(i4="arc size forced_size")
# Penalty weights; the premiums on the touched lines, the length of the journal, and the work done in this round.
# `forced_line` is a line whose cable the move chose, or NONE.
TALLY = record(f8="line_weight voltage_weight source_weight extra_cost", i8="touched work forced_line")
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
def parent_of(forest: Forest, v: int) -> int:
    return forest.node[u64(v)].parent


@inline
def child_of(forest: Forest, v: int) -> int:
    return forest.family[u64(v)].child


@inline
def sibling_of(forest: Forest, v: int) -> int:
    return forest.family[u64(v)].next


@inline
def top_of(net: Network, forest: Forest, v: int) -> int:
    """The first node of v's feeder, or the root of the loose piece that it is in."""
    while u64(parent_of(forest, v)) < u64(net.loads):
        v = parent_of(forest, v)
    return v


@inline
def is_below(forest: Forest, v: int, ancestor: int) -> bool:
    while v != ancestor and v != NONE:
        v = parent_of(forest, v)
    return v == ancestor


@inline
def following(forest: Forest, v: int, root: int) -> int:
    """The node after v in a depth-first walk of `root`'s subtree."""
    if child_of(forest, v) != NONE:
        return child_of(forest, v)
    while v != root and sibling_of(forest, v) == NONE:
        v = parent_of(forest, v)
    return NONE if v == root else sibling_of(forest, v)


@inline
def touch(forest: Forest, v: int) -> Record:
    node = forest.node[u64(v)]
    if node.entry == NONE:
        count = forest.tally[0].touched
        forest.saved[u64(count)] = node
        forest.touched[u64(count)], node.entry = v, count
        forest.tally[0].touched = count + 1
    return node


@inline
def hook(forest: Forest, v: int, parent: int) -> None:
    own, above = forest.family[u64(v)], forest.family[u64(parent)]
    own.next, own.previous = above.child, NONE
    if above.child != NONE:
        forest.family[u64(above.child)].previous = v
    above.child = v
    above.children += 1


@inline
def _unhook(forest: Forest, v: int, parent: int) -> None:
    own, above = forest.family[u64(v)], forest.family[u64(parent)]
    if own.previous == NONE:
        above.child = own.next
    else:
        forest.family[u64(own.previous)].next = own.next
    if own.next != NONE:
        forest.family[u64(own.next)].previous = own.previous
    above.children -= 1


@inline
def add_flow(forest: Forest, v: int, p_kw: float, q_kvar: float) -> None:
    while v != NONE:
        node = touch(forest, v)
        node.p_kw += p_kw
        node.q_kvar += q_kvar
        v = node.parent


@inline
def cut(forest: Forest, v: int) -> None:
    """Remove the line that feeds v, leaving its subtree as a loose piece."""
    node = touch(forest, v)
    parent = node.parent
    _unhook(forest, v, parent)
    node.parent = NONE
    add_flow(forest, parent, -node.p_kw, -node.q_kvar)


@inline
def link(net: Network, forest: Forest, v: int, arc: int) -> None:
    """Feed the piece whose root is v along `arc`."""
    node = touch(forest, v)
    parent = net.arc[u64(arc)].to
    node.parent, node.arc = parent, arc
    hook(forest, v, parent)
    add_flow(forest, parent, node.p_kw, node.q_kvar)


@inline
def reroot(net: Network, forest: Forest, v: int) -> None:
    """Make v the root of its loose piece, reversing the lines between it and the old root."""
    new_parent, new_arc, new_forced_size, p_kw, q_kvar = NONE, NONE, NONE, 0.0, 0.0
    root = forest.node[u64(top_of(net, forest, v))]
    total_kw, total_kvar = root.p_kw, root.q_kvar
    while v != NONE:
        node = touch(forest, v)
        parent, arc, forced_size = node.parent, node.arc, node.forced_size
        if parent != NONE:
            _unhook(forest, v, parent)
        if new_parent != NONE:
            hook(forest, v, new_parent)
            node.arc, node.forced_size = new_arc, new_forced_size
        node.parent = new_parent
        node.p_kw, node.q_kvar, p_kw, q_kvar = total_kw - p_kw, total_kvar - q_kvar, node.p_kw, node.q_kvar
        new_parent, new_arc, new_forced_size, v = v, net.arc[u64(arc)].back, forced_size, parent


@inline
def is_unused(net: Network, forest: Forest, v: int) -> bool:
    """For a forest with no loose pieces: whether v is a junction outside it."""
    return v < net.loads and parent_of(forest, v) == NONE


@inline
def is_idle(net: Network, forest: Forest, v: int) -> bool:
    """Whether v is a junction that feeds nothing."""
    return net.node[u64(v)].optional != 0 and child_of(forest, v) == NONE


@inline
def prune(net: Network, forest: Forest, v: int) -> None:
    """Remove the lines from v upwards for as long as they lead to no load."""
    while v != NONE and is_idle(net, forest, v):
        parent = parent_of(forest, v)
        if parent != NONE:
            cut(forest, v)
        node = touch(forest, v)
        node.arc = node.forced_size = NONE
        v = parent


@inline
def prune_touched(net: Network, forest: Forest) -> None:
    for k in range(forest.tally[0].touched):
        prune(net, forest, forest.touched[k])


@inline
def commit(forest: Forest) -> None:
    for k in range(forest.tally[0].touched):
        forest.node[u64(forest.touched[k])].entry = NONE
    forest.tally[0].touched = 0


@inline
def undo(forest: Forest) -> None:
    for k in range(forest.tally[0].touched):
        v = forest.touched[u64(k)]
        now, before = parent_of(forest, v), forest.saved[u64(k)].parent
        if now != before:
            if now != NONE:
                _unhook(forest, v, now)
            if before != NONE:
                hook(forest, v, before)
        forest.node[u64(v)] = forest.saved[u64(k)]
    forest.tally[0].touched = 0
