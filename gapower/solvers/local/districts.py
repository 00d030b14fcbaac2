"""Districts: neighbouring feeders or rings, cut out as networks of their own, which can be searched side by side."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from gapower.case.model import Array
from gapower.ground.graphs import graph_of, nearest_origins
from gapower.ground.segments import runs
from gapower.kernels.arrays import NONE, columns_of
from gapower.kernels.network import Network
from gapower.solvers.local.graph import Graph
from gapower.solvers.network import with_no_line
from gapower.tuning.memetic import BORDER_NEIGHBOURS


def _arcs_of(net: Network, nodes: Array, most: int = 2**32) -> tuple[Array, Array]:
    """The arcs of these nodes, or the `most` shortest of each, and whose they are."""
    degree = net.node["degree"][nodes].astype(np.int64).clip(max=most)
    return runs(net.node["first"][nodes], degree), np.repeat(nodes, degree)


def typical_size(groups: Array) -> float:
    """The mean number of nodes in a group, with a share of those that are in none."""
    return len(groups) / len(np.unique(groups[groups != NONE]))


class Divider:
    """Draws ever new borders through one network."""

    def __init__(self, net: Network, rng: np.random.Generator) -> None:
        self._rng = rng
        arcs, start = _arcs_of(net, np.arange(net.fed_count), BORDER_NEIGHBOURS)
        is_inner = net.arc["to"][arcs] < net.fed_count
        self._start, self._end = start[is_inner], net.arc["to"][arcs[is_inner]].astype(np.int64)
        self._ways = None
        if net.rules.junctions:
            arcs, start = _arcs_of(net, np.arange(net.fed_count))
            arcs = net.arc[arcs]
            is_inner = arcs["to"] < net.fed_count
            self._ways = graph_of(net.fed_count, start[is_inner], arcs["to"][is_inner], arcs["length_km"][is_inner])

    def divide(self, group: Array, size: float) -> list[Array]:
        """Lists of about `size` nodes, the longest first. Nodes of one `group` stay together; NONE marks the unused."""
        if self._ways is not None:
            nearest = nearest_origins(self._ways, np.flatnonzero(group != NONE))[2]
            group = np.where(nearest >= 0, group[nearest.clip(0)], NONE)
        nodes = np.flatnonzero(group != NONE)
        names, own, sizes = np.unique(group[nodes], return_inverse=True, return_counts=True)
        district = self._join(self._borders(group, names), sizes.tolist(), size)[own]
        order = np.argsort(district, kind="stable")
        parts = np.split(nodes[order], np.flatnonzero(np.diff(district[order])) + 1)
        return sorted(parts, key=len, reverse=True)

    def _borders(self, group: Array, names: Array) -> list[Counter[int]]:
        """For each group, how many near pairs of nodes it shares with each other one."""
        one, other = group[self._start], group[self._end]
        differ = (one != other) & (np.minimum(one, other) != NONE)
        one, other = np.searchsorted(names, one[differ]), np.searchsorted(names, other[differ])
        pairs, counts = np.unique(np.append(one * len(names) + other, other * len(names) + one), return_counts=True)
        borders: list[Counter[int]] = [Counter() for _ in names]
        for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
            borders[pair // len(names)][pair % len(names)] = count
        return borders

    def _join(self, borders: list[Counter[int]], sizes: list[int], size: float) -> Array:
        """Grow each district from a random group, mostly across its longest border."""
        district, size_of = [NONE] * len(sizes), Counter[int]()
        for first in self._rng.permutation(len(sizes)).tolist():
            if district[first] != NONE:
                continue
            members, border, joining = [], Counter[int](), first
            while joining != NONE:
                members.append(joining)
                district[joining] = first
                size_of[first] += sizes[joining]
                border.update(borders[joining])
                free = {each: count * self._rng.random() for each, count in border.items() if district[each] == NONE}
                joining = max(free, key=free.__getitem__) if free and size_of[first] < size else NONE
            # What the others have left over has too few choices of its own.
            others = sorted({district[each] for each in border} - {first, NONE})
            if 2 * size_of[first] < size and others:
                host = min(others, key=size_of.__getitem__)
                size_of[host] += size_of[first]
                for member in members:
                    district[member] = host
        return np.array(district)


class Surroundings(NamedTuple):
    """What districts share: each feeder's first node, source and demand, and each line's arc."""

    head: Array
    source: Array
    demands: Array  # As a matrix, with the losses under AC.
    sums: Array  # The same in the detailed model.
    arcs: Array


class District:
    """`nodes` and `arcs` give the whole network's number for each of its own. Sources count among the nodes."""

    def __init__(self, whole: Graph, members: Array, plan: Surroundings) -> None:
        net = whole.net
        arcs, _ = _arcs_of(net, members)
        to = net.arc["to"][arcs]
        is_to_source = to >= net.fed_count
        self.members, self.nodes = members, np.append(members, np.unique(to[is_to_source]))
        listed = np.sort(
            np.append(arcs[is_to_source | np.isin(to, members, kind="table")], net.arc["back"][arcs[is_to_source]])
        )
        detours = np.arange(int(net.node["degree"].sum()), len(whole.course))
        self.arcs = np.append(listed, detours[np.isin(whole.course["shortest"][detours], listed)])
        arc, node = net.arc[self.arcs], net.node[self.nodes]
        arc["to"], arc["back"] = np.searchsorted(self.nodes, arc["to"]), self.own_arcs(arc["back"])
        node["degree"] = np.bincount(arc["to"][: len(listed)], minlength=len(node))
        node["first"], node["source_arc"] = node["degree"].cumsum() - node["degree"], self.own_arcs(node["source_arc"])
        sums = net.sums[self.nodes]
        if net.limit.watch_sources:
            self._load_sources(node, sums, plan)
        rules = net.rules._replace(hub=len(node) - 1 if net.rules.hub != NONE else NONE)
        arc = with_no_line(arc, len(node) - 1) if rules.junctions else arc
        self.graph = Graph(net._replace(fed_count=len(members), node=node, arc=arc, rules=rules, sums=sums))
        if len(whole.course):
            self.graph = self._with_courses(whole, plan)

    def _load_sources(self, node: Array, sums: Array, plan: Surroundings) -> None:
        """With the feeders of other districts."""
        others = ~np.isin(plan.head, self.members) & np.isin(plan.source, self.nodes)
        source = np.searchsorted(self.nodes, plan.source[others])
        np.add.at(columns_of(node["demand"]), source, plan.demands[others])
        np.add.at(sums, source, plan.sums[others])
        np.add.at(node["other_feeders"], source, 1)

    def _with_courses(self, whole: Graph, plan: Surroundings) -> Graph:
        """Routes keep their numbers, and so their conflicts."""
        course, route = whole.course[self.arcs], whole.route.copy()
        course["shortest"], course["longer"] = self.own_arcs(course["shortest"]), self.own_arcs(course["longer"])
        route["arc"] = NONE
        route["arc"][course["route"]] = self.own_arcs(whole.route["arc"][course["route"]])
        outside = np.setdiff1d(whole.course["route"][plan.arcs], course["route"])
        return self.graph._replace(course=course, route=route, conflict=whole.conflict, routes_outside=outside)

    def own_arcs(self, arcs: Array) -> Array:
        return np.where(arcs == NONE, NONE, np.searchsorted(self.arcs, arcs))

    def whole_arcs(self, arcs: Array) -> Array:
        return np.where(arcs == NONE, NONE, self.arcs[arcs])
