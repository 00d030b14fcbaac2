"""Lines that share a street."""

import pytest
import shapely

import gapower
from tests.levels import BRIEF, site, surveyed_capital

STREET = [shapely.LineString([(0, 0), (300, 0)])]
SHARED = {"route_cost_per_km": 50_000, "share_routes": True}


def street(folder, houses, supply=None, economics=SHARED, streets=STREET, **keys):
    return site(
        folder, houses, sources=[(0, 0)], new_sources=None, streets=streets, supply=supply, economics=economics, **keys
    )


def test_a_stretch_is_paid_once(tmp_path):
    case, lines = street(tmp_path, [(100, 10), (250, -10)]), [("S0", "H0", "ABC 4x35"), ("S0", "H1", "ABC 4x35")]
    assert gapower.check(case, lines).capital_cost == pytest.approx(4.2 * 370 + 50 * 270)
    assert gapower.check(case.varied({"economics.share_routes": False}), lines).capital_cost == pytest.approx(
        54.2 * 370
    )


def test_a_drop_within_another_saves_no_more_than_its_own_trench(tmp_path):
    case = street(tmp_path, [(100, 10), (100, 20), (100, 20)])
    plan = gapower.check(case, [("S0", f"H{k}", "ABC 4x35") for k in range(3)])
    assert 50 * 120 <= round(plan.capital_cost - 4.2 * 350, 6) <= 50 * 130


@pytest.mark.parametrize(("above_per_m", "paid_per_m"), [(20, 0), (80, 30)])
def test_the_level_above_pays_what_its_trench_costs_more(tmp_path, above_per_m, paid_per_m):
    supply = {"sources": ["300,0"], "economics": {"route_cost_per_km": 1000 * above_per_m}}
    plan = gapower.solve(street(tmp_path, [(100, 10)], supply), settings=BRIEF).best
    assert plan.supply.capital_cost == pytest.approx(2.39 * 300 + 200 * above_per_m + 100 * paid_per_m)


def test_the_level_above_takes_a_longer_street_that_is_dug_anyway(tmp_path):
    streets = [shapely.LineString([(0, 0), (300, 0), (300, 100)]), shapely.LineString([(0, 0), (300, 100)])]
    supply = {"sources": ["300,100"], "economics": {"route_cost_per_km": 50_000}}
    houses = [(x, -10) for x in range(20, 300, 40)] + [(310, 40), (310, 90)]
    plan = gapower.solve(street(tmp_path, houses, supply, streets=streets), settings=BRIEF).best
    assert plan.supply.figures["length_km"].sum() == pytest.approx(0.4)


def test_a_second_feeder_takes_the_longer_street_of_the_first(tmp_path):
    streets = [shapely.LineString([(0, 0), (300, 0), (300, 100)]), shapely.LineString([(0, 0), (300, 100)])]
    houses = [(x, -10) for x in (100, 200, 280)] + [(310, 70), (310, 80), (310, 90)]
    keys = {"streets": streets, "load_kw": 42, "limits": {"max_parallel": 1, "voltage_drop": None}}
    case = street(tmp_path, houses, economics=SHARED | {"energy_price": 0}, **keys)
    unaware = gapower.check(case, gapower.solve(case.varied({"economics.share_routes": False}), settings=BRIEF).best)
    result = gapower.solve(case, settings=BRIEF)
    summary = gapower.save(result, tmp_path / "plan", exports=[])
    assert (summary["feeders"], summary["capital_routes"]) == (2, pytest.approx(50 * (390 + 60)))
    assert result.cost_total < 0.9 * unaware.cost_total
    assert surveyed_capital(case, tmp_path / "plan") == pytest.approx(summary["capital_cost"])
    assert gapower.check(case, tmp_path / "plan" / "lines.csv").cost_total == pytest.approx(result.cost_total)


def test_no_proof_or_bound_takes_it(tmp_path):
    case = street(tmp_path, [(100, 10)])
    assert gapower.solve(case, "mst").lower_bound is None
    with pytest.raises(gapower.InputError, match=r"economics\.share_routes"):
        gapower.solve(case, "exact")
