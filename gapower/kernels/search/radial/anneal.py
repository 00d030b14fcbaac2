"""The local search: random moves under a falling temperature, with penalty weights that adapt."""

from gapower.kernels.arrays import NONE, Rows, u64
from gapower.kernels.compile import inline, kernel, pasted
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng, below, uniform
from gapower.kernels.search.crossings import recount
from gapower.kernels.search.descent import (
    Descent,
    adapted,
    has_moves_left,
    is_best,
    temperature_of,
    threshold_at,
    weigh_crossings,
)
from gapower.kernels.search.neighbours import draw_arc
from gapower.kernels.search.radial.forest import Choice, Forest, commit, is_unused, undo
from gapower.kernels.search.radial.insertion import insert_junction
from gapower.kernels.search.radial.moves import (
    exchange,
    exchange_back,
    force_size,
    leads_nowhere,
    relocate,
    swap,
    swap_tails,
)
from gapower.kernels.search.radial.pricing import copy_plan, totals
from gapower.kernels.search.radial.rebuild import ruin_and_recreate
from gapower.kernels.search.radial.reroute import has_other_ways, reroute
from gapower.kernels.search.radial.sources import move_source
from gapower.kernels.search.radial.terrain import accepts
from gapower.kernels.search.radial.untangle import rebend
from gapower.kernels.search.radial.voltage import is_accepted
from gapower.kernels.search.terrain import Terrain

# Temperature and weights change once a round, which is this much work for each load.
ROUND_WORK = 12
_MOVE_WORK = 4
_RUIN_WORK = 9
# Cumulative percentages of the moves; the rest are single branch exchanges. Ruin and recreate costs as much as ten
# other moves, and moving one node is the most useful of them.
_RUIN, _RELOCATE, _SWAP, _SWAP_TAILS, _DOUBLE_EXCHANGE = 2, 42, 49, 68, 81
_REPIN = 10
# Drawn before those, each as a percentage of what is left: where sources cost money, where there are junctions,
# and where lines may not cross.
_SOURCE, _INSERT, _REROUTE, _REBEND = 3, 65, 25, 5


@inline
def _next_load(rng: Rng, net: Network, v: int) -> int:
    """Mostly a neighbour of the last one, whose surroundings are still in the processor's cache."""
    node, pick = net.node[u64(v)], below(rng, 32)
    rank = pick & 3 if node.degree > 3 else (pick & 3) % node.degree
    near = net.arc[u64(node.first + rank)].to
    return near if pick and near < net.loads else below(rng, net.loads)


@pasted
def _propose(rng: Rng, net: Network, forest: Forest, v: int) -> bool:
    if (net.rules.watch_drop or net.rules.ac) and below(rng, 100) < _REPIN:
        return force_size(rng, net, forest, v)
    kind = below(rng, 100)
    if kind < _RUIN:
        whole = ruin_and_recreate(rng, net, forest, v)
        forest.tally[0].work += _RUIN_WORK * forest.tally[0].touched
        return whole
    arc = draw_arc(rng, net, v)
    if leads_nowhere(net, forest, arc):
        return False
    if kind < _RELOCATE:
        return relocate(rng, net, forest, v, arc)
    if kind < _SWAP:
        return swap(net, forest, v, net.arc[arc].to)
    if kind < _SWAP_TAILS:
        return swap_tails(rng, net, forest, v, arc)
    return exchange(rng, net, forest, v, arc) and (kind >= _DOUBLE_EXCHANGE or exchange_back(rng, net, forest, v))


@pasted
def _propose_on(rng: Rng, net: Network, forest: Forest, terrain: Terrain, v: int) -> bool:
    if is_unused(net, forest, v):
        return False
    if net.rules.chooses_sources and below(rng, 100) < _SOURCE:
        return move_source(rng, net, forest, terrain.paths, v)
    if net.rules.junctions and below(rng, 100) < _INSERT:
        return insert_junction(rng, net, forest, terrain.paths, v)
    if net.rules.junctions and below(rng, 100) < _REROUTE:
        return has_other_ways(net, v) and reroute(rng, net, forest, terrain.paths, v)
    if len(terrain.crossings.course) and below(rng, 100) < _REBEND:
        return rebend(net, forest, terrain.crossings, v)
    return _propose(rng, net, forest, v)


@kernel
def anneal(
    rng: Rng,
    net: Network,
    forest: Forest,
    terrain: Terrain | None,
    descents: Rows[Descent],
    until: int,
    best: Rows[Choice],
) -> None:
    """Run rounds until the work reaches `until` or the moves run out, keeping the best plan in `best`.

    numba compiles this apart for a `terrain` of None, so a plain case pays nothing for the other branches.
    """
    descent, tally = descents[0], forest.tally[0]
    if terrain is not None:
        recount(terrain.crossings, forest.node)
    while descent.work < until:
        temperature, tally.work, v = temperature_of(descent), 0, below(rng, net.loads)
        while tally.work < ROUND_WORK * net.loads and has_moves_left(descent):
            v, tally.forced_line = _next_load(rng, net, v), NONE
            whole = _propose(rng, net, forest, v) if terrain is None else _propose_on(rng, net, forest, terrain, v)
            tally.work += _MOVE_WORK + tally.touched // 3
            if whole:
                descent.moves += 1
                if terrain is None:
                    accepted = is_accepted(net, forest, temperature, uniform(rng))
                else:
                    accepted = accepts(net, forest, terrain.crossings, threshold_at(temperature, uniform(rng)))
                if accepted:
                    commit(forest)
                    continue
            undo(forest)
        descent.work += tally.work
        price, line_excess, voltage_excess, sources = totals(net, forest)
        excess = line_excess + voltage_excess + sources
        if terrain is not None:
            excess += weigh_crossings(terrain.crossings, descent)
        if is_best(descent, price, excess):
            copy_plan(forest, best)
        tally.line_weight = adapted(tally.line_weight, line_excess, descent)
        tally.voltage_weight = adapted(tally.voltage_weight, voltage_excess, descent)
        tally.source_weight = adapted(tally.source_weight, sources, descent)
        if not has_moves_left(descent):
            return
