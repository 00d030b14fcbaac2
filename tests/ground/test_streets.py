import json
import math

import numpy as np
import pytest
import shapely

import gapower
from tests import survey
from tests.builders import said, site, write_shapes, write_table
from tests.street_trees import shortest_path_tree, shortest_tree

NODES = {"S": (0, 0), "A": (110, 80, 100)}
MAIN = "LINESTRING (0 0, 200 0)"
RING = ["LINESTRING (0 0, 400 0, 400 300)", "LINESTRING (0 0, 0 300, 200 300)", "LINESTRING (200 300, 400 300)"]
HOUSES = {"S": (0, 0), "A": (200, -10, 900), "B": (390, 150, 900), "C": (10, 200, 900)}


def length_m(case, algo="exact"):
    return 1000 * gapower.solve(case, algo).best.figures["length_km"].sum()


@pytest.mark.parametrize(
    ("streets", "words"),
    [
        (
            ["LINESTRING (0 0, 100 0)", "LINESTRING (100 0, 100 100)"],
            "longest service drop from a street is that of 'A' (10 m)",
        ),
        (["LINESTRING (0 0, 99.9 0)", "LINESTRING (100 0.1, 100 100)"], "gaps closed (up to street_gap_m=0.5): 1"),
        ([MAIN, "LINESTRING (100 0, 100 100)"], "T-junctions joined: 1"),
        ([MAIN, "LINESTRING (100 0.3, 100 100)"], "T-junctions joined: 1"),
        ([MAIN, "LINESTRING (100 0, 100 100)", "LINESTRING (100 100, 100 0)"], "doubled segments left out: 1"),
        ([MAIN, "LINESTRING (100 -50, 100 100)"], "crossings without a shared vertex joined: 1"),
        (
            ["MULTILINESTRING Z ((0 0 5, 100 0 6), (100 0 6, 100 100 7))", "LINESTRING (500 0, 600 0)"],
            "to a source: 100 m",
        ),
        ([MAIN, "LINESTRING (100 0, 100 100)", "LINESTRING (112 70, 112 90)"], "so they join the next one: 'A'"),
        ([MAIN, "LINESTRING (100 0, 100 100)", "POINT (5 5)"], "no line, so left out"),
    ],
)
def test_streets_are_cleaned_and_the_user_is_told(tmp_path, streets, words):
    case = site(tmp_path, NODES, streets=streets)
    assert length_m(case) == pytest.approx(190, abs=0.3)
    assert words in said(case)


@pytest.mark.parametrize(
    ("bridge", "keys", "expected_m"), [("yes", {}, 390), ("no", {}, 190), ("", {"street_crossings": "bridge"}, 390)]
)
def test_a_bridge_does_not_meet_the_street_below(tmp_path, bridge, keys, expected_m):
    rows = [(MAIN, ""), ("LINESTRING (100 -50, 100 100)", bridge), ("LINESTRING (0 0, 0 -100, 100 -100, 100 -50)", "")]
    # A second bridge far away shows that the map tells bridges from crossings.
    rows += [("LINESTRING (200 0, 300 0)", "yes")]
    case = site(tmp_path, NODES, streets=str(write_table(tmp_path / "streets.csv", "wkt,bridge", rows)), **keys)
    assert length_m(case) == pytest.approx(expected_m)


def test_what_does_not_branch_is_contracted(tmp_path):
    bends = shapely.linestrings([(x, 10 * math.sin(x / 20)) for x in range(200)])
    case = site(tmp_path, {"S": (0, 0), "A": (150, 60, 100)}, streets=[bends, "LINESTRING (0 0, 0 -50, 20 -80)"])
    assert (len(case.nodes), len(case.routes)) == (3, 2)


def test_a_load_on_an_island_is_named(tmp_path):
    with pytest.raises(gapower.InputError, match=r"'A'.* is unreachable: its street leads to no source.* 80 m away"):
        site(tmp_path, NODES, streets=[MAIN, "LINESTRING (100 70, 100 100)"])


def test_an_obstacle_closes_a_street(tmp_path):
    nodes = {"S": (0, 0), "B": (390, 100, 100)}
    assert length_m(site(tmp_path, nodes, streets=RING)) == pytest.approx(510)
    closed = site(tmp_path, nodes, streets=RING, obstacles=[shapely.box(100, -5, 120, 5)])
    assert (length_m(closed), "forbid lines: 20 m" in said(closed)) == (pytest.approx(910), True)


