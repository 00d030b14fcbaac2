"""The bound's kernels against plain twins, at random prices."""

import numpy as np
import pytest
import shapely
from scipy.optimize import minimize_scalar

import gapower
from gapower.bound.curves import pieces_of
from gapower.bound.dual import Dual
from gapower.kernels.bound.ascent import Ascent, step
from gapower.kernels.bound.model import FIRST_SLOT, PER_FEEDER, PER_KVA, Link
from tests.builders import equipped, random_case, site


def twin_cost(market, curves, link, choice):
    """Each piece is minimised numerically, with the knapsack filled by sorting."""
    u, v, price = link["supplier"], choice["node"], market.price
    gains = (price[v] - price[u] * (market.tracked[u] == market.tracked[v]))[FIRST_SLOT:]
    items = [(gain, kva) for gain, kva in zip(gains, market.tracked_kva[v, FIRST_SLOT:], strict=True) if gain > 0]
    items.sort(key=lambda item: item[1] / item[0])

    def value(kva, piece):
        total = link["length_km"] * (piece["base"] + piece["linear"] * kva + piece["square"] * kva**2)
        total += link["fixed_cost"] * piece["is_bought"] + link["outage_cost_per_kva"] * kva + price[u, PER_FEEDER]
        total -= (price[v, PER_KVA] - price[u, PER_KVA]) * kva
        left = kva - choice["load_kva"]
        for gain, own in items:
            total -= gain * (np.clip(left / own, 0, 1) if own else 1)
            left -= own
        return total

    values = [np.inf]
    for piece in pieces_of(curves, link["curve"]):
        low, top = max(piece["low_kva"], choice["load_kva"]), min(piece["top_kva"], link["most_kva"])
        if low <= top:
            inner = minimize_scalar(value, bounds=(low, top), args=(piece,), options={"xatol": 1e-7}).fun
            values += [inner, value(low, piece), value(top, piece)]
    return min(values)


def shaken(case, seed, slots=4, sweeps=10):
    dual, rng = Dual(case, slots), np.random.default_rng(seed)
    for _ in range(sweeps):
        dual.improve(0.1)
    dual._market.price[:] *= rng.uniform(0.7, 1.3, dual._market.price.shape)
    dual._market.price[:] += dual._ascent.unit * rng.uniform(0, 0.2, dual._market.price.shape)
    return dual


def whole_sweep(dual):
    dual._sweep(0.1, True, np.zeros_like(dual._ascent.excess))
    return dual._least.copy()


def with_every_link(dual):
    relaxed = dual._relaxed
    head, supplier = np.nonzero(~np.eye(relaxed.case.load_count, relaxed.root, dtype=bool))
    relaxed.links, relaxed.head = np.zeros(0, Link), np.zeros(0, int)
    relaxed.add_pairs(supplier, head)
    dual._arrange()
    return whole_sweep(dual)


def town(houses):
    return gapower.load_case("town", {"synthetic.loads": houses, "synthetic.mean_load_kva": 150})


@pytest.mark.parametrize("seed", range(5))
def test_reduced_costs(seed):
    case = equipped(random_case(seed, 6, junctions=1), seed, "parallel", "trench", "placed") if seed else town(5)
    dual = shaken(case, seed)
    for choice, least in zip(dual._choices, whole_sweep(dual), strict=True):
        links = dual._relaxed.links[choice["first"] : choice["end"]]
        costs = [twin_cost(dual._market, dual._curves, link, choice) for link in links] + [0] * choice["optional"]
        assert least == pytest.approx(min(costs), rel=1e-7, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_excess_is_the_slope_of_the_bound(seed):
    dual = shaken(equipped(random_case(seed, 6, junctions=1, max_feeders=2), seed, "priced"), seed)
    price, excess = dual._market.price, dual._ascent.demand.astype(np.float32)

    def value(slope):
        dual._sweep(1e-9, True, slope)
        return (price * dual._ascent.demand).sum() + dual._least.sum()

    before, change = value(excess), 1e-6 * dual._ascent.unit * np.random.default_rng(seed).normal(size=price.shape)
    price += change
    assert value(excess.copy()) - before == pytest.approx((excess * change).sum(), rel=1e-3)


def test_a_step_is_adams():
    rng = np.random.default_rng(0)
    demand, price = rng.random((2, 3, 21))
    excess, mean, square, unit = rng.uniform([[[-2]], [[-1]], [[0]], [[0]]], 2, (4, 3, 21)).astype(np.float32)
    damping = rng.random(21, np.float32)
    new_mean, new_square = 0.95 * mean + 0.05 * excess, 0.99 * square + 0.01 * excess**2
    expected = np.maximum(0, price + 0.7 * unit * new_mean / (np.sqrt(new_square) + damping))
    step(price, Ascent(demand, excess, mean, square, unit, damping), 0.7)
    assert (price == 0).any()
    for found, wanted in ((price, expected), (mean, new_mean), (square, new_square), (excess, demand)):
        np.testing.assert_allclose(found, wanted, atol=1e-5)


@pytest.mark.parametrize(
    "keys", [{}, {"economics.annuity": 0, "economics.years": None, "economics.discount_rate": None}], ids=["", "free"]
)
@pytest.mark.parametrize("layout", ["uniform", "clustered"])
def test_ruling_out_blocks_misses_no_pair(layout, keys):
    case = gapower.load_case(layout, {"synthetic.loads": 150} | keys)
    dual = shaken(case, 1, slots=8)
    linked, found = whole_sweep(dual), whole_sweep(dual)
    assert dual._others.undercut(dual._market, dual._curves, dual._choices, found)
    assert (found < linked).sum() >= 5
    np.testing.assert_allclose(found, with_every_link(dual), rtol=1e-9)


def test_round_obstacles_no_pair_is_priced_above_its_way(tmp_path):
    walls = [shapely.box(x, y, x + 1500, y + 100) for x in (300, 2200) for y in (900, 1900, 2900)]
    spots = [at for at in np.random.default_rng(0).uniform(0, 4000, (140, 2)) if not 880 < at[1] % 1000 <= 1000]
    nodes = {f"{'S' if k < 6 else 'L'}{k}": (*at, 300 * (k >= 6)) for k, at in enumerate(spots)}
    case = site(tmp_path, nodes, obstacles=walls)
    dual = shaken(case, 1, slots=8)
    first, proven, true = whole_sweep(dual), dual.prove(0.1), with_every_link(dual)
    earned = (dual._market.price * dual._ascent.demand).sum()
    assert true.sum() < first.sum()
    assert proven <= earned + true.sum()
    assert proven == pytest.approx(earned + true.sum())
