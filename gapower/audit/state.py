"""The electrical state of a plan with some of its lines closed."""

from dataclasses import dataclass

import numpy as np

from gapower.case.model import Array, Case
from gapower.kernels.arrays import as_one_row
from gapower.kernels.flow import Branch, sent, solve_flow, sum_rows
from gapower.kernels.tree import span


@dataclass(frozen=True)
class State:
    """Arrays run over the energised lines, depth first, so that a line is followed by all that it feeds.

    Those with a name in the plural have a row for each scenario. Powers are P + jQ.
    """

    line: Array
    node: Array
    supplier: Array
    up: Array
    cables: Array  # Of type BUNDLE.
    length_km: Array
    outage_kw: Array
    flows_kva: Array  # At the far end.
    currents_a: Array
    losses_kw: Array
    drops: Array
    # By node: what it adds to the flow of its line. Under coincidence that is less than its load, or even negative.
    loads_kva: Array
    placed: Array  # The nodes that hold a new source.
    sources: Array  # The given ones, then those.
    supplies_kva: Array  # By source.
    feeders: Array  # By source.
    solved: bool

    @property
    def current_a(self) -> Array:
        return self.currents_a.max(axis=0)

    @property
    def drop(self) -> Array:
        return self.drops.max(axis=0)

    @property
    def source_kva(self) -> Array:
        return np.abs(self.supplies_kva).max(axis=0)

    @property
    def head(self) -> Array:
        """The first line of each line's feeder."""
        return np.maximum.accumulate(np.where(self.up < 0, np.arange(len(self.up)), 0))

    def from_source(self, values: Array) -> Array:
        """The sums of the lines' values along the way to each line's end."""
        sums = [*values.tolist(), 0]
        for i, up in enumerate(self.up.tolist()):
            sums[i] += sums[up]
        return np.array(sums[:-1], values.dtype)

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


def _loads(case: Case, branches: Array, supplier: Array) -> tuple[Array, Array]:
    """`State.loads_kva` and `State.outage_kw`."""
    scenarios, node = case.scenarios, branches["node"]
    beyond = scenarios.sums[node]
    sum_rows(branches, len(branches), beyond)
    if not scenarios.reduced:
        return scenarios.own_kva, scenarios.outage_kw(beyond)
    sums, is_first = scenarios.sums.copy(), branches["up"] < 0
    np.add.at(sums, supplier[is_first], beyond[is_first])
    sums[node] = beyond
    loads_kva = scenarios.flows_kva(sums)
    np.subtract.at(loads_kva.T, supplier, loads_kva.T[node])
    return loads_kva, scenarios.outage_kw(beyond)


def _solved(case: Case, branches: Array, loads_kva: Array, ac: bool) -> tuple[Array, bool]:
    """The branches in each scenario. If the AC flow of one has no solution, all get the nominal flow."""
    every, source_pu = branches[None], float(case.settings.source_voltage_pu)
    every = every if len(loads_kva) == 1 else np.tile(branches, (len(loads_kva), 1))
    every["load"].view(complex)[:] = loads_kva
    if all(solve_flow(own, len(own), ac, source_pu) for own in every):
        return every, True
    return _solved(case, branches, loads_kva, False)[0], False


def solve_state(case: Case, plan: Array, length_km: Array, closed: Array, placed: Array, ac: bool) -> State:
    branches = _spanned(case, plan, closed, placed)
    sources = np.append(np.arange(case.load_count, len(case.nodes)), placed)
    line, node = branches["arc"], branches["node"]
    cables, supplier = case.bundles(plan["conductor"][line]), plan["start"][line] + plan["end"][line] - node
    scale = cables["pu_per_ohm"] * length_km[line]
    branches["r_pu"], branches["x_pu"] = scale * cables["r_ohm_per_km"], scale * cables["x_ohm_per_km"]
    branches["shunt_pu"] = cables["b_pu_per_km"] * length_km[line] / 2
    loads_kva, outage_kw = _loads(case, branches, supplier)
    every, solved = _solved(case, branches, loads_kva[:, node], ac)
    burden, sent_kva = every["burden"], every["demand"].view(complex)
    if ac and solved:
        p_kw, q_kvar = sent(as_one_row(every), True)
        sent_kva = p_kw + 1j * (q_kvar - branches["shunt_pu"] * case.settings.source_voltage_pu**2)
    supplies_kva = loads_kva.copy()
    for supply_kva, own_kva in zip(supplies_kva, sent_kva, strict=True):
        np.add.at(supply_kva, supplier, own_kva)
    return State(
        line=line,
        node=node,
        supplier=supplier,
        up=branches["up"],
        cables=cables,
        length_km=length_km[line],
        outage_kw=outage_kw,
        flows_kva=burden["p_kw"] + 1j * burden["q_kvar"],
        currents_a=np.sqrt(burden["rating_kva2"]) / cables["kva_per_a"],
        losses_kw=branches["r_pu"] * burden["loss_kva2"],
        drops=every["drop"],
        loads_kva=loads_kva,
        placed=placed,
        sources=sources,
        supplies_kva=supplies_kva[:, sources],
        feeders=np.bincount(supplier, minlength=len(case.nodes))[sources],
        solved=solved,
    )
