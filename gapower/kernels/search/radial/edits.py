"""Editing a forest, and taking the edits back.

Demands are kept right at once. Prices wait for `pricing.settle_lines`, which visits only the nodes that were touched.
"""

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import inline, seldom
from gapower.kernels.demand import NO_DEMAND, Demand, minus, plus, value_of
from gapower.kernels.network import Network
from gapower.kernels.records import copy_record, put
from gapower.kernels.search.journal import forget, note
from gapower.kernels.search.lists import prepended, without
from gapower.kernels.search.radial.details import put_back, shift_sums, turn_sums
from gapower.kernels.search.radial.forest import Forest, TreeNode, parent_of, top_of


@inline
def touch(forest: Forest, v: int) -> TreeNode:
    return note(forest, forest.node, v)


@inline
def hook(forest: Forest, v: int, parent: int) -> None:
    above = forest.family[u64(parent)]
    above.child = prepended(forest.family, above.child, v)
    above.children += 1


@inline
def _unhook(forest: Forest, v: int, parent: int) -> None:
    above = forest.family[u64(parent)]
    above.child = without(forest.family, above.child, v)
    above.children -= 1


@inline
def add_demand(forest: Forest, v: int, demand: Demand) -> None:
    while v != NONE:
        node = touch(forest, v)
        put(node.demand, plus(node.demand, demand))
        v = node.parent


@inline
def cut(forest: Forest, v: int) -> None:
    """Remove the line that feeds v, leaving its subtree as a loose piece."""
    node = touch(forest, v)
    parent = node.parent
    _unhook(forest, v, parent)
    node.parent = NONE
    add_demand(forest, parent, minus(NO_DEMAND, node.demand))
    if seldom(forest.sums.shape[1]):
        shift_sums(forest.tally[0], forest.touched, forest.node, forest.sums, v, parent, -1.0)


@inline
def link(net: Network, forest: Forest, v: int, arc: int) -> None:
    """Feed the piece whose root is v along `arc`."""
    node = touch(forest, v)
    parent = net.arc[u64(arc)].to
    node.parent, node.arc = parent, arc
    hook(forest, v, parent)
    add_demand(forest, parent, value_of(node.demand))
    if seldom(forest.sums.shape[1]):
        shift_sums(forest.tally[0], forest.touched, forest.node, forest.sums, v, parent, 1.0)


@inline
def reroot(net: Network, forest: Forest, v: int) -> None:
    """Make v the root of its loose piece, reversing the lines between it and the old root."""
    new_parent, new_arc, new_forced_size, passed = NONE, NONE, NONE, NO_DEMAND
    total = value_of(forest.node[u64(top_of(net, forest, v))].demand)
    while v != NONE:
        node = touch(forest, v)
        parent, arc, forced_size = node.parent, node.arc, node.forced_size
        if parent != NONE:
            _unhook(forest, v, parent)
        if new_parent != NONE:
            hook(forest, v, new_parent)
            node.arc, node.forced_size = new_arc, new_forced_size
        node.parent, rest, passed = new_parent, minus(total, passed), value_of(node.demand)
        put(node.demand, rest)
        new_parent, new_arc, new_forced_size, v = v, net.arc[u64(arc)].back, forced_size, parent
    if seldom(forest.sums.shape[1]):
        turn_sums(forest.tally[0], forest.touched, forest.node, forest.sums, new_parent)


@inline
def is_changed(forest: Forest) -> bool:
    """Whether the edits leave another plan than they found."""
    for k in range(forest.tally[0].touched):
        node, old = forest.node[u64(forest.touched[u64(k)])], forest.saved[u64(k)]
        if node.arc != old.arc or node.forced_size != old.forced_size:
            return True
    return False


@inline
def commit(forest: Forest) -> None:
    forget(forest, forest.node)
    forest.tally[0].kept_sums = forest.tally[0].kept_gauges = 0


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
        copy_record(forest.node[u64(v)], forest.saved[u64(k)])
    forest.tally[0].touched = 0
    if seldom(forest.tally[0].kept_sums):
        put_back(forest.tally[0], forest.touched, forest.sums, forest.gauge)
