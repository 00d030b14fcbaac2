"""Annealing over meshes."""

from itertools import accumulate

from gapower.kernels.arrays import Rows
from gapower.kernels.compile import inline, kernel, pasted
from gapower.kernels.network import Network
from gapower.kernels.records import copy_record
from gapower.kernels.rng import Rng, below, chance, draw_share, uniform
from gapower.kernels.search import descent
from gapower.kernels.search.crossings import recount
from gapower.kernels.search.descent import Descent
from gapower.kernels.search.n_minus_1.edits import commit, undo
from gapower.kernels.search.n_minus_1.layout import is_unused
from gapower.kernels.search.n_minus_1.mesh import Edge, Mesh, Policy
from gapower.kernels.search.n_minus_1.moves import change_route, force_size, relocate, reopen, rewire, swap
from gapower.kernels.search.n_minus_1.pricing import settle
from gapower.kernels.search.n_minus_1.rings import repath
from gapower.kernels.search.n_minus_1.terrain import accepts, sources_cost
from gapower.kernels.search.paths import Terrain
from gapower.tuning import n_minus_1 as tuning

_FORCE_SIZE, _REOPEN, _SWAP, _RELOCATE = accumulate(
    (tuning.FORCE_SIZE_SHARE, tuning.REOPEN_SHARE, tuning.SWAP_SHARE, tuning.RELOCATE_SHARE)
)


@inline
def _rebalances(rng: Rng, policy: Policy) -> bool:
    return not (policy.keep_tree or chance(rng, tuning.KEEP_OPEN_POINTS_SHARE))


@pasted
def _propose(rng: Rng, net: Network, mesh: Mesh, policy: Policy, v: int) -> tuple[bool, bool]:
    """Whether a move was made, and whether to reopen its rings in their middle."""
    if net.rules.shortcuts and chance(rng, tuning.CHANGE_ROUTE_SHARE):
        return change_route(rng, net, mesh, policy, v), False
    kind = draw_share(rng)
    if kind < _FORCE_SIZE:
        return force_size(rng, net, mesh, v), False
    if kind >= _RELOCATE or policy.keep_tree:
        made = rewire(rng, net, mesh, policy, v)
    elif kind < _REOPEN:
        return reopen(rng, mesh, v), False
    elif kind < _SWAP:
        made = swap(rng, net, mesh, policy, v)
    else:
        made = relocate(rng, net, mesh, policy, v)
    return made, _rebalances(rng, policy)


@pasted
def _propose_on(rng: Rng, net: Network, mesh: Mesh, policy: Policy, terrain: Terrain, v: int) -> tuple[bool, bool]:
    # A service drop can only be doubled, which `retie` sees to.
    if is_unused(net, mesh, v) or (net.node[v].on_service and not chance(rng, tuning.FORCE_SIZE_SHARE)):
        return False, False
    if net.rules.junctions and chance(rng, tuning.PATH_SHARE):
        return repath(rng, net, mesh, policy, terrain.paths, v), _rebalances(rng, policy)
    return _propose(rng, net, mesh, policy, v)


@kernel
def totals(mesh: Mesh) -> tuple[float, float, float]:
    """Cost, excess, and the number of lines with no tie."""
    price = excess = lacks_tie = 0.0
    for edge in mesh.edge:
        price, excess, lacks_tie = price + edge.cost, excess + edge.excess, lacks_tie + edge.lacks_tie
    return price, excess, lacks_tie


@kernel
def anneal(
    rng: Rng,
    net: Network,
    mesh: Mesh,
    policy: Policy,
    terrain: Terrain | None,
    descents: Rows[Descent],
    until: int,
    best: Rows[Edge],
) -> None:
    """Run rounds until the work reaches `until` or the moves run out, keeping the best edges in `best`."""
    run, tally, for_sources = descents[0], mesh.tally[0], 0.0
    if terrain is not None:
        recount(terrain.crossings, mesh.edge)
        for_sources = sources_cost(net, mesh)
    while run.work < until:
        temperature, tally.work = descent.temperature_of(run), 0
        while tally.work < tuning.ROUND_WORK * net.fed_count and descent.has_moves_left(run):
            v = below(rng, net.fed_count)
            if terrain is None:
                made, rebalance = _propose(rng, net, mesh, policy, v)
            else:
                made, rebalance = _propose_on(rng, net, mesh, policy, terrain, v)
            tally.work += tuning.MOVE_WORK
            if made and tally.touched:
                run.moves += 1
                threshold = descent.threshold_at(temperature, uniform(rng))
                if terrain is None:
                    accepted = settle(net, mesh, policy, rebalance, threshold) <= threshold
                else:
                    reties = chance(rng, tuning.RETIE_SHARE)
                    accepted = accepts(net, mesh, policy, terrain.crossings, rebalance, reties, threshold + for_sources)
                    for_sources = sources_cost(net, mesh) if accepted else for_sources
                if accepted:
                    commit(mesh)
                    continue
            undo(mesh)
        run.work += tally.work
        price, tally.excess, lacks_tie = totals(mesh)
        excess = tally.excess + lacks_tie
        if terrain is not None:
            excess += descent.weigh_crossings(terrain.crossings, run)
        if descent.is_best(run, price + for_sources, excess):
            for e in range(len(best)):
                copy_record(best[e], mesh.edge[e])
        tally.excess_weight = descent.adapted(tally.excess_weight, tally.excess, run)
        tally.tie_weight = descent.adapted(tally.tie_weight, lacks_tie, run)
        if not descent.has_moves_left(run):
            return