BANKS = ["LINESTRING (0 100, 0 0, 2000 0)", "LINESTRING (0 100, 2000 100)"]


@pytest.mark.parametrize("algo", ["exact", "memetic", "annealed", "mst"])
@pytest.mark.parametrize("west_m", [10, -10])
def test_a_load_joins_the_street_on_its_own_bank(tmp_path, west_m, algo):
    """The river ends before the road that joins the banks, or parts them altogether."""
    nodes = {"S": (0, 100), "S2": (0, 0), "A": (1000, 40, 10), "B": (10, -5, 10)}
    keys = {"obstacles": [shapely.box(west_m, 10, 3000, 20)], "boundary": [shapely.box(-5, -50, 3100, 150)]}
    keys["obstacles"] += [shapely.box(2990, 10, 3200, 20)] * (west_m < 0)
    case = site(tmp_path, nodes, streets=BANKS, **keys)
    assert (length_m(case, algo), "that of 'A' (60 m)" in said(case)) == (pytest.approx(1060 + 15), True)


@pytest.mark.parametrize("algo", ["exact", "memetic"])
@pytest.mark.parametrize("source_y_m", [0, 100])
def test_a_load_between_two_streets_may_join_either_but_not_both(tmp_path, source_y_m, algo):
    nodes = {"S": (0, source_y_m), "A": (1000, 50, 10), "B": (1000, 105 - 1.1 * source_y_m, 10)}
    assert length_m(site(tmp_path, nodes, streets=BANKS), algo) == pytest.approx(1000 + 100 + 50 + 5)
    del nodes["B"]
    assert length_m(site(tmp_path, nodes, streets=BANKS), algo) == pytest.approx(1000 + 50)


@pytest.mark.parametrize("n_minus_1", [False, True])
@pytest.mark.parametrize("source", ["S", "S2"])
def test_a_search_starts_from_either_drop(tmp_path, source, n_minus_1):
    nodes = {"S": (0, 0), "S2": (0, 100), "A": (1000, 50, 10), "B": (9, -5, 10), "C": (9, 105, 10)}
    case = site(tmp_path, nodes, streets=["LINESTRING (0 0, 2000 0)", BANKS[1]], **{"limits.n_minus_1": n_minus_1})
    start = [(*pair, "YJV22-25") for pair in ((source, "A"), ("S", "B"), ("S2", "C"))]
    assert gapower.solve(case, start=start, settings={"effort": 0.02}).feasible


def test_a_load_between_two_islands_does_not_join_them(tmp_path):
    nodes = {"S": (0, 0), "A": (1000, 50, 10), "B": (1000, 105, 10), "C": (1010, 105, 10)}
    case = site(tmp_path, nodes, streets=["LINESTRING (0 0, 2000 0)", BANKS[1]], new_sources={"cost": 1e6})
    result = gapower.solve(case, bound_seconds=0)
    assert min(step.best_cost for step in result.history) == pytest.approx(gapower.solve(case, "exact").cost_total)
    assert result.cost_total == pytest.approx(result.history[-1].best_cost)


def test_two_feeders_share_a_street_where_one_cable_is_too_weak(tmp_path):
    nodes = {"S": (0, 0), "A": (100, 10, 7000), "B": (190, 10, 7000)}
    plan = gapower.solve(site(tmp_path, nodes, streets=[MAIN]), "exact").best
    assert (plan.state.feeders.sum(), 1000 * plan.figures["length_km"].sum()) == (2, pytest.approx(110 + 200))


@pytest.mark.parametrize(("algo", "others"), [("exact", 0), ("memetic", 0), ("memetic", 60), ("savings", 60)])
def test_loads_that_share_a_street_point_may_each_have_a_line(tmp_path, algo, others):
    nodes = {"S": (0, 0), "A": (190, 10, 9000), "B": (190, -10, 9000)} | {f"C{k}": (k + 1, 5, 1) for k in range(others)}
    plan = gapower.solve(site(tmp_path, nodes, streets=[MAIN]), algo).best
    assert (plan.state.feeders.sum() >= 2, {"A", "B"} & {line["from"] for line in plan.lines}) == (True, set())


