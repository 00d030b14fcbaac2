"""What a planner gets back for a laid network, and what they may bring beside it."""

import json
from pathlib import Path

import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from pyproj import Geod

import gapower
from tests.browsing import assert_every_row_leads_to_the_map
from tests.nets import CABLES, UNITS, assert_as_pandapower, job, street

QUICK = "--set", "algo.effort=0.1"


@pytest.mark.slow
def test_the_users_own_net_comes_back_with_new_loads_and_measures(cli, open_page):
    old = pn.mv_oberrhein()
    old["owners"] = pd.DataFrame({"line": [0, 1], "owner": ["=town", "county"]})
    pp.to_json(old, "grid.json")
    lon, lat = json.loads(old.bus.geo[0])["coordinates"]
    Path("new.csv").write_text(f"id,lon,lat,load_kw\n<b>Depot</b>,{lon + 0.004},{lat},900\n0,{lon + 0.005},{lat},100\n")
    Path("cables.csv").write_text(CABLES)
    Path("units.csv").write_text("name,rating (MVA),uk (%),ur (%),no load (kW),price\n=T40,40,16,0.34,18,1e6\n")
    keys = "nodes=new.csv conductors=cables.csv transformers=units.csv scenarios.peak.load=1.5 limits.voltage_drop=0.05"
    keys = [word for key in [*keys.split(), "limits.max_parallel=2"] for word in ("--set", key)]
    assert cli("plan", "grid.json", *keys, *QUICK).status == 0
    new, measures = pp.from_json("plan/pandapower.json"), pd.read_csv("plan/measures.csv")
    for table in ("bus", "load", "sgen", "ext_grid", "owners"):
        pd.testing.assert_frame_equal(new[table].loc[old[table].index], old[table], check_dtype=False)
    untouched = old.line.index.difference(measures["index"][measures.element == "line"])
    pd.testing.assert_frame_equal(new.line.loc[untouched, old.line.columns], old.line.loc[untouched], check_dtype=False)
    assert list(new.bus.name[-2:]) == ["<b>Depot</b>", "0"]
    assert len(new.line) == len(pd.read_csv("plan/lines.csv"))
    to_new = measures[measures.beside.isna() & (measures.measure == "add")]
    assert {"<b>Depot</b>", "new 0"} <= {*to_new["from"], *to_new.to}
    for line in new.line.loc[to_new["index"]].itertuples():
        one, other = (json.loads(new.bus.geo[bus])["coordinates"] for bus in (line.from_bus, line.to_bus))
        assert line.length_km == pytest.approx(Geod(ellps="WGS84").inv(*one, *other)[2] / 1000, 1e-4)
    assert cli("check", "grid.json", *keys, "plan/lines.csv", "--exports", "none").status == 0
    planned, checked = (json.loads(Path(folder, "summary.json").read_text("utf-8")) for folder in ("plan", "check"))
    assert checked["measures"] == planned["measures"]
    assert planned["capital_cost"] == pytest.approx(measures.capital_cost.sum())
    as_built = gapower.check(gapower.load_case("plan/pandapower.json", {"scenarios.peak.load": 1.5}))
    assert_as_pandapower(as_built, new)
    assert as_built.worst_drop == pytest.approx(planned["worst_drop"])
    page = open_page(Path("plan/report.html").resolve())
    assert page.locator("#states figcaption").all_inner_texts() == ["Before, by loading", "After, by loading"]
    assert "new transformer" in page.locator("#states figure").last.inner_text()
    assert "overloaded transformer" in page.locator("#states figure").first.inner_text()
    assert page.locator("#measures tr").count() == len(measures) + 2
    assert_every_row_leads_to_the_map(page)
    assert "<b>Depot</b>" in page.locator("#measures").inner_text()


