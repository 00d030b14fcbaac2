"""Existing lines, and a grid that may be tapped."""

import math
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import shapely

import gapower
from tests import survey
from tests.builders import said, site, write_table

NODES = {"S": (0, 0), "A": (1000, 0, 100), "B": (1000, 500, 100)}
GRID = "LINESTRING (0 0, 3000 0)"


def existing(folder, *rows, header="from,to,conductor"):
    return str(write_table(folder / "existing.csv", header, rows))


def built(plan):
    return [(line["from"], line["to"], line["existing"], round(1000 * line["length_km"])) for line in plan.lines]


@pytest.mark.parametrize("algo", ["exact", "memetic", "annealed", "savings"])
def test_existing_lines_are_free_and_forbid_nothing(tmp_path, algo):
    case = site(tmp_path, NODES, existing=existing(tmp_path, ("S", "B", "YJV22-25")))
    plan = gapower.solve(case, algo, settings={"generations": 20} if algo in ("memetic", "annealed") else {}).best
    assert built(plan) == [("S", "B", True, 1118), ("B", "A", False, 500)]
    assert plan.lines[0]["capital_cost"] == 0


def test_a_pole_that_only_the_existing_lines_know_is_a_junction(tmp_path):
    rows = [
        ("S", "P", "YJV22-25", "LINESTRING (0 0, 0 400, 900 400)"),
        ("P", "Q", "YJV22-25", "LINESTRING (0 900, 900 400)"),
    ]
    case = site(tmp_path, NODES, existing=existing(tmp_path, *rows, header="from,to,conductor,wkt"))
    plan = gapower.solve(case, "exact").best
    assert "junctions at the ends of their lines: P, Q" in said(case)
    assert sorted(built(plan)) == [("P", "A", False, 412), ("P", "B", False, 141), ("S", "P", True, 1300)]


def test_an_existing_line_may_run_where_a_new_one_may_not(tmp_path):
    laid = existing(tmp_path, ("S", "A", "YJV22-25", "LINESTRING (0 0, 1000 0)"), header="from,to,conductor,wkt")
    case = site(tmp_path, NODES, existing=laid, obstacles=[shapely.box(400, -900, 600, 900)])
    assert built(gapower.solve(case, "exact").best) == [("S", "A", True, 1000), ("A", "B", False, 500)]


def test_existing_lines_beside_streets(tmp_path):
    streets = ["LINESTRING (0 0, 0 510, 1010 510, 1010 0)"]
    case = site(
        tmp_path, NODES | {"B": (1000, 400, 100)}, existing=existing(tmp_path, ("S", "A", "YJV22-25")), streets=streets
    )
    plan = gapower.solve(case).best
    assert built(plan)[0] == ("S", "A", True, 1000)
    assert sum(line[3] for line in built(plan)[1:]) == 10 + 400 + 10


def test_an_existing_line_leaves_the_street_between_its_ends(tmp_path):
    nodes = {"S": (0, 10), "A": (100, 10, 7000), "B": (200, 10, 7000)}
    case = site(
        tmp_path, nodes, existing=existing(tmp_path, ("S", "A", "YJV22-25")), streets=["LINESTRING (0 0, 300 0)"]
    )
    result = gapower.solve(case, "exact")
    assert (result.proven, sum(line[3] for line in built(result.best))) == (True, 100 + 220)


LONG_WAY = "LINESTRING (0 0, 0 4000, 1000 4000, 1000 0)"


def the_long_way_round(folder, kind, **keys):
    """Only a new line of 1 km keeps the voltage."""
    column, value = ("length_km", 9) if kind == "length" else ("wkt", LONG_WAY)
    keys["existing"] = existing(folder, ("S", "A", "YJV22-300", value), header=f"from,to,conductor,{column}")
    if kind == "routes":
        keys["routes"] = str(write_table(folder / "routes.csv", "from,to", [("S", "A")]))
    if kind == "streets":
        keys["streets"] = ["LINESTRING (0 0, 1000 0)"]
    keys |= {"limits.voltage_drop": 0.004, "limits.current_density": None}
    return site(folder, {"S": (0, 0), "A": (1000, 0, 3000)}, **keys)


@pytest.mark.parametrize("algo", ["exact", "memetic", "annealed", "savings"])
@pytest.mark.parametrize("kind", ["course", "length", "routes", "streets"])
def test_a_new_line_may_cut_an_existing_one_short(tmp_path, kind, algo):
    case = the_long_way_round(tmp_path, kind)
    result = gapower.solve(case, algo, settings={"generations": 20} if algo in ("memetic", "annealed") else {})
    assert [(line[2], line[3]) for line in built(result.best) if line[3]] == [(False, 1000)]
    assert result.lower_bound <= result.cost_total
    for plan in (result.best, result.best.lines, result.best.rows()):
        assert gapower.check(case, plan).cost_total == pytest.approx(result.cost_total)


