"""What a plan must buy, and the limits on that."""

from collections.abc import Iterator

import numpy as np

from gapower.audit.limits import Violation, at_line, line_name
from gapower.audit.state import State
from gapower.case.model import Array, Case
from gapower.ground.segments import distinct_pairs
from gapower.system.errors import listing


def cables_bought(case: Case, plan: Array, routes: Array, cables: Array) -> Array:
    """For each line. Those laid on a route serve one line of their conductor; a second on that route is new."""
    bought, laid = cables["parallel"].copy(), np.flatnonzero(routes["existing"] >= 0)
    if len(laid):
        laid = laid[case.bundles(routes["existing"][laid])["conductor"] == cables["conductor"][laid]]
        laid = laid[np.argsort(plan["normally_open"][laid], kind="stable")]
        laid = laid[distinct_pairs(plan["start"][laid], plan["end"][laid])[0]]
        bought[laid] = np.maximum(bought[laid] - case.bundles(routes["existing"][laid])["parallel"], 0)
    return bought


def sources_in_use(case: Case, plan: Array, state: State) -> Array:
    """By source: whether it has a line, be it a tie, or a load of its own."""
    has_line = np.isin(state.sources, [plan["start"], plan["end"]])
    return has_line | ~case.nodes["is_source"][state.sources] | case.draws_power[state.sources]


def source_capital(case: Case, plan: Array, state: State) -> Array:
    """By source."""
    given = case.nodes["fixed_cost"][case.fed_count :]
    if not case.chooses_sources:
        return given
    new = state.transformers(case)["price"][len(given) :] + case.nodes["fixed_cost"][state.placed]
    return np.append(given * sources_in_use(case, plan, state)[: len(given)], new)


def purchase_violations(case: Case, plan: Array, routes: Array, cables: Array, bought: Array) -> Iterator[Violation]:
    limits = case.settings.limits
    for line in plan[(routes["conductor"] >= 0) & (routes["conductor"] != cables["conductor"])]:
        yield at_line(case, line, "route_conductor", "uses a conductor that its route does not allow")
    for line in plan[cables["withdrawn"] & (bought > 0)] if cables["withdrawn"].any() else ():
        yield at_line(
            case, line, "for_sale", f"needs new {case.size_name(int(line['conductor']))}, which is not for sale"
        )
    crowded = ((cables["parallel"] > limits.max_parallel) & (bought > 0)).nonzero()[0]
    for line in sorted(crowded, key=lambda line: -cables["parallel"][line]):
        where, count = line_name(case, *plan[line].tolist()[:2]), int(cables["parallel"][line])
        message = f"{where} has {count} cables side by side, against limits.max_parallel={limits.max_parallel}"
        yield Violation("max_parallel", where, count, limits.max_parallel, message)
    is_counted = (bought > 0) & (cables["conductor"] != case.service_conductor)
    types = np.unique(cables["conductor"][is_counted]) if limits.max_conductor_types else ()
    if len(types) > (limits.max_conductor_types or 0):
        names = listing([case.conductor_names[conductor] for conductor in types])
        message = (
            f"the plan buys {len(types)} conductors, against limits.max_conductor_types={limits.max_conductor_types}"
        )
        yield Violation("max_conductor_types", "network", len(types), limits.max_conductor_types, f"{message}: {names}")
