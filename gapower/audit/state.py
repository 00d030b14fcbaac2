"""The electrical state of a plan with some of its lines closed."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gapower.case.model import Array, Case
from gapower.case.transformers import impedances_pu, transformers_at
from gapower.kernels.arrays import as_one_row
from gapower.kernels.flow import Branch, sent, solve_flow, sum_rows
from gapower.kernels.tree import span


class Busbars(NamedTuple):
    """By scenario and source, where sources have voltages or transformers of their own."""

    voltages_pu: Array
    rated_kva: Array  # What counts against the capacity. For a transformer that is its current, at the rated voltage.
    losses_kw: Array  # In the windings.
    intakes_kva: Array | None = None  # From above the transformer.


class Feeding(NamedTuple):
    """How the sources are fed."""

    types: Array | None = None  # By new source: its transformer in the catalogue.
    upstream_pu: Array | None = None  # By scenario and source: the voltage of the level above.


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
    feeding: Feeding = field(default=Feeding())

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
        return self.transformers(case)["rating_kva"]

    def transformers(self, case: Case) -> Array:
        """By source."""
        return transformers_at(case, self.sources, self.feeding.types)

    @property
    def source_of(self) -> Array:
        """By line: the place of its source among the sources."""
        return places_among(self.sources, self.supplier[self.head])


def places_among(every: Array, wanted: Array) -> Array:
    order = np.argsort(every)
    return order[np.searchsorted(every, wanted, sorter=order)]


def heads_of(up: Array) -> Array:
    return np.maximum.accumulate(np.where(up < 0, np.arange(len(up)), 0))


def spanned(case: Case, plan: Array, closed: Array, placed: Array) -> Array:
    # `span` knows sources by their high numbers.
    number = np.arange(len(case.nodes), dtype=np.int32)
    number[placed] = len(case.nodes) + np.arange(len(placed))
    branches = np.zeros(case.fed_count, Branch)
    work = np.empty((5, len(case.nodes) + len(placed) + 2 * len(plan)), np.int64)
    return branches[: span(number[plan["start"]], number[plan["end"]], closed, case.fed_count, work, branches)]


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
    case: Case, branches: Array, source_of: Array, sources: Array, loads_kva: Array, ac: bool, feeding: Feeding
) -> _Solution:
    """As `_solved`, with each source's transformer as two more branches: its halves, with its core between them."""
    count, units = len(sources), transformers_at(case, sources, feeding.types)
    own_pu = case.own_voltages_pu[sources]
    above_pu = own_pu * (np.ones((len(loads_kva), 1)) if feeding.upstream_pu is None else feeding.upstream_pu)
    halves_pu, each = impedances_pu(units) / 2, np.arange(count)
    every = np.tile(np.concatenate([np.zeros(2 * count, Branch), branches]), (len(loads_kva), 1))
    (high, low, lines), up = np.split(every, [count, 2 * count], axis=1), branches["up"]
    high["up"], low["up"], lines["up"] = -1, each, np.where(up < 0, count + source_of, 2 * count + up)
    high["r_pu"] = low["r_pu"] = halves_pu.real
    high["x_pu"] = low["x_pu"] = halves_pu.imag
    # The nominal flow has no losses.
    cores_kw = units["no_load_kw"] * ac * above_pu**2
    every["load"].view(complex)[:] = np.hstack([cores_kw, loads_kva[:, sources], loads_kva[:, branches["node"]]])
    if not _solve_each_at(every, above_pu[:, np.concatenate([each, each, source_of])], ac):
        return _solved_by_source(case, branches, source_of, sources, loads_kva, False, feeding)._replace(solved=False)
    lines["up"], lines["drop"] = up, lines["drop"] - low["drop"][:, source_of]
    flows_kva, (high_kva2, low_kva2) = (
        high["burden"]["p_kw"] + 1j * high["burden"]["q_kvar"],
        (half["burden"]["loss_kva2"] for half in (high, low)),
    )
    rated_kva = np.where(halves_pu != 0, np.sqrt(np.maximum(high_kva2, low_kva2)), np.abs(flows_kva))
    losses_kw, intakes_kva = halves_pu.real * (high_kva2 + low_kva2), flows_kva + ac * halves_pu * high_kva2
    return _Solution(lines.copy(), True, Busbars(above_pu - low["drop"], rated_kva, losses_kw, intakes_kva))


def _solve_each_at(every: Array, source_pu: Array, ac: bool) -> bool:
    """Each branch has the voltage of its own source as its base meanwhile, so that one flow solves them all."""
    base = source_pu if ac else 1.0
    given = {key: every[key].copy() for key in ("r_pu", "x_pu", "shunt_pu")}
    for key, power in zip(given, (-2, -2, 2), strict=True):
        every[key] *= base**power
    is_solved = all(solve_flow(own, len(own), ac, 1.0) for own in every)
    for key, values in given.items():
        every[key] = values
    every["drop"] *= base
    every["v_pu2"] *= base**2
    for key in ("loss_kva2", "rating_kva2"):
        every["burden"][key] /= base**2
    return is_solved


def solve_state(
    case: Case, plan: Array, length_km: Array, closed: Array, placed: Array, ac: bool, feeding: Feeding | None = None
) -> State:
    feeding = feeding or Feeding()
    branches = spanned(case, plan, closed, placed)
    sources = np.append(np.arange(case.fed_count, len(case.nodes)), placed)
    line, node = branches["arc"], branches["node"]
    cables, supplier = case.bundles(plan["conductor"][line]), plan["start"][line] + plan["end"][line] - node
    scale = cables["pu_per_ohm"] * length_km[line]
    branches["r_pu"], branches["x_pu"] = scale * cables["r_ohm_per_km"], scale * cables["x_ohm_per_km"]
    branches["shunt_pu"] = cables["b_pu_per_km"] * length_km[line] / 2
    loads_kva, outage_kw = _loads(case, branches, supplier)
    start_pu: Array | float = case.settings.source_voltage_pu
    if case.has_own_busbars:
        source_of = places_among(sources, supplier[heads_of(branches["up"])])
        every, solved, busbars = _solved_by_source(case, branches, source_of, sources, loads_kva, ac, feeding)
        assert busbars
        start_pu = busbars.voltages_pu[:, source_of]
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
        feeding=feeding,
    )