CROSS = ["LINESTRING (0 0, 200 0, 400 0)", "LINESTRING (200 -200, 200 0, 200 200)"]
MODES = [{}, {"limits.no_crossings": True}, {"limits.n_minus_1": True}, {"limits.max_feeders": 1}]


def with_candidates(folder, nodes, candidates, **keys):
    """Each of the `candidates` is a source that costs far more than any line."""
    rows = [(name, "source" if name == "S" else "load", *(*at, 0)[:3], 0) for name, at in nodes.items()]
    rows += [(f"Site{number}", "source", *at, 0, 1e9) for number, at in enumerate(candidates)]
    table = write_table(folder / "sites.csv", "id,kind,x_m,y_m,load_kw,fixed_cost", rows)
    return gapower.load_case(table, keys | {"streets": write_shapes(folder / "streets.csv", *keys["streets"])})


@pytest.mark.parametrize("keys", MODES)
@pytest.mark.parametrize("houses", [0, 46])
def test_a_line_passes_candidate_sites_and_branches_at_them(tmp_path, houses, keys):
    """They stand in a row on the street, on a crossing, and on a load's street point."""
    nodes = {"S": (0, 0), "A": (190, 190, 10), "B": (190, -190, 10), "C": (390, 10, 10), "D": (300, 10, 10)}
    nodes |= {f"H{k}": (305 + 1.5 * k, -5, 1) for k in range(houses)}
    plain, passed = (
        gapower.solve(with_candidates(tmp_path, nodes, candidates, streets=CROSS, **keys), settings={"effort": 0.1})
        for candidates in ([], [(50, 0), (60, 0), (200, 0), (300, 0)])
    )
    assert passed.cost_total == pytest.approx(plain.cost_total, rel=1e-3)


def test_the_genetic_algorithm_passes_a_candidate_site(tmp_path):
    case = with_candidates(tmp_path, {"S": (0, 0), "A": (100, 10, 10)}, [(100, 0)], streets=[MAIN])
    assert 1000 * gapower.solve(case, "annealed", settings={"generations": 20}).best.figures["length_km"].sum() == 110


def test_a_ring_passes_a_candidate_site_on_one_cable(tmp_path):
    keys = {"streets": RING, "limits.n_minus_1": True, "limits.parallel_ties": False}
    case = with_candidates(tmp_path, HOUSES, [(100, 0), (400, 150)], **keys)
    plan = gapower.solve(case, settings={"effort": 0.3}).best
    assert 1000 * plan.figures["length_km"].sum() == pytest.approx(1400 + 3 * 2 * 10)


def test_a_single_feeder_passes_its_own_source(tmp_path):
    nodes = {"S": (100, 0)} | {f"H{k}": (3 + 3.8 * k, 10, 1) for k in range(51)}
    assert length_m(site(tmp_path, nodes, streets=[MAIN], **{"limits.max_feeders": 1}), "memetic") == pytest.approx(
        190 + 51 * 10 + 1.8
    )


def test_a_source_gains_no_feeders_at_its_own_place(tmp_path):
    nodes, keys = {"S": (200, 0), "A": (190, 190, 10), "B": (190, -190, 10)}, {"limits.max_feeders": 1}
    case = with_candidates(tmp_path, nodes, [(0, 0)], streets=CROSS, **keys)
    assert length_m(case) == pytest.approx(3 * 190 + 2 * 10)
    lines = [("S", "J3", "YJV22-25"), ("J3", "A", "YJV22-25"), ("J3", "B", "YJV22-25")]
    assert [each.limit for each in gapower.check(case, lines).violations] == ["max_feeders"]
    assert gapower.solve(case, start=lines).cost_total == pytest.approx(gapower.solve(case, "exact").cost_total)


def test_a_source_keeps_its_line_to_the_load_beside_it(tmp_path):
    nodes, keys = {"S": (100, 0), "A": (100, 10, 10)}, {"limits.max_feeders": 1}
    assert length_m(with_candidates(tmp_path, nodes, [(0, 0)], streets=[MAIN], **keys)) == pytest.approx(10)


