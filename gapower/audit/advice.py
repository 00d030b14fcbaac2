"""What to tell a planner about broken limits."""

import math
from dataclasses import replace

import numpy as np

from gapower.audit.assess import assess
from gapower.audit.assessment import Assessment
from gapower.audit.limits import ABOVE, Violation, normal_violations
from gapower.audit.state import solve_state
from gapower.case.routing import rounding_km, routes_of
from gapower.system.errors import EXAMPLES, listing

# Of PVC cables at their ampacity. Other insulations and bare wires run warmer still.
WORKING_TEMPERATURE_C = 70
_REMEDIES = {
    "voltage_drop": "allow limits.voltage_drop={needed}, add a source near {where}, offer larger conductors "
    "or raise voltage_kv",
    "voltage_rise": "allow limits.voltage_rise={needed}, add a source near {where}, offer larger conductors "
    "or curtail the generation",
    "min_voltage_pu": "raise source_voltage_pu, add a source near {where} or offer larger conductors",
    "max_voltage_pu": "lower source_voltage_pu, add a source near {where}, offer larger conductors "
    "or curtail the generation",
    "loading": "raise limits.loading, offer larger conductors or sources, or add routes or feeders to share the load",
    "loop_impedance_ohm": "allow limits.loop_impedance_ohm={needed} with a smaller fuse, add a source near {where} "
    "or offer larger conductors",
    "phases": "offer a single-phase conductor that carries the load, or allow three phases on the way to it",
    "voltage_collapse": "add a source, offer larger conductors or raise voltage_kv",
    "ampacity": "offer a conductor for {needed} A, raise limits.max_parallel, add routes or feeders to share the load, "
    "or raise voltage_kv",
    "current_density": "allow limits.current_density={needed}, offer a larger section, or add routes or feeders",
    "power_factor_deviation": "allow limits.power_factor_deviation={needed}, or compensate the loads beyond {where}",
    "max_feeders": "allow limits.max_feeders={needed}, offer larger conductors or add a source",
    "max_conductor_types": "allow limits.max_conductor_types={needed}",
    "max_parallel": "allow limits.max_parallel={needed}",
    "source_capacity": "raise the capacity of {where} to {needed} kVA, or add a source, perhaps by new_sources",
    "capital": "allow limits.capital={needed}, or let more loads be left off the grid for less",
    "max_span_m": "put another pole into {where}, or allow poles.max_span_m={needed}",
    "max_drops": "move service drops from {where} to another pole, or allow poles.max_drops={needed}",
    "clearance_m": "move {where}, lower poles.clearance_m, or on streets raise poles.verge_m",
    "service_length_m": "put a pole nearer to the load, or allow service.max_length_m={needed}",
    "no_crossings": "search longer with algo.effort, offer larger conductors or more routes, or allow crossings",
    "n_minus_1": "add routes, conductors or source capacity for a second supply, allow parallel ties or a larger "
    "limits.emergency_voltage_drop, or mark these loads secure=false",
}
_MORE_CABLES = "offer cables under conductors, raise limits.max_parallel, or allow switching"
_LAID_REMEDIES = {
    **{key: f"{_MORE_CABLES}; or allow limits.{key}={{needed}}" for key in ("voltage_drop", "voltage_rise")},
    **dict.fromkeys(("min_voltage_pu", "max_voltage_pu"), f"change the taps in the network, or {_MORE_CABLES}"),
    **dict.fromkeys(("ampacity", "loading", "voltage_collapse"), _MORE_CABLES),
    "transformer_loading": "offer larger units for the level of {where} under transformers",
    "connectivity": "offer conductors for a new node; for a bus, allow switching or take it out of service",
}


def _by_limit(violations: list[Violation]) -> dict[str, list[Violation]]:
    groups: dict[str, list[Violation]] = {}
    for violation in violations:
        groups.setdefault(violation.limit, []).append(violation)
    return groups


def headlines(violations: list[Violation], most_places: int = 21) -> list[str]:
    """One line for each broken limit: its worst place in full, and the others by name."""
    return [
        worst.message + (f"; also {listing([each.where for each in rest], most_places - 1)}" if rest else "")
        for worst, *rest in _by_limit(violations).values()
    ]


