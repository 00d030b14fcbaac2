"""What a km of line costs at least, by its flow: one curve for each kind of route."""

import math
from typing import Any, NamedTuple

import numpy as np

from gapower.audit.limits import TOLERANCE
from gapower.case.model import Array, Case
from gapower.case.tables import records
from gapower.kernels.bound.model import Curves, Piece
from gapower.kernels.bound.pairs import Floor
from gapower.tuning import bound as tuning

# The curves that every case has: a new line, a street that several may share, and a source, which has no length.
NEW_LINE, SHARED_STREET, SOURCE, FIRST_SPECIAL = 0, 1, 2, 3
# Whatever the audit lets pass must be within the bound's limits too.
SLACK = 1 + 2 * TOLERANCE


class Flows(NamedTuple):
    """Each node's load, projected on the direction of the total. No line's apparent power is below their sum."""

    load_kva: Array
    # The least that any kVA of them brings along.
    kw_per_kva: float
    drop_pu_per_kva_km: Array  # By conductor.

    def at_most(self, limit_kva: Array) -> Array:
        """The most that can flow within a limit. If all loads are multiples of the smallest, so is every flow."""
        loads_kva = self.load_kva[self.load_kva > 0]
        limit_kva = np.minimum(limit_kva, loads_kva.sum()) * SLACK
        if len(loads_kva) and is_whole(loads_kva / loads_kva.min()):
            return np.minimum(limit_kva, np.floor(limit_kva / loads_kva.min() * SLACK) * loads_kva.min() * SLACK)
        return limit_kva


def is_whole(values: Array) -> bool:
    """But for the rounding of a few operations."""
    return bool(np.allclose(values, np.round(values), rtol=1e-13, atol=0))


def direction(case: Case) -> tuple[float, float]:
    """That of the total load in the P-Q plane, turned as little as keeps every load and every loss on its side."""
    p_kw, q_kvar = case.nodes["load_kw"], case.nodes["load_kvar"]
    angles = np.arctan2(q_kvar, p_kw)
    lowest = 0.0 if case.settings.flow == "ac" else angles.max() - math.pi / 2
    angle = min(max(math.atan2(q_kvar.sum(), p_kw.sum()), lowest), angles.min() + math.pi / 2)
    return math.cos(angle), math.sin(angle)


def projected_kva(case: Case) -> Array:
    """By node."""
    along_p, along_q = direction(case)
    return np.maximum(along_p * case.nodes["load_kw"] + along_q * case.nodes["load_kvar"], 0)


def drops_pu_per_km(case: Case) -> Array:
    """That each node's load causes, by conductor and node. A negative one raises the voltage."""
    r_ohm, x_ohm = case.settings.resistance_factor * case.conductors["r_ohm_per_km"], case.conductors["x_ohm_per_km"]
    return case.settings.pu_per_ohm * (
        np.outer(r_ohm, case.nodes["load_kw"]) + np.outer(x_ohm, case.nodes["load_kvar"])
    )


def flows_of(case: Case) -> Flows:
    load_kva = projected_kva(case) * case.is_load
    p_kw, own = case.nodes["load_kw"], load_kva > 0
    if not own.any():
        return Flows(load_kva, 0.0, np.zeros(len(case.conductors)))
    drops_pu = drops_pu_per_km(case)
    least_pu = (drops_pu[:, own] / load_kva[own]).min(axis=1)
    # Where a load can raise the voltage, the drop is not priced.
    return Flows(load_kva, float((p_kw[own] / load_kva[own]).min()), least_pu * (drops_pu >= 0).all())


