"""Choosing the exports, and the process that writes pandapower's."""

import subprocess
import sys
from pathlib import Path

import pytest

import gapower
from gapower.report import exports
from gapower.report.exports import pandapower_calls
from gapower.report.exports.pandapower import pandapower_json

ALWAYS = {"summary.json", "report.html", "lines.csv", "sources.csv"}


def names(folder):
    return {path.name for path in Path(folder).iterdir()} - ALWAYS


def test_only_the_chosen_exports_are_written(cli):
    assert cli("plan", "yangling").status == 0
    assert names("plan") == {"plan.xlsx", "pandapower.json"}
    assert "pip install" not in cli("plan", "yangling", "--force", "--exports", "xlsx, kml").out
    assert names("plan") == {"plan.xlsx"}
    assert cli("check", "yangling", "plan/lines.csv", "--exports", "none").status == 0
    assert names("check") == set()
    gapower.save(gapower.solve(gapower.load_case("yangling"), "mst"), "saved", exports=["pandapower"])
    assert names("saved") == {"pandapower.json"}


def test_a_users_file_is_not_in_the_way_of_an_export_that_is_off(cli):
    Path("plan").mkdir()
    Path("plan/plan.xlsx").write_text("mine")
    assert (cli("plan", "yangling").status, cli("plan", "yangling", "--exports=none").status) == (2, 0)
    assert Path("plan/plan.xlsx").read_text() == "mine"


def test_an_export_that_cannot_be_had_is_named_before_the_search(cli, monkeypatch):
    assert "--exports: unknown export 'xslx'; did you mean 'xlsx'?" in cli("plan", "yangling", "--exports=xslx").err
    monkeypatch.setattr(exports, "find_spec", lambda name: None)
    refused = cli("plan", "yangling", "--exports=pandapower")
    assert (refused.status, refused.out, "pandapower is not installed" in refused.err) == (2, "", True)
    assert "pip install" in cli("plan", "yangling").out
    assert names("plan") == {"plan.xlsx"}


@pytest.mark.slow
@pytest.mark.ci
def test_a_command_leaves_the_import_of_pandapower_to_its_helper(tmp_path):
    code = "import sys; from gapower import cli; cli.main(); print('pandapower' in sys.modules)"
    command = [sys.executable, "-c", code, "plan", "yangling", "--set", "name=杨凌", "--out", tmp_path]
    assert subprocess.run(command, capture_output=True, check=True).stdout.endswith(b"False\n")
    plan = gapower.check(gapower.load_case("yangling", {"name": "杨凌"}), tmp_path / "lines.csv")
    assert (tmp_path / "pandapower.json").read_bytes() == pandapower_json(plan)


def test_the_network_is_written_though_the_helper_dies():
    plan = gapower.solve(gapower.load_case("yangling"), "mst").best
    expected = pandapower_json(plan)
    pandapower_calls.start_helper()
    pandapower_calls._helpers[0].kill()
    assert (pandapower_json(plan), pandapower_calls._helpers) == (expected, [])
