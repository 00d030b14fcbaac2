"""The relaxed problem as kernels see it. Flows are in kVA along one direction of the P-Q plane, so that they add up.

Power is traded: a line buys what it carries at its supplier and sells it at its far end. Each node has a price for
any kVA, and a premium on each of the few loads that it tracks.
"""

from typing import NamedTuple

from gapower.kernels.arrays import Array, Int32, Record, Rows

# Columns of the tables by node. The slots of tracked loads follow.
PER_KVA, PER_FEEDER, FIRST_SLOT = 0, 1, 2
NO_LOAD = -1


class Piece(Record):
    """A cost curve is the least of its pieces. One costs base + linear x + square x^2 a km, for a flow x."""

    low_kva: float
    top_kva: float
    base: float
    linear: float
    square: float
    drop_pu_per_kva_km: float  # For the flow in each of its lines,
    line_kva: float  # which is at most this.
    is_bought: int


class Link(Record):
    """A way to supply a node."""

    length_km: float
    fixed_cost: float  # Paid only with a piece that `is_bought`.
    outage_cost_per_kva: float
    most_kva: float
    supplier: Int32
    curve: Int32
    due: int  # The sweep in which it is next priced.


class Choice(Record):
    """The links from `first` to `end`, of which a plan takes one, or at most one if the choice is `optional`."""

    load_kva: float
    typical_cost: float
    node: Int32
    first: Int32
    end: Int32
    optional: Int32


class Market(NamedTuple):
    """Tables with a row for each node."""

    price: Array  # The multipliers; none is negative.
    tracked: Array  # The load in each slot.
    tracked_kva: Array  # Its flow, or 0 where that is counted elsewhere.


class Curves(NamedTuple):
    piece: Rows[Piece]
    first: Array  # By curve, with the end of the last.


class Offers(NamedTuple):
    """Room for the tracked loads that are worth more to a link than any other flow."""

    gain: Array  # By column.
    column: Array
    gain_per_kva: Array
    # Best first: the gain for each further kVA, and the flow and the gain before it.
    slope: Array
    flow_kva: Array
    total: Array
