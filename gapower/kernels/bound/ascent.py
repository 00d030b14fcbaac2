"""One sweep over the choices gives the relaxation's value and its slope; one step then moves the prices uphill."""

import math
from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import Array, Int32, Record, Rows
from gapower.kernels.bound.links import list_offers, rank_offers, reduced_cost
from gapower.kernels.bound.model import PER_FEEDER, PER_KVA, Choice, Curves, Link, Market, Offers
from gapower.kernels.compile import inline, kernel
from gapower.tuning import bound as tuning


class Priced(Record):
    """A link of the choice in hand."""

    cost: float
    flow_kva: float
    weight: float
    link: Int32
    piece: Int32
    offers: Int32


# Keeps Adam's memories from fading into denormal numbers, which are slow.
_TINY = np.float32(1e-20)


class Ascent(NamedTuple):
    """Tables by node and column, as the prices are."""

    demand: Array  # What must be bought at each price.
    excess: Array  # Demand that the links do not meet: the slope of the bound.
    mean_excess: Array
    mean_square: Array
    unit: Array  # The size of a whole step.
    damping: Array  # By column: a smaller excess than this takes a shorter step.


@kernel
def sweep(
    market: Market,
    curves: Curves,
    choices: Rows[Choice],
    links: Rows[Link],
    number: int,
    temperature: float,
    is_whole: bool,
    offers: Offers,
    priced: Rows[Priced],
    ranked: Array,
    least: Array,
    excess: Array,
) -> float:
    """Write each choice's `least` reduced cost, which holds for all its links only if the sweep `is_whole`.

    Links near the least share the choice by softmin, at this multiple of its typical cost. Their trade is taken from
    `excess`. Return their sum of flow times drop.
    """
    kva_drop = 0.0
    for index in range(len(choices)):
        choice, count = choices[index], 0
        best = 0.0 if choice.optional else math.inf
        for row in range(choice.first, choice.end):
            if is_whole or links[row].due <= number:
                own = priced[count]
                own.link, own.offers = row, list_offers(market, links[row].supplier, choice.node, offers)
                rank_offers(market, choice.node, choice.load_kva, own.offers, offers, ranked[count])
                own.cost, own.flow_kva, own.piece = reduced_cost(market, curves, links[row], choice.node, offers)
                best, count = min(best, own.cost), count + 1
        least[index], softness = best, temperature * choice.typical_cost
        weights = math.exp(best / softness) if choice.optional else 0.0
        for i in range(count):
            dearer = (priced[i].cost - best) / softness if priced[i].cost < math.inf else math.inf
            wait = min(max(dearer - tuning.NEGLIGIBLE, 0.0) / tuning.TEMPERATURES_A_SWEEP, tuning.LONGEST_WAIT)
            links[priced[i].link].due = number + 1 + int(wait)
            priced[i].weight = math.exp(-dearer) if dearer < tuning.NEGLIGIBLE else 0.0
            weights += priced[i].weight
        for i in range(count):
            if priced[i].weight > 0:
                link, piece, flow_kva = links[priced[i].link], curves.piece[priced[i].piece], priced[i].flow_kva
                share = priced[i].weight / weights
                _trade(market, choice, link.supplier, priced[i], ranked[i], share, excess)
                drop_pu = link.length_km * piece.drop_pu_per_kva_km * min(flow_kva, piece.line_kva)
                kva_drop += share * flow_kva * drop_pu
    return kva_drop


@inline
def _trade(
    market: Market, choice: Choice, supplier: int, priced: Priced, ranked: Array, share: float, excess: Array
) -> None:
    node, left_kva = choice.node, priced.flow_kva - choice.load_kva
    excess[node, PER_KVA] -= share * priced.flow_kva
    excess[supplier, PER_KVA] += share * priced.flow_kva
    excess[supplier, PER_FEEDER] += share
    for i in range(priced.offers):
        column = ranked[i]
        load_kva = market.tracked_kva[node, column]
        carried = share if load_kva <= left_kva else share * left_kva / load_kva
        excess[node, column] -= carried
        if market.tracked[supplier, column] == market.tracked[node, column]:
            excess[supplier, column] += carried
        left_kva -= load_kva
        if left_kva < 0:
            break


@kernel
def step(price: Array, ascent: Ascent, length: float) -> None:
    """Move each price by Adam's rule, at most about `length` units, and make the excess ready for the next sweep."""
    one, momentum, square_momentum = np.float32(1), np.float32(tuning.MOMENTUM), np.float32(tuning.SQUARE_MOMENTUM)
    for node in range(len(price)):
        excess, mean, square = ascent.excess[node], ascent.mean_excess[node], ascent.mean_square[node]
        # Loops with few arrays each are vectorised; one loop over all of them is not.
        for i in range(len(excess)):
            mean[i] = momentum * mean[i] + (one - momentum) * excess[i] + _TINY
            square[i] = square_momentum * square[i] + (one - square_momentum) * excess[i] * excess[i] + _TINY
        for i in range(len(excess)):
            excess[i] = ascent.unit[node, i] * mean[i] / (np.sqrt(square[i]) + ascent.damping[i])
        for i in range(len(excess)):
            price[node, i] = max(0.0, price[node, i] + length * excess[i])
            excess[i] = ascent.demand[node, i]
