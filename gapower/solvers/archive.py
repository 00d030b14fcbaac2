"""The front of a search on genes: every feasible row that it evaluated and that no other beats in both objectives."""

import numpy as np

from gapower.case.model import Array
from gapower.kernels.ga.pareto import price_investments
from gapower.kernels.ga.population import GENE, Genes
from gapower.kernels.ga.trees import new_tree
from gapower.kernels.network import Network
from gapower.solvers.base import COST_ROUNDING
from gapower.solvers.progress import Progress

# Sorting the whole front for the few new rows of one offer would take longer than evaluating them.
_OFFERS_A_SORT = 8


def unbeaten(points: Array) -> Array:
    """The rows of investment and losses that form the front, by rising investment. Rounding decides nothing."""
    order = np.lexsort(points.T[::-1])
    investment, losses = points[order].T
    slack = COST_ROUNDING * (investment + losses)
    is_lower = losses < np.minimum.accumulate(np.r_[np.inf, losses[:-1]]) - slack
    return order[is_lower][np.diff(investment[is_lower], append=np.inf) > slack[is_lower]]


class Archive:
    def __init__(self, net: Network, progress: Progress) -> None:
        self._net, self._progress = net, progress
        self._points, self._rows = np.zeros((0, 2)), np.zeros((0, 2 * net.fed_count), GENE)
        self._waiting: list[tuple[Array, Genes]] = []

    def offer(self, genes: Genes, cost: Array, violation: Array) -> tuple[Array, Array]:
        """Split the cost of each row into investment and losses, which it returns."""
        investment = np.empty(len(genes))
        price_investments(self._net, genes, new_tree(self._net), investment)
        is_scored = cost < np.inf
        losses = np.subtract(cost, investment, out=cost.copy(), where=is_scored)
        losses[losses < COST_ROUNDING * cost], investment[~is_scored] = 0, np.inf
        least = np.r_[np.inf, self._points[:, 1]][np.searchsorted(self._points[:, 0], investment, "right")]
        if (is_new := (losses < least) & (violation == 0)).any():
            self._progress.improved_at = self._progress.generation
            self._waiting.append((np.column_stack([investment, losses])[is_new], genes[is_new, : self._rows.shape[1]]))
            # A rule that counts stagnation must know at once what is new.
            if self._progress.stagnation or len(self._waiting) >= _OFFERS_A_SORT:
                self.front()
        return investment, losses

    def front(self) -> tuple[Array, Genes]:
        """A row of investment and losses for each point, and its genes."""
        if self._waiting:
            points, rows = map(np.concatenate, zip((self._points, self._rows), *self._waiting, strict=True))
            kept, self._waiting = unbeaten(points), []
            self._points, self._rows = points[kept], rows[kept]
        return self._points, self._rows
