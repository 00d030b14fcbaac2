"""The N-1 search: first ties for the best radial plan, then routes, sizes and ties together."""

import math
from typing import Any

import numpy as np

from gapower.audit.state import solve_state
from gapower.case.model import Array, Case
from gapower.case.placing import placed_sources, renumbered, with_sources
from gapower.case.plan import make_plan
from gapower.kernels.arrays import NONE, Rows
from gapower.kernels.network import Network
from gapower.kernels.search.n_minus_1.mesh import OPEN, Edge, Policy
from gapower.solvers.base import Candidate, Found
from gapower.solvers.local.graph import Graph, search_graph
from gapower.solvers.local.meshes import MeshSearch, Rings
from gapower.solvers.network import arcs_between, is_shortcut, is_street_like
from gapower.solvers.progress import Progress
from gapower.solvers.stock import stock_of, with_stock
from gapower.tuning import n_minus_1 as tuning


def standard_work(fed_count: int) -> float:
    small = tuning.WORK_A_PAIR * fed_count**2 + tuning.LEAST_WORK
    return min(small, tuning.WORK_A_FIRST_LOAD * fed_count**tuning.WORK_GROWTH_POWER, tuning.MOST_WORK)


def policy_for(case: Case, net: Network, keep_tree: bool) -> Policy:
    checks_all_feeders = bool(case.is_load.sum() <= tuning.MOST_LOADS_FOR_FULL_CHECK)
    # A feeder that a switch leaves alone must keep the emergency limit too.
    both = not checks_all_feeders and case.nodes["secure"].any()
    feeds_in = case.scenarios.generation_factors.any() or case.has_charging
    flows_only_grow = bool(net.node["demand"]["q_kvar"].min() >= 0 and not feeds_in)
    return Policy(
        max_drop=min(net.limit.max_drop, net.limit.emergency_drop) if both else net.limit.max_drop,
        parallel_ties=case.settings.limits.parallel_ties,
        keep_tree=keep_tree,
        prices_whole=checks_all_feeders or net.limit.watch_sources,
        inherits_ties=not checks_all_feeders and flows_only_grow,
        checks_all_feeders=checks_all_feeders,
    )


def _first_plan(searcher: MeshSearch, radial: Array, start: Array | None, progress: Progress) -> Candidate:
    """The best of the radial plan, the same with every line doubled that may be, and a given one."""
    net, best, plans = searcher.graph.net, Candidate(math.inf, math.inf, searcher.mesh.edge), [radial]
    on_service = net.node["on_service"][radial["start"]] | net.node["on_service"][radial["end"]]
    if len(doubled := radial[(on_service != 0) | searcher.policy.parallel_ties]):
        plans.append(
            np.concatenate([radial, make_plan(doubled["start"], doubled["end"], NONE, True, doubled["shortcut"])])
        )
    for plan in plans if start is None else [*plans, start]:
        edges = np.zeros(min(len(plan), len(searcher.mesh.edge)), Edge)
        lines = plan[np.argsort(plan["normally_open"], kind="stable")][: len(edges)]
        edges["arc"] = arcs_between(net, lines["start"], lines["end"], lines["shortcut"])
        edges["state"], edges["size"] = OPEN * lines["normally_open"], lines["conductor"]
        if (priced := searcher.priced(edges)).beats(best):
            best = priced
            progress.improve(best.cost, best.excess == 0)
    return best


def with_ties(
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
    net, rng = graph.net, np.random.default_rng(seed)
    searcher = MeshSearch(graph, policy_for(case, net, keep_tree))
    first = _first_plan(searcher, radial, start, progress)
    work = standard_work(net.fed_count) * (tuning.STREET_SHARE if is_street_like(net) else 1)
    budget = work * effort if effort else math.inf
    feeder_size = len(radial) / max(1, (radial["start"] >= net.fed_count).sum())
    if not keep_tree and not progress.finished:
        with progress.part(tuning.TIES_SHARE) as own:
            ties = Rings(MeshSearch(graph, searcher.policy._replace(keep_tree=True)), first, feeder_size, rng, own)
            ties.spend(tuning.TIES_SHARE * min(work, budget))
        if ties.best.beats(first):
            first = ties.best
            progress.improve(first.cost, first.excess == 0)
    search = Rings(searcher, first, feeder_size, rng, progress)
    search.spend(budget)
    is_priced = not (search.best.excess and graph.holds_conflict(search.best.choices["arc"]))
    return _found(case, graph, search.best.choices)._replace(radial_plan=radial, is_priced=is_priced)


def _found(case: Case, graph: Graph, edges: Rows[Edge]) -> Found:
    """Closed lines run from their suppliers, and ties from a source if they have one."""
    net, edges = graph.net, edges[np.argsort(edges["state"], kind="stable")]
    plan = make_plan(
        edges["start"], edges["end"], edges["size"], edges["state"] == OPEN, is_shortcut(net, edges["arc"])
    )
    state = solve_state(case, plan, np.zeros(len(plan)), ~plan["normally_open"], np.zeros(0, int), ac=False)
    backwards = edges["end"] >= net.fed_count
    backwards[state.line] = edges["end"][state.line] == state.supplier
    plan["start"][backwards], plan["end"][backwards] = edges["end"][backwards], edges["start"][backwards]
    return Found(plan, courses=graph.courses(np.where(backwards, net.arc["back"][edges["arc"]], edges["arc"])))


def _with_sources_fixed(case: Case, graph: Graph, radial: Array, start: Array | None, *options: Any) -> Found:
    """New sources stay where the radial plan has them."""
    placed = placed_sources(case, radial)
    fixed, old = with_sources(case, placed)
    if not fixed.is_load.any():
        return Found(radial, radial_plan=radial, is_priced=False)
    tree = renumbered(radial, new := np.argsort(old))
    start = renumbered(start, new) if start is not None and {*placed_sources(case, start)} == {*placed} else None
    own = search_graph(fixed, tree if start is None else np.concatenate([tree, start]))
    net = with_stock(own.net, stock_of(graph.net))._replace(node=own.net.node.copy())
    net.node["holds_load"] |= case.is_load[old]
    found = with_ties(fixed, own._replace(net=net), tree, start, *options)
    return found._replace(plan=renumbered(found.plan, old), radial_plan=radial)
