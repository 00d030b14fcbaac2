"""The local search: random moves under a falling temperature, with penalty weights that adapt."""

from itertools import accumulate

from gapower.kernels.arrays import NONE, Rows, u64
from gapower.kernels.compile import inline, kernel, pasted
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng, below, chance, draw_share, uniform
from gapower.kernels.search import descent
from gapower.kernels.search.crossings import recount
from gapower.kernels.search.descent import Descent
from gapower.kernels.search.neighbours import draw_arc
from gapower.kernels.search.paths import Terrain
from gapower.kernels.search.radial import moves
from gapower.kernels.search.radial.edits import commit, is_changed, undo
from gapower.kernels.search.radial.forest import Choice, Forest
from gapower.kernels.search.radial.insertion import insert_junction, split_line
from gapower.kernels.search.radial.pricing import copy_plan, totals
from gapower.kernels.search.radial.rebuild import ruin_and_recreate
from gapower.kernels.search.radial.reroute import has_other_ways, reroute
from gapower.kernels.search.radial.sources import move_source
from gapower.kernels.search.radial.terrain import accepts, is_unused
from gapower.kernels.search.radial.untangle import rebend
from gapower.kernels.search.radial.voltage import is_accepted
from gapower.tuning import memetic as tuning

_RUIN, _RELOCATE, _SWAP, _SWAP_TAILS, _DOUBLE_EXCHANGE = accumulate(
    (tuning.RUIN_SHARE, tuning.RELOCATE_SHARE, tuning.SWAP_SHARE, tuning.SWAP_TAILS_SHARE, tuning.DOUBLE_EXCHANGE_SHARE)
)


@inline
def _next_load(rng: Rng, net: Network, v: int) -> int:
    """Mostly a neighbour of the last one, whose surroundings are still in the processor's cache."""
    node, pick = net.node[u64(v)], below(rng, tuning.MOVES_A_JUMP)
    rank = pick % tuning.NEXT_LOAD_NEIGHBOURS
    near = net.arc[u64(node.first + (rank if rank < node.degree else rank % node.degree))].to
    return near if pick and near < net.fed_count else below(rng, net.fed_count)


@pasted
def _propose(rng: Rng, net: Network, forest: Forest, v: int) -> bool:
    if (net.limit.watch_drop or net.rules.ac) and chance(rng, tuning.FORCE_SIZE_SHARE):
        return moves.force_size(rng, net, forest, v)
    if net.rules.shortcuts and chance(rng, tuning.CHANGE_ROUTE_SHARE):
        return moves.change_route(net, forest, v)
    if net.rules.few_routes:
        return moves.shift_open_points(rng, net, forest, v)
    kind = draw_share(rng)
    if kind < _RUIN:
        is_tree = ruin_and_recreate(rng, net, forest, v)
        forest.tally[0].work += tuning.RUIN_WORK * forest.tally[0].touched
        return is_tree
    arc = draw_arc(rng, net, v)
    if moves.leads_nowhere(net, forest, arc):
        return False
    if kind < _RELOCATE:
        return moves.relocate(rng, net, forest, v, arc)
    if kind < _SWAP:
        return moves.swap(net, forest, v, net.arc[arc].to)
    if kind < _SWAP_TAILS:
        return moves.swap_tails(rng, net, forest, v, arc)
    is_tree = moves.exchange(rng, net, forest, v, arc)
    return is_tree and (kind >= _DOUBLE_EXCHANGE or moves.exchange_back(rng, net, forest, v))


@pasted
def _propose_on(rng: Rng, net: Network, forest: Forest, terrain: Terrain, v: int) -> bool:
    if is_unused(net, forest, v):
        return False
    if net.rules.chooses_sources and chance(rng, tuning.SOURCE_MOVE_SHARE):
        return move_source(rng, net, forest, terrain.paths, v)
    if net.rules.passes_junctions and net.limit.watch_drop and chance(rng, tuning.SPLIT_SHARE):
        return split_line(rng, net, forest, v)
    if net.rules.junctions and chance(rng, tuning.INSERTION_SHARE):
        return insert_junction(rng, net, forest, terrain.paths, v)
    if net.rules.junctions and chance(rng, tuning.REROUTE_SHARE):
        return has_other_ways(net, v) and reroute(rng, net, forest, terrain.paths, v)
    if len(terrain.crossings.course) and chance(rng, tuning.REBEND_SHARE):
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
    run, tally = descents[0], forest.tally[0]
    if terrain is not None:
        recount(terrain.crossings, forest.node)
    while run.work < until:
        temperature, tally.work, v = descent.temperature_of(run), 0, below(rng, net.fed_count)
        while tally.work < tuning.ROUND_WORK * net.fed_count and descent.has_moves_left(run):
            v, tally.forced_line = _next_load(rng, net, v), NONE
            is_tree = _propose(rng, net, forest, v) if terrain is None else _propose_on(rng, net, forest, terrain, v)
            tally.work += tuning.MOVE_WORK + tally.touched // tuning.PRICED_NODES_A_WORK
            # A move may end where it began, and an AC flow is too dear a way to find that out.
            if is_tree and (not net.rules.solves_feeders or is_changed(forest)):
                run.moves += 1
                if terrain is None:
                    accepted = is_accepted(net, forest, temperature, uniform(rng))
                else:
                    accepted = accepts(net, forest, terrain.crossings, descent.threshold_at(temperature, uniform(rng)))
                if accepted:
                    commit(forest)
                    continue
            undo(forest)
        run.work += tally.work
        price, line_excess, voltage_excess, sources = totals(net, forest)
        excess = line_excess + voltage_excess + sources
        if terrain is not None:
            excess += descent.weigh_crossings(terrain.crossings, run)
        if descent.is_best(run, price, excess):
            copy_plan(forest, best)
        tally.line_weight = descent.adapted(tally.line_weight, line_excess, run)
        tally.voltage_weight = descent.adapted(tally.voltage_weight, voltage_excess, run)
        tally.source_weight = descent.adapted(tally.source_weight, sources, run)
        if not descent.has_moves_left(run):
            return