def remedies(violations: list[Violation], is_laid: bool = False) -> list[str]:
    known = _LAID_REMEDIES if is_laid else _REMEDIES
    above = [replace(each, limit=each.limit.removeprefix(ABOVE)) for each in violations if each.limit.startswith(ABOVE)]
    return [
        f"For {limit.removesuffix('_m').replace('_', ' ')}: "
        + known[limit].format(needed=_round_up(worst.value), where=worst.where)
        for limit, (worst, *_) in _by_limit(violations).items()
        if limit in known
    ] + [
        text.replace("For ", "For the supply's ", 1).replace(" limits.", f" {ABOVE}limits.")
        for text in (remedies(above) if above else ())
    ]


def ac_warnings(assessment: Assessment) -> list[str]:
    """Limits that the nominal model keeps and an AC flow breaks."""
    already = {violation.limit for violation in assessment.violations}
    fresh = [violation for violation in assessment.ac.violations if violation.limit not in already]
    lines = headlines(fresh, EXAMPLES)
    return [f"Under an AC flow, {line}. Plan with --set flow=ac to keep this limit." for line in lines]


def warm_warnings(assessment: Assessment) -> list[str]:
    """Limits of normal operation that break once the conductors are at their working temperature."""
    key, plan, state = "conductor_temperature_c", assessment.plan, assessment.state
    warm, already = assessment.case.varied({key: WORKING_TEMPERATURE_C}), {each.limit for each in assessment.violations}
    ac, length_km = warm.settings.flow == "ac", assessment.figures["length_km"]
    if warm.network:
        broken = assess(warm, assessment.whole_plan).violations
    else:
        state = solve_state(warm, plan, length_km, ~plan["normally_open"], state.placed, ac, state.feeding)
        broken = [*normal_violations(warm, state)]
    return [
        f"The resistances are those at 20 °C. At a working temperature of {WORKING_TEMPERATURE_C} °C, {line}. "
        f"Plan with --set {key}={WORKING_TEMPERATURE_C} to keep this limit."
        for line in headlines([each for each in broken if each.limit not in already], EXAMPLES)
    ]


def idle_warnings(assessment: Assessment) -> list[str]:
    """Closed lines that lead to no load and to no tie."""
    case, plan, state = assessment.case, assessment.plan, assessment.state
    useful = case.draws_power.copy()
    ties = plan[plan["normally_open"]]
    useful[ties["start"]] = useful[ties["end"]] = True
    idle = ~plan["normally_open"] & ~(useful[plan["start"]] | useful[plan["end"]])
    idle[state.line] = False
    for line, supplier, node in np.column_stack([state.line, state.supplier, state.node])[::-1].tolist():
        useful[supplier] |= useful[node]
        idle[line] = not useful[node]
    if not idle.any():
        return []
    names = [f"{case.node_ids[start]} - {case.node_ids[end]}" for start, end in plan[idle][["start", "end"]].tolist()]
    text = (
        f"Lines that carry nothing ({assessment.figures['length_km'][idle].sum():,.3f} km): {listing(names, EXAMPLES)}."
    )
    fix = " If nodes without a load need no supply, pass --set zero_loads=junction."
    return [text + fix * bool(case.is_load[plan["end"][idle]].any())]


def length_warnings(assessment: Assessment) -> list[str]:
    """Lines that count as clearly longer than they are drawn, though neither the case nor the plan says so."""
    case, plan, counted_km = assessment.case, assessment.plan, assessment.figures["length_km"]
    if case.ground is None or assessment.bent is None:
        return []
    known_km = routes_of(case, plan, assessment.bent)["length_km"]
    known_km = known_km if assessment.stated_km is None else np.fmax(known_km, assessment.stated_km)
    names = [
        f"{case.node_ids[start]} - {case.node_ids[end]}"
        for start, end in plan[known_km < counted_km - rounding_km(counted_km)][["start", "end"]].tolist()
    ]
    text = "These lines cut a corner, or change streets where these do not meet, and count at their shortest way"
    return [f"{text}: {listing(names, EXAMPLES)}."] * bool(names)


def _round_up(value: float | None) -> str:
    if not value:
        return "0"
    step = 10.0 ** (math.floor(math.log10(abs(value))) - 2)
    return f"{math.ceil(value / step * (1 - 1e-12)) * step:.10g}"