def test_a_table_without_positions_adds_to_the_buses_that_it_names(tmp_path):
    (tmp_path / "pumps.csv").write_text("bus,load_kw,generation_kw\n9,5,\n15,,8\n")
    case = job(tmp_path, street(), nodes=str(tmp_path / "pumps.csv"))
    assert case.nodes["load_kw"][case.node_ids.index("9")] == pytest.approx(17)
    gapower.save(checked := gapower.check(case), tmp_path / "out", exports="pandapower")
    assert_as_pandapower(checked, net := pp.from_json(tmp_path / "out" / "pandapower.json"))
    assert (len(net.bus), len(net.load), list(net.sgen.bus)) == (8, 7, [15])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("id,load_kw\n8,5", "index of a bus in service, and these are not: 8"),
        ("id,lon,lat,load_kw\nA,8,48,5", "is on the globe, but the network is not"),
        ("id,kind,x_m,y_m,load_kw\nS,source,0,0,\nA,load,1,1,5", "a network brings its own sources"),
    ],
)
def test_nodes_that_do_not_fit_the_network(tmp_path, table, cause):
    (tmp_path / "new.csv").write_text(table)
    with pytest.raises(gapower.InputError, match=cause):
        job(tmp_path, street(), nodes=str(tmp_path / "new.csv"))


def test_a_plan_by_hand_lists_only_what_changes(tmp_path):
    case = job(tmp_path, street(load_kw=3))

    def checked(*rows):
        plan = gapower.check(
            case, [dict(zip(("from", "to", "conductor", "parallel", "element"), row, strict=True)) for row in rows]
        )
        return plan.cost_total, [each.limit for each in plan.violations]

    assert checked((5, 3, "L240", 2, "")) == (pytest.approx(0.2 * (50_000 + 2 * 45_000)), [])
    assert checked((3, 5, "L95", 1, "beside line 1"), (1, 3, "T630", 1, "")) == (
        pytest.approx(0.2 * 68_000 + 12_000),
        [],
    )
    assert checked((3, 5, "L95", 2, "beside line 1"))[1] == ["max_parallel"]
    assert checked((3, 5, "M185", 1, ""))[1] == checked((3, 5, "type of line 1", 2, ""))[1] == ["for_sale"]
    assert checked((9, 15, "type of line 1", 1, ""))[1] == ["radiality"]
    for row, cause in (
        ((3, 9, "L95", 1, ""), "has no line from 3 to 9"),
        ((3, 5, "T250", 1, ""), "'T250' is in neither"),
    ):
        with pytest.raises(gapower.InputError, match=cause):
            checked(row)


def test_lines_without_their_measures_leave_the_transformers_alone_and_say_so(cli, tmp_path):
    job(tmp_path, street(load_kw=60))
    assert cli("plan", "case.yaml", *QUICK, "--set", "limits.max_parallel=4", "--exports", "none").status == 0
    Path("plan/measures.csv").unlink()
    done = cli("check", "case.yaml", "--set", "limits.max_parallel=4", "plan/lines.csv", "--exports", "none")
    assert (done.status, "no measures.csv beside it" in done.err) == (3, True)


def test_a_near_miss_hands_no_net_back(cli, tmp_path):
    job(tmp_path, street(load_kw=60))
    done = cli("plan", "case.yaml", *QUICK, "--set", "transformers=null")
    assert (done.status, "offer larger units for the level of trafo 1" in done.out) == (3, True)
    assert {path.name for path in Path("plan").iterdir()} == {"closest_attempt.csv", "report.html", "summary.json"}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",4,1.3", ",4,5", "cannot be larger"),
        ("T250,250", "T250,0", "above zero"),
        ("uk_percent", "z", "no column uk_percent"),
    ],
)
def test_a_faulty_catalogue_of_transformers(tmp_path, old, new, cause):
    (tmp_path / "faulty.csv").write_text(UNITS.replace(old, new))
    with pytest.raises(gapower.InputError, match=cause):
        job(tmp_path, street(), transformers=str(tmp_path / "faulty.csv"))
