"""A graph of closed lines and open ties as the search holds it, and questions about it."""

from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import Array, Int32, Record, Rows, u64
from gapower.kernels.compile import inline
from gapower.kernels.demand import Burden, Demand
from gapower.kernels.detail.model import Detail, new_detail
from gapower.kernels.flow import Branch
from gapower.kernels.handles import by_handle
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng
from gapower.kernels.search.lists import draw_item
from gapower.tuning.memetic import MOST_LINES_TO_DRAW_FROM

# The states of an edge. One that is KEPT_OPEN stays so even if a load is then left without supply.
CLOSED, OPEN, KEPT_OPEN = 0, 1, 2


class Edge(Record):
    """A line or a tie."""

    normal: Burden  # In normal operation.
    cost: float
    excess: float
    lacks_tie: float  # 1 for a line that needs a backup and has none.
    arc: Int32  # From `start` to `end`; NONE in a free row.
    start: Int32
    end: Int32
    state: Int32
    forced_size: Int32  # That sizing starts from, or NONE.
    size: Int32
    entry: Int32  # Its place in the journal, or NONE.


class Half(Record):
    """Edge e has the halves 2e, in the list of its start, and 2e + 1, in that of its end."""

    next: Int32
    previous: Int32


class Vertex(Record):
    supply: Demand  # Of a source.
    first: Int32  # The first half in its list,
    degree: Int32  # and how many there are.
    place: Int32  # Of a load: its branch in the tree under evaluation.
    feeders: Int32  # Of a source.
    # While that tree is laid out: whether it is listed, the half that feeds it, and the size of its subtree.
    gathered: Int32
    half: Int32
    span: Int32


class Backup(Record):
    """Of a branch of the tree under evaluation."""

    beyond: Int32  # The first branch after its subtree.
    head: Int32  # Its feeder's first branch.
    required: Int32  # Whether a load beyond it needs a backup.
    tie: Int32  # The half that backs it up,
    inside: Int32  # and the branch in its subtree at which that starts.
    moved: Int32  # Its place after a switch.


class MeshTally(Record):
    excess_weight: float  # The penalty for excess,
    tie_weight: float  # and for a line that lacks a tie.
    excess: float
    touched: int  # The length of the journal.
    members: int
    cursor: int  # Where the search for a free edge goes on.
    work: int  # In this round.


class Policy(NamedTuple):
    max_drop: float  # In normal operation.
    parallel_ties: bool
    keep_tree: bool
    prices_whole: bool  # Price the whole network after each move, since sources tie its parts together.
    inherits_ties: bool  # A tie that backs up a line also backs up those between it and the tie, unchecked.
    checks_all_feeders: bool  # Even those that a switch leaves alone.
    # No move may join more loads than this by lines and ties, since every later move there must price them all.
    largest_group: int = 2**31


@by_handle
class Mesh(NamedTuple):
    edge: Rows[Edge]
    half: Rows[Half]
    vertex: Rows[Vertex]
    tally: Rows[MeshTally]
    touched: Array  # The journal: which edges changed,
    saved: Rows[Edge]  # and what they held before.
    members: Array  # The loads under evaluation.
    waiting: Array
    tree: Rows[Branch]  # How they run normally,
    backup: Rows[Backup]
    switched: Rows[Branch]  # and after a fault.
    normal: Detail  # Of those two, in the detailed model.
    after: Detail


def new_mesh(net: Network) -> Mesh:
    # No plan needs more ties than lines; the rest is room to move.
    edges = 3 * net.fed_count + 8
    return Mesh(
        edge=np.zeros(edges, Edge),
        half=np.zeros(2 * edges, Half),
        vertex=np.zeros(len(net.node), Vertex),
        tally=np.zeros(1, MeshTally),
        touched=np.zeros(edges, np.int32),
        saved=np.zeros(edges, Edge),
        members=np.zeros(net.fed_count, np.int32),
        waiting=np.zeros(2 * edges, np.int32),
        tree=np.zeros(net.fed_count, Branch),
        backup=np.zeros(net.fed_count, Backup),
        switched=np.zeros(net.fed_count, Branch),
        normal=new_detail(net.model, net.sums),
        after=new_detail(net.model, net.sums),
    )


@inline
def first_half(mesh: Mesh, v: int) -> int:
    return mesh.vertex[u64(v)].first


@inline
def next_half(mesh: Mesh, half: int) -> int:
    return mesh.half[u64(half)].next


@inline
def far_end(mesh: Mesh, half: int) -> int:
    edge = mesh.edge[u64(half >> 1)]
    return edge.start if half & 1 else edge.end


@inline
def arc_of(net: Network, mesh: Mesh, half: int) -> int:
    """The arc that leads to the half's far end."""
    arc = mesh.edge[u64(half >> 1)].arc
    return net.arc[u64(arc)].back if half & 1 else arc


@inline
def draw_half(rng: Rng, mesh: Mesh, v: int) -> int:
    return draw_item(rng, mesh.half, first_half(mesh, v), min(mesh.vertex[u64(v)].degree, MOST_LINES_TO_DRAW_FROM))
