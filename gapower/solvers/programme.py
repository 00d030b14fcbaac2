"""The tables of `exact` for either model, and one pass over them."""

import math
from abc import ABC, abstractmethod

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.audit.faults import loops_ohm
from gapower.audit.limits import PATH_LIMITS
from gapower.case.model import Array, Case
from gapower.kernels import exact
from gapower.kernels.arrays import NONE, columns_of
from gapower.kernels.demand import DEMAND
from gapower.kernels.detail import exact as wide
from gapower.kernels.detail.labels import MOST_LIMITS, Causes, WideLabel
from gapower.kernels.limits import SLACK
from gapower.kernels.network import Network
from gapower.solvers.network import tree_plan, without_dead_ends
from gapower.solvers.progress import Progress
from gapower.system.errors import InputError
from gapower.tuning import exact as tuning


class NoProofError(Exception):
    """Time ran out, or the audit rejects a plan that the programme allows."""


class FedTwiceError(Exception):
    """Its argument lists the free junctions that the best plan feeds along two lines."""


def _sums_of_sets(rows: Array) -> Array:
    """By set, which has a bit for each row."""
    return (np.arange(1 << len(rows))[:, None] >> np.arange(len(rows)) & 1) @ rows


def demands_of_sets(net: Network, members: Array) -> Array:
    return _sums_of_sets(columns_of(net.node["demand"][members])).view(DEMAND)[:, 0]


class Tables(ABC):
    labels: Array

    def __init__(self, case: Case, net: Network, progress: Progress, members: Array) -> None:
        """`members` make up the sets: the loads, then some junctions. The other junctions are free."""
        self._case, self._progress, self.net, self._members = case, progress, net, len(members)
        self._sets, self._free, self._bit = (
            1 << len(members),
            net.fed_count - len(members),
            np.zeros(len(net.node), np.int64),
        )
        self._bit[members] = 1 << np.arange(len(members))
        self.fronts = np.zeros((2, len(net.node), self._sets), exact.Front)
        self.fronts["ceiling"], self.fronts["count"][exact.ANY_LINES, :, 0] = np.inf, 1
        self.least = math.inf  # The latest pass's optimum: a cost, or an excess drop.

    @abstractmethod
    def _begin(self, costs: bool, drops: bool) -> None: ...

    @abstractmethod
    def _fill(self, first: int, last: int, used: int) -> int: ...

    @abstractmethod
    def _feeders(self, source: int) -> tuple[Array, Array]:
        """By set: the price and the label of the best feeder."""

    @abstractmethod
    def _charge(self, source: int, prices: Array) -> None: ...

    def too_hard(self) -> InputError:
        cause = "its path limits bind" if self.net.rules.detailed else "limits.voltage_drop binds"
        return InputError(
            f"algo=exact cannot solve case '{self._case.name}': {cause} too hard "
            f"for a proof at {self._members} loads; use algo=memetic"
        )

    def solve(self, costs: bool, drops: bool) -> Array | None:
        """The best plan by the criteria asked for, or None if the other limits allow none."""
        self._begin(costs, drops)
        used, stride = 1, 1 if self.net.rules.detailed else tuning.SETS_A_CALL
        for first in range(1, self._sets, stride):
            if (used := self._fill(first, min(first + stride, self._sets), used)) == exact.FULL:
                raise self.too_hard()
            if self._progress.interrupted:
                raise NoProofError
        self._progress.generation += 1
        self._progress.evaluations += used
        return self._share_among_sources()

    def _share_among_sources(self) -> Array | None:
        net, sets = self.net, self._sets
        nothing = np.where(np.arange(sets), np.inf, 0.0)
        total, steps = nothing, []
        for source in range(net.fed_count, len(net.node)):
            feeder, chosen = self._feeders(source)
            served, splits = nothing.copy(), []
            if net.limit.max_feeders >= self._members:
                splits = [_convolve(feeder, served, served)] * self._members
            else:
                for _ in range(net.limit.max_feeders):
                    splits.insert(0, _convolve(feeder, served.copy(), served))
            self._charge(source, served)
            before, total = total, np.empty(sets)
            steps.append((_convolve(served, before, total), splits, chosen))
        # The loads have the lowest bits; each junction that is a member may be left out.
        load_sets = 1 << int(self._case.is_load.sum())
        left, feeders = load_sets - 1 + load_sets * int(total[load_sets - 1 :: load_sets].argmin()), []
        self.least = float(total[left])
        if self.least == np.inf:
            return None
        for share, splits, chosen in reversed(steps):
            part = share[left]
            left ^= part
            for split in splits:
                feeders.append(chosen[split[part]])
                part ^= split[part]
        return self._plan(feeders)

    def _plan(self, labels: list[int]) -> Array:
        (arcs, sizes), twice = np.full((2, self.net.fed_count), NONE, np.int32), set()
        while labels:
            if index := labels.pop():
                _, _, below, beside, arc, size = self.labels[index].item()
                labels += below, beside
                if arc >= 0:
                    v = self.net.arc["to"][self.net.arc["back"][arc]]
                    twice |= {int(v)} if arcs[v] >= 0 else set()
                    arcs[v], sizes[v] = arc, size
        if twice:
            raise FedTwiceError(sorted(twice))
        return tree_plan(self.net, without_dead_ends(self.net, arcs), sizes)


