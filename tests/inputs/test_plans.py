"""Given plans in which loads have new sources of their own."""

import json
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

import gapower
from tests.builders import site, write_nodes, write_table

APART = {"A": (0, 0, 10), "B": (9000, 0, 10)}
STREET = "LINESTRING (0 10, 9000 10)"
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
    with pytest.raises(gapower.InputError, match="empty.csv: has no rows, but only a case with new_sources"):
        gapower.check(gapower.load_case("yangling"), empty)
    with pytest.raises(gapower.InputError, match="no column from"):
        gapower.check(site(tmp_path, APART, **OFFER), write_table(tmp_path / "other.csv", "id,x_m,y_m", []))
    for key in ("routes", "existing", "conductors"):
        with pytest.raises(gapower.InputError, match="no rows below the header"):
            site(tmp_path, APART, **OFFER, **{key: str(empty)})
