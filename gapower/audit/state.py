"""The electrical state of a plan with some of its lines closed."""

from dataclasses import dataclass

import numpy as np

from gapower.case.model import Array, Case
from gapower.kernels.arrays import as_one_row, columns_of
from gapower.kernels.flow import Branch, sent, solve_flow
from gapower.kernels.tree import span


@dataclass(frozen=True)
class State:
    """Arrays run over the energised lines, depth first, so that a line is followed by all that it feeds."""

    line: Array
    node: Array
    supplier: Array
    up: Array
    cables: Array  # Of type BUNDLE.
    burden: Array
    current_a: Array
    loss_kw: Array
    drop: Array
    placed: Array  # The nodes that hold a new source.
    sources: Array  # The given ones, then those.
    source_kw: Array  # By source.
    source_kvar: Array  # By source.
    feeders: Array  # By source.
    solved: bool

    @property
    def source_kva(self) -> Array:
        return np.hypot(self.source_kw, self.source_kvar)

    def supplied(self, case: Case) -> Array:
        """By node."""
        supplied = np.zeros(len(case.nodes), bool)
        supplied[self.sources] = supplied[self.node] = True
        return supplied

    def capacities_kva(self, case: Case) -> Array:
        """By source; NaN where there is no limit."""
        new_kva = getattr(case.settings.new_sources, "capacity_kva", None) or np.nan
        return np.append(case.nodes["capacity_kva"][case.load_count :], np.full(len(self.placed), new_kva))


def _spanned(case: Case, plan: Array, closed: Array, placed: Array) -> Array:
    # `span` knows sources by their high numbers.
    number = np.arange(len(case.nodes), dtype=np.int32)
    number[placed] = len(case.nodes) + np.arange(len(placed))
    branches = np.zeros(case.load_count, Branch)
    work = np.empty((5, len(case.nodes) + len(placed) + 2 * len(plan)), np.int64)
    return branches[: span(number[plan["start"]], number[plan["end"]], closed, case.load_count, work, branches)]


def solve_state(case: Case, plan: Array, length_km: Array, closed: Array, placed: Array, ac: bool) -> State:
    settings, branches = case.settings, _spanned(case, plan, closed, placed)
    sources = np.append(np.arange(case.load_count, len(case.nodes)), placed)
    line, node = branches["arc"], branches["node"]
    cables = case.bundles(plan["conductor"][line])
    scale = settings.pu_per_ohm * length_km[line]
    branches["r_pu"], branches["x_pu"] = scale * cables["r_ohm_per_km"], scale * cables["x_ohm_per_km"]
    columns_of(branches["load"])[:] = case.demands[node]
    solved = solve_flow(branches, len(branches), ac, float(settings.source_voltage_pu))
    burden, supplier = branches["burden"], plan["start"][line] + plan["end"][line] - node
    supply = np.zeros_like(case.demands)
    np.add.at(supply, supplier, np.transpose(sent(as_one_row(branches), ac and solved)))
    source_kw, source_kvar = (supply + case.demands)[sources].T
    return State(
        line=line,
        node=node,
        supplier=supplier,
        up=branches["up"],
        cables=cables,
        burden=burden,
        current_a=np.sqrt(burden["rating_kva2"]) / settings.kva_per_a,
        loss_kw=branches["r_pu"] * burden["loss_kva2"],
        drop=branches["drop"],
        placed=placed,
        sources=sources,
        source_kw=source_kw,
        source_kvar=source_kvar,
        feeders=np.bincount(supplier, minlength=len(case.nodes))[sources],
        solved=solved,
    )
