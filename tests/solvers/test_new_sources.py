import numpy as np
import pytest
import shapely

import gapower
from gapower.solvers.local.graph import search_graph
from gapower.solvers.local.sites import Sites
from tests import survey
from tests.builders import read_csv, site, write_nodes, write_table
from tests.street_trees import k_means_trees

OFFER = {"new_sources": {"cost": 300_000, "capacity_kva": 500}}
VILLAGES = {f"{name}{k}": (x_m + 100 * k, 20 * (k % 2), 100) for name, x_m in (("A", 0), ("B", 9000)) for k in range(3)}
BRIEF = {"effort": 0.1}


def town(**keys):
    return gapower.load_case("town", {"synthetic.loads": 60, "preset": "lv_aerial", "new_sources": {}} | keys)


@pytest.mark.parametrize("algo", ["memetic", "exact"])
def test_a_table_without_a_source_gets_one_in_each_village(tmp_path, algo):
    result = gapower.solve(site(tmp_path, VILLAGES, **OFFER), algo)
    summary, rows = gapower.save(result, tmp_path / "plan"), read_csv(tmp_path / "plan" / "sources.csv")
    assert [(row["id"], row["x_m"], row["connections"], row["placed"]) for row in rows] == [
        ("A1", "100.0", "3", "true"),
        ("B1", "9100.0", "3", "true"),
    ]
    assert (summary["capital_sources"], summary["warnings"]) == (600_000, [])
    assert summary["capital_cost"] == pytest.approx(600_000 + sum(row["capital_cost"] for row in summary["bill"]))
    assert summary["capital_per_connection"] == pytest.approx(summary["capital_cost"] / 6)
    assert gapower.check(result.best.case, tmp_path / "plan" / "lines.csv").cost_total == pytest.approx(
        result.cost_total
    )


def test_a_source_with_a_fixed_cost_is_used_only_if_it_pays(tmp_path):
    for cost, used in ((100_000, ["S1", "S2"]), (9_000_000, ["S1"])):
        rows = [
            ("S1", "source", 0, 0, "", ""),
            ("S2", "source", 5000, 0, "", cost),
            ("A", "load", 100, 0, 50, ""),
            ("B", "load", 4900, 0, 50, ""),
        ]
        case = gapower.load_case(write_table(tmp_path / "n.csv", "id,kind,x_m,y_m,load_kw,fixed_cost", rows))
        summary = gapower.save(gapower.solve(case), tmp_path / str(cost))
        assert ([row["id"] for row in summary["sources"]], summary["capital_sources"]) == (used, cost * (len(used) - 1))


def test_check_finds_new_sources_by_the_direction_of_the_lines(tmp_path):
    case = site(tmp_path, VILLAGES, **OFFER)
    away = [(a, b, "YJV22-25") for a, b in (("A0", "A1"), ("A1", "A2"), ("B2", "B1"))]
    assert [case.node_ids[node] for node in gapower.check(case, away).state.placed] == ["A0", "B0", "B2"]
    unclear = gapower.check(case, [*away, ("B0", "B1", "YJV22-25")])
    assert unclear.violations[0].message.endswith("all lines of a new source must run away from it")
    (overloaded,) = gapower.check(case.varied({"new_sources.capacity_kva": 300}), away).violations
    assert (overloaded.limit, overloaded.where) == ("source_capacity", "source A0")


def test_a_plan_without_any_line(cli, tmp_path, no_plots):
    write_table(tmp_path / "n.csv", "id,lon,lat,load_kw", [("A", 9, 48, 5), ("B", 9.5, 48, 5)])
    for _ in range(2):
        ended = cli("plan", "n.csv", "--preset", "lv_aerial", "--new-sources", "--force")
        assert (ended.status, ended.err, "of which 2 are new" in ended.out) == (0, "", True)
    assert read_csv(tmp_path / "plan" / "lines.csv") == []
    assert cli("run", "case=n.csv", "case.new_sources.cost=1", "algo=exact", "out=runs").status == 0
    assert cli("compare", "runs", "--out", "report").status == 0


def test_sites_are_the_medians_of_their_loads(tmp_path):
    sites = Sites(search_graph(case := site(tmp_path, VILLAGES, streets=["LINESTRING (0 10, 9200 10)"], **OFFER)).net)
    assert sites.fewest == 2
    assert case.xy_m[sites.choose(2, np.random.default_rng(0))].tolist() == [[100, 10], [9100, 10]]


def test_streets_that_lead_nowhere_else_get_their_own_source(tmp_path):
    streets = ["LINESTRING (0 10, 200 10)", "LINESTRING (9000 10, 9200 10)", "LINESTRING (199 -1, 201 -1)"]
    plan = gapower.solve(site(tmp_path, VILLAGES, streets=streets, **OFFER), settings=BRIEF).best
    assert len(plan.state.placed) == 2


def test_on_streets_it_beats_k_means_and_reads_back():
    case = town()
    plan = gapower.solve(case, settings=BRIEF).best
    assert plan.cost_total < 0.97 * k_means_trees(case, range(1, 8)).cost_total
    assert survey.off_the_streets(plan.lines, case.ground.streets, {*np.array(case.node_ids)[case.is_load]}) == []
    assert gapower.check(case, plan.lines).cost_total == pytest.approx(plan.cost_total)
    assert gapower.solve(case, settings={"effort": 1e-4}, start=plan.lines).cost_total <= plan.cost_total * (1 + 1e-9)


@pytest.mark.parametrize(
    "limits",
    [{"n_minus_1": True}, {"no_crossings": True}, {"max_feeders": 2}, {"n_minus_1": True, "max_conductor_types": 1}],
    ids=str,
)
@pytest.mark.parametrize("on_streets", [False, True])
def test_with_other_limits(limits, on_streets):
    keys = {f"limits.{key}": value for key, value in limits.items()} | {"synthetic.loads": 20}
    case = (
        town(**keys, **{"new_sources.capacity_kva": 15, "new_sources.cost": 300})
        if on_streets
        else gapower.load_case("uniform", keys | {"new_sources": {"cost": 60_000, "capacity_kva": 1000}})
    )
    plan = gapower.solve(case, settings={"effort": 0.05}).best
    again = gapower.check(case, plan.lines)
    assert (len(plan.state.placed) > 0, again.feasible, again.cost_total) == (
        True,
        True,
        pytest.approx(plan.cost_total),
    )


@pytest.mark.parametrize("crs", [None, "EPSG:32632"])
def test_sources_are_the_loads_of_the_next_level(tmp_path, crs):
    nodes = {name: (x_m + 500_000, y_m + 5_300_000, kw) for name, (x_m, y_m, kw) in VILLAGES.items()}
    low = gapower.solve(gapower.load_case(write_nodes(tmp_path / "n.csv", **nodes), OFFER | {"crs": crs}), "exact")
    gapower.save(low, tmp_path / "low")
    high = gapower.load_case(tmp_path / "low" / "sources.csv", {"sources": ["500100,5301020"], "crs": crs})
    assert (high.warnings, high.node_ids) == ((), ("A1", "B1", "S1"))
    assert high.nodes["load_kw"].sum() == pytest.approx(600 + low.best.ac.figures["loss_kw"].sum())
    assert shapely.distance(*shapely.points(high.xy_m[[0, 2]])) == pytest.approx(1000, abs=1)
