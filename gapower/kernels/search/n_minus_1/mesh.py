"""A graph of closed lines and open ties that can be edited, and the edits taken back."""

from typing import NamedTuple

import numpy as np

from gapower.kernels.compile import inline
from gapower.kernels.flow import BRANCH
from gapower.kernels.network import Array, Network, Record, record
from gapower.kernels.rng import below

u64 = np.uint64
NONE = -1
CLOSED, OPEN, KEPT_OPEN = 0, 1, 2

# `arc` runs from `start` to `end`, and is NONE in a free row. `forced_size` is the cable that sizing starts from.
# `current_kva2` is that of normal operation; `lacks_tie` is 1 for a line that no tie backs up.
EDGE = record(f8="current_kva2 cost excess lacks_tie", i4="arc start end state forced_size size entry")
# Edge e has halves 2e, in the list of its start, and 2e + 1, in that of its end.
HALF = record(i4="next previous")
# `place` is a load's index in the tree under evaluation; a source has its flow and feeders instead.
VERTEX = record(f8="p_kw q_kvar", i4="first degree place feeders gathered half span")
# For each branch of that tree: where its subtree ends, its feeder's first branch, the tie that backs it up with
# that tie's branch inside the subtree, and its index after a switch.
BACKUP = record(i4="beyond head required tie inside moved")
TALLY = record(f8="excess_weight tie_weight excess", i8="touched members cursor work")


class Policy(NamedTuple):
    max_drop: float  # In normal operation.
    parallel_ties: bool
    keep_tree: bool
    prices_whole: bool  # Price the whole network after each move, since sources tie its parts together.
    inherits_ties: bool  # A tie that backs up a line also backs up those between it and the tie, unchecked.
    checks_all_feeders: bool  # Check the feeders that a switch leaves alone, too.
    # No move may join more loads than this by lines and ties, since every later move there must price them all.
    largest_group: int = 2**31


class Mesh(NamedTuple):
    edge: Array
    half: Array
    vertex: Array
    tally: Array
    touched: Array  # The journal: which edges changed,
    saved: Array  # and what they held before.
    members: Array  # The loads under evaluation.
    waiting: Array
    tree: Array
    backup: Array
    switched: Array


def new_mesh(net: Network) -> Mesh:
    # No plan needs more ties than lines; the rest is room to move.
    edges = 3 * net.loads + 8
    return Mesh(
        edge=np.zeros(edges, EDGE),
        half=np.zeros(2 * edges, HALF),
        vertex=np.zeros(len(net.node), VERTEX),
        tally=np.zeros(1, TALLY),
        touched=np.zeros(edges, np.int32),
        saved=np.zeros(edges, EDGE),
        members=np.zeros(net.loads, np.int32),
        waiting=np.zeros(2 * edges, np.int32),
        tree=np.zeros(net.loads, BRANCH),
        backup=np.zeros(net.loads, BACKUP),
        switched=np.zeros(net.loads, BRANCH),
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
def draw_half(rng: Array, mesh: Mesh, v: int) -> int:
    half = first_half(mesh, v)
    for _ in range(below(rng, min(mesh.vertex[u64(v)].degree, 32))):
        half = next_half(mesh, half)
    return half


@inline
def touch(mesh: Mesh, e: int) -> Record:
    edge = mesh.edge[u64(e)]
    if edge.entry == NONE:
        count = mesh.tally[0].touched
        mesh.saved[u64(count)] = edge
        mesh.touched[u64(count)], edge.entry = e, count
        mesh.tally[0].touched = count + 1
    return edge


@inline
def hook(mesh: Mesh, e: int) -> None:
    for half in range(2 * e, 2 * e + 2):
        vertex = mesh.vertex[u64(far_end(mesh, half ^ 1))]
        mesh.half[u64(half)].next, mesh.half[u64(half)].previous = vertex.first, NONE
        if vertex.first != NONE:
            mesh.half[u64(vertex.first)].previous = half
        vertex.first = half
        vertex.degree += 1


@inline
def unhook(mesh: Mesh, e: int) -> None:
    for half in range(2 * e, 2 * e + 2):
        vertex, own = mesh.vertex[u64(far_end(mesh, half ^ 1))], mesh.half[u64(half)]
        if own.previous == NONE:
            vertex.first = own.next
        else:
            mesh.half[u64(own.previous)].next = own.next
        if own.next != NONE:
            mesh.half[u64(own.next)].previous = own.previous
        vertex.degree -= 1


@inline
def commit(mesh: Mesh) -> None:
    for k in range(mesh.tally[0].touched):
        edge = mesh.edge[u64(mesh.touched[k])]
        mesh.tally[0].excess += edge.excess - mesh.saved[k].excess
        edge.entry = NONE
    mesh.tally[0].touched = 0


@inline
def undo(mesh: Mesh) -> None:
    for k in range(mesh.tally[0].touched):
        e = mesh.touched[k]
        moved = mesh.edge[u64(e)].arc != mesh.saved[k].arc
        if moved and mesh.edge[u64(e)].arc != NONE:
            unhook(mesh, e)
        mesh.edge[u64(e)] = mesh.saved[k]
        if moved and mesh.saved[k].arc != NONE:
            hook(mesh, e)
    mesh.tally[0].touched = 0
