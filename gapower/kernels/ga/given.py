"""Chromosomes that come from outside: checking their genes, and repairing their cycles."""

import math
from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import NONE, Array, u64
from gapower.kernels.compile import inline, inner, kernel
from gapower.kernels.ga.trees import supplier_in
from gapower.kernels.network import Network

_UNSEEN, _ON_PATH = -1, -2


class Components(NamedTuple):
    """A component is a source with all that it feeds, or a cycle with all that hangs on it."""

    head: Array  # By node: the source, or one load of the cycle.
    joined_to: Array  # By head: itself, or the head of the component that it was joined to.
    on_cycle: Array


def new_components(net: Network) -> Components:
    return Components(
        np.zeros(len(net.node), np.int64), np.zeros(len(net.node), np.int64), np.zeros(net.fed_count, bool)
    )


@kernel
def admit(given: Array, ranges: Array, genes: Array, todo: Array) -> bool:
    """Copy rows into a population, and return whether every gene is a whole number in its range.

    `given` and `genes` are flat, and `ranges` holds those of a few rows, so that short rows fill the vector lanes too.
    """
    wrong = False
    for first in range(0, len(given), len(ranges)):
        for k in range(min(len(ranges), len(given) - first)):
            gene = given[u64(first + k)]
            wrong |= (gene < 0) | (gene >= ranges[k]) | (np.floor(gene) != gene)
            genes[u64(first + k)] = gene
    for row in range(len(todo)):
        todo[row] = row
    return not wrong


@inline
def _find_components(net: Network, row: Array, parts: Components) -> None:
    for v in range(len(net.node)):
        parts.head[v], parts.joined_to[v] = _UNSEEN if v < net.fed_count else v, v
    for start in range(net.fed_count):
        v = start
        while parts.head[v] == _UNSEEN:
            parts.head[v], parts.on_cycle[v] = _ON_PATH, False
            v = supplier_in(net, row, v)
        head = parts.head[v]
        if head == _ON_PATH:
            head = v
            while not parts.on_cycle[v]:
                parts.on_cycle[v] = True
                v = supplier_in(net, row, v)
        v = start
        while parts.head[v] == _ON_PATH:
            parts.head[v] = head
            v = supplier_in(net, row, v)


@inline
def _component(parts: Components, v: int) -> int:
    head = parts.head[v]
    while parts.joined_to[head] != head:
        parts.joined_to[head] = parts.joined_to[parts.joined_to[head]]
        head = parts.joined_to[head]
    return head


@inline
def _way_out(net: Network, parts: Components, v: int, head: int) -> int:
    """The shortest arc from `v` to another component, or NONE."""
    first = np.int64(net.node[v].first)
    for arc in range(first, first + net.node[v].degree):
        if _component(parts, net.arc[arc].to) != head:
            return arc
    return NONE


@inline
def _best_exit(net: Network, row: Array, parts: Components, head: int) -> int:
    """The shortest arc out of a component, among those that start nearest to its cycle."""
    found, shortest_km, v = NONE, math.inf, head
    while True:
        arc = _way_out(net, parts, v, head)
        if arc >= 0 and net.arc[arc].length_km < shortest_km:
            found, shortest_km = arc, net.arc[arc].length_km
        v = supplier_in(net, row, v)
        if v == head:
            break
    if found >= 0:
        return found
    fewest_steps = net.fed_count
    for start in range(net.fed_count):
        arc = _way_out(net, parts, start, head) if _component(parts, start) == head else NONE
        if arc >= 0:
            v, steps = start, 0
            while not (parts.on_cycle[v] and parts.head[v] == head):
                v, steps = supplier_in(net, row, v), steps + 1
            if steps < fewest_steps or (steps == fewest_steps and net.arc[arc].length_km < shortest_km):
                found, fewest_steps, shortest_km = arc, steps, net.arc[arc].length_km
    return found


@inner
def repair_row(net: Network, row: Array, parts: Components) -> None:
    """Open each cycle and feed it from outside, turning round the lines between that point and the cycle."""
    _find_components(net, row, parts)
    for head in range(net.fed_count):
        if parts.head[head] != head:
            continue
        arc = _best_exit(net, row, parts, head)
        parts.joined_to[head] = _component(parts, net.arc[arc].to)
        v = np.int64(net.arc[net.arc[arc].back].to)
        while True:
            old = net.arc[net.node[v].first + row[2 * v]]
            row[2 * v] = arc - net.node[v].first
            if parts.on_cycle[v] and parts.head[v] == head:
                break
            v, arc = np.int64(old.to), old.back


@kernel
def repair(net: Network, genes: Array, parts: Components) -> None:
    for row in genes:
        repair_row(net, row, parts)