class Catalogue:
    """`kinds` has a row for each special curve: the only conductor and the size that is laid, or -1."""

    def __init__(self, case: Case, flows: Flows, kinds: Array) -> None:
        self._case, self._flows = case, flows
        self._new = self._pieces(-1, -1)
        self._special = [self._pieces(only, laid) for only, laid in kinds.tolist()]
        self._source = np.array([(0, np.inf, 0, 0, 0, 0, 0, 1)], Piece)
        self.strongest_kva = float(np.concatenate([self._new, *self._special])["top_kva"].max())

    def curves(self, drop_price: float) -> Curves:
        """`drop_price` is charged for each kVA of flow times the drop that it passes."""
        new, *special = (pieces.copy() for pieces in (self._new, *self._special))
        for pieces in (new, *special):
            pieces["square"] += drop_price * pieces["drop_pu_per_kva_km"]
        shared = np.concatenate([new, _several_lines(new)], dtype=Piece) if self._case.has_streets else new
        every = [new, shared, self._source, *special]
        return Curves(np.concatenate(every, dtype=Piece), np.cumsum([0, *map(len, every)]))

    def _pieces(self, only: int, laid: int) -> Array:
        """One for each size that the route allows, unless another is as good in every way."""
        case, settings, count = self._case, self._case.settings, len(self._case.conductors)
        cables = case.bundles(np.arange(count * max(settings.limits.max_parallel, laid // count + 1)))
        kept = (cables["conductor"] == laid % count) * (laid // count + 1)
        bought = np.maximum(cables["parallel"] - kept, 0)
        # Under the AC flow no voltage is above the sources', so no current is below that at their voltage.
        source_pu = settings.source_voltage_pu if settings.flow == "ac" else 1.0
        price = bought * case.conductors["price_per_km"][cables["conductor"]] + settings.economics.route_cost_per_km
        top_kva = self._flows.at_most(cables["kva_per_a"] * cables["limit_a"] * source_pu)
        loss_pu = cables["pu_per_ohm"] * cables["r_ohm_per_km"] / source_pu**2
        columns = {
            "low_kva": 0 * top_kva,
            "top_kva": top_kva,
            "base": settings.economics.annuity_factor * price * (bought > 0),
            "linear": 0,
            "square": case.scenarios.loss_price_per_kw * loss_pu,
            "drop_pu_per_kva_km": self._flows.drop_pu_per_kva_km[cables["conductor"]] / cables["parallel"],
            "line_kva": top_kva,
            "is_bought": bought > 0,
        }
        is_allowed = ((cables["parallel"] <= settings.limits.max_parallel) & ~cables["withdrawn"]) | (bought == 0)
        return _undominated(records(Piece, columns)[is_allowed & ((only < 0) | (cables["conductor"] == only))])


def _undominated(pieces: Array) -> Array:
    keys = [-pieces["top_kva"], *(pieces[key] for key in ("base", "square", "drop_pu_per_kva_km", "is_bought"))]
    figures, first = np.unique(np.column_stack(keys), axis=0, return_index=True)
    rivals = (figures[:, None] >= figures).all(axis=2).sum(axis=1)
    return pieces[first[rivals == 1][::-1]]


def tangents(pieces: Array, slopes: Array) -> tuple[Array, Array, Array]:
    """The highest line of each slope under a curve: its intercept, and the flow and the piece at which it touches."""
    net = slopes[:, None] - pieces["linear"]
    with np.errstate(divide="ignore", invalid="ignore"):
        kva = np.clip(np.where(net > 0, net / (2 * pieces["square"]), 0), pieces["low_kva"], pieces["top_kva"])
    intercepts = pieces["base"] + (pieces["square"] * kva - net) * kva
    touched = intercepts.argmin(axis=1)
    return intercepts.min(axis=1), kva[np.arange(len(slopes)), touched], touched


def floor_of(pieces: Array) -> Any:
    """Of a curve of single lines: a `Floor`."""
    able = pieces[pieces["top_kva"] > 0]
    base, square, top_kva = pieces["base"].min(), pieces["square"].min(), pieces["top_kva"].max()
    if not len(able):
        # Nothing flows, so any knee will do.
        return np.array([(base, base, square, 1, 1)], Floor)[0]
    if not base:
        return np.array([(base, 0, square, top_kva, top_kva)], Floor)[0]
    with np.errstate(divide="ignore"):
        kva = np.minimum(np.sqrt(able["base"] / able["square"]), able["top_kva"])
    per_kva = (able["base"] / kva + able["square"] * kva).min()
    return np.array([(base, per_kva, square, base / per_kva, top_kva)], Floor)[0]


def _several_lines(single: Array) -> Array:
    """If one line costs at least a + b x with a >= 0, then two or more that share x cost at least 2 a + b x."""
    slopes = np.unique(floor_of(single)["per_kva"] * np.linspace(0, 1, tuning.SHARED_PIECES))
    intercepts, line_kva, touched = tangents(single, slopes)
    joints_kva = np.maximum.accumulate(np.append(0, -2 * np.diff(intercepts) / np.diff(slopes)))
    columns = {
        "low_kva": joints_kva,
        "top_kva": np.append(joints_kva[1:], np.inf),
        "base": 2 * intercepts,
        "linear": slopes,
        "square": 0,
        "drop_pu_per_kva_km": single["drop_pu_per_kva_km"][touched],
        "line_kva": line_kva,
        "is_bought": 1,
    }
    return records(Piece, columns)


def pieces_of(curves: Curves, curve: int) -> Array:
    return curves.piece[curves.first[curve] : curves.first[curve + 1]]
