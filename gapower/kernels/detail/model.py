"""What the detailed model adds to a network, and the memory in which it solves a feeder.

A *path limit* bounds a sum along the way from the source: the drop or the rise in one scenario, or the loop's
impedance. Each is scaled so that its limit is that of the drop, and kernels then call all of them drops. Path limit
m is the drop in scenario m, or the rise in scenario m - `scenarios`, and the last is the loop.
"""

from typing import Annotated, NamedTuple

import numpy as np

from gapower.case.settings import MOST_CLASSES, MOST_SCENARIOS
from gapower.kernels.arrays import Array, Record, Rows
from gapower.kernels.compile import inline
from gapower.kernels.demand import Burden, Demand
from gapower.kernels.handles import by_handle

# The limit on the drop where a case has none. It must be finite, since the other path limits are scaled to it.
NO_DROP_LIMIT = 1e3
# The coincidence of fewer customers is looked up, which is much faster than a power.
TABULATED_CUSTOMERS = 2048
# A single-phase cable has this many times the drop of its wires, but only their own loop.
SINGLE_PHASE_FACTOR = 6.0


class Model(Record):
    scenarios: int
    classes: int  # That have a coincidence.
    watched: int  # How many path limits a move must watch. The others cannot bind before these.
    has_phases: int  # Whether any cable has a single phase.
    watch_flows: int  # As in `Thresholds`.
    power_factor: float
    max_rise: float
    emergency_rise: float
    # A loop is given by the impedance of one way, as lines have it.
    max_loop_pu: float
    source_r_pu: float
    source_x_pu: float
    loop_cos: float  # The angle of a typical cable.
    loop_sin: float
    watch: Annotated[Array, np.dtype((np.int64, 2 * MOST_SCENARIOS + 1))]
    loss_share: Annotated[Array, np.dtype((float, MOST_SCENARIOS))]
    has_generation: Annotated[Array, np.dtype((np.int64, MOST_SCENARIOS))]
    load_factor: Annotated[Array, np.dtype((float, (MOST_SCENARIOS, MOST_CLASSES)))]
    # By class.
    limit: Annotated[Array, np.dtype((float, MOST_CLASSES))]
    exponent: Annotated[Array, np.dtype((float, MOST_CLASSES))]
    coincidence: Annotated[Array, np.dtype((float, (MOST_CLASSES, TABULATED_CUSTOMERS)))]


class Flow(Record):
    """Of one branch in one scenario. For the loop, P and Q are its R and X, and the drop is their magnitude."""

    burden: Burden
    drop: float  # From the source.


@by_handle
class Detail(NamedTuple):
    # As in `case.scenarios`, by branch. A feeder's first has what it draws with its losses. Each source has the row of
    # its own number.
    sums: Array
    flow: Rows[Flow]  # By branch and scenario, and last the loop.


def new_detail(model: Rows[Model], sums: Array) -> Detail:
    """For a network with this model and these sums."""
    flows = np.zeros((len(sums) * len(model), model["scenarios"].sum() + 1), Flow)
    return Detail(np.zeros(sums.shape), flows)


@inline
def loop_of(model: Model) -> int:
    """Its number among the path limits."""
    return 2 * model.scenarios


@inline
def column_of(model: Model, m: int) -> int:
    """In `Detail.flow`."""
    return m if m < model.scenarios else m - model.scenarios


@inline
def scale_of(model: Model, m: int, max_drop: float, emergency: bool) -> float:
    """It is 0 for a path limit that is not set."""
    if m < model.scenarios:
        return 1.0
    if m < loop_of(model):
        return -max_drop / (model.emergency_rise if emergency else model.max_rise)
    return 0.0 if emergency else max_drop / model.max_loop_pu


@inline
def scaled(flow: Demand, scale: float) -> Demand:
    return Demand(flow.p_kw * scale, flow.q_kvar * scale)
