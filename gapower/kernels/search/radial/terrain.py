"""Judging a move on a forest where there are junctions, or lines may not cross."""

import math

from gapower.kernels.compile import inner, pasted
from gapower.kernels.network import Network
from gapower.kernels.search.crossings import Crossings, take_back
from gapower.kernels.search.radial.edits import prune_touched
from gapower.kernels.search.radial.forest import Forest, keeps_leaves
from gapower.kernels.search.radial.pricing import settle_lines
from gapower.kernels.search.radial.untangle import untangle
from gapower.kernels.search.radial.voltage import settle_voltages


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
