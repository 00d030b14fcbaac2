"""The N-1 search's working memory, and how it improves a plan district by district."""

import numpy as np

from gapower.case.model import Array
from gapower.ground.graphs import components
from gapower.kernels.arrays import NONE, Rows, as_one_row
from gapower.kernels.flow import sent
from gapower.kernels.helpers import Call
from gapower.kernels.rng import seeded
from gapower.kernels.search.crossings import recount
from gapower.kernels.search.descent import Descent
from gapower.kernels.search.n_minus_1.anneal import anneal, totals
from gapower.kernels.search.n_minus_1.mesh import Edge, Policy, new_mesh
from gapower.kernels.search.n_minus_1.pricing import set_plan
from gapower.kernels.search.n_minus_1.terrain import sources_cost
from gapower.solvers.base import Candidate
from gapower.solvers.local.descent import Schedule, between, descend
from gapower.solvers.local.districts import District, Surroundings, typical_size
from gapower.solvers.local.graph import Graph
from gapower.solvers.local.piecewise import Piecewise
from gapower.solvers.progress import Progress
from gapower.tuning import n_minus_1 as tuning
from gapower.tuning.memetic import FIRST_WEIGHT


class MeshSearch:
    """A plan's `choices` are rows of `Edge`."""

    def __init__(self, graph: Graph, policy: Policy) -> None:
        self.graph, self.policy = graph, policy
        self.mesh, self._terrain = new_mesh(graph.net), graph.new_terrain()

    def slow_calls(self) -> list[Call]:
        common, edges = (self.graph.net, self.mesh, self.policy), self.mesh.edge
        return [
            (set_plan, (*common, edges)),
            (anneal, (seeded(0), *common, self._terrain, np.zeros(1, Descent), 0, edges)),
        ]

    def priced(self, edges: Rows[Edge]) -> Candidate:
        """With the sizes that they have, and without the search's short cuts."""
        net, edges = self.graph.net, edges.copy()
        edges["forced_size"] = edges["size"]
        set_plan(net, self.mesh, self.policy._replace(inherits_ties=False), edges)
        price, excess, lacks_tie = totals(self.mesh)
        crossings = 0
        if self._terrain:
            crossings, price = recount(self._terrain.crossings, self.mesh.edge), price + sources_cost(net, self.mesh)
        return Candidate(excess + lacks_tie + crossings, price, self.mesh.edge[self.mesh.edge["arc"] != NONE])

    def annealed(self, start: Rows[Edge], seed: int, schedule: Schedule, scale: float, progress: Progress) -> Candidate:
        """The best of one descent. `scale` is a typical line's cost."""
        net, rng, edges = self.graph.net, seeded(seed), start.copy()
        edges["forced_size"] = NONE
        weight = scale * max(FIRST_WEIGHT, schedule.min_weight)
        self.mesh.tally["excess_weight"] = self.mesh.tally["tie_weight"] = weight
        if self._terrain:
            self._terrain.crossings.tally["weight"] = weight
        set_plan(net, self.mesh, self.policy, edges)
        found = self.mesh.edge.copy()

        def advance(descents: Rows[Descent], until: int) -> None:
            anneal(rng, net, self.mesh, self.policy, self._terrain, descents, until, found)

        descend(advance, progress, scale, schedule)
        return self.priced(found)


class Rings(Piecewise):
    def __init__(
        self, searcher: MeshSearch, best: Candidate, feeder_size: float, rng: np.random.Generator, progress: Progress
    ) -> None:
        super().__init__(searcher.graph, best, rng, progress)
        self._searcher, self._cap = searcher, max(tuning.FEEDERS_IN_A_GROUP * feeder_size, tuning.SMALLEST_CAP)
        self._excess_before, self._group_sizes = np.inf, np.zeros(0, int)

    def spend(self, budget: float) -> None:
        round_work = tuning.ROUND_WORK * self.graph.net.fed_count
        self.improve(budget, budget, tuning.FEWEST_ROUNDS * round_work, tuning.MOST_ROUNDS * round_work)

    def survey(self) -> tuple[Array, Surroundings]:
        net, edges, mesh = self.graph.net, self.best.choices, self._searcher.mesh
        if self.best.excess > tuning.SLOW_PROGRESS * self._excess_before:
            self._cap = min(self._cap * tuning.CAP_GROWTH, net.fed_count)
        inner = edges[np.maximum(edges["start"], edges["end"]) < net.fed_count]
        is_used = np.isin(np.arange(net.fed_count), [edges["start"], edges["end"]])
        groups = components(net.fed_count, inner["start"], inner["end"])
        self._excess_before, self._group_sizes = self.best.excess, np.bincount(groups)[groups]
        self._searcher.priced(edges)
        tree = mesh.tree[: mesh.tally["members"][0]]
        first = tree[tree["up"] == NONE]
        sources, demands = net.arc["to"][first["arc"]], np.transpose(sent(as_one_row(first), net.rules.ac))
        sums = mesh.normal.sums[np.flatnonzero(tree["up"] == NONE)]
        return np.where(is_used, groups, NONE), Surroundings(first["node"], sources, demands, sums, edges["arc"])

    def district_size(self, groups: Array) -> float:
        return max(typical_size(groups), tuning.SMALLEST_GROUP) * self.rng.uniform(*tuning.GROUPS_IN_A_DISTRICT)

    def schedule(self, nodes: Array, work: float) -> Schedule:
        hottest = max(tuning.HOT, tuning.HOT_OVER_LOADS / len(nodes))
        return Schedule(between(self.rng, hottest, tuning.WARM), tuning.COLD, work)

    def descend(self, district: District, seed: int, schedule: Schedule, progress: Progress) -> Candidate | None:
        largest = int(max(self._cap, self._group_sizes[district.members].max()))
        searcher = MeshSearch(district.graph, self._searcher.policy._replace(largest_group=largest))
        edges = self.best.choices[_lie_in(self.best.choices, district.members)]
        edges["arc"] = district.own_arcs(edges["arc"])
        before, scale = searcher.priced(edges), self.best.cost / self.graph.net.fed_count or 1.0
        after = searcher.annealed(before.choices, seed, schedule, scale, progress)
        after.choices["arc"] = district.whole_arcs(after.choices["arc"])
        return after if after.beats(before) else None

    def joined(self, parts: list[tuple[Array, Array]]) -> Candidate:
        edges, replaced = self.best.choices, np.concatenate([nodes for nodes, _ in parts])
        kept = edges[~_lie_in(edges, replaced)]
        return self._searcher.priced(np.concatenate([kept, *(part for _, part in parts)], dtype=edges.dtype))


def _lie_in(edges: Rows[Edge], nodes: Array) -> Array:
    return np.isin(np.minimum(edges["start"], edges["end"]), nodes)