def test_a_new_source_at_a_load_may_have_several_lines(tmp_path):
    nodes = {"A": (100, 10, 20_000), "B": (0, 10, 7000), "C": (200, 10, 7000)}
    case = site(tmp_path, nodes, streets=[MAIN], new_sources={"cost": 1e7})
    for algo in ("exact", "memetic"):
        plan = gapower.solve(case, algo).best
        assert (len(plan.state.placed), 1000 * plan.figures["length_km"].sum()) == (1, pytest.approx(240))


@pytest.mark.parametrize("algo", ["memetic", "annealed", "savings", "mst"])
def test_every_plan_keeps_to_the_streets(algo):
    case = gapower.load_case("town", {"synthetic.loads": 30})
    plan = gapower.solve(case, algo, settings={"generations": 5} if algo in ("memetic", "annealed") else {}).best
    loads = {case.node_ids[load] for load in np.flatnonzero(case.is_load)}
    assert survey.off_the_streets(plan.lines, case.ground.streets, loads) == []
    assert not loads & {line["from"] for line in plan.lines}
    assert gapower.check(case, plan.lines).cost_total == pytest.approx(plan.cost_total)


def test_a_tie_runs_over_several_unused_segments(tmp_path):
    keys = {"limits.n_minus_1": True, "limits.parallel_ties": False}
    streets = [*RING, "LINESTRING (200 300, 200 600, 400 600, 400 300)"]
    plan = gapower.solve(site(tmp_path, HOUSES, streets=streets, **keys), settings={"effort": 0.3}).best
    # Once round the block, and two cables to each house.
    assert 1000 * plan.figures["length_km"].sum() == pytest.approx(1400 + 3 * 2 * 10)
    assert all(row.restored for row in plan.contingencies)
    assert survey.off_the_streets(plan.lines, shapely.union_all(shapely.from_wkt(streets)), "ABC") == []
    assert gapower.check(plan.case, plan.lines).feasible


def test_a_given_plan_is_never_made_worse():
    case = gapower.load_case("town", {"synthetic.loads": 100})
    good, hasty = gapower.solve(case, settings={"effort": 0.1}).best, {"effort": 1e-4}
    assert gapower.solve(case, settings=hasty).cost_total > good.cost_total
    assert gapower.solve(case, settings=hasty, start=good.lines).cost_total <= good.cost_total * (1 + 1e-9)


def test_the_town_is_cheaper_than_its_sized_trees():
    case = gapower.load_case("town")
    plan, trees = (
        gapower.solve(case, settings={"effort": 0.3}).best,
        [shortest_tree(case, 0.1), shortest_path_tree(case)],
    )
    assert plan.worst_drop > 0.99 * case.settings.limits.voltage_drop
    assert [tree.feasible and plan.cost_total < tree.cost_total for tree in trees] == [True, True]


def test_from_the_command_line_with_openstreetmap_tags(cli, tmp_path):
    def way(points, **tags):
        return {"type": "Feature", "properties": tags, "geometry": {"type": "LineString", "coordinates": points}}

    road = way([[9, 48], [9.002, 48], [9.002, 48.002]], highway="residential", name="Ring")
    stream = way([[9, 48], [9.002, 48.002]], waterway="stream")
    (tmp_path / "osm.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [road, stream]}))
    write_table(
        tmp_path / "loads.csv", "id,kind,lon,lat,load_kw", [("S", "source", 9, 48, 0), ("A", "", 9.002, 48.002, 5)]
    )
    ended = cli("plan", "loads.csv", "--streets", "osm.geojson", "--algo", "exact")
    assert (ended.status, "Left out as no highway" in ended.out, "Lines follow the streets" in ended.out) == (
        0,
        True,
        True,
    )
    assert json.loads((tmp_path / "plan" / "summary.json").read_text())["length_km"] == pytest.approx(0.3716, abs=2e-4)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"streets": [shapely.box(0, 0, 100, 100)]}, "holds no line for the streets"),
        ({"streets": [MAIN], "routes": "routes.csv"}, "does not go with routes"),
        ({"streets": ["LINESTRING (0 0, nan 5)"]}, "no number|no shape"),
        ({"streets": ["LINESTRING (20 20, 30 30)"], "obstacles": [shapely.box(10, 10, 40, 40)]}, "none is left"),
    ],
)
def test_refusals(tmp_path, keys, words):
    with pytest.raises(gapower.InputError, match=words):
        site(tmp_path, NODES, **keys)
