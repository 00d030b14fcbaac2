"""Designs that were drawn by hand: their poles, drops, phases and budget."""

import math

import numpy as np
import pytest
import shapely

import gapower
from gapower.audit.phases import assign_phases
from tests.builders import read_csv, write_table
from tests.villages import BRIEF, houses_m, village

HOUSES = [(50, 10), (90, 45), (100, -10), (45, -15)]
POLES = {"A": (45, 0), "B": (90, 0), "C": (90, 30)}
SPANS = [("S", "A", "main"), ("A", "B", "main"), ("B", "C", "main")]
DROPS = [("A", "H0", "drop"), ("C", "H1", "drop"), ("B", "H2", "drop"), ("A", "H3", "drop")]
PRICED = {"angle_cost": 70, "end_cost": 300}


def check(folder, lines=(*SPANS, *DROPS), poles_m=(), **keys):
    case = village(folder / "case", HOUSES, **keys)
    write_table(folder / "poles.csv", "id,x_m,y_m", [(name, *at) for name, at in (POLES | dict(poles_m)).items()])
    return gapower.check(case, write_table(folder / "lines.csv", "from,to,conductor", lines))


def broken(plan):
    return [(each.limit, each.where) for each in plan.violations]


def test_the_capital_is_poles_spans_drops_and_connections(tmp_path):
    plan, services_m = check(tmp_path, poles=PRICED), math.hypot(5, 10) + 15 + math.hypot(10, 10) + 15
    assert plan.feasible
    assert plan.capital_cost == plan.cost_total == pytest.approx(4 * 800 + 670 + 1200 + 4 * services_m + 4 * 140)
    summary = gapower.save(plan, tmp_path / "out", exports=[])
    assert [
        (row["id"], row["type"], row["angle_deg"], row["drops"]) for row in read_csv(tmp_path / "out/poles.csv")
    ] == [
        ("S", "end", "", "0"),
        ("A", "straight", "0.0", "2"),
        ("B", "angle", "90.0", "1"),
        ("C", "end", "", "1"),
    ]
    counts = {"Poles, straight": 1, "Poles, angle": 1, "Poles, end": 2, "Connections": 4}
    assert {row["item"]: row["count"] for row in summary["items"]} == counts
    assert sum(row["capital_cost"] for row in summary["items"] + summary["bill"]) == pytest.approx(plan.capital_cost)


def test_a_connection_adds_what_serves_it_alone(tmp_path):
    gapower.save(plan := check(tmp_path), tmp_path / "out", exports=[])
    rows = {row["id"]: row for row in read_csv(tmp_path / "out" / "connections.csv")}
    assert (next(iter(rows)), float(rows["H1"]["added_capital"])) == ("H1", 140 + 4 * 15 + 800 + 10 * 30)
    assert float(rows["H3"]["added_capital"]) == 140 + 4 * 15
    assert sum(float(row["shared_capital"]) for row in rows.values()) == pytest.approx(plan.capital_cost)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"poles_m": {"A": (39, 0)}}, [("max_span_m", "line A - B")]),
        ({"poles_m": {"C": (90, 24)}}, [("service_length_m", "line C - H1")]),
        ({"poles": {"max_drops": 1}}, [("max_drops", "pole A")]),
        ({"poles": {"clearance_m": 12}}, [("clearance_m", "pole A")]),
        ({"obstacles": [shapely.box(60, -3, 70, 3)]}, [("obstacles", "line A - B")]),
        ({"streets": [shapely.LineString([(0, 0), (100, 0), (100, 50)])]}, [("streets", "line B - C")]),
        ({"limits": {"capital": 5000}}, [("capital", "network")]),
        ({"limits": {"voltage_drop": 0.0005}, "load_kw": [0, 1, 0, 0]}, [("voltage_drop", "node H1")]),
        ({"lines": [*SPANS, *DROPS[:3]]}, [("connectivity", "node H3")]),
        ({"lines": [*SPANS, *DROPS[:3], ("A", "H3", "main")]}, [("service", "line A - H3")]),
        ({"lines": [*SPANS[:2], ("B", "C", "drop"), *DROPS]}, [("service", "line B - C")]),
        (
            {"lines": [*SPANS, *DROPS[:3], ("H0", "H3", "drop")], "service": {"max_length_m": 30}},
            [("service", "node H0")],
        ),
    ],
)
def test_each_rule_is_named_where_it_breaks(tmp_path, changes, expected):
    plan = check(tmp_path, **changes)
    assert (plan.feasible, broken(plan)[:1]) == (False, expected)
    assert {limit for limit, _ in broken(plan)} == {expected[0][0]}


def test_a_house_without_a_line_is_off_the_grid_where_it_may_be(tmp_path):
    lines, columns = [*SPANS[:2], DROPS[0], *DROPS[2:]], {"off_grid_cost": ["", 900, 50, ""]}
    plan = check(tmp_path, lines, columns=columns)
    assert (plan.feasible, plan.off_grid) == (True, ["H1"])
    assert plan.capital_cost == pytest.approx(check(tmp_path).capital_cost - (140 + 60 + 800 + 300) + 900)
    assert broken(check(tmp_path, lines[:-1], columns=columns)) == [("connectivity", "node H3")]
    # A line that leads to no source is a slip, and no choice.
    assert ("connectivity", "node H1") in broken(check(tmp_path, [*lines, DROPS[1]], columns=columns))


@pytest.mark.parametrize("seed", range(4))
def test_no_line_is_out_of_balance_by_more_than_one_house(tmp_path, seed):
    loads_kw = np.random.default_rng(seed).uniform(0.1, 2, 60).round(2) if seed else np.ones(60)
    case = village(tmp_path, houses_m(seed, 60), sources=[(150, 150)], load_kw=loads_kw, power_factor=1)
    plan = gapower.solve(case, settings=BRIEF).best
    supplier, beyond_kw = {row["to"]: row["from"] for row in plan.lines}, {}
    for row in plan.lines:
        assert (row["phase"] in ("L1", "L2", "L3")) == (row["conductor"] == "drop")
        node = row["from"] if row["phase"] else None
        while node:
            beyond_kw.setdefault(node, np.zeros(3))[int(row["phase"][1]) - 1] += loads_kw[int(row["to"][1:])]
            node = supplier.get(node)
    assert max(np.ptp(each) for each in beyond_kw.values()) <= loads_kw.max() + 1e-9
    for node, reported_kva in zip(plan.state.node, assign_phases(plan.case, plan.state)[1], strict=True):
        if plan.case.node_ids[node] in beyond_kw:
            assert reported_kva == pytest.approx(beyond_kw[plan.case.node_ids[node]])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"limits": {"n_minus_1": True}}, "limits.n_minus_1: does not go with poles"),
        ({"routes": "nodes.csv"}, "routes: does not go with poles"),
        ({"existing": "nodes.csv", "poles": None}, "existing: does not go with service"),
        ({"service": {"conductor": "dorp"}}, "service.conductor: unknown conductor 'dorp'"),
        ({"poles": {"clearance_m": 20}}, "poles.clearance_m: leaves no room"),
        ({"poles": {"max_span_m": 0.05}}, "poles.max_span_m"),
        ({"columns": {"weight": [1, 0, 1, 1]}, "limits": {"capital": 9}}, "must be above 0"),
        ({"columns": {"off_grid_cost": [1, -5, 1, 1]}}, "off_grid_cost"),
    ],
)
def test_a_case_that_cannot_be_built_is_refused(tmp_path, keys, message):
    with pytest.raises(gapower.InputError, match=message):
        village(tmp_path, HOUSES, **keys)
