"""Every limit of a case, checked on one state."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gapower.audit.state import State
from gapower.case.model import Array, Case

# Relative. A plan exactly at a limit must not fail by rounding.
TOLERANCE = 1e-9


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


def normal_violations(case: Case, state: State) -> Iterator[Violation]:
    limits = case.settings.limits
    yield from hard_violations(case, state, limits.voltage_drop)
    if limits.current_density:
        density = state.current_a / state.cables["section_mm2"]
        yield from _above("current_density", density, limits.current_density, _lines(case, state), "{:.3f} A/mm2")
    if limits.power_factor_deviation is not None:
        s_kva = np.hypot(p_kw := state.burden["p_kw"], state.burden["q_kvar"])
        deviation = np.abs(p_kw / np.maximum(s_kva, 1e-9) - case.settings.power_factor) * (s_kva >= 1e-9)
        allowed = limits.power_factor_deviation
        yield from _above("power_factor_deviation", deviation, allowed, _lines(case, state), "{:.4f}", TOLERANCE)
    if limits.max_feeders:
        yield from _above("max_feeders", state.feeders, limits.max_feeders, _sources(case, state), "{:.0f} feeders")


def hard_violations(case: Case, state: State, max_drop: float | None) -> Iterator[Violation]:
    """The limits that hold in an emergency too."""
    if not state.solved:
        message = "the AC flow has no solution: the voltage collapses; figures are from the nominal flow"
        yield Violation("voltage_collapse", "network", None, None, message)
    yield from _above("ampacity", state.current_a, state.cables["ampacity_a"], _lines(case, state), "{:,.1f} A")
    if max_drop:
        yield from _above("voltage_drop", state.drop, max_drop, _nodes(case, state), "{:.3%}")
    capacity_kva = state.capacities_kva(case)
    yield from _above("source_capacity", state.source_kva, capacity_kva, _sources(case, state), "{:,.1f} kVA")


def _lines(case: Case, state: State) -> Callable[[int], str]:
    return lambda i: line_name(case, state.supplier[i], state.node[i])


def _nodes(case: Case, state: State) -> Callable[[int], str]:
    return lambda i: f"node {case.node_ids[state.node[i]]}"


def _sources(case: Case, state: State) -> Callable[[int], str]:
    return lambda i: f"source {case.node_ids[state.sources[i]]}"


def _above(
    limit: str, values: Array, allowed: Array | float, name: Callable[[int], str], form: str, slack: float = 0.0
) -> Iterator[Violation]:
    """Violations of one limit, the worst first."""
    broken = (values > allowed * (1 + TOLERANCE) + slack).nonzero()[0]
    if len(broken):
        bounds = np.broadcast_to(allowed, values.shape)
        for i in broken[np.argsort((bounds[broken] + 1e-300) / values[broken], kind="stable")]:
            value, bound = float(values[i]), float(bounds[i])
            amounts = f"{form.format(value)} against a limit of {form.format(bound)}"
            yield Violation(limit, name(i), value, bound, f"{limit.replace('_', ' ')} at {name(i)}: {amounts}")
