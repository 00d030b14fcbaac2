"""`check` holds a plan's own courses against the ground."""

import math

import pytest
import shapely

import gapower
from gapower.audit.advice import length_warnings
from tests import survey
from tests.builders import site

NODES = {"S": (0, 0), "A": (1000, 0, 100), "B": (1000, 400, 100)}
LAND = {"obstacles": [shapely.box(400, -100, 600, 100)], "boundary": [shapely.box(0, -200, 1100, 500)]}
STREETS = {"streets": ["LINESTRING (0 0, 0 -10, 1010 -10, 1010 500, 0 500, 0 0)"]}


def line(start, end, points=None):
    return {"from": start, "to": end, "conductor": "YJV22-25", "wkt": points and f"LINESTRING ({points})"}


@pytest.mark.parametrize(
    ("keys", "points", "limits", "length_m"),
    [
        (LAND, None, [], 1024.6),
        (LAND, "0 0, 0 -150, 1000 -150, 1000 0", [], 1300),
        (LAND, "1000 0, 1000 -100, 0 -100, 0 0", [], 1200),
        (LAND, "0 0, 1000 0", ["obstacles"], 1000),
        (LAND, "0 0, 0 -250, 1000 -250, 1000 0", ["boundary"], 1500),
        (LAND | {"limits.no_crossings": True}, "0 0, 0 450, 1050 450, 1050 0, 1000 0", [], 2000),
        (LAND | {"limits.no_crossings": True}, "0 0, 0 300, 1000 300, 1000 0", ["no_crossings"], 1600),
        (STREETS, None, [], 1020),
        (STREETS, "0 0, 0 -10, 1000 -10, 1000 0", [], 1020),
        (STREETS, "0 0, 1000 0", ["streets"], 1000),
    ],
)
def test_a_line_is_priced_and_judged_by_its_own_course(tmp_path, keys, points, limits, length_m):
    plan = gapower.check(site(tmp_path, NODES, **keys), [line("S", "A", points), line("S", "B")])
    assert [each.limit for each in plan.violations] == limits
    assert all("S - A" in each.message for each in plan.violations)
    assert {row["to"]: 1000 * row["length_km"] for row in plan.lines}["A"] == pytest.approx(length_m, abs=0.1)


BRIDGE = ["LINESTRING (0 0, 1000 0)", "LINESTRING (500 -100, 500 400)"]


@pytest.mark.parametrize(
    ("end", "keys", "points", "way_m"),
    [
        ((1000, 0), LAND, "0 0, 400 99.96, 600 99.96, 1000 0", 200 + 2 * math.hypot(400, 100)),
        ((1000, 400), STREETS, "0 0, 0 -9.5, 1009.5 -9.5, 1009.5 400, 1000 400", 10 + 1010 + 410 + 10),
        ((500, 245.3), STREETS, "0 0, 0 -10, 500 -10, 500 245.3", 1254.7),
        (
            (500, 300),
            {"streets": [*BRIDGE, "LINESTRING (1000 0, 1000 400, 500 400)"], "street_crossings": "bridge"},
            "0 0, 500 0, 500 300",
            2000,
        ),
    ],
)
def test_a_line_gains_nothing_by_the_tolerances(tmp_path, end, keys, points, way_m):
    """It grazes an obstacle, cuts corners, joins a street that is almost the nearest, or leaves a bridge."""
    case = site(tmp_path, {"S": (0, 0), "A": (*end, 100)}, **keys)
    plan = gapower.check(case, [line("S", "A", points)])
    assert (plan.feasible, 1000 * plan.lines[0]["length_km"]) == (True, pytest.approx(way_m, rel=1e-9))
    assert plan.cost_total >= gapower.solve(case, "exact").cost_total * (1 - 1e-12)
    assert bool(length_warnings(plan)) == (survey.courses(plan.lines)[0].length < 0.99 * way_m)


@pytest.mark.parametrize("points", [None, "0 0, 1000 0"])
def test_no_line_leaps_a_gap_between_streets(tmp_path, points):
    streets = ["LINESTRING (0 0, 500 0)", "LINESTRING (501 0, 2000 0)"]
    case = site(tmp_path, {"S": (0, 0), "B": (9, 0, 9), "S2": (2000, 0), "A": (1000, 0, 100)}, streets=streets)
    plan = gapower.check(case, [line("S", "A", points), line("S", "B")])
    assert [each.message for each in plan.violations] == [
        "line S - A passes a bridge or a gap at which no way leads on"
    ]


def test_on_streets_no_load_feeds_another(tmp_path):
    plan = gapower.check(site(tmp_path, NODES, **STREETS), [line("S", "A"), line("A", "B")])
    assert [each.message for each in plan.violations] == [
        "line A - B is fed by a load; on streets, lines branch only at junctions"
    ]


def test_lines_are_listed_feeder_by_feeder_from_the_source(tmp_path):
    nodes = NODES | {"C": (-500, 0, 100), "D": (-900, 0, 100)}
    given = [line("B", "A", "1000 400, 1050 200, 1000 0"), line("D", "C"), line("S", "A"), line("C", "S")]
    rows = gapower.check(site(tmp_path, nodes), given).lines
    assert "".join(row["from"] + row["to"] for row in rows) in ("SAABSCCD", "SCCDSAAB")
    assert {row["to"]: row["wkt"] for row in rows}["B"] == "LINESTRING (1000.0 0.0, 1050.0 200.0, 1000.0 400.0)"
