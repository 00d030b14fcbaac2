"""What the summary and lines.csv tell a planner: who supplies whom, where it is worst, and what the plan saves."""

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
