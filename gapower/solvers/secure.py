"""The N-1 search: first ties for the best radial plan, then routes, sizes and ties together."""

import math
from typing import Any

import numpy as np

from gapower.audit.state import solve_state
from gapower.case.model import Array, Case
from gapower.case.placing import placed_sources, renumbered, with_sources
from gapower.case.plan import make_plan
from gapower.kernels.rng import seeded
from gapower.kernels.secure.anneal import ROUND_WORK, anneal, totals
from gapower.kernels.secure.mesh import EDGE, NONE, OPEN, Policy, new_mesh
from gapower.kernels.secure.pricing import load
from gapower.kernels.secure.terrain import recount, sources_cost
from gapower.solvers.base import Candidate, Found, Progress, sample_candidates
from gapower.solvers.descent import Schedule, descend
from gapower.solvers.graph import Graph, search_graph
from gapower.solvers.network import arcs_between, is_street_like
from gapower.solvers.stock import stock_of, with_stock

# Up to this many loads there is time to check every contingency on the whole network.
_LITERAL_LOADS = 6
# Every few descents start hot enough to forget the best plan's rings; those between only warm it.
_HOT, _WARM, _COLD = 0.3, 0.12, 0.005
_HOT_EVERY = 3
_HOT_ROUNDS_A_LOAD, _WARM_ROUNDS_A_LOAD = 150, 40
# Adding ties comes first, and must leave most of the time and evaluations to the search for rings.
_TIES_SHARE = 0.2
# On streets this share of the budget finds plans that are as good.
_STREET_SHARE = 0.3


def standard_work(loads: int) -> float:
    return min(1e5 * loads**2 + 3e6, 7e7 * loads**0.4, 1e9)


class _Search:
    def __init__(self, case: Case, graph: Graph, seed: int, progress: Progress) -> None:
        net, self._terrain = graph.net, graph.new_terrain()
        self.net, self._rng, self._progress = net, seeded(seed), progress
        self._mesh, rules, literal = new_mesh(net), net.rules, bool(case.is_load.sum() <= _LITERAL_LOADS)
        # A feeder that a switch leaves alone must keep the emergency limit too.
        both = not literal and case.nodes["secure"].any()
        self.policy = Policy(
            max_drop=min(rules.max_drop, rules.emergency_drop) if both else rules.max_drop,
            parallel_ties=case.settings.limits.parallel_ties,
            keep_tree=False,
            whole=literal or rules.watch_sources,
            inherit=not literal and bool(net.node["q_kvar"].min() >= 0),
            literal=literal,
        )
        self.best = Candidate(math.inf, math.inf, self._mesh.edge)

    def offer_plan(self, plan: Array) -> None:
        edges = np.zeros(min(len(plan), len(self._mesh.edge)), EDGE)
        plan = plan[np.argsort(plan["normally_open"], kind="stable")][: len(edges)]
        edges["arc"] = arcs_between(self.net, plan["start"], plan["end"])
        edges["state"], edges["size"] = OPEN * plan["normally_open"], plan["conductor"]
        self._offer(edges)

    def _offer(self, edges: Array) -> None:
        """Price these edges and sizes without the search's short cuts, and keep them if they are the best."""
        edges["pin"] = edges["size"]
        load(self.net, self._mesh, self.policy._replace(inherit=False), edges)
        price, excess, unsecured = totals(self._mesh)
        crossings = 0
        if self._terrain:
            crossings, price = recount(self._mesh, self._terrain.crossings), price + sources_cost(self.net, self._mesh)
        candidate = Candidate(excess + unsecured + crossings, price, self._mesh.edge.copy())
        if candidate.beats(self.best):
            self.best = candidate
            self._progress.improve(price, candidate.excess == 0)

    def improve(self, keep_tree: bool, schedule: Schedule, work_left: float) -> int:
        """One descent from the best so far."""
        policy, edges = self.policy._replace(keep_tree=keep_tree), self.best.choices.copy()
        scale = self.best.cost / self.net.loads or 1.0
        edges["pin"] = NONE
        self._mesh.tally["excess_weight"] = self._mesh.tally["unsecured_weight"] = 3 * scale
        if self._terrain:
            self._terrain.crossings.tally["weight"] = 3 * scale
        load(self.net, self._mesh, policy, edges)
        self._progress.generation += 1
        done = descend(
            lambda descents, until: anneal(
                self._rng, self.net, self._mesh, policy, self._terrain, descents, until, edges
            ),
            self._progress,
            scale,
            schedule._replace(work=min(schedule.work, work_left)),
        )
        self._offer(edges)
        sample_candidates(self._progress, [self.best], schedule.hot)
        return done


