"""From clean streets to routes: nodes join by service drops, and what does not branch is contracted."""

from typing import NamedTuple

import numpy as np
import shapely

from gapower.ground.cleaning import Streets
from gapower.ground.model import BORDER_TOLERANCE_M, CONTACT_M, STREET_TOLERANCE_M, Array, Ground
from gapower.ground.nearest import nearest_by_way, nearest_segments
from gapower.ground.segments import distinct_pairs, merged_points, norm, share_along, split


class StreetRoutes(NamedTuple):
    """Its nodes are the given ones, then the new junctions."""

    junctions: Array  # Their positions.
    services: Array  # A row for each: the node, and the one at the street point.
    stretches: Array  # A row for each, with its two ends.
    courses: Array  # Of the stretches.


def join(ground: Ground, streets: Streets, xy: Array, may_feed: Array, taken: Array) -> StreetRoutes:
    """Join the nodes at `xy`. One that `may_feed` others and lies on a street needs no service drop.

    Each has a service drop to its nearest street point, and to every other one to which its way is shortest. `taken`
    lists pairs of these nodes that have a route already.
    """
    segment, feet = nearest_segments(streets, xy)
    streets, foot = _with_feet(streets, segment, feet)
    on_street = np.flatnonzero(may_feed & (norm(xy - feet) <= BORDER_TOLERANCE_M))
    on_street = on_street[np.unique(foot[on_street], return_index=True)[1]]
    streets.xy[foot[on_street]], served = xy[on_street], np.setdiff1d(np.arange(len(xy)), on_street)
    services, pairs = np.column_stack([served, foot[served]]), {frozenset(pair) for pair in foot[taken].tolist()}
    chains, used = _contract(streets, foot, pairs)
    junctions = np.setdiff1d(used, foot[on_street])

    # Plans name junctions by their numbers, so those of further service drops come last.
    point, segment, others, _ = nearest_by_way(ground, streets, xy[served])
    if (is_other := norm(others - feet[served[point]]) > STREET_TOLERANCE_M).any():
        streets, other = _with_feet(streets, segment[is_other], others[is_other])
        services = np.vstack([services, np.unique(np.column_stack([served[point[is_other]], other]), axis=0)])
        chains, more = _contract(streets, np.append(used, other), pairs)
        junctions = np.append(junctions, np.setdiff1d(more, used))

    node = np.full(len(streets.xy), -1)
    node[foot[on_street]], node[junctions] = on_street, len(xy) + np.arange(len(junctions))
    services[:, 1], courses = node[services[:, 1]], np.empty(len(chains), object)
    courses[:] = [shapely.linestrings(streets.xy[chain]) for chain in chains]
    return StreetRoutes(streets.xy[junctions], services, node[_tips(chains)], courses)


def _with_feet(streets: Streets, segment: Array, feet: Array) -> tuple[Streets, Array]:
    """The streets with a vertex at each of these points of their segments, and those vertices."""
    points = np.concatenate([streets.xy, feet])
    # Feet are merged segment by segment, so that a bridge stays apart from what it crosses.
    foot = len(streets.xy) + merged_points(
        np.column_stack([segment, norm(feet - points[streets.ends[segment, 0]])]), CONTACT_M
    )
    for end in streets.ends[segment].T:
        foot = np.where(norm(points[foot] - points[end]) <= CONTACT_M, end, foot)
    ends, old = split(streets.ends, segment, share_along(points[foot], *points[streets.ends[segment].T]), foot)
    return streets.pieces(points, ends, old).only(distinct_pairs(*ends.T)[0]), foot


def _tips(chains: list[list[int]]) -> Array:
    return np.array([(chain[0], chain[-1]) for chain in chains], int).reshape(-1, 2)


def _contract(streets: Streets, feet: Array, taken: set[frozenset[int]]) -> tuple[list[list[int]], Array]:
    """Chains of vertices between those that branch or are `feet`, and all these vertices.

    One that would join the same pair as another, or a `taken` pair, is halved if it has a vertex to halve it at.
    """
    kept, neighbours = set(feet.tolist()), dict[int, list[int]]()
    for one, other in streets.ends.tolist():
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
    return single, np.union1d(feet, _tips(single))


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
