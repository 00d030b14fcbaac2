"""The radial search's working memory, and the steps that solvers build from."""

import math
from typing import NamedTuple

import numpy as np

from gapower.case.model import Array
from gapower.kernels.heap import ENTRY
from gapower.kernels.network import Network
from gapower.kernels.search.construct import grow, merge_feeders
from gapower.kernels.search.forest import CHOICE, new_forest
from gapower.kernels.search.pricing import load, store, totals
from gapower.kernels.search.sizing import BEYOND, resize
from gapower.solvers.network import tree_plan

# Up to this many nodes every pair is a candidate route; beyond, each node's nearest few.
_COMPLETE_UP_TO = 200
_SPARSE_NEIGHBOURS = 12


def neighbours_for(node_count: int) -> int:
    return node_count if node_count <= _COMPLETE_UP_TO else _SPARSE_NEIGHBOURS


class Candidate(NamedTuple):
    excess: float
    cost: float
    choices: Array

    @property
    def score(self) -> tuple[float, float]:
        return self.excess, self.cost

    def beats(self, other: "Candidate") -> bool:
        """By more than rounding."""
        return self.excess < other.excess * (1 - 1e-9) or (
            self.excess <= other.excess and self.cost < other.cost * (1 - 1e-11)
        )


class Workshop:
    def __init__(self, net: Network) -> None:
        self.net = net
        self.forest = new_forest(net)
        self._heap = np.empty(len(net.arc), ENTRY)
        self._beyond = np.empty(net.loads, BEYOND)

    def blank(self) -> Array:
        return np.empty(self.net.loads, CHOICE)

    def hold(self, choices: Array) -> None:
        load(self.net, self.forest, choices)

    def held(self) -> Candidate:
        choices = self.blank()
        store(self.forest, choices)
        price, *excesses = totals(self.net, self.forest)
        return Candidate(sum(excesses), price, choices)

    def resized(self) -> Candidate:
        resize(self.net, self.forest, self._beyond)
        return self.held()

    def set_weights(self, weight: float) -> None:
        self.forest.tally[0] = weight, weight, weight, 0

    def shortest_tree(self) -> Candidate:
        self._grow(0.0)
        return self.resized()

    def savings(self) -> Candidate:
        self._grow(1.0)
        # Dear enough that no merger breaks a limit to save money.
        self.set_weights(1e6 * (totals(self.net, self.forest)[0] or 1.0))
        merge_feeders(self.net, self.forest, self._heap)
        return self.resized()

    def _grow(self, reach: float) -> None:
        choices = self.blank()
        grow(self.net, reach, self._heap, choices)
        self.hold(choices)

    def plan(self, candidate: Candidate) -> Array:
        return tree_plan(self.net, candidate.choices["arc"], candidate.choices["size"])


NOTHING = Candidate(math.inf, math.inf, np.empty(0, CHOICE))
