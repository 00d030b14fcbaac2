"""What the summary and lines.csv tell a planner: who supplies whom, where it is worst, and what the plan saves."""

import json
from pathlib import Path

import pandas as pd
import pytest

import gapower
from tests.builders import write_table

CABLE = "YJV22-25"


@pytest.fixture
def site(tmp_path):
    """S feeds A - B and C, and T feeds D. E has no supply, and a tie joins B and D."""
    nodes = [("S", "source", 0, 0, 0, 500), ("T", "source", 0, 3000, 0, 100)]
    nodes += [
        (name, "load", 90, x, y, "")
        for name, x, y in zip("ABCDE", (900, 1900, 0, 2800, 9), (0, 0, 400, 0, 9), strict=True)
    ]
    write_table(tmp_path / "n.csv", "id,kind,load_kva,x_m,y_m,capacity_kva", nodes)
    lines = [(*pair, CABLE, pair == "BD") for pair in ("BA", "SA", "SC", "DT", "BD")]
    write_table(tmp_path / "lines.csv", "from,to,conductor,normally_open", lines)


def test_each_line_names_its_source_and_feeder(cli, site):
    cli("check", "n.csv", "lines.csv")
    lines = pd.read_csv("check/lines.csv", keep_default_na=False)
    assert list(lines)[-3:] == ["wkt", "source", "feeder"]
    named = {row["from"] + row["to"]: row["source"] + row["feeder"] for _, row in lines.iterrows()}
    assert named == {"SA": "SA", "AB": "SA", "SC": "SC", "TD": "TD", "BD": ""}
    assert list(pd.read_excel("check/plan.xlsx", "Lines", keep_default_na=False).feeder) == list(lines.feeder)
    # Some tables call the start of a line its source.
    again = gapower.check(gapower.load_case("n.csv"), "check/lines.csv")
    assert [(line["from"], line["to"]) for line in again.lines] == list(zip(lines["from"], lines["to"], strict=True))


def test_the_worst_node_and_transformer_are_named(cli, site):
    printed = cli("check", "n.csv", "lines.csv").out
    summary = json.loads(Path("check/summary.json").read_text())
    assert (summary["worst_drop_node"], summary["worst_rise_node"]) == ("B", None)
    assert summary["worst_transformer_loading"] == pytest.approx(0.9)
    assert summary["ac"]["worst_transformer_loading"] == max(row["loading"] for row in summary["sources"]) > 0.9
    assert " at node B, worst loading " in printed
    assert "of a line and 90.0% of a transformer" in printed


def baseline_of(outcome, folder):
    return gapower.save(outcome, folder, force=True, bound_seconds=0, exports="none")["baseline"]


def test_a_plan_is_compared_with_the_cheaper_baseline(tmp_path):
    winners = set()
    for case in (gapower.load_case("yangling"), gapower.load_case("uniform", {"synthetic.loads": 8})):
        costs = {algo: gapower.solve(case, algo, bound_seconds=0).cost_total for algo in ("mst", "savings")}
        found = baseline_of(best := gapower.solve(case, "exact"), tmp_path)
        assert found["cost_total"] == costs[found["name"]] == min(filter(None, costs.values()))
        assert found["saving"] == pytest.approx(found["cost_total"] - best.cost_total)
        winners.add(found["name"])
    assert winners == {"mst", "savings"}


def test_a_plan_is_compared_with_the_users_own_if_that_keeps_the_limits(tmp_path):
    case, quick = gapower.load_case("yangling"), {"settings": {"effort": 0.05}, "bound_seconds": 0}
    strong, weak = ([("0", node, cable) for node in case.node_ids[:-1]] for cable in ("YJV22-630", CABLE))
    found = baseline_of(gapower.solve(case, start=strong, **quick), tmp_path)
    assert (found["name"], found["cost_total"]) == ("start", gapower.check(case, strong).cost_total)
    assert found["text"].startswith("Your starting plan costs")
    found = baseline_of(gapower.solve(case, start=weak, **quick), tmp_path)
    assert (found["name"], found["text"].split(". ")[0]) == ("savings", "Your starting plan breaks a limit")
