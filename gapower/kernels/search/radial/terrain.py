"""Judging a move on a forest where there are junctions, or lines may not cross."""

import math

from gapower.kernels.compile import inner, pasted
from gapower.kernels.network import Network
from gapower.kernels.search.crossings import Crossings
from gapower.kernels.search.radial.forest import Forest, prune_touched
from gapower.kernels.search.radial.pricing import settle_lines
from gapower.kernels.search.radial.untangle import retangle, untangle
from gapower.kernels.search.radial.voltage import settle_voltages


@inner
def _settle_lines(net: Network, f: Forest) -> float:
    return settle_lines(net, f)


@pasted
def accepts(net: Network, f: Forest, x: Crossings, threshold: float) -> bool:
    """Whether the journal's edits add no more than `threshold`. If not, the caller undoes them."""
    if net.rules.junctions:
        prune_touched(net, f)
    count = x.tally[0]
    change, pairs = _settle_lines(net, f), count.pairs
    # At best the edits remove every crossing.
    if change - f.tally[0].premium - count.weight * pairs > threshold:
        return False
    if len(x.course):
        untangle(net, f, x)
        change = _settle_lines(net, f) + count.weight * (count.pairs - pairs)
    change += settle_voltages(net, f, threshold - change) if change - f.tally[0].premium <= threshold else math.inf
    if change > threshold and len(x.course):
        retangle(net, f, x, pairs)
    return change <= threshold
