"""The electrical state of a plan with some of its lines closed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gapower.case.model import Array, Case
from gapower.kernels.arrays import as_one_row
from gapower.kernels.flow import Branch, sent, solve_flow, sum_rows
from gapower.kernels.tree import span


class Busbars(NamedTuple):
    """By scenario and source, where sources have voltages or transformers of their own."""

    voltages_pu: Array
    rated_kva: Array  # What counts against the capacity. For a transformer that is its current, at the rated voltage.
    losses_kw: Array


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
    drops: Array  # From the busbar.
    # By node: what it adds to the flow of its line. Under coincidence that is less than its load, or even negative.
    loads_kva: Array
    placed: Array  # The nodes that hold a new source.
    sources: Array  # The given ones, then those.
    supplies_kva: Array  # By source.
    feeders: Array  # By source.
    solved: bool
    busbars: Busbars | None = None

    @property
    def current_a(self) -> Array:
        return self.currents_a.max(axis=0)

    @property
    def drop(self) -> Array:
        return self.drops.max(axis=0)

    @property
    def rated_kva(self) -> Array:
        return self.busbars.rated_kva if self.busbars else np.abs(self.supplies_kva)

    @property
    def source_kva(self) -> Array:
        return self.rated_kva.max(axis=0)

    @property
    def total_losses_kw(self) -> Array:
        """By scenario, with the transformers'."""
        return self.losses_kw.sum(axis=1) + (self.busbars.losses_kw.sum(axis=1) if self.busbars else 0)

    @property
    def intakes_kw(self) -> Array:
        """By scenario."""
        return self.supplies_kva.real.sum(axis=1) + (self.busbars.losses_kw.sum(axis=1) if self.busbars else 0)

    def voltages_pu(self, case: Case) -> Array:
        """By scenario and node; NaN where there is no supply."""
        voltages = np.full((len(self.drops), len(case.nodes)), np.nan)
        voltages[:, self.sources] = self.busbars.voltages_pu if self.busbars else case.settings.source_voltage_pu
        voltages[:, self.node] = voltages[:, self.supplier[self.head]] - self.drops
        return voltages

    @property
    def head(self) -> Array:
        """The first line of each line's feeder."""
        return heads_of(self.up)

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


def heads_of(up: Array) -> Array:
    return np.maximum.accumulate(np.where(up < 0, np.arange(len(up)), 0))


def spanned(case: Case, plan: Array, closed: Array, placed: Array) -> Array:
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


class _Solution(NamedTuple):
    branches: Array  # In each scenario.
    solved: bool
    busbars: Busbars | None = None


def _solved(case: Case, branches: Array, loads_kva: Array, ac: bool) -> _Solution:
    """If the AC flow of one has no solution, all get the nominal flow."""
    every, source_pu = branches[None], float(case.settings.source_voltage_pu)
    every = every if len(loads_kva) == 1 else np.tile(branches, (len(loads_kva), 1))
    every["load"].view(complex)[:] = loads_kva
    if all(solve_flow(own, len(own), ac, source_pu) for own in every):
        return _Solution(every, True)
    return _solved(case, branches, loads_kva, False)._replace(solved=False)


def _solved_by_source(
    case: Case, branches: Array, source_of: Array, sources: Array, loads_kva: Array, ac: bool
) -> _Solution:
    """As `_solved`, with each source's transformer as one more branch before its feeders."""
    every, nodes = np.tile(branches, (len(loads_kva), 1)), case.nodes[sources]
    voltages_pu, rated_kva, losses_kw = np.zeros((3, len(loads_kva), len(sources)))
    for k, (source, node) in enumerate(zip(sources, nodes, strict=True)):
        own, source_pu = np.flatnonzero(source_of == source), node["voltage_pu"] or case.settings.source_voltage_pu
        tree = np.concatenate([np.zeros(1, Branch), branches[own]])
        tree["up"] = np.append(-1, np.where(tree["up"][1:] < 0, 0, tree["up"][1:] - own[:1].sum() + 1))
        if node["uk_percent"]:
            tree["r_pu"][0] = node["ur_percent"] / 100 / node["capacity_kva"]
            tree["x_pu"][0] = np.sqrt(node["uk_percent"] ** 2 - node["ur_percent"] ** 2) / 100 / node["capacity_kva"]
        for s, own_kva in enumerate(loads_kva):
            tree["load"].view(complex)[:] = own_kva[np.append(source, tree["node"][1:])]
            if not solve_flow(tree, len(tree), ac, float(source_pu)):
                return _solved_by_source(case, branches, source_of, sources, loads_kva, False)._replace(solved=False)
            every[s, own], burden = tree[1:], tree["burden"][0]
            every["drop"][s, own] -= tree["drop"][0]
            voltages_pu[s, k], losses_kw[s, k] = source_pu - tree["drop"][0], tree["r_pu"][0] * burden["loss_kva2"]
            rated_kva[s, k] = (
                np.sqrt(burden["loss_kva2"]) if node["uk_percent"] else np.hypot(burden["p_kw"], burden["q_kvar"])
            )
    return _Solution(every, True, Busbars(voltages_pu, rated_kva, losses_kw))


def solve_state(case: Case, plan: Array, length_km: Array, closed: Array, placed: Array, ac: bool) -> State:
    branches = spanned(case, plan, closed, placed)
    sources = np.append(np.arange(case.load_count, len(case.nodes)), placed)
    line, node = branches["arc"], branches["node"]
    cables, supplier = case.bundles(plan["conductor"][line]), plan["start"][line] + plan["end"][line] - node
    scale = cables["pu_per_ohm"] * length_km[line]
    branches["r_pu"], branches["x_pu"] = scale * cables["r_ohm_per_km"], scale * cables["x_ohm_per_km"]
    branches["shunt_pu"] = cables["b_pu_per_km"] * length_km[line] / 2
    loads_kva, outage_kw = _loads(case, branches, supplier)
    start_pu: Array | float = case.settings.source_voltage_pu
    if case.has_own_busbars:
        source_of = supplier[heads_of(branches["up"])]
        every, solved, busbars = _solved_by_source(case, branches, source_of, sources, loads_kva, ac)
        assert busbars
        start_pu = busbars.voltages_pu[:, np.argsort(sources)[np.searchsorted(np.sort(sources), source_of)]]
    else:
        every, solved, busbars = _solved(case, branches, loads_kva[:, node], ac)
    burden, sent_kva = every["burden"], every["demand"].view(complex)
    if ac and solved:
        p_kw, q_kvar = sent(as_one_row(every), True)
        sent_kva = p_kw + 1j * (q_kvar - branches["shunt_pu"] * start_pu**2)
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
        busbars=busbars,
    )
