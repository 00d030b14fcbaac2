"""The budget, the temperature and the penalties of one annealing run. They change once a round."""

import math

from gapower.kernels.arrays import Record
from gapower.kernels.compile import inline
from gapower.kernels.search.crossings import Crossings
from gapower.tuning import memetic as tuning


class Descent(Record):
    """One annealing run. The temperature falls from `hot` to `cold` while `work` rises to `length`.

    Work counts the moves and the nodes that they visit. It follows the clock closely, but is repeatable.
    """

    hot: float
    cold: float
    min_weight: float  # Of any penalty.
    max_weight: float
    cost: float  # Of the best plan so far.
    excess: float
    work: int
    length: int
    moves: int  # That were priced.
    most_moves: int


@inline
def temperature_of(descent: Descent) -> float:
    return descent.hot * (descent.cold / descent.hot) ** (descent.work / descent.length)


@inline
def threshold_at(temperature: float, luck: float) -> float:
    """Metropolis's rule: the most that a move may add to the penalised cost, given a uniform random number."""
    return -temperature * math.log(luck)


@inline
def has_moves_left(descent: Descent) -> bool:
    return descent.moves < descent.most_moves


@inline
def adapted(weight: float, excess: float, descent: Descent) -> float:
    """Steer a weight so that its limit holds at half of the checks."""
    factor = tuning.WEIGHT_INCREASE if excess > 0 else tuning.WEIGHT_DECREASE
    return min(max(weight * factor, descent.min_weight), descent.max_weight)


@inline
def weigh_crossings(crossings: Crossings, descent: Descent) -> int:
    """Adapt their weight, and return how many there are."""
    count = crossings.tally[0]
    count.weight = adapted(count.weight, float(count.pairs), descent)
    return count.pairs


@inline
def is_best(descent: Descent, price: float, excess: float) -> bool:
    """Least excess first, then least cost."""
    if excess < descent.excess or (excess == descent.excess and price < descent.cost):
        descent.cost, descent.excess = price, excess
        return True
    return False
