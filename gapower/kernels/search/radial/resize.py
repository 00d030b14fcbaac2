"""Choosing all cables of a forest afresh."""

from gapower.kernels.arrays import NONE
from gapower.kernels.compile import kernel
from gapower.kernels.lines import least_burden
from gapower.kernels.network import Network
from gapower.kernels.search.radial.edits import commit, touch
from gapower.kernels.search.radial.forest import Forest
from gapower.kernels.search.radial.pricing import list_feeder, settle_now
from gapower.kernels.sizing import Sizer, cheapest_for, size_feeder


@kernel
def resize(net: Network, forest: Forest, sizer: Sizer, most_labels: int) -> None:
    """Choose all forced sizes afresh, with fronts of up to `most_labels`."""
    for head in range(net.loads):
        if forest.node[head].parent < net.loads:
            continue
        count = list_feeder(net, forest, head)
        size_feeder(net, forest.branches, count, sizer, most_labels)
        for i in range(count):
            node, size = touch(forest, forest.branches[i].node), sizer.line[i].best
            cheapest = cheapest_for(net, forest.branches[i], least_burden(net, node.demand))
            node.forced_size = NONE if size == cheapest else size
        touch(forest, forest.node[head].parent)
    settle_now(net, forest)
    commit(forest)
