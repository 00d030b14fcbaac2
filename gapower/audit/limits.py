"""Every limit of a case, checked on one state."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from gapower.audit.faults import loops_ohm
from gapower.audit.state import State
from gapower.case.model import Array, Case

# Relative. A plan exactly at a limit must not fail by rounding.
TOLERANCE = 1e-9
# Those that depend on the whole way from the source.
PATH_LIMITS = frozenset("voltage_drop voltage_rise min_voltage_pu max_voltage_pu loop_impedance_ohm phases".split())
# Begins the name of a limit of the level above.
ABOVE = "supply."


@dataclass(frozen=True)
class Violation:
    """A broken limit. `value` and `allowed` are in the unit of `limit`, and None where it has none."""

    limit: str
    where: str
    value: float | None
    allowed: float | None
    message: str


def line_name(case: Case, start: int, end: int) -> str:
    return f"line {case.node_ids[start]} - {case.node_ids[end]}"


def at_line(case: Case, line: Array, limit: str, cause: str) -> Violation:
    """`line` is a row of a plan."""
    where = line_name(case, int(line["start"]), int(line["end"]))
    return Violation(limit, where, None, None, f"{where} {cause}")


def unsupplied_violations(case: Case, supplied: Array) -> Iterator[Violation]:
    hint = "; all lines of a new source must run away from it" * bool(case.settings.new_sources)
    for node in (~supplied & case.is_load).nonzero()[0]:
        where = f"node {case.node_ids[node]}"
        yield Violation("connectivity", where, None, None, f"{where} is not connected to a source{hint}")


def normal_violations(case: Case, state: State) -> Iterator[Violation]:
    limits, lines, sources = case.settings.limits, _lines(case, state), _sources(case, state)
    above = partial(above_limit, case)
    yield from hard_violations(case, state, limits.voltage_drop, limits.voltage_rise)
    yield from _absolute_violations(case, state)
    if limits.loading < 1:
        yield from above("loading", state.currents_a / state.cables["ampacity_a"], limits.loading, lines, "{:.1%}")
        shares = state.rated_kva / np.maximum(state.capacities_kva(case), 1e-12)
        yield from above("loading", shares, limits.loading, sources, "{:.1%}")
    if limits.current_density:
        density = state.currents_a / state.cables["section_mm2"]
        yield from above("current_density", density, limits.current_density, lines, "{:.3f} A/mm2")
    if limits.power_factor_deviation is not None:
        s_kva = np.abs(state.flows_kva)
        deviation = np.abs(state.flows_kva.real / np.maximum(s_kva, 1e-9) - case.settings.power_factor)
        # Generation takes a flow through zero, with any power factor on the way.
        deviation *= (s_kva >= 1e-9) & (case.scenarios.generation_factors == 0)[:, None]
        yield from above("power_factor_deviation", deviation, limits.power_factor_deviation, lines, "{:.4f}", TOLERANCE)
    if limits.max_feeders:
        yield from above("max_feeders", state.feeders, limits.max_feeders, sources, "{:.0f} feeders")
    if limits.loop_impedance_ohm:
        loop_ohm = np.abs(loops_ohm(case, state)) * case.is_load[state.node]
        yield from above("loop_impedance_ohm", loop_ohm, limits.loop_impedance_ohm, _nodes(case, state), "{:.4f} ohm")


def hard_violations(case: Case, state: State, max_drop: float | None, max_rise: float | None) -> Iterator[Violation]:
    """The limits that hold in an emergency too."""
    above, lines, nodes = partial(above_limit, case), _lines(case, state), _nodes(case, state)
    if not state.solved:
        message = "the AC flow has no solution: the voltage collapses; figures are from the nominal flow"
        yield Violation("voltage_collapse", "network", None, None, message)
    yield from above("ampacity", state.currents_a, state.cables["ampacity_a"], lines, "{:,.1f} A")
    if max_drop:
        yield from above("voltage_drop", state.drops, max_drop, nodes, "{:.3%}")
    if max_rise:
        yield from above("voltage_rise", -state.drops, max_rise, nodes, "{:.3%}")
    yield from above(
        "source_capacity", state.rated_kva, state.capacities_kva(case), _sources(case, state), "{:,.1f} kVA"
    )
    if (is_single := state.cables["single_phase"]).any():
        for i in np.flatnonzero(~is_single & (state.up >= 0) & is_single[state.up]).tolist():
            message = f"{lines(i)} has three phases, but {lines(state.up[i])}, which feeds it, has only one"
            yield Violation("phases", lines(i), None, None, message)


def _absolute_violations(case: Case, state: State) -> Iterator[Violation]:
    settings = case.settings
    for limit, sign in (("min_voltage_pu", 1), ("max_voltage_pu", -1)):
        if allowed := getattr(settings.limits, limit):
            # The grid above a network is none of its own.
            busbars = state.sources[state.sources < case.fed_count] if case.network else state.sources
            nodes = np.append(state.node, busbars)
            away = sign * (settings.source_voltage_pu - state.voltages_pu(case)[:, nodes])
            away[:, : len(state.node)] = away[:, : len(state.node)] if state.busbars else sign * state.drops
            for i, worst, _, when in _worst_first(case, away, settings.margin_to(allowed), 0.0):
                value, where = settings.source_voltage_pu - sign * worst, f"node {case.node_ids[nodes[i]]}"
                message = f"voltage at {where}{when}: {value:.4f} pu against a limit of {allowed:.4f} pu"
                yield Violation(limit, where, value, allowed, message)


def _lines(case: Case, state: State) -> Callable[[int], str]:
    return lambda i: line_name(case, state.supplier[i], state.node[i])


def _nodes(case: Case, state: State) -> Callable[[int], str]:
    return lambda i: f"node {case.node_ids[state.node[i]]}"


def _sources(case: Case, state: State) -> Callable[[int], str]:
    return lambda i: f"source {case.node_ids[state.sources[i]]}"


def above_limit(
    case: Case,
    limit: str,
    values: Array,
    allowed: Array | float,
    name: Callable[[int], str],
    form: str,
    slack: float = 0.0,
) -> Iterator[Violation]:
    words = limit.removesuffix("_ohm").removesuffix("_m").replace("_", " ")
    for i, value, bound, when in _worst_first(case, values, allowed, slack):
        amounts = f"{form.format(value)} against a limit of {form.format(bound)}"
        yield Violation(limit, name(i), value, bound, f"{words} at {name(i)}{when}: {amounts}")


def _worst_first(
    case: Case, values: Array, allowed: Array | float, slack: float
) -> Iterator[tuple[int, float, float, str]]:
    """Each place above its limit, its value, that limit, and words for its worst scenario if `values` has several."""
    worst = values if values.ndim == 1 else values[0] if len(values) == 1 else values.max(axis=0)
    broken = (worst > allowed * (1 + TOLERANCE) + slack).nonzero()[0]
    if len(broken):
        bounds, names = np.broadcast_to(allowed, worst.shape), case.scenarios.names
        for i in broken[np.argsort((bounds[broken] + 1e-300) / worst[broken], kind="stable")].tolist():
            when = f" in scenario {names[values[:, i].argmax()]}" if values.ndim > 1 and len(names) > 1 else ""
            yield i, float(worst[i]), float(bounds[i]), when