def test_a_sweep_stores_a_shortcut(cli, tmp_path):
    cost = gapower.solve(case := the_long_way_round(tmp_path, "length"), "exact").cost_total
    keys = "case.limits.voltage_drop=0.004", "case.limits.current_density=null", "case.existing=existing.csv"
    folder = gapower.sweep("case=nodes.csv", *keys, "algo=exact", "n_jobs=1", "out=runs")
    assert gapower.check(case, pq.read_table(Path(folder, "lines.parquet")).to_pylist()).cost_total == pytest.approx(
        cost
    )


def test_a_row_of_genes_keeps_its_shortcut(tmp_path):
    problem = gapower.problem(case := the_long_way_round(tmp_path, "course"))
    rows = problem.random(40, 0)
    assert [gapower.check(case, problem.plan(row)).cost_total for row in rows] == pytest.approx(
        problem.evaluate(rows).cost
    )


def test_an_existing_line_backs_up_its_shortcut(tmp_path):
    plan = gapower.solve(the_long_way_round(tmp_path, "course", **{"limits.n_minus_1": True})).best
    assert built(plan) == [("S", "A", False, 1000), ("S", "A", True, 9000)]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ({}, (True, 9000)),
        ({"length_km": 8}, (True, 9000)),
        ({"length_km": 8, "existing": "no"}, (False, 8000)),
        ({"wkt": "LINESTRING (0 0, 1000 0)"}, (False, 1000)),
        ({"wkt": "LINESTRING (0 0, 1000 0)", "existing": "yes"}, (True, 9000)),
        ({"conductor": "YJV22-240"}, (False, 9000)),
        ({"conductor": "YJV22-240", "length_km": 8.99}, (False, 9000)),
        ({"conductor": "YJV22-240", "length_km": 0.5}, (False, 1000)),
    ],
)
def test_check_tells_a_shortcut_from_the_existing_line(tmp_path, row, expected):
    lines = [{"from": "S", "to": "A", "conductor": "YJV22-300"} | row]
    assert built(gapower.check(the_long_way_round(tmp_path, "course"), lines))[0][2:] == expected


@pytest.mark.parametrize(("row", "words"), [(("S", "X", "YJV22-25"), "unknown node 'X'"), (("S", "A", ""), "blank")])
def test_refusals(tmp_path, row, words):
    with pytest.raises(gapower.InputError, match=words):
        site(tmp_path, NODES, existing=existing(tmp_path, row))


@pytest.mark.parametrize("algo", ["exact", "memetic"])
def test_a_grid_is_tapped_where_it_is_nearest(tmp_path, algo):
    nodes = {"A": (700, 300, 100), "B": (700, 500, 100), "C": (2500, -200, 100)}
    plan = gapower.solve(site(tmp_path, nodes, grid=[GRID]), algo).best
    assert sorted(line["wkt"] for line in plan.lines) == [
        "LINESTRING (2500.0 0.0, 2500.0 -200.0)",
        "LINESTRING (700.0 0.0, 700.0 300.0)",
        "LINESTRING (700.0 300.0, 700.0 500.0)",
    ]
    assert gapower.check(plan.case, plan.lines).feasible


def test_a_hidden_load_taps_the_grid_beyond_the_obstacle(tmp_path):
    case = site(tmp_path, {"A": (700, 300, 100)}, grid=[GRID], obstacles=[shapely.box(0, 100, 800, 200)])
    (course,) = survey.courses(gapower.solve(case, "exact").best.lines)
    assert (course.coords[0], course.length) == ((800, 0), pytest.approx(200 + math.hypot(100, 100)))


def test_a_load_taps_the_grid_on_its_own_bank(tmp_path):
    grid = [GRID, "LINESTRING (0 100, 3000 100)"]
    case = site(tmp_path, {"A": (1000, 40, 100)}, grid=grid, obstacles=[shapely.box(10, 10, 2000, 20)])
    assert gapower.solve(case, "exact").best.lines[0]["wkt"] == "LINESTRING (1000.0 100.0, 1000.0 40.0)"


def test_a_grid_is_tapped_where_it_meets_a_street(tmp_path):
    case = site(
        tmp_path, {"A": (1010, 400, 100)}, grid=[GRID], streets=["LINESTRING (500 -50, 500 300, 1000 300, 1000 500)"]
    )
    assert 1000 * gapower.solve(case, "exact").best.figures["length_km"].sum() == pytest.approx(300 + 500 + 100 + 10)
