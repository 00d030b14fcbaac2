"""Only gapower's own files are replaced or deleted, and a failed export costs nothing else."""

import json
import os

import pytest

import gapower
from gapower.report import bundle
from gapower.report.summary import summarise
from tests.builders import write_table

SECURE = ["--set", "limits.n_minus_1=true", "--set", "algo.effort=0.01"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_table_of_the_case_is_never_overwritten(faults, cli):
    folder = faults / "force_routes"
    before = contents(folder)
    ended = cli("plan", "force_routes/case.yaml", "--out", "force_routes", "--force")
    assert (ended.status, "lines.csv: is an input" in ended.err) == (2, True)
    with pytest.raises(gapower.InputError, match="is an input"):
        gapower.save(gapower.solve(gapower.load_case(folder), "mst"), folder, force=True)
    assert contents(folder) == before


@pytest.mark.skipif(os.name == "nt", reason="making a link needs a privilege")
def test_an_input_behind_a_link_is_found(faults, cli):
    (faults / "link.csv").symlink_to(faults / "force_routes" / "lines.csv")
    assert "is an input" in cli("plan", "nodes.csv", "--set", "routes=link.csv", "--out", "force_routes", "--force").err


@pytest.mark.parametrize(
    "name",
    [
        "lines.csv",
        "summary.json",
        "report.html",
        "plan.xlsx",
        "plan.geojson",
        "pandapower.json",
        "contingencies.csv",
    ],
)
def test_a_file_of_the_user_in_the_way_is_refused_before_the_search(faults, cli, name):
    (faults / "plan").mkdir()
    (faults / "plan" / name).write_text('{"_object": {"name": "geo3"}}')
    ended = cli("plan", "geo3.csv", "--force", *SECURE)
    assert (ended.status, f"{name}: is not as gapower wrote it" in ended.err, ended.out) == (2, True, "")
    assert contents(faults / "plan") == {name: b'{"_object": {"name": "geo3"}}'}


@pytest.mark.parametrize("name", ["sources.csv", "plan.kml"])
def test_a_file_that_the_first_release_never_touched_does_not_stop_a_plan(faults, cli, name):
    (faults / name).write_text("mine")
    ended = cli("plan", "geo3.csv", "--out", ".")
    assert (ended.status, f"{name} was not written" in ended.err, (faults / name).read_text()) == (0, True, "mine")


def test_force_replaces_every_file_of_ours_and_keeps_those_that_only_share_a_name(faults, cli):
    assert cli("plan", "geo3.csv", *SECURE).status == 0
    assert len(contents(faults / "plan")) == 9
    assert cli("plan", "far.csv", "--force", "--set", "limits.voltage_drop=1e-9").status == 3
    assert set(contents(faults / "plan")) == {"summary.json", "report.html", "closest_attempt.csv"}

    own = {"plan.geojson": b"{}", "contingencies.csv": b"mine"}
    for name, content in own.items():
        (faults / "plan" / name).write_bytes(content)
    assert cli("plan", "far.csv", "--force").status == 0
    assert own.items() <= contents(faults / "plan").items()


def test_an_edit_during_the_search_costs_neither_the_file_nor_the_plan(cli, tmp_path, monkeypatch):
    def edit_then_summarise(*arguments):
        (tmp_path / "plan" / "lines.csv").write_text("my notes")
        return summarise(*arguments)

    command = "plan", "yangling", "--algo", "mst", "--force"
    cli(*command)
    monkeypatch.setattr("gapower.commands.planning.summarise", edit_then_summarise)
    ended = cli(*command)
    assert (ended.status, "new_1 instead" in ended.err) == (2, True)
    assert (tmp_path / "plan" / "lines.csv").read_text() == "my notes"
    assert gapower.check(gapower.load_case("yangling"), tmp_path / "plan" / "new_1" / "lines.csv").feasible


def test_init_keeps_edited_tables(cli, tmp_path):
    cli("init", "site")
    assert cli("init", "site", "--force").status == 0
    (tmp_path / "site" / "nodes.csv").write_text("my survey")
    assert cli("init", "site", "--force").status == 2
    assert (tmp_path / "site" / "nodes.csv").read_text() == "my survey"


@pytest.mark.slow
def test_compare_keeps_the_figures_of_the_user(cli, tmp_path):
    cli("run", "algo=mst", "out=first")
    cli("run", "algo=mst", "case.name=other", "out=second")
    assert cli("compare", "first", "--out", "paper").status == 0
    own = dict.fromkeys(["figure_1.png", "figure_2_map.pdf", "figure_3_my_costs.png"], b"mine")
    for name, content in own.items():
        (tmp_path / "paper" / name).write_bytes(content)
    assert cli("compare", "second", "--out", "paper", "--force").status == 0
    after = contents(tmp_path / "paper")
    assert own.items() <= after.items()
    assert "figure_1_other_costs.png" in after
    assert not [name for name in after if "yangling" in name]


@pytest.mark.parametrize(
    ("maker", "name"),
    [
        ("pandapower_json", "pandapower.json"),
        ("workbook_bytes", "plan.xlsx"),
        ("geojson", "plan.geojson"),
        ("plan_page", "report.html"),
    ],
)
def test_a_failed_export_never_costs_the_plan(faults, cli, monkeypatch, maker, name):
    cli("plan", "geo3.csv")
    expected = set(contents(faults / "plan")) - {name}
    monkeypatch.setattr(bundle, maker, lambda *_, **__: 1 / 0)
    ended = cli("plan", "geo3.csv", "--force")
    warning = f"{name} was not written: ZeroDivisionError: division by zero"
    assert (ended.status, warning in ended.err, "pip install" in ended.out) == (0, True, False)
    assert set(contents(faults / "plan")) == expected
    assert warning in json.loads((faults / "plan" / "summary.json").read_text())["warnings"]


def test_a_carriage_return_in_a_name_comes_back(faults, cli):
    assert cli("plan", "cr_name.csv").status == cli("check", "cr_name.csv", "plan/lines.csv").status == 0


def test_every_awkward_name_comes_back_as_itself(tmp_path):
    names = ["a\nb", "a\r\nb", "=2", "'=2", "'a", "a", "7", "7.0", "#1", "a;b", "from", "Total", "m", "kW"]
    rows = [("S", "source", 0, 0, 0), *((name, "load", 300 * k, 200, 9) for k, name in enumerate(names))]
    case = gapower.load_case(write_table(tmp_path / "n.csv", "id,kind,x_m,y_m,load_kva", rows))
    plan = gapower.solve(case, "mst").best
    gapower.save(plan, tmp_path / "plan")
    assert gapower.check(case, tmp_path / "plan" / "lines.csv").lines == plan.lines


@pytest.mark.parametrize(
    "use",
    [
        gapower.check,
        lambda case, path: gapower.solve(case, start=path, settings={"generations": 0}, bound_seconds=0),
        lambda case, path: gapower.check(case, gapower.check(case, path)),
    ],
    ids=["check", "start", "checked twice"],
)
@pytest.mark.parametrize("link", [None, os.link, os.symlink] if os.name != "nt" else [None])
def test_save_never_replaces_the_plan_that_was_read(faults, monkeypatch, use, link):
    case, given = gapower.load_case("geo3.csv"), "given.csv" if link else "plan/lines.csv"
    gapower.save(gapower.solve(case, "mst", bound_seconds=0), "plan")
    if link:
        link("plan/lines.csv", given)
    before, outcome = contents(faults / "plan"), use(case, given)
    if link is os.symlink:
        os.unlink(given)
    monkeypatch.chdir("plan")
    with pytest.raises(gapower.InputError, match=r"lines\.csv: is an input"):
        gapower.save(outcome, ".", force=True, bound_seconds=0)
    assert contents(faults / "plan") == before
    # The case itself has not read that plan.
    assert gapower.save(gapower.solve(case, "mst", bound_seconds=0), ".", force=True)["feasible"]
