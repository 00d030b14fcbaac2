"""From clean streets to routes: nodes join by drops, and what does not branch is contracted."""

from typing import NamedTuple

import numpy as np
import shapely

from gapower.ground.cleaning import Streets
from gapower.ground.model import BORDER_TOLERANCE_M, CONTACT_M, Array
from gapower.ground.segments import at_share, distinct_pairs, merged_points, norm, share_along, split


class StreetRoutes(NamedTuple):
    """Its nodes are the given ones, then the new junctions."""

    junctions: Array  # Their positions.
    drops: Array  # A row for each: the node, and the one at its street point.
    stretches: Array  # A row for each, with its two ends.
    courses: Array  # Of the stretches.


def nearest_segments(streets: Streets, xy: Array) -> tuple[Array, Array]:
    """The segment that is nearest to each point, and its nearest point."""
    point, segment = shapely.STRtree(streets.segments).query_nearest(shapely.points(xy))
    # The first of equals, whatever the order in which GEOS finds them.
    nearest = np.full(len(xy), len(streets.ends))
    np.minimum.at(nearest, point, segment)
    tips = streets.xy[streets.ends[nearest].T]
    return nearest, at_share(share_along(xy, *tips), *tips)


def join(streets: Streets, xy: Array, may_feed: Array, taken: Array) -> StreetRoutes:
    """Join the nodes at `xy`. One that `may_feed` others and lies on a street needs no drop.

    `taken` lists pairs of these nodes that have a route already.
    """
    segment, feet = nearest_segments(streets, xy)
    points = np.concatenate([streets.xy, feet])
    # Feet are merged segment by segment, so that a bridge stays apart from what it crosses.
    foot = len(streets.xy) + merged_points(
        np.column_stack([segment, norm(feet - points[streets.ends[segment, 0]])]), CONTACT_M
    )
    for end in streets.ends[segment].T:
        foot = np.where(norm(points[foot] - points[end]) <= CONTACT_M, end, foot)
    ends = split(streets.ends, segment, share_along(points[foot], *points[streets.ends[segment].T]), foot)[0]

    node = np.full(len(points), -1)
    on_street = np.flatnonzero(may_feed & (norm(xy - feet) <= BORDER_TOLERANCE_M))
    on_street = on_street[np.unique(foot[on_street], return_index=True)[1]]
    node[foot[on_street]], points[foot[on_street]] = on_street, xy[on_street]
    pairs = {frozenset(pair) for pair in foot[taken].tolist()}
    chains = _contract(ends[distinct_pairs(*ends.T)[0]], set(foot.tolist()), pairs)
    tips = np.array([(chain[0], chain[-1]) for chain in chains], int).reshape(-1, 2)
    fresh = np.unique(np.concatenate([foot, tips.ravel()]))
    fresh = fresh[node[fresh] < 0]
    node[fresh] = len(xy) + np.arange(len(fresh))
    dropped = np.flatnonzero(node[foot] != np.arange(len(xy)))
    courses = np.empty(len(chains), object)
    courses[:] = [shapely.linestrings(points[chain]) for chain in chains]
    return StreetRoutes(points[fresh], np.column_stack([dropped, node[foot[dropped]]]), node[tips], courses)


def _contract(ends: Array, kept: set[int], taken: set[frozenset[int]]) -> list[list[int]]:
    """Chains of vertices between those that branch or are `kept`.

    One that would join the same pair as another, or a `taken` pair, is halved if it has a vertex to halve it at.
    """
    neighbours: dict[int, list[int]] = {}
    for one, other in ends.tolist():
        neighbours.setdefault(one, []).append(other)
        neighbours.setdefault(other, []).append(one)
    while True:
        _strip_dead_ends(neighbours, kept)
        chains = _chains(neighbours, kept)
        if not (loops := [chain for chain in chains if chain[0] == chain[-1]]):
            break
        for loop in loops:
            neighbours[loop[0]].remove(loop[1])
            neighbours[loop[1]].remove(loop[0])
    joined, single = set(taken), []
    for chain in sorted(chains, key=len):
        pair, middle = frozenset((chain[0], chain[-1])), len(chain) // 2
        single += [chain[: middle + 1], chain[middle:]] if pair in joined and len(chain) > 2 else [chain]
        joined.add(pair)
    return single


def _strip_dead_ends(neighbours: dict[int, list[int]], kept: set[int]) -> None:
    for vertex in neighbours:
        while len(neighbours[vertex]) == 1 and vertex not in kept:
            other = neighbours[vertex].pop()
            neighbours[other].remove(vertex)
            vertex = other


def _chains(neighbours: dict[int, list[int]], kept: set[int]) -> list[list[int]]:
    chains, walked = [], set()
    for start, firsts in neighbours.items():
        for first in firsts if len(firsts) != 2 or start in kept else ():
            if (start, first) not in walked:
                chain = [start, first]
                while len(ahead := neighbours[chain[-1]]) == 2 and chain[-1] not in kept:
                    chain.append(sum(ahead) - chain[-2])
                walked.add((chain[-1], chain[-2]))
                chains.append(chain)
    return chains
