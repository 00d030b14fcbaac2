"""`gapower front`, and `plan --alternatives`."""

import json
from pathlib import Path

import pandas as pd
import pytest

import gapower
from tests.builders import YANGLING, write_nodes

NAME = "</script><img src=x onerror=alert(1)>"


@pytest.fixture
def loads(cli):
    nodes = {"S": (0, 0), NAME: (900, 100, 900), "=B": (1500, 900, 700), "C": (300, 1200, 1200), "D": (-700, 300, 400)}
    return write_nodes("nodes.csv", **nodes)


def test_each_point_s_lines_pass_check_at_its_costs(cli, loads):
    printed = cli("front", loads, "--out", "front")
    points, lines = (pd.read_csv(f"front/{name}.csv") for name in ("front", "lines"))
    assert (printed.status, f"The front has {len(points)} points, and is proven" in printed.out) == (0, True)
    assert list(points.columns[:4]) == ["point", "cost_investment", "cost_losses", "cost_total"]
    assert f"Point {points.cost_total.idxmin()} costs the least" in printed.out
    assert ("'=B" in set(lines["to"]), list(lines.point.unique())) == (True, list(points.point))
    for row in points[::20].itertuples():
        lines[lines.point == row.point].to_csv("one.csv", index=False)
        plan = gapower.check(gapower.load_case(loads), "one.csv")
        assert (plan.feasible, plan.case.warnings) == (True, ())
        assert (plan.cost_investment, plan.cost_losses) == pytest.approx((row.cost_investment, row.cost_losses))


def test_the_page_shows_the_map_of_the_point_that_is_chosen(cli, loads, open_page):
    cli("front", loads, "--out", "front")
    points, lines = (pd.read_csv(f"front/{name}.csv") for name in ("front", "lines"))
    page = open_page(Path("front/report.html").resolve())

    def assert_shows(point):
        assert f"{points.cost_total[point]:,.2f}" in page.inner_text("#figures")
        own = lines[lines.point == point].replace("'=B", "=B")
        named = {f"{start} \N{EN DASH} {end}: {cable}" for start, end, cable in own[["from", "to", "conductor"]].values}
        assert named | {"S", NAME, "=B", "C", "D"} == set(page.locator("#chosen title").all_text_contents())

    assert_shows(points.cost_total.idxmin())
    plot = page.locator(".front .axes").first
    plot.click(position={"x": plot.bounding_box()["width"] - 2, "y": plot.bounding_box()["height"] - 25})
    assert_shows(len(points) - 1)
    page.locator("#point").press("Home")
    assert_shows(0)
    page.click("#least")
    assert_shows(points.cost_total.idxmin())
    marks = [plot.locator(each).bounding_box() for each in (".ring", ".least")]
    assert abs(marks[0]["x"] + marks[0]["width"] / 2 - marks[1]["x"] - marks[1]["width"] / 2) < 1


@pytest.mark.parametrize(("keys", "words"), [([], "plan exists"), (["--set", "flow=ac"], "plan was found")])
def test_without_a_feasible_plan_nothing_is_written(cli, loads, keys, words):
    printed = cli("front", loads, "--set", "limits.voltage_drop=1e-6", "--time-limit", 2 if keys else 60, *keys)
    assert (printed.status, words in printed.out, Path("front").exists()) == (3, True, False)


def test_a_front_whose_plan_needs_no_line_has_the_header_of_its_table(cli):
    far = write_nodes("far.csv", S=(0, 0), A=(90_000, 0, 200))
    assert cli("front", far, "--new-sources", "--set", "new_sources.cost=100").status == 0
    assert list(pd.read_csv("front/lines.csv").columns[:3]) == ["point", "from", "to"]


def test_a_front_and_a_plan_replace_each_other_in_full_but_no_edited_file(cli, loads):
    cli("plan", loads, "--out", "out", "--exports", "none", "--alternatives", 1)
    assert "pass --force" in cli("front", loads, "--out", "out").err
    assert cli("front", loads, "--out", "out", "--force").status == 0
    assert {path.name for path in Path("out").iterdir()} == {"front.csv", "lines.csv", "report.html"}
    Path("out/front.csv").write_text("mine")
    assert (cli("front", loads, "--out", "out", "--force").status, Path("out/front.csv").read_text()) == (2, "mine")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("front yangling --time-limit 0", "--time-limit: must be a number of seconds above 0"),
        ("front yangling --time-limit nan", "--time-limit: must be"),
        ("front yangling --set algo.effort=2", "front chooses its own solvers"),
        ("plan yangling --alternatives -1", "--alternatives: must be from 0 to 100"),
        ("plan yangling --alternatives 2 --set limits.n_minus_1=true", "cannot be listed with limits.n_minus_1"),
        ("plan yangling --alternatives 2 --set limits.max_conductor_types=2", "with limits.max_conductor_types"),
    ],
)
def test_mistakes_are_named(cli, words, message):
    printed = cli(*words.split())
    assert (printed.status, message in printed.err) == (2, True)


def test_plan_lists_the_next_best_layouts(cli, open_page):
    printed = cli("plan", "yangling", "--alternatives", 3, "--exports", "none")
    rows, lines = (pd.read_csv(f"plan/{name}.csv") for name in ("alternatives", "alternative_lines"))
    assert rows.extra_cost.tolist() == pytest.approx(sorted(rows.cost_total - YANGLING), abs=0.01)
    assert len(json.loads(Path("plan/summary.json").read_text())["alternatives"]) == 3
    for row in rows.itertuples():
        plan = gapower.check(gapower.load_case("yangling"), lines[lines.alternative == row.alternative])
        assert (plan.feasible, plan.cost_total) == (True, pytest.approx(row.cost_total))
        assert f"{row.extra_cost:,.2f}  {row.adds}" in printed.out
    page = open_page(Path("plan/report.html").resolve())
    assert (page.locator("#alternatives td").count(), page.locator(".alternative svg").count()) == (15, 3)


def test_a_case_with_one_layout_says_that_it_has_no_other(cli):
    printed = cli("plan", write_nodes("one.csv", S=(0, 0), A=(100, 0, 50)), "--alternatives", 2, "--exports", "none")
    assert (printed.status, "found 0 other feasible layouts, not 2" in printed.err) == (0, True)
