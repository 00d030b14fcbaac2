"""What the genes of a chromosome mean, for the genetic algorithms and for users' own."""

import math
from itertools import pairwise

import numpy as np

from gapower.audit.assess import assess
from gapower.audit.assessment import Assessment
from gapower.case.model import Array, Case
from gapower.case.plan import PLAN
from gapower.case.routing import along_streets
from gapower.case.street_lines import on_street_points
from gapower.kernels.arrays import NONE
from gapower.kernels.ga.population import GENE
from gapower.kernels.network import Network
from gapower.solvers.archive import Archive
from gapower.solvers.base import Found
from gapower.solvers.network import arcs_between, tree_plan, without_dead_ends
from gapower.solvers.progress import Progress
from gapower.system.errors import InputError


def gene_ranges(net: Network) -> Array:
    ranges = np.full(2 * net.fed_count, net.rules.sizes_for_sale, np.uint32)
    ranges[::2] = net.node["degree"][: net.fed_count]
    return ranges


def arcs_of_genes(net: Network) -> Array:
    """By load and value of its route gene; NONE beyond its range."""
    fed = net.node[: net.fed_count]
    values = np.arange(fed["degree"].max())
    return np.where(values < fed["degree"][:, None], fed["first"][:, None] + values, NONE)


def plan_of_genes(net: Network, genes: Array) -> Array:
    arcs = net.node["first"][: net.fed_count] + genes[::2]
    forced_conductor, sizes = net.arc["forced_conductor"][arcs], genes[1::2]
    sizes = np.where(forced_conductor >= 0, forced_conductor + sizes - net.cable["conductor"][sizes], sizes)
    return tree_plan(net, without_dead_ends(net, arcs), sizes)


def genes_of_plan(net: Network, given: Assessment) -> Array:
    """Of its closed lines. Unused junctions take their first route, and so may form cycles."""
    case = given.case
    if broken := [each for each in given.violations if each.limit in ("connectivity", "radiality")]:
        raise InputError(f"plan: is no tree: {broken[0].message}")
    tree = given.plan[given.state.line]
    if case.has_streets:
        given = assess(case, on_street_points(case, tree))
        tree = _stretch_by_stretch(case, net, given.plan[given.state.line])
    arcs = arcs_between(net, tree["end"], tree["start"], tree["shortcut"])
    forced, conductor = net.arc["forced_conductor"][arcs], tree["conductor"] % net.rules.conductors
    feeding = np.bincount(tree["end"], minlength=1)[tree["end"]]
    faults = {
        "is no candidate route; more `neighbours` may make it one": arcs == NONE,
        "has more cables than limits.max_parallel": tree["conductor"] >= net.rules.sizes_for_sale,
        "has not the conductor that its route demands": (forced >= 0) & (forced != conductor),
        "shares a street with another, which the genes cannot say": feeding > 1,
    }
    for cause, lines in faults.items():
        if lines.any():
            start, end = (case.node_ids[tree[key][lines.argmax()]] for key in ("start", "end"))
            raise InputError(f"plan: line {start} - {end} {cause}")
    genes, placed = np.zeros((net.fed_count, 2), np.int64), given.state.placed
    genes[tree["end"]] = np.column_stack([arcs - net.node["first"][tree["end"]], tree["conductor"]])
    genes[placed, 0] = arcs_between(net, placed, np.full(len(placed), net.rules.hub)) - net.node["first"][placed]
    return genes.ravel()


def _stretch_by_stretch(case: Case, net: Network, tree: Array) -> Array:
    """A line that passes junctions stops at each, unless it is a candidate as it is."""
    is_long = arcs_between(net, tree["end"], tree["start"], tree["shortcut"]) == NONE
    long = tree[is_long]
    paths = along_streets(case, long["start"], long["end"], trace=True)[1] if len(long) else []
    stretches = [
        (start, end, line["conductor"], False, False)
        for line, path in zip(long, paths, strict=True)
        for start, end in pairwise(path if len(path) > 1 else (line["start"], line["end"]))
    ]
    return np.concatenate([tree[~is_long], np.array(stretches, PLAN)])


class Leader:
    """The best row of a search: that of least violation, and then of least cost."""

    def __init__(self, net: Network, progress: Progress) -> None:
        self._net, self._progress = net, progress
        self.row, self.score = np.zeros(2 * net.fed_count, GENE), (math.inf, math.inf)
        self.archive = Archive(net, progress)

    def offer(self, row: Array, violation: float, cost: float) -> None:
        if (violation, cost) < self.score:
            self.row[:], self.score = row, (violation, cost)
            self._progress.improve(cost, violation == 0)

    def found(self) -> Found:
        """The best feasible plan, or else the nearest miss."""
        if self.score == (math.inf, math.inf):
            only_cycles = "only cycles; draw with problem.random, or call problem.repair"
            raise InputError(f"the algorithm evaluated {only_cycles if self._progress.evaluations else 'nothing'}")
        points, rows = self.archive.front()
        ends = [plan_of_genes(self._net, row) for row in [*rows[:1], *rows[-1:]]]
        return Found(plan_of_genes(self._net, self.row), front=points, front_ends=ends)


def too_many_choices(net: Network) -> str | None:
    most = np.iinfo(GENE).max
    return f"a load has more than {most:,} routes or conductors" if gene_ranges(net).max() > most else None
