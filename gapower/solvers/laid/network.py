"""A laid network as the arrays of its search, and the way between a plan and a choice."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gapower.audit.laid.elements import circuits_of, hanging_shunts, purchases_of
from gapower.audit.laid.flow import node_loads_kva, node_shunts
from gapower.audit.limits import TOLERANCE
from gapower.case.laid_plan import are_transformers
from gapower.case.model import Array, Case
from gapower.ground.graphs import components, shortest_tree
from gapower.kernels.arrays import NONE
from gapower.kernels.flow import MAX_SWEEPS, TOLERANCE_PU2
from gapower.kernels.laid.model import Bounds, Corridor, Laid, Meter, Option, Place
from gapower.solvers.laid.options import Options, options_of
from gapower.tuning import reinforcement as tuning


class Network(NamedTuple):
    case: Case
    laid: Laid
    options: Options
    states: Array  # By option.
    tie_breaks: Array  # By state: what it costs more in the search than in truth.

    def _states_of(self, choice: Array) -> Array:
        opened = np.searchsorted(self.options.corridor, np.arange(len(choice)))
        return np.where(choice < 0, opened, np.append(self.states, 0)[choice])

    def plan_of(self, choice: Array) -> Array:
        rows = self.options.rows[np.isin(self.options.state, self._states_of(choice))]
        return rows[np.lexsort((rows["branch"], rows["is_added"]))]

    def true_cost(self, choice: Array, cost: float) -> float:
        return cost - float(self.tie_breaks[self._states_of(choice)].sum())

    def first_choice(self, start: Array | None) -> Array:
        """The options that are most like those of `start`, or the network as it is, with all that is cut off joined."""
        corridor, place = self.laid.corridor, self.laid.place
        choice = np.where(corridor["is_spare"], NONE, corridor["first"])
        if start is not None:
            closed, series = start[~start["normally_open"]], np.zeros(len(choice), complex)
            number = {pair: k for k, pair in enumerate(map(tuple, self.options.ends.tolist()))}
            own = np.array([number.get((min(pair), max(pair)), -1) for pair in closed[["start", "end"]].tolist()], int)
            np.add.at(series, own[own >= 0], circuits_of(self.case, closed)["series"][own >= 0])
            choice[corridor["may_open"]] = NONE
            for k in np.flatnonzero((series != 0) & (corridor["first"] < corridor["last"])):
                first, last = corridor[["first", "last"]][k]
                choice[k] = first + np.abs(1 / self.laid.option["b"][2 * first : 2 * last : 2] - series[k]).argmin()
        usable = np.flatnonzero(corridor["first"] < corridor["last"])
        cost = self.laid.option["cost"][2 * corridor["first"][usable]]
        rank = np.where(choice[usable] < 0, cost, -1.0 - ~corridor["may_open"][usable])
        ones, others = np.minimum([corridor["start"][usable], corridor["end"][usable]], self.case.fed_count)
        joined = usable[shortest_tree(len(place), ones, others, rank)] if len(usable) else usable
        tree = np.full(len(choice), NONE)
        tree[joined] = np.where(choice < 0, corridor["first"], choice)[joined]
        # What no source reaches stays as it is.
        group = components(len(place), corridor["start"][joined], corridor["end"][joined])
        return np.where(np.isin(group, group[place["is_root"]])[corridor["start"]] | ~corridor["is_spare"], tree, NONE)


@lru_cache(maxsize=4)
def usual_network(case: Case) -> Network:
    return network_of(case, None)


def network_of(case: Case, start: Array | None) -> Network:
    options, annuity = options_of(case, start), case.settings.economics.annuity_factor
    rows, state, count = options.rows, options.state, len(options.corridor)
    circuits, purchases, is_closed = circuits_of(case, rows), purchases_of(case, rows), ~rows["normally_open"]
    circuits["shunt"][~is_closed] = hanging_shunts(case, rows, circuits)[~is_closed]
    circuits["series"] *= is_closed
    is_turned = rows["start"] != options.ends[options.corridor[state], 0]
    for key in ("shunt", "rating"):
        circuits[key][is_turned] = circuits[key][is_turned, ::-1]
    series, shunts = np.zeros(count, complex), np.zeros((count, 2), complex)
    np.add.at(series, state, circuits["series"])
    np.add.at(shunts, state, circuits["shunt"])
    tie_breaks = tuning.TIE_BREAK * np.bincount(state, purchases["bought"] + purchases["is_switched"], count)
    cost = annuity * np.bincount(state, purchases["capital"] + purchases["switching"], count) + tie_breaks

    opened = np.searchsorted(options.corridor, np.arange(len(options.ends)))
    states = np.delete(np.arange(count), opened)
    states = states[np.lexsort((cost[states], options.corridor[states]))]
    corridor = np.zeros(len(opened), Corridor)
    (corridor["start"], corridor["end"]), corridor["open_cost"] = options.ends.T, cost[opened]
    corridor["hang_start"], corridor["hang_end"] = shunts[opened].T
    # It is at one node twice.
    is_loop = corridor["start"] == corridor["end"]
    corridor["hang_start"][is_loop] = shunts[opened].sum(axis=1)[is_loop] / 2
    firsts = np.searchsorted(options.corridor[states], np.arange(len(opened) + 1))
    corridor["first"], corridor["last"] = firsts[:-1], firsts[1:]
    corridor["may_open"], corridor["is_spare"] = options.may_open, options.is_spare
    corridor["is_transformer"][options.corridor[state[are_transformers(case, rows) & is_closed]]] = True
    number = np.zeros(count, int)
    number[states] = np.arange(len(states))
    option, meter = _two_ports(series[states], shunts[states], circuits[is_closed], number[state[is_closed]])
    option["cost"] = np.repeat(cost[states], 2)

    place = np.zeros(len(case.nodes), Place)
    place["shunt"], place["is_root"], place["needs_supply"] = node_shunts(case), case.nodes["is_source"], case.is_load
    load = np.ascontiguousarray(node_loads_kva(case).T)
    root_pu = np.repeat(case.nodes["voltage_pu"][:, None], load.shape[1], axis=1)
    price = case.scenarios.loss_price_per_kw * case.scenarios.loss_shares
    laid = Laid(
        place, load, root_pu, corridor, *links_of(corridor, len(place)), option, meter, price, bounds_of(case, False)
    )
    return Network(case, laid, options, states, tie_breaks)


def links_of(corridor: Array, nodes: int) -> tuple[Array, Array]:
    ends = np.append(corridor["start"], corridor["end"])
    order = np.argsort(ends, kind="stable")
    return np.searchsorted(ends[order], np.arange(nodes + 1)).astype(np.int32), (order % len(corridor)).astype(np.int32)


def bounds_of(case: Case, is_exact: bool) -> Bounds:
    """The audit's own, or those of the search."""
    limits = case.settings.limits
    margin_pu, margin = (0.0, -TOLERANCE) if is_exact else (tuning.VOLTAGE_MARGIN_PU, tuning.RATING_MARGIN)
    return Bounds(
        (limits.voltage_drop or math.inf) * (1 + TOLERANCE) - margin_pu,
        (limits.voltage_rise or math.inf) * (1 + TOLERANCE) - margin_pu,
        (limits.min_voltage_pu or 0.0) + margin_pu,
        (limits.max_voltage_pu or math.inf) - margin_pu,
        limits.loading * (1 - margin),
        *((TOLERANCE_PU2, MAX_SWEEPS) if is_exact else (tuning.SEARCH_TOLERANCE_PU, tuning.SEARCH_SWEEPS)),
    )


