"""The radial search's working memory, and the steps that solvers build from."""

import numpy as np

from gapower.case.candidates import candidate_routes
from gapower.case.model import Array, Case
from gapower.kernels.heap import ENTRY
from gapower.kernels.network import Network
from gapower.kernels.search.construct import grow, merge_feeders
from gapower.kernels.search.forest import CHOICE, new_forest
from gapower.kernels.search.pricing import load, store, totals
from gapower.kernels.search.sizing import BEYOND, resize
from gapower.solvers.base import Candidate
from gapower.solvers.network import arcs_between, build_network, network_of, tree_plan

# Up to this many nodes every pair is a candidate route; beyond, each node's nearest few.
_COMPLETE_UP_TO = 200
_SPARSE_NEIGHBOURS = 12


def search_network(case: Case, keep: Array | None = None) -> Network:
    """The candidate graph, with the lines of plan `keep` in it."""
    neighbours = len(case.nodes) if len(case.nodes) <= _COMPLETE_UP_TO else _SPARSE_NEIGHBOURS
    if keep is None:
        return network_of(case, neighbours)
    return build_network(case, candidate_routes(case, neighbours, keep))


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
        self.forest.tally[0] = weight, weight, weight, 0, 0

    def shortest_tree(self) -> Candidate:
        self._grow(0.0)
        return self.resized()

    def savings(self) -> Candidate:
        self._grow(1.0)
        # Dear enough that no merger breaks a limit to save money.
        self.set_weights(1e6 * (totals(self.net, self.forest)[0] or 1.0))
        merge_feeders(self.net, self.forest, self._heap)
        return self.resized()

    def adopt(self, plan: Array) -> Candidate:
        """The closed lines of `plan`, which must each run from a supplier to a different load."""
        tree, choices = plan[~plan["normally_open"]], self.blank()
        choices["arc"][tree["end"]] = arcs_between(self.net, tree["end"], tree["start"])
        choices["pin"][tree["end"]] = tree["conductor"]
        self.hold(choices)
        return self.held()

    def _grow(self, reach: float) -> None:
        choices = self.blank()
        grow(self.net, reach, self._heap, choices)
        self.hold(choices)

    def plan(self, candidate: Candidate) -> Array:
        return tree_plan(self.net, candidate.choices["arc"], candidate.choices["size"])
