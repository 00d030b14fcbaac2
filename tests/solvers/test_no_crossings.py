import pytest

import gapower
from tests import survey
from tests.builders import site, wind_farm, write_table


@pytest.mark.parametrize(("seed", "keys"), [(0, {}), (1, {}), (2, {}), (3, {"clearance_m": 40})])
def test_a_wind_farm_is_legal_by_the_survey(tmp_path, seed, keys):
    case, boundary, wrecks = wind_farm(tmp_path, seed, **keys)
    plan = gapower.solve(case, settings={"effort": 0.2}).best
    assert survey.crossed(plan.lines) == survey.trespassers(plan.lines, boundary, wrecks, **keys) == []
    again = gapower.check(case, plan.lines)
    assert (again.feasible, again.cost_total) == (True, pytest.approx(plan.cost_total))


def test_without_the_limit_crossings_are_counted(tmp_path):
    case = wind_farm(tmp_path, 0)[0].varied({"limits.no_crossings": False})
    free = gapower.solve(case, settings={"effort": 0.2})
    assert survey.crossed(free.best.lines)
    assert gapower.save(free, tmp_path / "plan")["crossings"] > 0
    assert {each.limit for each in gapower.check(case.varied({"limits.no_crossings": True}), free.best).violations} == {
        "no_crossings"
    }


def test_a_feeder_bends_round_a_node(tmp_path):
    """The far load needs a cable of its own, and the near ones stand in its way."""
    nodes = {"S": (0, 0), "A": (1000, 50, 400), "B": (1000, -300, 400), "C": (2000, 0, 800)}
    cable = write_table(
        tmp_path / "c.csv", "name,r_ohm_per_km,x_ohm_per_km,ampacity_a,price_per_km", [("c", 0, 0, 55, 1)]
    )
    case = site(tmp_path, nodes, conductors=str(cable), **{"limits.no_crossings": True})
    courses = {line["to"]: line["wkt"] for line in gapower.solve(case).best.lines}
    assert courses["C"] == "LINESTRING (0.0 0.0, 1000.0 50.0, 2000.0 0.0)"


@pytest.mark.parametrize("middle", [(450, 100), (500, 0)])
def test_existing_lines_may_cross(tmp_path, middle):
    """One passes the other in the open, or at a node from which a new line leaves."""
    nodes = {"S": (0, 0), "A": (1000, 0, 100), "B": (*middle, 100), "C": (500, -900, 100), "D": (480, 300, 100)}
    rows = [(*pair, "YJV22-25") for pair in ("SA", "AC", "CB")]
    laid = write_table(tmp_path / "laid.csv", "from,to,conductor", rows)
    keys = {"limits.no_crossings": True, "economics.energy_price": 0}
    plan = gapower.solve(site(tmp_path, nodes, existing=str(laid), **keys)).best
    assert [line["to"] for line in plan.lines if not line["existing"]] == ["D"]


@pytest.mark.parametrize(
    ("nodes", "keys", "cost"),
    [
        ({"S": (0, 0)}, {}, 0),
        ({"S": (0, 0)}, {"limits.n_minus_1": True}, 0),
        ({"S": (0, 0)}, {"streets": ["LINESTRING (0 0, 9 0)"]}, 0),
        ({}, {"new_sources": {"cost": 5}}, 5),
        ({"B": (0, 0, 10)}, {"new_sources": {"cost": 5}}, 5),
    ],
)
def test_no_route_has_a_length(tmp_path, nodes, keys, cost):
    case = site(tmp_path, {"A": (0, 0, 10)} | nodes, crs="local", **{"limits.no_crossings": True} | keys)
    summary = gapower.save(gapower.solve(case), tmp_path / "plan")
    assert (summary["capital_cost"], summary["crossings"]) == (cost, 0)


def test_rings_do_not_cross():
    case = gapower.load_case("uniform", {"synthetic.loads": 20, "limits.n_minus_1": True, "limits.no_crossings": True})
    plan = gapower.solve(case, settings={"effort": 0.1}).best
    assert (survey.crossed(plan.lines), plan.plan["normally_open"].any()) == ([], True)


@pytest.mark.parametrize("algo", ["annealed", "exact"])
def test_a_solver_that_cannot_keep_it_refuses_by_name(algo):
    with pytest.raises(gapower.InputError, match=r"cannot enforce limits\.no_crossings"):
        gapower.solve(gapower.load_case("yangling", {"limits.no_crossings": True}), algo)