def _two_ports(series: Array, shunts: Array, circuits: Array, owner: Array) -> tuple[Array, Array]:
    """Options with these joint pi circuits, and the meters of the `circuits` that each `owner` is made of."""
    option, order = np.zeros((len(series), 2), Option), np.argsort(owner, kind="stable")
    circuits, owner, z = circuits[order], owner[order], 1 / series
    meter, bounds = np.zeros((2, len(circuits), 2), Meter), 2 * np.searchsorted(owner, np.arange(len(series) + 1))
    for near, far in ((0, 1), (1, 0)):
        own, y_near, y_far = option[:, near], shunts[:, near], shunts[:, far]
        own["a"], own["b"], own["c"], own["d"] = 1 + z * y_far, z, y_near + y_far + z * y_near * y_far, 1 + z * y_near
        own["per_a"] = 1 / own["a"]
        own["first_meter"], own["last_meter"] = bounds[:-1] + near * meter[0].size, bounds[1:] + near * meter[0].size
        share, at_near, at_far = circuits["series"] * z[owner], circuits["shunt"][:, near], circuits["shunt"][:, far]
        currents = {
            "per_v": (share * y_far[owner] + at_near * own["a"][owner], share * y_far[owner] - at_far),
            "per_i": (share + at_near * z[owner], share),
        }
        for key, both in currents.items():
            meter[near][key] = np.column_stack(both) / circuits["rating"][:, [near, far]]
    return option.ravel(), meter.ravel()
