"""The local search: random moves under a falling temperature, with penalty weights that adapt."""

import math

from gapower.kernels.compile import inline, kernel
from gapower.kernels.neighbours import draw_arc
from gapower.kernels.network import Array, Network, record
from gapower.kernels.rng import below, uniform
from gapower.kernels.search.forest import NONE, Forest, commit, undo
from gapower.kernels.search.moves import exchange, exchange_back, relocate, repin, swap
from gapower.kernels.search.pricing import settle, store, totals
from gapower.kernels.search.rebuild import ruin_and_recreate

# `cost` and `excess` are those of the best plan of this descent: least excess first, then least cost.
DESCENT = record(f8="temperature cooling min_weight max_weight cost excess feasible_share", i8="moves a b c d e")


@inline
def _propose(rng: Array, net: Network, f: Forest, descent: Array) -> bool:
    v, kind = below(rng, net.loads), below(rng, 100)
    if kind < descent.a and (net.rules.watch_drop or net.rules.ac):
        return repin(rng, net, f, v)
    kind = below(rng, 100)
    if kind < descent.b:
        return ruin_and_recreate(rng, net, f, v)
    arc = draw_arc(rng, net, v)
    if kind < descent.c:
        return relocate(rng, net, f, v, arc)
    if kind < descent.d:
        return swap(net, f, v, net.arc[arc].to + 0)
    if exchange(rng, net, f, v, arc) == NONE:
        return False
    return kind >= descent.e or exchange_back(rng, net, f, v)


@inline
def adapted(weight: float, excess: float, descent: Array) -> float:
    """Steer a weight so that its limit holds at the wanted share of the checks."""
    step = 0.1 * (descent.feasible_share if excess > 0 else descent.feasible_share - 1)
    return min(max(weight * (1 + step), descent.min_weight), descent.max_weight)


@kernel
def note_best(net: Network, f: Forest, descents: Array, best: Array) -> tuple[float, float, float]:
    """Keep the forest's plan if it is the descent's best, and return its three excesses."""
    price, over, sag, sources = totals(net, f)
    descent, excess = descents[0], over + sag + sources
    if excess < descent.excess or (excess == descent.excess and price < descent.cost):
        descent.cost, descent.excess = price, excess
        store(f, best)
    return over, sag, sources


@kernel
def anneal(rng: Array, net: Network, f: Forest, descents: Array, sweeps: int, best: Array) -> None:
    """Run `sweeps` rounds of one move per load, cooling after each."""
    descent, tally = descents[0], f.tally[0]
    for _ in range(sweeps):
        for _ in range(net.loads):
            if _propose(rng, net, f, descent):
                descent.moves += 1
                threshold = -descent.temperature * math.log(uniform(rng))
                if settle(net, f, threshold) <= threshold:
                    commit(f)
                    continue
            undo(f)
        over, sag, sources = note_best(net, f, descents, best)
        tally.over_weight = adapted(tally.over_weight, over, descent)
        tally.sag_weight = adapted(tally.sag_weight, sag, descent)
        tally.source_weight = adapted(tally.source_weight, sources, descent)
        descent.temperature *= descent.cooling
