"""The lines of a plan on streets: each runs from one branching to the next, and a service drop is a line of its own."""

import numpy as np
import shapely

from gapower.case.model import Array, Case
from gapower.case.placing import placed_sources
from gapower.case.routing import are_street_services, chained, routes_between, routes_of
from gapower.case.tables import BYPASS, LISTED, SERVICE_DROP
from gapower.ground.segments import matches

# Sums along one way differ by less than this share.
_ROUNDING = 1e-12


def with_services(case: Case, plan: Array) -> Array:
    """The plan with each line to a load ending at its street point, if that is idle, and the service drop apart."""
    assert case.routes is not None
    is_idle = case.is_junction.copy()
    is_idle[plan["start"]] = is_idle[plan["end"]] = False
    services = case.routes[(case.routes["kind"] == SERVICE_DROP) & is_idle[case.routes["end"]]]
    line, service = matches(plan["end"], services["start"])
    whole, firsts = routes_of(case, plan[line]), routes_between(case, plan["start"][line], services["end"][service])
    is_same = np.isclose(
        firsts["length_km"] + services["length_km"][service], whole["length_km"], rtol=_ROUNDING, atol=0
    )
    is_same &= (whole["existing"] < 0) & (firsts["existing"] < 0) & (firsts["kind"] != BYPASS) & ~plan["shortcut"][line]
    is_same &= case.is_load[plan["end"][line]] & ~plan["normally_open"][line]
    line, points = line[is_same], services["end"][service[is_same]]
    for side in (0, 1):
        single = np.unique((line, points)[side], return_index=True)[1]
        line, points = line[single], points[single]
    plan, added = plan.copy(), plan[line]
    plan["end"][line] = added["start"] = points
    return np.concatenate([plan, added])


def merged(case: Case, plan: Array, courses: Array) -> tuple[Array, Array]:
    """The plan and its courses. A load keeps its service drop; a run of lines that ends in a tie is one tie."""
    routes = routes_of(case, plan, courses)
    ends = np.column_stack([plan["start"], plan["end"]]).ravel()
    is_fixed = case.is_load[ends].reshape(-1, 2).any(axis=1) | ((routes["kind"] == LISTED) & (routes["existing"] >= 0))
    if case.settings.limits.needs_separate_ties:
        # A service drop may lie beside another line, but not as part of a longer one.
        is_fixed |= are_street_services(case, plan)
    assert case.routes is not None
    is_joint = case.is_junction.copy()
    # One line may not leave the streets half way.
    is_joint[case.routes["start"][case.routes["kind"] == SERVICE_DROP]] = False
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
        if len(run) == 1 or pair in case.route_index or pair[0] == pair[1] or min(pair) >= case.fed_count:
            lines += plan[rows].tolist()
            shapes += list(courses[rows])
        else:
            lines.append((*pair, plan["conductor"][rows[0]], plan["normally_open"][rows].any(), False))
            shapes.append(chained(np.where(np.array(run) % 2, shapely.reverse(courses[rows]), courses[rows])))
    return np.array(lines, plan.dtype), np.array(shapes, object)
