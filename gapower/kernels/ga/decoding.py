"""Conductors that follow from a chromosome's tree: the cheapest that keep the limits.

A child shares most feeders with its parents, so the conductors of recent feeders are remembered. They depend on the
feeder alone, and so no result depends on what is remembered.
"""

from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import NONE, Array, Rows, u64
from gapower.kernels.compile import inline, inner, kernel, pasted
from gapower.kernels.detail.flow import least_of, solve_feeders, sum_in_detail
from gapower.kernels.detail.model import NO_DROP_LIMIT, Detail
from gapower.kernels.detail.sizing import DetailSizer, new_detail_sizer, size_any_feeder
from gapower.kernels.flow import Branch, set_branch, set_size, sum_demands
from gapower.kernels.ga.trees import Tree, read_tree
from gapower.kernels.handles import by_handle
from gapower.kernels.lines import has_one_size
from gapower.kernels.network import Network
from gapower.kernels.sizing import Sizer, cheapest_for, new_sizer
from gapower.tuning import genetic as tuning

# An entry of the memory is a feeder's signature, with a conductor gene in place of these bits.
_GENE_BITS = u64(0xFFFF)


@by_handle
class Decoder(NamedTuple):
    # With no more cables laid than a gene can name, and with no path limits if voltage is not to be bought.
    net: Network
    memory: Array  # A row for each of a few signatures' remainders, and a column for each load.
    next: Array  # By node: the next one of its feeder, after its supplier,
    branch_of: Array  # and its place among the branches.
    branches: Rows[Branch]
    sizer: Sizer
    wide: DetailSizer


def new_decoder(net: Network, buys_voltage: bool) -> Decoder:
    arcs, rules = net.arc, net.rules
    if rules.sizes > rules.sizes_for_sale:
        arcs = arcs.copy()
        most = arcs["existing"] % rules.conductors + rules.sizes_for_sale - rules.conductors
        arcs["existing"] = np.minimum(arcs["existing"], most)
    rows = min(tuning.FEEDERS_A_LOAD, max(1, tuning.MOST_REMEMBERED_GENES // net.fed_count))
    lists = np.zeros(net.fed_count, np.int32), np.zeros(net.fed_count, np.int32)
    limit, model = net.limit, net.model.copy()
    if not buys_voltage:
        limit = limit._replace(max_drop=NO_DROP_LIMIT if rules.detailed else np.inf)
        model["max_rise"] = model["max_loop_pu"] = np.inf
    memory, branches = np.zeros((rows, net.fed_count), u64), np.zeros(net.fed_count, Branch)
    own = net._replace(arc=arcs, limit=limit, model=model)
    return Decoder(own, memory, *lists, branches, new_sizer(net), new_detail_sizer(net))


@inline
def _row_for(decoder: Decoder, signature: np.uint64) -> np.uint64:
    return (signature & _GENE_BITS) * u64(len(decoder.memory)) >> u64(16)


@pasted
def _cheapest_hold(net: Network, branches: Rows[Branch], count: int, detail: Detail) -> bool:
    """Give each line its cheapest cable, and return whether that is surely all there is to do."""
    if net.rules.detailed:
        sum_in_detail(net, branches, count, detail)
    else:
        sum_demands(branches, count)
    has_choice = False
    for i in range(count):
        set_size(net, branches[i], cheapest_for(net, branches[i], least_of(net, branches, i, detail)))
        has_choice |= not has_one_size(net, net.arc[u64(branches[i].arc)])
    if net.rules.solves_feeders or not has_choice:
        return not has_choice
    solve_feeders(net, branches, count, detail, net.limit.max_drop, False)
    worst_drop = 0.0
    for i in range(count):
        worst_drop = max(worst_drop, branches[i].drop)
    return worst_drop <= net.limit.max_drop


@pasted
def _size(net: Network, row: Array, tree: Tree, decoder: Decoder, head: int, labels: int) -> None:
    branches, count, v = decoder.branches, 0, head
    while v != NONE:
        own = tree.place[u64(v)]
        set_branch(net, branches[count], decoder.branch_of[u64(own.up)] if count else NONE, v, own.arc, 0)
        decoder.branch_of[u64(v)], count, v = count, count + 1, decoder.next[u64(v)]
    is_settled, signature = _cheapest_hold(net, branches, count, decoder.wide.detail), tree.place[u64(head)].signature
    if not is_settled:
        size_any_feeder(net, branches, count, decoder.sizer, decoder.wide, labels)
    for i in range(count):
        size, node = branches[i].size if is_settled else decoder.sizer.line[i].best, u64(branches[i].node)
        # A new source has no conductor.
        gene = size if size < net.rules.sizes_for_sale else 0
        row[u64(2) * node + u64(1)] = gene
        decoder.memory[_row_for(decoder, signature), node] = signature & ~_GENE_BITS | u64(gene)


@inner
def decode(row: Array, tree: Tree, decoder: Decoder, labels: int) -> None:
    """Set the conductor genes of the row that `tree` was read from."""
    net = decoder.net
    place, unknown = tree.place, False
    # Nothing waits any longer, so that field marks the feeders that are not remembered.
    for v in range(net.fed_count):
        if place[v].built:
            head = place[u64(place[v].head)]
            entry = decoder.memory[_row_for(decoder, head.signature), v]
            is_new = entry ^ head.signature > _GENE_BITS
            row[2 * v + 1], head.waiting, unknown = entry & _GENE_BITS, head.waiting | is_new, unknown | is_new
        decoder.next[v] = NONE
    if not unknown:
        return
    for i in range(net.fed_count):
        v = tree.order[i]
        head = u64(place[v].head)
        if place[head].waiting and place[v].built and v != head:
            decoder.next[v], decoder.next[head] = decoder.next[head], v
    for head in range(net.fed_count):
        if place[head].waiting:
            _size(net, row, tree, decoder, head, labels)


@kernel
def size_rows(net: Network, genes: Array, tree: Tree, decoder: Decoder, labels: int) -> None:
    """A row with a cycle stays as it is."""
    for row in genes:
        if read_tree(net, row, tree):
            decode(row, tree, decoder, labels)
