"""A laid network as the search sees it, and the memory of one search.

A *corridor* is all that lies, or could be built, between two nodes. It is open, or has one of its *options*: the
branches as they are, replaced, or with more beside them. A plan is a *choice* for each corridor, which is NONE if open.
"""

from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import Array, Int32, Record, Rows
from gapower.kernels.handles import by_handle


class Corridor(Record):
    open_cost: float
    # What it draws at each end while it is open.
    hang_start: complex
    hang_end: complex
    start: Int32
    end: Int32
    # Its options, with the cheapest first.
    first: Int32
    last: Int32
    may_open: bool
    is_spare: bool  # It is open in the network as it is laid.
    is_transformer: bool


class Option(Record):
    """With V and I at the far end, the near one has aV + bI and cV + dI. Row 2k + 1 is option k fed from its end."""

    a: complex
    b: complex
    c: complex
    d: complex
    per_a: complex
    cost: float
    first_meter: Int32
    last_meter: Int32


class Meter(Record):
    """The loading at one end of one branch is the magnitude of these two times V and I at the option's far end."""

    per_v: complex
    per_i: complex


class Place(Record):
    """A node."""

    shunt: complex
    is_root: bool
    needs_supply: bool


class Bounds(NamedTuple):
    max_drop: float
    max_rise: float
    min_pu: float
    max_pu: float
    max_loading: float
    tolerance_pu: float
    most_sweeps: int


@by_handle
class Laid(NamedTuple):
    place: Rows[Place]
    load: Array  # By node and scenario.
    root_pu: Array  # The same, for the roots.
    corridor: Rows[Corridor]
    first_link: Array  # By node, into `link`, which lists the corridors at each.
    link: Array
    option: Rows[Option]
    meter: Rows[Meter]
    loss_price: Array  # By scenario, for a kW.
    bounds: Bounds


class Twig(Record):
    """A supplied node with the corridor that feeds it. They are listed depth first, and a root has no corridor."""

    shunt: complex  # With the open corridors'.
    saving: float
    node: Int32
    up: Int32
    corridor: Int32
    is_reversed: Int32
    beyond: Int32  # The first twig that it does not feed.
    busbar: Int32  # The twig from which its drop counts.
    feeds_demand: bool
    is_given_up: bool


class State(Record):
    """Of a node in a scenario. A repair changes only the magnitude."""

    v: complex
    i: complex  # That arrives from its corridor.
    magnitude: float


class Tally(Record):
    twigs: int
    ties: int
    unsupplied: int
    work: float
    # Of the plan that was last scored, of the one from which moves start, and of the best one.
    excess: float
    cost: float
    energy: float
    best_excess: float
    best_cost: float
    evaluations: int


@by_handle
class Tree(NamedTuple):
    choice: Array
    kept: Array  # The choices from which moves start.
    best: Array
    twig: Rows[Twig]
    twig_of: Array  # By node, or NONE.
    tie: Array  # The open corridors that could be closed from a supplied node.
    state: Rows[State]
    room: Array  # By scenario: how far the voltage beyond a twig may fall, and rise.
    scratch: Array
    tally: Rows[Tally]


def new_tree(laid: Laid, choice: Array) -> Tree:
    nodes, state = len(laid.place), np.zeros(laid.load.shape, State)
    state["v"] = 1
    return Tree(
        choice.astype(np.int32),
        choice.astype(np.int32),
        choice.astype(np.int32),
        np.zeros(nodes, Twig),
        np.zeros(nodes, np.int32),
        np.zeros(len(choice), np.int32),
        state,
        np.zeros((len(laid.loss_price), 2)),
        np.zeros((2, nodes), np.int32),
        np.zeros(1, Tally),
    )
