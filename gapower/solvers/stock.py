"""Choosing the stock: the few conductors that a plan may buy."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import chain

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.case.model import Array, Case
from gapower.kernels.network import Network
from gapower.solvers.base import Found
from gapower.solvers.local.forests import RadialSearch
from gapower.solvers.local.graph import Graph
from gapower.solvers.network import bands
from gapower.solvers.progress import Progress
from gapower.tuning import memetic as tuning

Stock = frozenset[int]
# A search on a graph, with this share of its effort, and from this plan.
Search = Callable[[Graph, float, Progress, Array | None], Found]

# A route that demands a conductor out of stock costs this many times the dearest line.
_OUT_OF_STOCK_FACTOR = 1e6


def stock_of(net: Network) -> Stock:
    return frozenset(np.flatnonzero(net.cable["for_sale"][: net.rules.conductors]).tolist())


def _out_of_stock_cost(net: Network) -> float:
    dearest = (net.cable["cost_per_km"].max() * net.arc["length_km"] + net.arc["fixed_cost"]).max()
    return _OUT_OF_STOCK_FACTOR * (dearest or 1.0)


def with_stock(net: Network, stock: Stock) -> Network:
    cable, arc, lacking = net.cable.copy(), net.arc, [*stock_of(net) - stock]
    cable["for_sale"][np.isin(cable["conductor"], lacking)] = False
    if (demanding := np.isin(arc["forced_conductor"], lacking)).any():
        arc = arc.copy()
        arc["fixed_cost"][demanding] = _out_of_stock_cost(net)
    return net._replace(cable=cable, arc=arc, band=bands(cable, net.rules))


def may_bind(case: Case) -> bool:
    return (case.settings.limits.max_conductor_types or math.inf) < len(case.conductors)


def search_stocks(case: Case, graph: Graph, search: Search, progress: Progress, start: Array | None) -> Found:
    """Give short searches to the stocks that suit the best tree so far, and a whole one to the winner."""
    if not may_bind(case):
        return search(graph, 1.0, progress, start)

    def stocked(stock: Stock) -> Graph:
        return graph._replace(net=with_stock(graph.net, stock))

    def trial(own_graph: Graph) -> tuple[Found, float]:
        with progress.part(tuning.STOCK_TRIAL_SHARE) as own:
            return search(own_graph, tuning.STOCK_TRIAL_SHARE, own, start), own.best_cost

    def may_try() -> bool:
        return not progress.interrupted and progress.evaluations_left > 1

    searcher, most = RadialSearch(graph), case.settings.limits.max_conductor_types or 0
    ranking = _Ranking(graph, (trial(graph)[0] if may_try() else searcher.found(searcher.savings())).plan, most)
    best_stock, best_cost, best, tried = ranking.best(), math.inf, None, set[Stock]()
    has_few, suggested = graph.net.fed_count <= tuning.FEW_NODES, [best_stock]
    while len(tried) < (tuning.MOST_STOCK_TRIALS_WITH_FEW if has_few else tuning.MOST_STOCK_TRIALS) and may_try():
        stock = next((each for each in chain(suggested, ranking.near(best_stock)) if each not in tried), None)
        if stock is None:
            break
        tried.add(stock)
        found, cost = trial(stocked(stock))
        if has_few or cost < best_cost:
            suggested.append((own_ranking := _Ranking(graph, found.plan, most)).best())
        if cost < best_cost:
            best_stock, best_cost, best, ranking = stock, cost, found, own_ranking
    found = search(stocked(best_stock), 1.0, progress, best.plan if best else start)
    if best and best_cost < progress.best_cost:
        found = best
        progress.improve(best_cost, True)
    # A plan that this stock cannot supply may still keep the limit, and a cost with the penalty in it is no plan's.
    penalty = _out_of_stock_cost(graph.net)
    progress.history[:] = [step for step in progress.history if step.best_cost < penalty]
    return found._replace(is_priced=found.is_priced and bool(progress.history))


class _Ranking:
    """Stocks by what one tree costs when it is sized from them."""

    def __init__(self, graph: Graph, plan: Array, most: int) -> None:
        net, self._graph, self._most = graph.net, graph, most
        self._tree = RadialSearch(graph).adopt(plan).choices
        offered = stock_of(net)
        if len(offered) > tuning.WHOLE_CATALOGUE:
            offered &= {*net.cable["conductor"][net.band["cable"]].tolist(), *net.arc["forced_conductor"].tolist()}
        self._offered, self._score = sorted(offered), cache(self._sized)

    def _sized(self, stock: Stock) -> tuple[float, float]:
        searcher = RadialSearch(self._graph._replace(net=with_stock(self._graph.net, stock)))
        searcher.set_plan(self._tree)
        return searcher.resized().score

    def _swaps(self, stock: Stock) -> list[Stock]:
        return [stock - {old} | {new} for old in sorted(stock) for new in self._offered if new not in stock]

    def best(self) -> Stock:
        """Add the most useful conductor each time, and then swap for as long as that helps."""
        stock: Stock = frozenset()
        while len(stock) < min(self._most, len(self._offered)):
            stock = min((stock | {new} for new in self._offered if new not in stock), key=self._score)
        while (better := min([stock, *self._swaps(stock)], key=self._score)) != stock:
            stock = better
        return stock

    def near(self, stock: Stock) -> Iterator[Stock]:
        """Those that differ in one conductor. A neighbouring size comes first, as it may suit quite another tree."""
        swaps = sorted(self._swaps(stock), key=self._score)
        yield from (each for each in swaps if np.ptp([*map(self._offered.index, each ^ stock)]) == 1)
        yield from swaps


def prove_stocks(net: Network, most: int, prove: Callable[[Network], Assessment]) -> Iterator[Assessment]:
    """Ever better plans that buy at most `most` conductors, by branch and bound. `prove` finds a stock's optimum."""
    best_cost, open_stocks = math.inf, [(0.0, stock_of(net), frozenset[int]())]
    while open_stocks:
        bound, stock, kept = open_stocks.pop()
        if bound >= best_cost or not (plan := prove(with_stock(net, stock))).feasible or plan.cost_total >= best_cost:
            continue
        bought = {*plan.case.bundles(plan.plan["conductor"])["conductor"][plan.bought > 0].tolist()}
        if len(bought) <= most:
            best_cost = plan.cost_total
            yield plan
        # A near miss may be feasible with conductors out of stock.
        if len(bought) <= most or not bought <= stock:
            continue
        # A plan within the limit lacks one of these; each branch takes another for the first that it lacks.
        for conductor in sorted(bought - kept, reverse=True):
            open_stocks.append((plan.cost_total, kept if len(kept) == most else stock - {conductor}, kept))
            if len(kept) == most:
                break
            kept |= {conductor}
