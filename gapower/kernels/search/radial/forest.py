"""A radial plan as the search holds it, and questions about it.

A junction that the plan does not use has no parent and no arc.
"""

from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import NONE, Array, Float32, Int32, Record, Rows, u64
from gapower.kernels.compile import inline
from gapower.kernels.demand import Demand
from gapower.kernels.detail.model import Detail, new_detail
from gapower.kernels.flow import Branch
from gapower.kernels.handles import by_handle
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng
from gapower.kernels.rows import on_cache_lines
from gapower.kernels.search.lists import draw_item


class TreeNode(Record):
    """A node, and the line that feeds it."""

    demand: Demand  # Its own and all beyond it.
    cost: float
    extra_cost: float  # What `forced_size` adds to the cost.
    excess: float  # Over the limits of the line or, for a source, of the source.
    drop: float  # Along the line, under the nominal flow.
    worst_drop: float  # From the line's start to the worst node beyond.
    # Only a feeder's first line has the next five, for the whole feeder. `ac_*` is what the AC flow adds.
    voltage_excess: float
    ac_cost: float
    ac_excess: float
    ac_losses: Demand
    nominal_share: Float32  # The nominal drop over the true one.
    parent: Int32
    arc: Int32  # To the parent.
    forced_size: Int32  # Chosen over the cheapest for the voltage's sake, or NONE.
    size: Int32
    band: Int32
    entry: Int32  # Its place in the journal, or NONE.
    waiting: Int32  # For so many children, in `update_drops`.


class Gauge(Record):
    """A line under one path limit of the detailed model. In the plain one, its `TreeNode` serves for this."""

    demand: Demand  # The flow that causes its drop.
    drop: float
    worst_drop: float
    nominal_share: float


class Family(Record):
    child: Int32  # The first.
    next: Int32  # Among its siblings.
    previous: Int32
    children: Int32


class Choice(Record):
    """How one load or junction is fed. A plan has a row for each."""

    arc: Int32
    size: Int32
    forced_size: Int32


class ForestTally(Record):
    # The penalty for each kind of excess.
    line_weight: float
    voltage_weight: float
    source_weight: float
    extra_cost: float  # Of the touched lines.
    touched: int  # The length of the journal.
    work: int  # In this round.
    piece: int  # Counts the pieces that have sought a joint.
    forced_line: int  # The node whose size the move chose, or NONE.
    # In the detailed model: the length of a node's sums, and for how much of the journal sums and gauges are saved.
    width: int
    kept_sums: int
    kept_gauges: int


class Trade(Record):
    """The best other cable for a line, where cost is traded against voltage drop. Each path limit has a row."""

    price: float
    drop: float  # That it adds or saves.
    value: float  # The cost that it saves for each unit of drop that it adds.
    drop_above: float  # From the source to the line's start.
    limit: float  # Of the feeder's drop.
    other_ways: float  # How many more ways that lack drop leave this node.
    size: int


class Passage(Record):
    """The penalised cost of a line with and without a loose piece. The ways from its joints soon meet."""

    loaded: float
    unloaded: float
    piece: int


@by_handle
class Forest(NamedTuple):
    node: Rows[TreeNode]
    family: Rows[Family]
    tally: Rows[ForestTally]
    touched: Array  # The journal: which nodes changed,
    saved: Rows[TreeNode]  # and what they held before.
    stack: Array
    branches: Rows[Branch]
    trade: Rows[Trade]
    passage: Rows[Passage]
    # In the detailed model: by node, and then by place in the journal. Each node has a gauge for each watched limit.
    # Under AC, a row is twice as long, and a feeder's first node has in it what the losses add. The last is spare.
    sums: Array
    gauge: Rows[Gauge]
    detail: Detail


def new_forest(net: Network) -> Forest:
    count, watched = len(net.node), int(net.model["watched"].sum())
    return Forest(
        node=np.zeros(count, TreeNode),
        family=np.zeros(count, Family),
        tally=np.zeros(1, ForestTally),
        touched=np.zeros(count, np.int32),
        saved=np.zeros(count, TreeNode),
        stack=np.zeros(2 * count, np.int32),
        branches=np.zeros(count, Branch),
        trade=np.zeros(count * max(watched, 1), Trade),
        passage=np.zeros(count, Passage),
        sums=on_cache_lines((2 * count + 1, net.sums.shape[1] * (1 + net.rules.ac)), float),
        gauge=np.zeros(2 * count * watched, Gauge),
        detail=new_detail(net.model, net.sums),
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
def draw_child(rng: Rng, forest: Forest, v: int) -> int:
    return draw_item(rng, forest.family, child_of(forest, v), forest.family[u64(v)].children)


@inline
def top_of(net: Network, forest: Forest, v: int) -> int:
    """The first node of v's feeder, or the root of the loose piece that it is in."""
    while u64(parent_of(forest, v)) < u64(net.fed_count):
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