def secure(
    case: Case,
    graph: Graph,
    radial: Array,
    start: Array | None,
    effort: float | None,
    keep_tree: bool,
    seed: int,
    progress: Progress,
) -> Found:
    if case.settings.new_sources:
        return _with_sources_fixed(case, graph, radial, start, effort, keep_tree, seed, progress)
    net, search = graph.net, _Search(case, graph, seed, progress)
    search.offer_plan(radial)
    on_drop = net.node["on_drop"][radial["start"]] | net.node["on_drop"][radial["end"]]
    if len(doubled := radial[(on_drop != 0) | search.policy.parallel_ties]):
        search.offer_plan(np.concatenate([radial, make_plan(doubled["start"], doubled["end"], NONE, True)]))
    if start is not None:
        search.offer_plan(start)
    horizon = standard_work(net.loads) * (effort or 1) * (_STREET_SHARE if is_street_like(net) else 1)
    budget = horizon if effort else math.inf
    round_work, work, descents = ROUND_WORK * net.loads, 0, 0
    hot = Schedule(_HOT, _COLD, min(0.6 * horizon, _HOT_ROUNDS_A_LOAD * net.loads * round_work))
    warm = Schedule(_WARM, _COLD, min(0.1 * horizon, _WARM_ROUNDS_A_LOAD * net.loads * round_work))
    while work < budget and not progress.finished:
        before = progress.evaluations
        if descents == 0 and not keep_tree:
            work += search.improve(True, warm._replace(share=_TIES_SHARE), budget - work)
        else:
            work += search.improve(keep_tree, hot if descents % _HOT_EVERY == 1 else warm, budget - work)
        descents += 1
        # A network that allows no move would never use up its evaluations.
        if progress.max_evaluations and progress.evaluations == before and descents > 1:
            break
    return _found(case, graph, search.best.choices)._replace(radial_plan=radial)


def _found(case: Case, graph: Graph, edges: Array) -> Found:
    """Closed lines run from their suppliers, and ties from a source if they have one."""
    net, edges = graph.net, edges[edges["arc"] != NONE]
    edges = edges[np.argsort(edges["state"], kind="stable")]
    plan = make_plan(edges["start"], edges["end"], edges["size"], edges["state"] == OPEN)
    state = solve_state(case, plan, np.zeros(len(plan)), ~plan["normally_open"], np.zeros(0, int), ac=False)
    backwards = edges["end"] >= net.loads
    backwards[state.line] = edges["end"][state.line] == state.supplier
    plan["start"][backwards], plan["end"][backwards] = edges["end"][backwards], edges["start"][backwards]
    return Found(plan, courses=graph.courses(np.where(backwards, net.arc["back"][edges["arc"]], edges["arc"])))


def _with_sources_fixed(case: Case, graph: Graph, radial: Array, start: Array | None, *options: Any) -> Found:
    """New sources stay where the radial plan has them."""
    placed = placed_sources(case, radial)
    fixed, old = with_sources(case, placed)
    if not fixed.is_load.any():
        return Found(radial, radial_plan=radial)
    tree = renumbered(radial, new := np.argsort(old))
    start = renumbered(start, new) if start is not None and {*placed_sources(case, start)} == {*placed} else None
    own = search_graph(fixed, tree if start is None else np.concatenate([tree, start]))
    own = own._replace(net=with_stock(own.net, stock_of(graph.net)))
    found = secure(fixed, own, tree, start, *options)
    return Found(renumbered(found.plan, old), radial_plan=radial, courses=found.courses)
