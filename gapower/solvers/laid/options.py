"""The corridors of a laid network, and all that a plan may do with each, as rows of a plan."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gapower.audit.laid.elements import kinds_of
from gapower.audit.laid.rules import most_side_by_side
from gapower.case.laid import is_of_level
from gapower.case.laid_plan import LAID_PLAN, as_laid
from gapower.case.model import Array, Case
from gapower.case.tables import bundle_size
from gapower.ground.graphs import components, nearest_pairs
from gapower.tuning.reinforcement import NEAREST

# The fields of `LAID_PLAN`.
Row = tuple[int, int, int, int, bool, bool]
# Such a type is no replacement, since pandapower's tables would not show that anything was bought.
_SAME_TYPE = 1e-4


class Options(NamedTuple):
    """Each corridor's first state is the open one, which may have no rows. Its other states are its options."""

    ends: Array  # By corridor, as are the next two.
    may_open: Array
    is_spare: Array
    corridor: Array  # By state.
    rows: Array
    state: Array  # By row.


def options_of(case: Case, start: Array | None = None) -> Options:
    """The new lines of plan `start` get corridors too."""
    assert case.network
    laid, offers = as_laid(case), _Offers(case)
    switches = (case.network.branches["may_switch"] & case.settings.switching).tolist()
    counts = kinds_of(case, laid, laid["conductor"])[1].tolist()
    groups: dict[tuple[int, int], list[Row]] = {}
    for row in laid.tolist():
        groups.setdefault((min(row[:2]), max(row[:2])), []).append(row)
    states = [[*_states(rows, switches, counts, offers)] for rows in groups.values()]
    may_open = [all(row[4] or switches[row[3]] for row in rows) for rows in groups.values()]
    is_spare = [all(row[4] for row in rows) for rows in groups.values()]
    new = _new_pairs(case, start)
    for one, other in new:
        sizes = offers.sizes(False, other, case.settings.limits.max_parallel)
        states.append([[], *([(one, other, size, -1, False, True)] for size in sizes)])
    flat = [state for own in states for state in own]
    return Options(
        np.array([*groups, *new], int),
        np.array(may_open + [True] * len(new)),
        np.array(is_spare + [True] * len(new)),
        np.repeat(np.arange(len(states)), [*map(len, states)]),
        np.array([row for state in flat for row in state], LAID_PLAN),
        np.repeat(np.arange(len(flat)), [*map(len, flat)]),
    )


class _Offers:
    """What is for sale."""

    def __init__(self, case: Case) -> None:
        assert case.network
        self.case, self.network = case, case.network
        self._figures = (
            np.column_stack([case.conductors[key] for key in ("r_ohm_per_km", "x_ohm_per_km", "ampacity_a")]),
            np.column_stack([case.network.transformers[key] for key in ("rating_kva", "uk_percent", "ur_percent")]),
        )
        self._known: dict[tuple[bool, float, int, tuple[int, ...]], list[int]] = {}

    def sizes(self, is_unit: bool, node: int, most: int, instead_of: tuple[int, ...] = ()) -> list[int]:
        """Up to `most` of a type for the level of `node`, but of none that is like one of the sizes `instead_of`."""
        key = is_unit, float(self.network.levels["voltage_kv"][node]), most, instead_of
        if key not in self._known:
            figures = self._figures[is_unit]
            fits = is_of_level(
                key[1], self.network.transformers["voltage_kv"] if is_unit else self.network.conductor_kv
            )
            for size in instead_of:
                fits &= ~np.isclose(figures, figures[size % len(figures)], _SAME_TYPE).all(axis=1)
            kinds = np.flatnonzero(fits).tolist()
            self._known[key] = [
                bundle_size(kind, count, len(figures)) for count in range(1, most + 1) for kind in kinds
            ]
        return self._known[key]


def _states(rows: list[Row], switches: list[bool], counts: list[int], offers: _Offers) -> Iterator[list[Row]]:
    """Of the branches between two nodes. Those that are closed are replaced together, or get more beside them."""

    def with_closed(closed: set[int], size: int | None = None) -> list[Row]:
        return [
            (*row[:2], size if size is not None and row[3] in closed else row[2], row[3], row[3] not in closed, False)
            for row in rows
        ]

    yield with_closed(set())
    if rows[0][0] == rows[0][1]:
        return
    saved, spare = {row[3] for row in rows if not row[4]}, [row[3] for row in rows if row[4] and switches[row[3]]]
    is_unit = rows[0][3] >= offers.network.line_count
    if any((row[3] >= offers.network.line_count) != is_unit for row in rows):
        # A line that bypasses a transformer stays as it is.
        spare = []
    most = int(most_side_by_side(offers.case, is_unit, sum(counts[branch] for branch in saved)))
    sets = [saved, *(saved | {branch} for branch in spare), saved | {*spare}]
    for closed in (set(each) for each in dict.fromkeys(map(frozenset, sets)) if each):
        own = [row for row in rows if row[3] in closed]
        first, is_unit = own[0], own[0][3] >= offers.network.line_count
        yield with_closed(closed)
        for size in offers.sizes(is_unit, first[1], most // len(own), tuple(row[2] for row in own)):
            yield with_closed(closed, size)
        for size in offers.sizes(is_unit, first[1], most - sum(counts[branch] for branch in closed)):
            yield [*with_closed(closed), (*first[:2], size, first[3], False, True)]


def _new_pairs(case: Case, start: Array | None) -> list[tuple[int, int]]:
    """From each new node to its nearest buses with a supply, and to the nearest new nodes."""
    assert case.network
    levels, branches = case.network.levels, case.network.branches
    if not len(new := np.flatnonzero(levels["is_new"])):
        return []
    is_old = is_of_level(levels["voltage_kv"], case.settings.voltage_kv) & _are_supplied(case, branches)
    pairs = [np.zeros((0, 2), int)]
    for targets, count in ((np.flatnonzero(is_old), NEAREST), (new, NEAREST + 1)):
        if len(targets):
            near = nearest_pairs(case.xy_m[new], case.xy_m[targets], count)
            pairs.append(np.column_stack([new[near[:, 0]], targets[near[:, 1]]]))
    if start is not None:
        pairs.append(np.column_stack([start["start"], start["end"]])[start["branch"] < 0])
    low, high = np.unique(np.sort(np.vstack(pairs), axis=1), axis=0).T
    kept = (low != high) & is_of_level(levels["voltage_kv"][low], levels["voltage_kv"][high])
    return [*zip(low[kept].tolist(), high[kept].tolist(), strict=True)]


def _are_supplied(case: Case, branches: Array) -> Array:
    closed = branches[~branches["is_open"]]
    group = components(len(case.nodes), closed["start"], closed["end"])
    return np.isin(group, group[case.fed_count :])
