"""The radial search's working memory, and the steps that solvers build from."""

import numpy as np

from gapower.case.model import Array
from gapower.kernels.arrays import NONE, Rows
from gapower.kernels.detail.sizing import new_detail_sizer
from gapower.kernels.heap import Entry
from gapower.kernels.helpers import Call
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng, seeded
from gapower.kernels.search.crossings import recount
from gapower.kernels.search.descent import Descent
from gapower.kernels.search.radial.anneal import anneal
from gapower.kernels.search.radial.construct import grow, merge_feeders
from gapower.kernels.search.radial.forest import Choice, new_forest
from gapower.kernels.search.radial.pricing import copy_plan, set_plan, totals
from gapower.kernels.search.radial.rebuild import graft
from gapower.kernels.search.radial.reroute import graft_by_paths
from gapower.kernels.search.radial.resize import resize
from gapower.kernels.sizing import new_sizer
from gapower.solvers.base import Candidate, Found, best_of
from gapower.solvers.local.descent import Schedule, descend
from gapower.solvers.local.graph import Graph
from gapower.solvers.local.sites import with_sites
from gapower.solvers.local.steiner import useful_nodes
from gapower.solvers.network import arcs_between, fed_by_lines, tree_plan, without_dead_ends
from gapower.solvers.progress import Progress
from gapower.tuning import memetic as tuning

_WEIGHTS = ("line_weight", "voltage_weight", "source_weight")


