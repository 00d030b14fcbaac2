"""Choosing all cables of a forest afresh."""

from gapower.kernels.arrays import NONE
from gapower.kernels.compile import kernel
from gapower.kernels.detail.sizing import DetailSizer, size_any_feeder
from gapower.kernels.network import Network
from gapower.kernels.search.radial.details import least_at
from gapower.kernels.search.radial.edits import commit, touch
from gapower.kernels.search.radial.forest import Forest
from gapower.kernels.search.radial.pricing import list_feeder, settle_now
from gapower.kernels.sizing import Sizer, cheapest_for


@kernel
def resize(net: Network, forest: Forest, sizer: Sizer, wide: DetailSizer, most_labels: int) -> None:
    """Choose all forced sizes afresh, with fronts of up to `most_labels`."""
    for head in range(net.fed_count):
        if forest.node[head].parent < net.fed_count:
            continue
        count = list_feeder(net, forest, head)
        size_any_feeder(net, forest.branches, count, sizer, wide, most_labels)
        for i in range(count):
            node, size = touch(forest, forest.branches[i].node), sizer.line[i].best
            cheapest = cheapest_for(net, forest.branches[i], least_at(net, forest, forest.branches[i].node))
            node.forced_size = NONE if size == cheapest else size
        touch(forest, forest.node[head].parent)
    settle_now(net, forest)
    commit(forest)
