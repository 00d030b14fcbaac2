"""--force replaces every untouched file and no edited one: by checksums, or by content where a folder has none."""

import json
import os
import shutil
import zipfile
from itertools import count
from pathlib import Path

import openpyxl
import pytest

import gapower
from gapower.comparison.page import comparison_folder
from gapower.report.bundle import plan_folder
from tests.report.test_own_files import contents

SECURE = {"limits.n_minus_1": True}
RELEASES = ["0.1", "0.2"]


@pytest.fixture
def checked(faults):
    """It has a file of each kind, and is saved in `plan`."""
    plan = gapower.check(gapower.load_case("geo3.csv", SECURE), [("S", "A", "YJV22-25")])
    assert gapower.save(plan, "plan", bound_seconds=0) == json.loads(Path("plan/summary.json").read_bytes())
    return plan


@pytest.fixture
def old(request, faults):
    """What the releases themselves wrote, with one of the figures. It must never be written again."""
    with zipfile.ZipFile(request.config.rootpath / "tests" / "fixtures" / "old_outputs.zip") as archive:
        archive.extractall()


def left_by_force(folder):
    """The files that outlive a new result, or the one that is named in refusing it."""
    before = contents(folder := Path(folder))
    try:
        if folder.name == "compare":
            comparison_folder(folder, True).write({})
        else:
            plan_folder(folder, gapower.load_case("geo3.csv", SECURE), True, []).write({})
    except gapower.InputError as error:
        refused = Path(str(error).partition(": is not as gapower wrote it")[0])
    else:
        return set(contents(folder))
    assert contents(folder) == before
    return {refused.name}


def replacing(old, new):
    def edit(path):
        assert old in path.read_bytes()
        path.write_bytes(path.read_bytes().replace(old, new, 1))

    return edit


def add_column(path):
    path.write_bytes(path.read_bytes().replace(b"\n", b",note\n"))


def drop_row(path):
    path.write_bytes(b"".join(path.read_bytes().splitlines(True)[:-1]))


def append(path):
    path.write_bytes(path.read_bytes() + b"my note\n%%EOF\n")


def add_sheet(path):
    (book := openpyxl.load_workbook(path)).create_sheet("Mine")
    book.save(path)


def change_cell(path):
    (book := openpyxl.load_workbook(path))["Bill of cables"]["B2"] = 7
    book.save(path)


def test_no_changed_byte_is_lost(checked):
    names = [*contents(Path("plan"))]
    assert len(names) == 9
    for name in names:
        path = shutil.copytree(Path("plan"), Path(f"with_{name}")) / name
        path.write_bytes(path.read_bytes().replace(b"1", b"2", 1))
        assert left_by_force(path.parent) == {name}


@pytest.mark.parametrize("lost", [[], ["summary.json"], ["report.html"], ["summary.json", "report.html"]])
def test_a_moved_folder_that_lost_files_still_tells_them_apart(checked, lost):
    for name in lost:
        Path("plan", name).unlink()
    replacing(b"YJV22-25", b"YJV22-35")(shutil.copytree(Path("plan"), Path("edited")) / "lines.csv")
    assert (left_by_force(Path("plan").rename("moved")), left_by_force("edited")) == (set(), {"lines.csv"})


def test_a_write_that_ends_at_any_step_leaves_only_files_that_are_known(checked, monkeypatch):
    files = {"lines.csv": b"a", "plan.xlsx": b"b", "report.html": b"</html>", "summary.json": b'{"a": 1\n}'}

    def until(last, steps, real):
        def step(*paths, **options):
            if len({*paths}) == len(paths) and next(steps) == last:
                raise KeyboardInterrupt
            return real(*paths, **options)

        return step

    for last in range(9 + len(files)):
        folder, steps = shutil.copytree(Path("plan"), Path(str(last))), count()
        with monkeypatch.context() as patch:
            for name in ("unlink", "replace"):
                patch.setattr(os, name, until(last, steps, getattr(os, name)))
            with pytest.raises(KeyboardInterrupt):
                plan_folder(folder, checked.case, True, []).write(files)
        assert left_by_force(folder) == set()


def test_one_plan_gives_the_same_files_at_any_time(checked):
    with zipfile.ZipFile("plan/plan.xlsx") as book:
        assert {part.date_time[0] for part in book.infolist()} == {1980}
        assert b"1980-01-01T00:00:00Z</dcterms:modified>" in book.read("docProps/core.xml")
    gapower.save(checked, "again", bound_seconds=0)
    assert contents(Path("again")) == contents(Path("plan"))


def test_a_comparison_keeps_its_checksums_in_the_page_and_in_the_figures(faults):
    files = {"summary.csv": b"1", "report.html": b"</html>", "figure_1.pdf": b"startxref", "figure_1.png": b"1"}
    for lost, edited in (("report.html", "summary.csv"), ("figure_1.pdf", "figure_1.png")):
        comparison_folder(folder := Path(lost, "compare"), False).write(files)
        (folder / lost).unlink()
        (shutil.copytree(folder, Path(edited, "compare")) / edited).write_bytes(b"2")
        assert (left_by_force(folder), left_by_force(Path(edited, "compare"))) == (set(), {edited})


@pytest.mark.parametrize("release", RELEASES)
def test_untouched_output_of_a_release_is_replaced(old, release):
    for lost in ("summary.json", "plan.xlsx"):
        (shutil.copytree(Path(release, "plan"), Path(lost)) / lost).unlink()
        assert left_by_force(lost) == set()
    assert [left_by_force(Path(release, name)) for name in ("plan", "miss", "compare")] == [set()] * 3


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("plan/lines.csv", add_column),
        ("plan/lines.csv", drop_row),
        ("plan/lines.csv", replacing(b"S,A", b"A,S")),
        ("plan/lines.csv", replacing(b"YJV22-25", b"YJV22-35")),
        ("plan/contingencies.csv", replacing(b"true", b"false")),
        ("plan/plan.xlsx", add_sheet),
        ("plan/plan.xlsx", change_cell),
        ("plan/summary.json", replacing(b'"case":', b'"note": 1,\n  "case":')),
        ("plan/summary.json", replacing(b'"cost_total": ', b'"cost_total": 1')),
        ("plan/report.html", append),
        ("plan/plan.geojson", replacing(b"YJV22-25", b"YJV22-35")),
        ("plan/pandapower.json", replacing(b"YJV22-25", b"YJV22-35")),
        ("miss/closest_attempt.csv", drop_row),
        ("miss/closest_attempt.csv", replacing(b"false", b"true")),
        ("compare/summary.csv", add_column),
        ("compare/summary.csv", replacing(b"721711", b"721712")),
        ("compare/summary.csv", replacing(b"mst", b"mine")),
        ("compare/pairs.csv", append),
        ("compare/figure_1_yangling_costs.pdf", append),
    ],
)
def test_an_edit_to_the_output_of_a_release_is_kept(old, name, edit):
    for release in RELEASES:
        edit(path := Path(release, name))
        assert left_by_force(path.parent) == {path.name}


def test_a_table_that_nothing_vouches_for_is_kept(old):
    for path in Path("0.2/plan").iterdir():
        if path.name != "lines.csv":
            path.unlink()
    assert left_by_force("0.2/plan") == {"lines.csv"}
