"""The rules for a forest with junctions, leaves or no crossings, and judging a move by them."""

import math

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import inline, inner, pasted
from gapower.kernels.network import Network
from gapower.kernels.search.crossings import Crossings, take_back
from gapower.kernels.search.radial.edits import cut, touch
from gapower.kernels.search.radial.forest import Forest, child_of, parent_of
from gapower.kernels.search.radial.pricing import settle_lines
from gapower.kernels.search.radial.untangle import untangle
from gapower.kernels.search.radial.voltage import settle_voltages


@inline
def is_unused(net: Network, forest: Forest, v: int) -> bool:
    """For a forest with no loose pieces: whether v is a junction outside it."""
    return v < net.fed_count and parent_of(forest, v) == NONE


@inline
def is_idle(net: Network, forest: Forest, v: int) -> bool:
    """Whether v is a junction that feeds nothing."""
    return net.node[u64(v)].optional != 0 and child_of(forest, v) == NONE


@inline
def may_feed(net: Network, forest: Forest, v: int) -> bool:
    return not net.node[u64(v)].leaf or (net.rules.hub != NONE and parent_of(forest, v) == net.rules.hub)


@inline
def keeps_leaves(net: Network, forest: Forest) -> bool:
    """Whether the journal's edits have left no load feeding that may not."""
    kept = True
    for k in range(forest.tally[0].touched if net.rules.watch_leaves else 0):
        kept &= child_of(forest, forest.touched[k]) == NONE or may_feed(net, forest, forest.touched[k])
    return kept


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


@inner
def _settle_lines(net: Network, forest: Forest) -> float:
    return settle_lines(net, forest)


@pasted
def accepts(net: Network, forest: Forest, crossings: Crossings, threshold: float) -> bool:
    """Whether the journal's edits add no more than `threshold`. If not, the caller undoes them."""
    if net.rules.junctions:
        prune_touched(net, forest)
    if not keeps_leaves(net, forest):
        return False
    count = crossings.tally[0]
    change, pairs = _settle_lines(net, forest), count.pairs
    # At best the edits remove every crossing.
    if change - forest.tally[0].extra_cost - count.weight * pairs > threshold:
        return False
    if len(crossings.course):
        untangle(net, forest, crossings)
        change = _settle_lines(net, forest) + count.weight * (count.pairs - pairs)
    change += (
        settle_voltages(net, forest, threshold - change)
        if change - forest.tally[0].extra_cost <= threshold
        else math.inf
    )
    if change > threshold and len(crossings.course):
        take_back(crossings, forest, forest.node, pairs)
    return change <= threshold