class RadialSearch:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.net = graph, graph.net
        self.forest, self.terrain = new_forest(self.net), graph.new_terrain()
        self._crossings = self.terrain.crossings if self.terrain and len(graph.course) else None
        self._blank = np.full(self.net.fed_count, NONE, Choice)
        self._heap = np.empty(len(self.net.arc), Entry)
        self._sizers = new_sizer(self.net), new_detail_sizer(self.net)

    def slow_calls(self) -> list[list[Call]]:
        net, forest, plan, rng, mask = self.net, self.forest, self._blank, seeded(0), np.zeros(0, bool)
        grafts: list[Call] = [(graft, (rng, net, forest, plan, mask))]
        if self.terrain and net.rules.junctions:
            grafts = [(graft_by_paths, (rng, net, forest, self.terrain.paths, plan, mask))]
        builders: list[Call] = [
            (set_plan, (net, forest, plan)),
            (resize, (net, forest, *self._sizers, 0)),
            (merge_feeders, (net, forest, self._crossings, self._heap)),
        ]
        return [[(anneal, (rng, net, forest, self.terrain, np.zeros(1, Descent), 0, plan))], builders + grafts]

    def blank(self) -> Rows[Choice]:
        return self._blank.copy()

    def set_plan(self, choices: Rows[Choice]) -> None:
        set_plan(self.net, self.forest, choices)

    def plan_in_hand(self) -> Candidate:
        choices = self.blank()
        copy_plan(self.forest, choices)
        price, *excesses = totals(self.net, self.forest)
        return Candidate(sum(excesses) + self._count_crossings(), price, choices)

    def _count_crossings(self) -> int:
        return recount(self._crossings, self.forest.node) if self._crossings else 0

    def resized(self, labels: int = tuning.QUICK_LABELS) -> Candidate:
        resize(self.net, self.forest, *self._sizers, labels)
        return self.plan_in_hand()

    def polished(self, choices: Rows[Choice]) -> Candidate:
        """Sized with longer fronts than a descent has time for."""
        self.set_plan(choices)
        labels = max(tuning.LABELS_TO_POLISH // self.net.fed_count, tuning.QUICK_LABELS)
        return self.resized(min(labels, tuning.MOST_LABELS))

    @property
    def weights(self) -> Array:
        """The penalties for overload, voltage, sources and crossings."""
        for_crossings = self._crossings.tally[0]["weight"] if self._crossings else 1.0
        return np.array([*(self.forest.tally[0][name] for name in _WEIGHTS), for_crossings])

    def set_weights(self, weights: Array | float) -> None:
        tally, (*own, for_crossings) = self.forest.tally[0], np.full(len(_WEIGHTS) + 1, weights).tolist()
        for name, weight in zip(_WEIGHTS, own, strict=True):
            tally[name] = weight
        if self._crossings:
            self._crossings.tally["weight"] = for_crossings

    def annealed(self, rng: Rng, schedule: Schedule, scale: float, progress: Progress) -> Candidate:
        """The best of one descent from the plan that it holds. `scale` is a typical line's cost."""
        found = self.blank()

        def advance(descents: Rows[Descent], until: int) -> None:
            anneal(rng, self.net, self.forest, self.terrain, descents, until, found)

        self.set_weights(np.maximum(self.weights, schedule.min_weight * scale))
        descend(advance, progress, scale, schedule)
        # The descent's last plan may miss the voltage limit by a hair, and be the best once it is sized.
        last = self.resized()
        self.set_plan(found)
        return best_of(self.resized(), last)

    def graft(self, rng: Rng, donor: Rows[Choice], taken: Array) -> None:
        if self.terrain and self.net.rules.junctions:
            graft_by_paths(rng, self.net, self.forest, self.terrain.paths, donor, taken)
        else:
            graft(rng, self.net, self.forest, donor, taken)

    def shortest_tree(self, guide: Network | None = None) -> Candidate:
        """A `guide` is the network with other lengths."""
        net = guide or self.net
        self._grow(net, 0.0, useful_nodes(net) if net.rules.junctions else None)
        return self._pruned()

    def savings(self, guide: Network | None = None) -> Candidate:
        self._grow(guide or self.net, 1.0)
        if guide:
            # Or the street points of the service drops that it shuns would draw the mergers.
            self._pruned()
        # Dear enough that no merger breaks a limit to save money.
        self.set_weights(tuning.MAX_WEIGHT * (totals(self.net, self.forest)[0] or 1.0))
        self._count_crossings()
        merge_feeders(self.net, self.forest, self._crossings, self._heap)
        return self._pruned()

    def round_sites(self, sites: Array, reach: float) -> Candidate:
        """Trees that grow from new sources at these nodes, and from the given ones. See `grow` for `reach`."""
        choices = self.blank()
        grow(with_sites(self.net, sites), reach, np.ones(self.net.fed_count, bool), self._heap, choices)
        self.set_plan(choices)
        return self._pruned()

    def adopt(self, plan: Array) -> Candidate:
        """The closed lines of `plan`, which must each run from a supplier to a different node."""
        tree, choices = plan[~plan["normally_open"]], self.blank()
        choices["arc"][tree["end"]] = arcs_between(self.net, tree["end"], tree["start"], tree["shortcut"])
        choices["forced_size"][tree["end"]] = tree["conductor"]
        if self.net.rules.hub != NONE:
            roots = np.flatnonzero(choices["arc"] == NONE)
            choices["arc"][roots] = arcs_between(self.net, roots, np.full(len(roots), self.net.rules.hub))
        choices["arc"] = without_dead_ends(self.net, choices["arc"])
        self.set_plan(choices)
        return self.plan_in_hand()

    def _grow(self, net: Network, reach: float, wanted: Array | None = None) -> None:
        choices = self.blank()
        grow(net, reach, np.ones(net.fed_count, bool) if wanted is None else wanted, self._heap, choices)
        self.set_plan(choices)

    def _pruned(self) -> Candidate:
        if self.net.rules.junctions:
            choices = self.plan_in_hand().choices
            choices["arc"] = without_dead_ends(self.net, choices["arc"])
            self.set_plan(choices)
        return self.resized()

    def found(self, candidate: Candidate) -> Found:
        arcs = candidate.choices["arc"]
        plan = tree_plan(self.net, arcs, candidate.choices["size"])
        lines = self.net.arc["back"][arcs[fed_by_lines(self.net, arcs)]]
        is_priced = not (candidate.excess and self.graph.holds_conflict(lines))
        return Found(plan, courses=self.graph.courses(lines), is_priced=is_priced)
