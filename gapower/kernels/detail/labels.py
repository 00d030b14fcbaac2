"""Pareto fronts of cost against several path limits at once. Their labels are in no order."""

from typing import Annotated

import numpy as np

from gapower.kernels.arrays import Array, Int32, Record, Rows
from gapower.kernels.compile import apart, inline
from gapower.kernels.detail.model import SINGLE_PHASE_FACTOR
from gapower.kernels.lanes import Vector, as_bits, larger, where
from gapower.kernels.network import Arc, Cable
from gapower.kernels.records import copy_record
from gapower.kernels.rows import read, write

# A label weighs so many path limits, each in a lane. The lane after them tells of the phases: it is 0 if all lines
# have a single one, 1 if some have three, and more if a single phase feeds three.
MOST_LIMITS = PHASES = 7
ByLimit = Annotated[Array, np.dtype((float, MOST_LIMITS + 1))]


class WideLabel(Record):
    """A line with the label `below` beyond it or, where `arc` is NONE, `below` and `beside` together.

    Label 0 feeds nothing.
    """

    drop: ByLimit  # The largest from the feeding node.
    cost: float
    below: Int32
    beside: Int32
    arc: Int32
    size: Int32


class Causes(Record):
    """The flows that make a line add to each path limit."""

    p_kw: ByLimit
    q_kvar: ByLimit
    is_loop: ByLimit


@inline
def drops_of(arc: Arc, cable: Cable, causes: Causes) -> Vector:
    drops = arc.length_km * (read(causes.p_kw) * cable.r_pu_per_km + read(causes.q_kvar) * cable.x_pu_per_km)
    return where(read(causes.is_loop) * cable.single_phase > 0.0, drops / SINGLE_PHASE_FACTOR, drops)


@inline
def set_behind(label: WideLabel, below: WideLabel, price: float, drops: Vector, cable: Cable, phases: bool) -> None:
    """One more line in front of `below`. Without `phases`, they are not watched."""
    write(label.drop, larger(read(below.drop), 0.0) + drops)
    label.drop[PHASES] = phases * (2 * below.drop[PHASES] if cable.single_phase else max(below.drop[PHASES], 1.0))
    label.cost = below.cost + price


@inline
def set_together(label: WideLabel, one: WideLabel, other: WideLabel) -> None:
    write(label.drop, larger(read(one.drop), read(other.drop)))
    label.cost = one.cost + other.cost


@apart
def offer(front: Rows[WideLabel], count: int) -> int:
    """Weigh the label that follows the first `count`. Return how many are then unbeaten."""
    new, kept = front[count], 0
    drops = read(new.drop)
    for i in range(count):
        if front[i].cost <= new.cost and not as_bits(read(front[i].drop) > drops):
            return count
    for i in range(count + 1):
        if i == count or front[i].cost < new.cost or as_bits(read(front[i].drop) < drops):
            if kept < i:
                copy_record(front[kept], front[i])
            kept += 1
    return kept
