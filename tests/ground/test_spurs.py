"""Loads far from every street."""

import pickle

import numpy as np
import pytest
import shapely

import gapower
from gapower.case.json_form import to_json
from gapower.case.restoring import from_json
from tests import survey
from tests.builders import said, write_shapes
from tests.maps import along, length_m

ROAD = ["LINESTRING (0 0, 500 0)"]
HAMLET = {"S": (0, 0)} | {f"H{number}": (100 + 20 * number, 300, 3) for number in range(6)}


@pytest.mark.parametrize("algo", ["memetic", "savings", "mst", "decoded", "annealed"])
def test_six_houses_share_one_spur(tmp_path, algo):
    case = along(tmp_path, ROAD, HAMLET)
    assert length_m(case, algo) == pytest.approx(500)
    assert "may share a spur with their neighbours: 6 nodes" in said(case)


def test_a_plan_without_spurs_checks_at_the_same_cost(tmp_path):
    before, case = along(tmp_path, ROAD, HAMLET, street_spur_m=None), along(tmp_path, ROAD, HAMLET)
    old, new = gapower.solve(before, "savings").best, gapower.solve(case, "savings").best
    assert 1000 * old.figures["length_km"].sum() == pytest.approx(2000)
    for lines in (old.lines, [line | {"wkt": None} for line in old.lines]):
        again = gapower.check(case, lines)
        assert (again.feasible, again.cost_total) == (True, pytest.approx(old.cost_total))
    assert "spurs" not in before.ground.to_json()
    for copy in (from_json(to_json(case)), pickle.loads(pickle.dumps(case))):
        assert gapower.check(copy, new.lines).feasible


def test_a_spur_passes_nearer_houses_and_goes_round_obstacles(tmp_path):
    lane = {"S": (0, 0)} | {f"H{y_m}": (100, y_m, 3) for y_m in (40, 80, 120, 160)}
    pond = shapely.box(70, 90, 115, 110)
    case = along(tmp_path, ROAD, lane, obstacles=write_shapes(tmp_path / "pond.csv", pond))
    result = gapower.solve(case, "exact")
    assert 1000 * result.best.figures["length_km"].sum() == pytest.approx(100 + 140 + 2 * np.hypot(10, 15))
    assert (result.proven, survey.trespassers(result.best.lines, None, pond)) == (True, [])


def test_a_source_among_far_houses_needs_no_street(tmp_path):
    assert length_m(along(tmp_path, ROAD, HAMLET | {"S": (80, 300)})) == pytest.approx(120)


def test_a_line_across_the_fields_is_still_refused(tmp_path):
    line = {"from": "S", "to": "H0", "conductor": "NAYY 4x50", "wkt": "LINESTRING (0 0, 100 300)"}
    assert "streets" in {each.limit for each in gapower.check(along(tmp_path, ROAD, HAMLET), [line]).violations}


def test_a_lone_farm_changes_nothing(tmp_path):
    nodes = {"S": (0, 0), "A": (100, 300, 3), "B": (400, 10, 3), "C": (405, 12, 3)}
    assert along(tmp_path, ROAD, nodes).ground.spurs is None


def test_separate_ties_do_without_spurs(tmp_path):
    case = along(tmp_path, ROAD, HAMLET, limits={"n_minus_1": True, "parallel_ties": False})
    assert (case.ground.spurs, "do not go with limits.parallel_ties" in said(case)) == (None, True)
