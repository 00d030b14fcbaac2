"""What the audit finds of a plan."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gapower.audit.contingency import Contingency
from gapower.audit.limits import Violation
from gapower.audit.phases import PHASES, assign_phases, has_phases
from gapower.audit.poles import POLE
from gapower.audit.state import State
from gapower.case.features import SUPPLY
from gapower.case.model import Array, Case
from gapower.case.plan import plan_rows
from gapower.case.routing import courses_of
from gapower.case.transformers import with_types
from gapower.ground.crossings import crossing_pairs

LINE = np.dtype(
    [(name, "f8") for name in ("length_km", "current_a", "loading", "loss_kw", "capital_cost", "cost")]
    + [("existing", "?"), ("parallel", "i4")]
)
FEEDER_COLUMNS = "source", "feeder"


@dataclass(frozen=True, eq=False)
class Assessment:
    """A plan, priced and checked. Costs are per year; `worst_loading` is current over ampacity.

    Worst figures and currents are over all scenarios, and losses are their mean by loss hours.
    """

    case: Case = field(repr=False)
    feasible: bool
    cost_total: float
    cost_investment: float
    cost_losses: float
    cost_outage: float
    worst_drop: float
    worst_loading: float
    violations: list[Violation]
    contingencies: list[Contingency] = field(repr=False)
    plan: Array = field(repr=False)  # Every closed line runs from its supplier.
    figures: Array = field(repr=False)  # Of type LINE, in the plan's order.
    bought: Array = field(repr=False)  # How many of each line's cables are new.
    source_capital: Array = field(repr=False)  # By source of the state.
    state: State = field(repr=False)
    stated_km: Array | None = field(default=None, repr=False)  # The plan's own lengths, where it has any.
    bent: Array | None = field(default=None, repr=False)  # The courses, unless every line is straight.
    under_ac: Callable[..., "Assessment"] | None = field(default=None, repr=False)  # Assesses a plan with that flow.
    capitals: dict[str, float] = field(default_factory=dict, repr=False)  # Of all but the lines, by kind.
    pole_table: Array = field(default_factory=lambda: np.zeros(0, POLE), repr=False)
    left_out: Array = field(default_factory=lambda: np.zeros(0, int), repr=False)  # The loads off the grid.
    supply: "Assessment | None" = field(default=None, repr=False)  # The level above. Costs and violations hold its own.

    @property
    def levels(self) -> list["Assessment"]:
        return [self, self.supply] if self.supply else [self]

    @property
    def types(self) -> dict[str, str]:
        """The transformer of each new source, where there is a catalogue."""
        if (types := self.state.feeding.types) is None or not self.case.transformer_names:
            return {}
        pairs = zip(self.state.placed.tolist(), types.tolist(), strict=True)
        return {self.case.node_ids[node]: self.case.transformer_names[kind] for node, kind in pairs}

    @property
    def off_grid(self) -> list[str]:
        return [self.case.node_ids[node] for node in self.left_out]

    @property
    def capital_cost(self) -> float:
        others = sum(self.capitals.values()) if self.capitals else float(self.source_capital.sum())
        return float(self.figures["capital_cost"].sum()) + others

    @property
    def merit(self) -> tuple[float, float]:
        """Of a feasible plan, lower being better. Under a budget, the loads left out count before the cost."""
        return math.fsum(self.case.weights[self.left_out]) * self.case.has_budget, self.cost_total

    @property
    def whole_plan(self) -> Array:
        """All that was decided, as `assess` takes it."""
        return self.plan

    @property
    def loss_kw(self) -> float:
        """With the transformers'."""
        return float(self.case.scenarios.loss_shares @ self.state.total_losses_kw)

    @property
    def worst_rise(self) -> float:
        return float(-self.state.drops.min(initial=0)) or 0.0

    @cached_property
    def courses(self) -> Array | None:
        """Of the lines, in metres; None if the case has no coordinates."""
        if self.bent is None and self.case.has_coordinates:
            return courses_of(self.case, self.plan)
        return self.bent

    @cached_property
    def crossings(self) -> Array | None:
        """A point for each pair of lines that cross."""
        return None if self.courses is None else crossing_pairs(self.courses)[1]

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        ends, names = ("from", "to", "conductor", "normally_open"), LINE.names or ()
        rows = [
            {key: line[key] for key in ends} | dict(zip(names, figures, strict=True))
            for line, figures in zip(plan_rows(self.case, self.plan), self.figures.tolist(), strict=True)
        ]
        if has_phases(self.case):
            phases = dict(enumerate(assign_phases(self.case, self.state)[0].tolist()))
            for line, row in enumerate(rows):
                row["phase"] = (*PHASES, None)[phases.get(line, -1)]
        return rows

    @cached_property
    def feeders(self) -> list[dict[str, str | None]]:
        """By line: its source, and the first node of its feeder. Both are None for a line that carries no supply."""
        state, ids, found = self.state, self.case.node_ids, dict[tuple[int, int, bool], dict[str, str | None]]()
        columns = state.supplier, state.node, state.supplier[state.head], state.node[state.head]
        for start, end, source, first in np.column_stack(columns).tolist():
            found[start, end, False] = {"source": ids[source], "feeder": ids[first]}
        none = dict.fromkeys(FEEDER_COLUMNS)
        return [found.get(line, none) for line in self.plan[["start", "end", "normally_open"]].tolist()]

    def rows(self) -> list[dict[str, Any]]:
        """The lines without their courses."""
        return [row | feeder for row, feeder in zip(self._rows, self.feeders, strict=True)]

    def stored_rows(self) -> list[dict[str, Any]]:
        """All from which the plan can be rebuilt. Straight courses would only swell a table."""
        above = [row | {"element": SUPPLY} for row in self.supply.stored_rows()] if self.supply else []
        return (self.lines if self.case.has_courses else self._rows) + above

    @property
    def lines(self) -> list[dict[str, Any]]:
        """The rows of lines.csv."""
        texts = [None] * len(self.plan) if self.courses is None else self.case.origin.frame.to_wkt(self.courses)
        # The feeders come last, so that every released column keeps its place.
        return [row | {"wkt": text} | feeder for row, text, feeder in zip(self._rows, texts, self.feeders, strict=True)]

    @cached_property
    def ac(self) -> "Assessment":
        """The same plan under the AC flow."""
        if self.case.settings.flow == "ac":
            return self
        assert self.under_ac
        return self.under_ac(with_types(self.case, self.types), self.plan, self.stated_km, self.bent)
