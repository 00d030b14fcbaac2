"""Screening children before they are evaluated, so that no evaluation is spent on a cycle or on a known plan."""

from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import NONE, Array, Rows, u64
from gapower.kernels.compile import inline, inner
from gapower.kernels.ga.decoding import Decoder, decode, new_decoder
from gapower.kernels.ga.given import Components, new_components, repair_row
from gapower.kernels.ga.pareto import Fronts, new_fronts
from gapower.kernels.ga.population import Population
from gapower.kernels.ga.trees import Tree, new_tree, read_tree, signature_of
from gapower.kernels.handles import by_handle
from gapower.kernels.heap import Entry
from gapower.kernels.network import Network


@by_handle
class Screen(NamedTuple):
    """The memory of the operators that the paper lacks. The *pool* is the parents, and then the children."""

    tree: Tree
    components: Components
    decoder: Decoder
    table: Array  # Members of the pool, by their signatures.
    twin: Array  # By child: the member of the pool that was the same plan before it, or NONE.
    heap: Rows[Entry]
    stays: Array  # By member of the pool.
    fronts: Fronts


def new_screen(net: Network, size: int, buys_voltage: bool, log_rows: int = 0) -> Screen:
    table = np.zeros(4 << size.bit_length(), np.int32)
    by_member = np.zeros(size, np.int32), np.zeros(2 * size, Entry), np.zeros(2 * size, bool)
    decoder, fronts = new_decoder(net, buys_voltage), new_fronts(net, size, log_rows)
    return Screen(new_tree(net), new_components(net), decoder, table, *by_member, fronts)


@inline
def clear(table: Array) -> None:
    for slot in range(len(table)):
        table[slot] = NONE


@inline
def _signature(old: Population, new: Population, member: int) -> np.uint64:
    return old.signature[u64(member)] if member < len(old.cost) else new.signature[u64(member - len(old.cost))]


@inline
def twin_of(table: Array, old: Population, new: Population, member: int) -> int:
    """The member that was entered before with the same plan. If there is none, enter this one and return NONE."""
    signature, mask = _signature(old, new, member), u64(len(table) - 1)
    slot = signature & mask
    while table[slot] != NONE:
        if _signature(old, new, table[slot]) == signature:
            return np.int64(table[slot])  # type: ignore[return-value]
        slot = slot + u64(1) & mask
    table[slot] = member
    return NONE


@inner
def screen_children(
    net: Network, old: Population, new: Population, has_parents: bool, labels: int, changed: Array, screen: Screen
) -> None:
    """Make each child a tree, decode it with fronts of `labels` unless that is 0, and mark it changed if it is new."""
    clear(screen.table)
    for parent in range(len(old.cost) * has_parents):
        twin_of(screen.table, old, new, parent)
    for k in range(len(new.cost)):
        row = new.genes[k]
        while not read_tree(net, row, screen.tree):
            repair_row(net, row, screen.components)
        if labels:
            decode(row, screen.tree, screen.decoder, labels)
        new.signature[k] = signature_of(net, row, screen.tree, not labels)
        screen.twin[k] = twin_of(screen.table, old, new, len(old.cost) + k)
        changed[k] = screen.twin[k] == NONE


@inline
def score_twins(old: Population, new: Population, twin: Array) -> None:
    size = len(old.cost)
    for k in range(size):
        if twin[k] >= size:
            new.cost[k], new.violation[k] = new.cost[twin[k] - size], new.violation[twin[k] - size]
        elif twin[k] != NONE:
            new.cost[k], new.violation[k] = old.cost[twin[k]], old.violation[twin[k]]
