"""Good places for a given number of new sources: Lloyd's method, along the routes."""

import numpy as np

from gapower.case.model import Array
from gapower.ground.graphs import components, graph_of, nearest_origins
from gapower.kernels.arrays import NONE, columns_of
from gapower.kernels.network import Network
from gapower.solvers.detail import peak_kva
from gapower.solvers.network import is_street_like, through_arcs
from gapower.tuning import memetic as tuning

# Lets a node without a load draw a site, where nothing else is left.
_LEAST_WEIGHT = 1e-9


class Sites:
    def __init__(self, net: Network) -> None:
        self._net, count = net, net.rules.hub
        start, arcs = through_arcs(net)
        is_line = np.maximum(start, arcs["to"]) < count
        start, end, length_km = start[is_line], arcs["to"][is_line].astype(np.int64), arcs["length_km"][is_line]
        lengths = length_km ** (tuning.STREET_POWER if is_street_like(net) else tuning.OPEN_GROUND_POWER)
        self._graph, self._given = graph_of(count, start, end, lengths), np.arange(net.fed_count, count)
        nodes = net.node[:count]
        self._weight = (np.hypot(*columns_of(nodes["demand"]).T) + _LEAST_WEIGHT) * (nodes["optional"] == 0)
        self._weight[net.fed_count :] = 0
        if net.rules.detailed:
            self._weight *= (peak_kva(net) + _LEAST_WEIGHT) / self._weight.sum()
        # An island without a given source needs a new one.
        island = components(count, start, end)
        self._needed = np.unique(island, return_index=True)[1][np.setdiff1d(island, island[self._given])]
        self.fewest = max(len(self._needed), self._fewest_by_capacity())
        self.most = max(self.fewest, int((self._weight > 0).sum()))

    def _fewest_by_capacity(self) -> int:
        net = self._net
        lacking_kva = self._weight.sum() - net.node["capacity_kva"][self._given].sum()
        return min(int(np.ceil(max(lacking_kva, 0) / net.cable["limit_kva"][-1])), net.fed_count)

    def choose(self, count: int, rng: np.random.Generator) -> Array:
        """At least `fewest`."""
        sites = self._needed
        while len(sites) < count:
            # As in k-means++, but many at a time once there are many.
            odds = self._weight * nearest_origins(self._graph, np.append(self._given, sites))[0] ** 2
            wanted = min(1 + len(sites) // tuning.SITES_FOR_ANOTHER, count - len(sites), int(np.count_nonzero(odds)))
            if not wanted:
                break
            sites = np.append(sites, rng.choice(len(odds), wanted, replace=False, p=odds / odds.sum()))
        if not len(sites):
            return sites
        for _ in range(tuning.MOST_LLOYD_ROUNDS):
            sites, before = self._centres(sites), sites
            if np.array_equal(sites, before):
                break
        return sites

    def _centres(self, sites: Array) -> Array:
        """For each site, the node of its tree of shortest paths that has at most half the load on any side."""
        _, supplier, site = nearest_origins(self._graph, np.append(self._given, sites))
        beyond, above, carried = self._weight.copy(), supplier.copy(), np.flatnonzero(supplier >= 0)
        depth = np.zeros(len(above), int)
        # By pointer doubling: after round r, `beyond` holds all that lies less than 2^r lines below.
        depth[carried] = 1
        while len(carried):
            beyond += np.bincount(above[carried], beyond[carried], len(beyond))
            depth[carried], above[carried] = depth[carried] + depth[above[carried]], above[above[carried]]
            carried = carried[above[carried] >= 0]
        heavy = np.flatnonzero(((beyond > beyond[site] / 2) | (supplier < 0)) & (site < self._net.fed_count))
        heavy = heavy[np.argsort(-depth[heavy], kind="stable")]
        return np.sort(heavy[np.unique(site[heavy], return_index=True)[1]])


def with_sites(net: Network, sites: Array) -> Network:
    """For `grow`: `source_arc` leads to a free new source at these sites, and elsewhere to a given one."""
    node, arc = net.node.copy(), net.arc.copy()
    listed = np.arange(node["first"][net.fed_count])
    owner, to = arc["to"][arc["back"][listed]], arc["to"][listed]
    is_site = (to == net.rules.hub) & np.isin(owner, sites)
    given = listed[(to >= net.fed_count) & (to != net.rules.hub)][::-1]
    node["source_arc"] = NONE
    node["source_arc"][owner[given]] = given
    node["source_arc"][owner[is_site]], arc["length_km"][listed[is_site]] = listed[is_site], -1e-9
    return net._replace(node=node, arc=arc)
