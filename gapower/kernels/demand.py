"""The load of a subtree, and what it means for the line that feeds it.

Searches only add and subtract a `Demand`, and costs and limits only read a `Burden`. `burden_of` leads from one to the
other. Either may be a value or a record's field, and may hold numbers or lanes of them.
"""

from typing import NamedTuple

from gapower.kernels.arrays import dtype_of
from gapower.kernels.compile import inline


class Demand(NamedTuple):
    """All that adds up along a tree."""

    p_kw: float
    q_kvar: float


class Burden(NamedTuple):
    """What a line must bear. Currents are squared."""

    loss_kva2: float  # The current that causes its losses,
    rating_kva2: float  # and the one that it must carry.
    p_kw: float  # The flow that sets its drop and its power factor.
    q_kvar: float
    outage_kw: float  # What its failure cuts off.


DEMAND = dtype_of(Demand)
NO_DEMAND = Demand(0.0, 0.0)
# A smaller flow has no power factor.
NO_FLOW_KVA = 1e-9


@inline
def plus(one: Demand, other: Demand) -> Demand:
    return Demand(one.p_kw + other.p_kw, one.q_kvar + other.q_kvar)


@inline
def minus(one: Demand, other: Demand) -> Demand:
    return Demand(one.p_kw - other.p_kw, one.q_kvar - other.q_kvar)


@inline
def value_of(field: Demand) -> Demand:
    """A record's field changes with its record, and this does not."""
    return Demand(field.p_kw, field.q_kvar)


@inline
def is_same(one: Demand, other: Demand) -> bool:
    return one.p_kw == other.p_kw and one.q_kvar == other.q_kvar


@inline
def burden_of(demand: Demand, per_pu2: float) -> Burden:
    """Without the losses beyond the line. `per_pu2` is 1 over the squared voltage."""
    current_kva2 = (demand.p_kw * demand.p_kw + demand.q_kvar * demand.q_kvar) * per_pu2
    return Burden(current_kva2, current_kva2, demand.p_kw, demand.q_kvar, demand.p_kw)


@inline
def at_voltage(burden: Burden, per_pu2: float) -> Burden:
    """Of a burden at the nominal voltage."""
    return Burden(
        burden.loss_kva2 * per_pu2, burden.rating_kva2 * per_pu2, burden.p_kw, burden.q_kvar, burden.outage_kw
    )
