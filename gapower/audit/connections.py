"""How loads are connected: their service drops, those that are left off the grid, and the budget."""

from collections.abc import Iterator

import numpy as np

from gapower.audit.limits import TOLERANCE, Violation, above_limit, at_line, line_name
from gapower.audit.poles import are_services
from gapower.case.model import Array, Case
from gapower.case.placing import without_lines
from gapower.ground.model import CONTACT_M


def left_off_the_grid(case: Case, plan: Array, placed: Array) -> Array:
    """A load whose line leads to no source is not among them, since that is more likely a slip."""
    is_left = without_lines(case, plan)
    is_left[placed] = False
    return np.flatnonzero(is_left)


def service_violations(case: Case, plan: Array, length_km: Array) -> Iterator[Violation]:
    is_service, service = are_services(case, plan), case.service_conductor
    lines = np.bincount(np.append(plan["start"], plan["end"]), minlength=len(case.nodes))
    for node in np.flatnonzero(case.is_load & (lines > 1)).tolist():
        where = f"node {case.node_ids[node]}"
        message = f"{where} has {lines[node]} lines, but a load hangs on one service drop and feeds nothing"
        yield Violation("service", where, int(lines[node]), 1, message)
    if service >= 0:
        name = case.conductor_names[service]
        for line in plan[is_service & (plan["conductor"] != service)]:
            yield at_line(case, line, "service", f"is a service drop, and so must be one cable of {name}")
        for line in plan[~is_service & (plan["conductor"] % len(case.conductors) == service)]:
            yield at_line(case, line, "service", f"is no service drop, and so may not be of {name}")
    yield from above_limit(
        case,
        "service_length_m",
        1000 * length_km * is_service,
        case.settings.max_service_m,
        lambda line: line_name(case, plan["start"][line], plan["end"][line]),
        "{:.2f} m",
        CONTACT_M,
    )


def budget_violations(case: Case, capital: float) -> Iterator[Violation]:
    if (budget := case.settings.limits.capital) is not None and capital > budget * (1 + TOLERANCE):
        message = f"the plan needs a capital of {capital:,.2f}, against limits.capital={budget:,.2f}"
        yield Violation("capital", "network", capital, budget, message)