def _convolve(part: Array, rest: Array, total: Array) -> Array:
    taken = np.zeros(len(total), np.int32)
    exact.convolve(part, rest, total, taken)
    return taken


class PlainTables(Tables):
    def __init__(self, case: Case, net: Network, progress: Progress, members: Array) -> None:
        super().__init__(case, net, progress, members)
        is_roomy = net.fed_count <= tuning.ROOMY_LOADS or net.rules.junctions
        self.labels = np.zeros(tuning.MANY_LABELS if is_roomy else tuning.FEW_LABELS, exact.Label)
        memory = self.fronts, self.labels, np.empty((3, tuning.FRONT_LABELS), exact.Label)
        self._dp = exact.Programme(*memory, self._bit, self._free, demands_of_sets(net, members), 1.0, 0.0, math.inf)

    def _begin(self, costs: bool, drops: bool) -> None:
        # A leading load can win back a drop further up, so then no label is too low to keep.
        prunes = costs and self._dp.demand["q_kvar"].min() >= 0
        max_drop = self.net.limit.max_drop if prunes else math.inf
        self._dp = self._dp._replace(cost_scale=float(costs), drop_scale=float(drops), max_drop=max_drop)

    def _fill(self, first: int, last: int, used: int) -> int:
        return exact.fill(self.net, self._dp, first, last, used)

    def _feeders(self, source: int) -> tuple[Array, Array]:
        prices, chosen = np.zeros(self._sets), np.zeros(self._sets, np.int32)
        exact.choose_feeders(self._dp, source, self.net.limit.max_drop, prices, chosen)
        return prices, chosen

    def _charge(self, source: int, prices: Array) -> None:
        exact.charge_source(self.net, self._dp.demand, self._dp.cost_scale, source, prices)


class WideTables(Tables):
    """For the detailed model. Every pass keeps the path limits that it has been told to `watch`, each scaled to 1."""

    def __init__(self, case: Case, net: Network, progress: Progress, members: Array) -> None:
        super().__init__(case, net, progress, members)
        self.labels, most = np.zeros(tuning.FEW_LABELS, WideLabel), np.zeros(2, WideLabel)
        most["drop"], sums = 1.0, np.pad(_sums_of_sets(net.sums[members]), ((0, 1), (0, 0)))
        memory = self.fronts, self.labels, np.zeros(tuning.WIDE_FRONT_LABELS, WideLabel)
        self._dp = wide.WideProgramme(
            *memory, self._bit, self._free, sums, np.zeros(self._sets, Causes), most, 1.0, False
        )
        self._flows_kva, self._watched = (
            case.scenarios.flows_kva(sums[:-1, : case.scenarios.sums.shape[1]]),
            list[complex | tuple[int, int]](),
        )

    def watch(self, plan: Assessment) -> bool:
        """Add the path limit that the plan breaks most, or else the phases. Return whether that is a new one."""
        settings, state, model = self._case.settings, plan.state, self.net.model[0]
        shares = np.array([state.drops / settings.max_drop, -state.drops / settings.max_rise])
        side, scenario, _ = np.unravel_index(shares.argmax(), shares.shape)
        loops = loops_ohm(self._case, state) * self._case.is_load[state.node]
        longest = loops[np.abs(loops).argmax()]
        if not {violation.limit for violation in plan.violations} & (PATH_LIMITS - {"phases"}):
            is_new, self._dp = not self._dp.phases, self._dp._replace(phases=True)
            return is_new
        if abs(longest) / (settings.limits.loop_impedance_ohm or math.inf) > shares.max():
            # No loop's part along any direction is above the limit, and this loop's along its own is.
            along, source_pu = complex(longest / abs(longest)), complex(model["source_r_pu"], model["source_x_pu"])
            return self._add(along, along / (model["max_loop_pu"] - (source_pu / along).real), True)
        limit = (settings.max_drop, -settings.max_rise)[side] * SLACK
        return self._add((int(side), int(scenario)), self._flows_kva[scenario] / limit, False)

    def _add(self, name: complex | tuple[int, int], causes: Array | complex, is_loop: bool) -> bool:
        if name in self._watched:
            return False
        if (lane := len(self._watched)) == MOST_LIMITS:
            raise self.too_hard()
        self._watched.append(name)
        for key, values in (("p_kw", causes.real), ("q_kvar", causes.imag), ("is_loop", is_loop)):
            self._dp.causes[key][:, lane] = values
        # Where a line further up can win back a drop, no label is too low to keep.
        if min(np.min(causes.real), np.min(causes.imag)) < 0:
            self._dp.most["drop"][wide.FURTHER_ON, lane] = math.inf
        return True

    def _begin(self, costs: bool, drops: bool) -> None:
        self._dp = self._dp._replace(cost_scale=float(costs))

    def _fill(self, first: int, last: int, used: int) -> int:
        return wide.fill(self.net, self._dp, first, last, used)

    def _feeders(self, source: int) -> tuple[Array, Array]:
        fronts = self.fronts[exact.ONE_LINE, source]
        prices = np.where(fronts["count"] > 0, self.labels["cost"][fronts["first"]], np.inf)
        prices[0] = 0
        return prices, fronts["first"].copy()

    def _charge(self, source: int, prices: Array) -> None:
        wide.charge_source(self.net, self._dp.sums, self._dp.cost_scale, source, prices)
