"""No feasible plan costs less than the bound, whatever the case holds and whenever the climb stops."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import gapower
from gapower.bound.climb import Budget, find_bound
from gapower.bound.curves import SHARED_STREET, Catalogue, flows_of, pieces_of
from gapower.bound.dual import Dual
from gapower.case.routing import routes_between
from tests import reference
from tests.builders import equipped, random_case, site, tight_ten_loads, with_odd_cables, write_table

FEATURES = ("parallel", "phase", "trench", "stock", "priced", "placed")
seeds = st.integers(0, 10**6)


def bounds(case):
    """At the start, on the way and at the end."""
    found = [find_bound(case, Budget(count)) for count in (0, 20, 200)]
    assert [bound.why_none for bound in found] == [None] * 3
    return [bound.cost for bound in found]


def gap(case, cost):
    """Of the best bound, which must not pass the cost."""
    best = max(bounds(case))
    assert best <= cost * (1 + 1e-12)
    return 1 - best / cost


def optimum(case):
    result = gapower.solve(case, "exact")
    assert result.proven
    return result.cost_total


def odd(case, seed):
    """Sometimes with capacitive loads, a load on a source, or loads that are all the same."""
    case = with_odd_cables(case, seed) if seed % 3 == 0 else case
    nodes = case.nodes.copy()
    if seed % 5 == 0:
        nodes["load_kw"][-1], nodes["load_kvar"][-1] = 100, 40
    if seed % 7 == 0:
        nodes["load_kw"][case.is_load], nodes["load_kvar"][case.is_load] = 700, 300
    return replace(case, nodes=nodes)


def drawn(seed):
    """The seed, a number of loads and of junctions, and some features."""
    rng = np.random.default_rng(seed)
    return seed, int(rng.integers(1, 8)), int(rng.integers(3)), {each for each in FEATURES if rng.random() < 0.4}


def assert_tight(gaps, median, mean):
    """A limit that binds hard leaves a wide gap now and then."""
    assert len(gaps) > 15
    assert np.median(gaps) < median
    assert np.mean(gaps) < mean


def test_just_below_the_proven_optimum():
    gaps = []
    for seed, loads, junctions, chosen in map(drawn, range(100)):
        case = equipped(odd(random_case(seed, loads + junctions, junctions=junctions), seed), seed, *chosen)
        case = case.varied({"limits.max_feeders": None}) if "placed" in chosen else case
        if cost := optimum(case):
            gaps.append(gap(case, cost))
    assert_tight(gaps, median=0.01, mean=0.08)


def test_just_below_the_optimum_under_the_ac_flow():
    gaps = []
    for seed, _, junctions, chosen in map(drawn, range(25)):
        case = equipped(random_case(seed, 3, "ac", cables=2, junctions=junctions % 2), seed, *chosen - {"parallel"})
        if (case.nodes["load_kvar"] >= 0).all() and (cost := reference.best_radial_cost(case)):
            gaps.append(gap(case, cost))
    assert_tight(gaps, median=0.12, mean=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_below_a_secure_optimum(seed):
    """It counts nothing for ties, and so is as tight as it is for the radial plan."""
    case = random_case(seed, 2, cables=2, n_minus_1=True, parallel_ties=True, voltage_drop=None)
    assert gap(case, optimum(case.varied({"limits.n_minus_1": False}))) < 0.03
    assert max(bounds(case)) <= reference.best_secure_cost(case) * (1 + 1e-12)


@pytest.mark.parametrize("seed", [3, 4])
def test_a_binding_drop_is_priced(seed):
    case = tight_ten_loads(seed)
    assert gap(case, optimum(case)) < 0.3
    assert bounds(case)[-1] > optimum(case.varied({"limits.voltage_drop": None}))


def small_site(folder, seed, on_streets, spur_m=None):
    rng = np.random.default_rng(seed)
    lake = shapely.Point(rng.uniform(600, 1400, 2)).buffer(350, 1)
    spots = [at for at in rng.uniform(0, 2000, (40, 2)).round() if lake.distance(shapely.Point(at)) > 60]
    nodes = {"S": tuple(spots[0]), "J": tuple(spots[1])}
    nodes |= {f"L{k}": (*spots[2 + k], rng.uniform(100, 4000)) for k in range(4)}
    keys = {"limits.voltage_drop": None, "limits.power_factor_deviation": None, "street_spur_m": spur_m}
    if on_streets:
        keys["streets"] = [shapely.box(0, 0, 2000, 2000).exterior, shapely.LineString([(0, 300), (2000, 200)])]
    else:
        keys |= {"obstacles": [lake], "clearance_m": float(rng.choice([0, 50]))}
    if seed % 2:
        keys["existing"] = str(write_table(folder / "laid.csv", "from,to,conductor", [("S", "L0", "YJV22-240")]))
    if seed % 3 == 0:
        keys["grid"] = [shapely.LineString([(2010, 0), (2010, 900)])]
    if seed % 4 == 2:
        keys["new_sources"] = {"cost": 9e5, "capacity_kva": 6000}
    return site(folder, nodes, **keys)


@pytest.mark.parametrize("on_streets", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_below_the_optimum_on_the_ground(tmp_path, seed, on_streets):
    case = small_site(tmp_path, seed, on_streets)
    assert gap(case, optimum(case)) < 0.02


@pytest.mark.parametrize("seed", range(8))
def test_below_the_optimum_with_spurs(tmp_path, seed):
    case = small_site(tmp_path, seed, on_streets=True, spur_m=150)
    assert gap(case, optimum(case)) < 0.03


def test_feeders_may_share_a_street(tmp_path):
    """No cable carries both loads, so each has its own line all the way."""
    nodes = {"S": (0, 0), "A": (3000, 10, 9_000), "B": (3100, 10, 9_000)}
    case = site(tmp_path, nodes, streets=[shapely.LineString([(0, 0), (3200, 0)])], **{"limits.voltage_drop": None})
    apart = gapower.check(case, [("S", load, "YJV22-300") for load in "AB"])
    assert apart.feasible
    assert gap(case, apart.cost_total) < 0.02


@given(st.lists(st.floats(0, 300), min_size=1, max_size=5), st.floats(0, 50))
def test_a_shared_street_costs_no_more_than_its_lines(flows_kva, drop_price):
    def cost(pieces, kva):
        own = pieces[(pieces["low_kva"] <= kva) & (kva <= pieces["top_kva"])]
        return (own["base"] + own["linear"] * kva + own["square"] * kva**2).min()

    curves = TOWN_CATALOGUE.curves(drop_price * 1000)
    single = sum(cost(pieces_of(curves, 0), kva) for kva in flows_kva)
    assert cost(pieces_of(curves, SHARED_STREET), sum(flows_kva)) <= single * (1 + 1e-12)


TOWN = gapower.load_case("town", {"synthetic.loads": 20, "synthetic.mean_load_kva": 100})
TOWN_CATALOGUE = Catalogue(TOWN, flows_of(TOWN), np.zeros((0, 2), int))


def test_it_holds_for_pairs_that_start_without_a_link(monkeypatch):
    """Its first links are those of the shortest tree, on which alone the bound would be too high."""
    case = gapower.load_case("uniform", {"synthetic.loads": 12, "synthetic.mean_load_kva": 600})
    cost, tree = optimum(case), gapower.solve(case, "mst").attempt.plan
    first = routes_between(case, tree["start"], tree["end"])
    monkeypatch.setattr("gapower.bound.relaxation.usual_routes", lambda *_: first)
    assert 0.95 * cost < find_bound(case, Budget(3000)).cost <= cost
    monkeypatch.setattr("gapower.bound.dual.OtherPairs.undercut", lambda *_: False)
    assert find_bound(case, Budget(200)).cost > cost


@given(seeds)
def test_any_prices_give_a_bound(seed):
    case, rng = gapower.load_case("yangling"), np.random.default_rng(seed)
    dual = Dual(case, 4)
    dual._market.price[:] += dual._ascent.unit * rng.exponential(0.05, dual._market.price.shape)
    assert 0 < dual.prove(0.1) < 651_727.31
