"""On streets, lines that follow one another past junctions where nothing branches are one line."""

import numpy as np
import shapely

from gapower.case.model import LISTED, Array, Case
from gapower.case.placing import placed_sources
from gapower.case.routing import chained, routes_of


def merged(case: Case, plan: Array, courses: Array) -> tuple[Array, Array]:
    """The plan and its courses. A load keeps its drop; a run of lines that ends in a tie is one tie."""
    routes = routes_of(case, plan, courses)
    ends = np.column_stack([plan["start"], plan["end"]]).ravel()
    is_fixed = case.is_load[ends].reshape(-1, 2).any(axis=1) | ((routes["kind"] == LISTED) & (routes["existing"] >= 0))
    is_joint = case.is_junction.copy()
    is_joint[placed_sources(case, plan)] = False
    # A half is one end of a line; its partner is the only other end at the same junction.
    order = np.argsort(ends, kind="stable")
    halves = order[(np.bincount(ends)[ends[order]] == 2) & is_joint[ends[order]]].reshape(-1, 2)
    ones, others = halves.T // 2
    halves = halves[(plan["conductor"][ones] == plan["conductor"][others]) & ~is_fixed[ones] & ~is_fixed[others]]
    partner = dict(np.vstack([halves, halves[:, ::-1]]).tolist())
    lines, shapes, done = [], [], np.zeros(len(plan), bool)
    # Starts first, so that a run keeps the direction of its lines.
    for half in [*range(0, len(ends), 2), *range(1, len(ends), 2)]:
        if half in partner or done[half // 2]:
            continue
        run = [half]
        while run[-1] ^ 1 in partner:
            run.append(partner[run[-1] ^ 1])
        rows, pair = np.array(run) // 2, (int(ends[half]), int(ends[run[-1] ^ 1]))
        done[rows] = True
        # A listed pair would be priced as its own route.
        if len(run) == 1 or pair in case.route_index or pair[0] == pair[1] or min(pair) >= case.load_count:
            lines += plan[rows].tolist()
            shapes += list(courses[rows])
        else:
            lines.append((*pair, plan["conductor"][rows[0]], plan["normally_open"][rows].any(), False))
            shapes.append(chained(np.where(np.array(run) % 2, shapely.reverse(courses[rows]), courses[rows])))
    return np.array(lines, plan.dtype), np.array(shapes, object)
