"""Given plans in which loads have new sources of their own."""

import json
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

import gapower
from tests.builders import site, write_nodes, write_table

APART = {"A": (0, 0, 10), "B": (2900, 0, 10)}
STREET = "LINESTRING (0 10, 2900 10)"
OFFER = {"new_sources": {"cost": 300_000}}
FLAGS = ["--set", "new_sources.cost=300000", "--bound-seconds", 0]


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text("utf-8"))


def test_a_written_plan_without_lines_is_checked_and_searched_from(cli):
    write_nodes("nodes.csv", **APART)
    assert cli("plan", "nodes.csv", *FLAGS).status == 0
    assert cli("check", "nodes.csv", "plan/lines.csv", *FLAGS).status == 0
    assert cli("plan", "nodes.csv", "--start", "plan/lines.csv", "--out", "again", *FLAGS).status == 0
    assert summary("plan")["cost_total"] == summary("check")["cost_total"] == summary("again")["cost_total"] > 0
    assert summary("check")["warnings"] == []


@pytest.mark.parametrize("streets", [None, [STREET]])
def test_empty_rows_and_frames_are_plans(tmp_path, streets):
    case = site(tmp_path, APART, streets=streets, **OFFER)
    best = gapower.solve(case, settings={"effort": 0.01}, bound_seconds=0).best
    columns = {"from": [], "to": [], "conductor": []}
    for plan in (best.lines, (), columns, pd.DataFrame(columns), pd.DataFrame(best.lines), pa.table(columns), best):
        assert gapower.check(case, plan).cost_total == best.cost_total


@pytest.mark.parametrize("streets", [None, [STREET]])
def test_a_search_starts_from_no_rows(tmp_path, streets):
    result = gapower.solve(site(tmp_path, APART, streets=streets, **OFFER), start=[], bound_seconds=0)
    assert (result.feasible, result.best.lines) == (True, [])


def test_other_empty_tables_are_refused(tmp_path):
    empty = write_table(tmp_path / "empty.csv", "from,to,conductor", [])
    with pytest.raises(gapower.InputError, match=r"empty\.csv: has no rows, but only a case with new_sources"):
        gapower.check(gapower.load_case("yangling"), empty)
    with pytest.raises(gapower.InputError, match="no column from"):
        gapower.check(site(tmp_path, APART, **OFFER), write_table(tmp_path / "other.csv", "id,x_m,y_m", []))
    for key in ("routes", "existing", "conductors"):
        with pytest.raises(gapower.InputError, match="no rows below the header"):
            site(tmp_path, APART, **OFFER, **{key: str(empty)})


def test_a_load_that_the_plan_forgets_is_named(cli):
    case = gapower.load_case(write_nodes("nodes.csv", S=(0, 90), C=(90, 0, 10), **APART), OFFER)
    rows = [("A", "C", "YJV22-25")]
    write_table(Path("mine.csv"), "from,to,conductor", rows)
    ended = cli("check", "nodes.csv", "mine.csv", *FLAGS)
    (warning,) = summary("check")["warnings"]
    assert (ended.status, warning in ended.err, warning.startswith("mine.csv: no line supplies 'B',")) == (
        0,
        True,
        True,
    )
    for plan in (rows, [*rows, ("C", "B", "YJV22-25", True)]):
        checked = gapower.check(case, plan)
        assert (checked.feasible, "no line supplies 'B'," in checked.case.warnings[0]) == (True, True)


def test_only_a_new_source_that_gapower_did_not_place_is_named(tmp_path):
    nodes = {"S": (0, 0), "A": (90, 0, 10), "C": (180, 0, 10), "D": (270, 0, 10), "=B": (2900, 0, 10)}
    case, lines = site(tmp_path, nodes, **OFFER), tmp_path / "plan" / "lines.csv"
    best = gapower.solve(case, "exact").best
    assert gapower.save(best, lines.parent)["warnings"] == []
    for plan in (lines, best):
        again = gapower.check(case, plan)
        assert (again.feasible, again.cost_total, again.case.warnings) == (True, best.cost_total, ())
    assert (
        "no line supplies 'E',"
        in gapower.check(site(tmp_path, nodes | {"E": (9, 9, 1)}, **OFFER), best).case.warnings[0]
    )

    lines.write_text("".join(row for row in lines.read_text().splitlines(True) if not row.startswith("A,C")))
    assert "no line supplies 'C'," in gapower.check(case, lines).case.warnings[0]
    lines.with_name("sources.csv").write_bytes(b"\xff\x00 a file of the planner's")
    assert "no line supplies '=B'," in gapower.check(case, lines).case.warnings[0]
