"""Annealing over meshes."""

import math

from gapower.kernels.compile import inline, kernel
from gapower.kernels.network import Array, Network
from gapower.kernels.rng import below, uniform
from gapower.kernels.search.anneal import adapted, is_best, temperature_of
from gapower.kernels.secure.mesh import Mesh, Policy, commit, undo
from gapower.kernels.secure.moves import relocate, reopen, repin, rewire, swap
from gapower.kernels.secure.pricing import settle

ROUND_WORK = 100
_MOVE_WORK = 3
# Cumulative percentages of the moves; the rest rewire.
_REPIN, _REOPEN, _SWAP, _RELOCATE = 10, 18, 26, 50


@inline
def _propose(rng: Array, net: Network, m: Mesh, policy: Policy) -> tuple[bool, bool]:
    """Whether a move was made, and whether to reopen its rings in their middle."""
    v, kind = below(rng, net.loads), below(rng, 100)
    if kind < _REPIN:
        return repin(rng, net, m, v), False
    if kind >= _RELOCATE or policy.keep_tree:
        made = rewire(rng, net, m, policy, v)
    elif kind < _REOPEN:
        return reopen(rng, m, v), False
    elif kind < _SWAP:
        made = swap(rng, net, m, policy, v)
    else:
        made = relocate(rng, net, m, policy, v)
    return made, not policy.keep_tree and below(rng, 3) > 0


@kernel
def totals(m: Mesh) -> tuple[float, float, float]:
    """Cost, excess, and the number of lines with no tie."""
    price = excess = unsecured = 0.0
    for edge in m.edge:
        price, excess, unsecured = price + edge.cost, excess + edge.excess, unsecured + edge.unsecured
    return price, excess, unsecured


@kernel
def anneal(rng: Array, net: Network, m: Mesh, policy: Policy, descents: Array, until: int, best: Array) -> None:
    """Run rounds until the work reaches `until` or the moves run out, keeping the best edges in `best`."""
    descent, tally = descents[0], m.tally[0]
    while descent.work < until:
        temperature, tally.work = temperature_of(descent), 0
        while tally.work < ROUND_WORK * net.loads and descent.moves < descent.most_moves:
            made, rebalance = _propose(rng, net, m, policy)
            tally.work += _MOVE_WORK
            if made and tally.touched:
                descent.moves += 1
                threshold = -temperature * math.log(uniform(rng))
                if settle(net, m, policy, rebalance, threshold) <= threshold:
                    commit(m)
                    continue
            undo(m)
        descent.work += tally.work
        price, tally.excess, unsecured = totals(m)
        if is_best(descent, price, tally.excess + unsecured):
            for e in range(len(best)):
                best[e] = m.edge[e]
        tally.excess_weight = adapted(tally.excess_weight, tally.excess, descent)
        tally.unsecured_weight = adapted(tally.unsecured_weight, unsecured, descent)
        if descent.moves >= descent.most_moves:
            return
