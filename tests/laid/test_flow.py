"""A network as it is, against pandapower."""

from pathlib import Path

import pandapower as pp
import pandapower.networks as pn
import pytest

import gapower
from gapower.case.json_form import to_json
from gapower.case.restoring import from_json
from tests.builders import read_csv
from tests.nets import assert_as_pandapower, job, random_net, street


@pytest.mark.parametrize("seed", range(6))
def test_random_networks(tmp_path, seed):
    case = job(tmp_path, random_net(seed))
    assert_as_pandapower(gapower.check(case), pp.from_json(tmp_path / "grid.json"))


def test_the_rarer_elements(tmp_path):
    net = pn.create_cigre_network_mv("all")
    pp.create_motor(net, 5, 0.1, 0.8, efficiency_percent=90, loading_percent=70)
    pp.create_ward(net, 6, 0.1, 0.05, 0.2, -0.1)
    pp.create_asymmetric_load(net, 7, p_a_mw=0.1, p_c_mw=0.03, q_b_mvar=0.02)
    dead = pp.create_bus(net, 20, in_service=False)
    pp.create_line(net, 4, dead, 9, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.create_load(net, dead, 1)
    pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV", tap_pos=3)
    pp.create_switch(net, 1, 2, "t", closed=False)
    pp.create_transformer(net, 9, low := pp.create_bus(net, 0.4), "0.4 MVA 20/0.4 kV", tap_pos=-2, parallel=2)
    net.trafo.loc[3, "tap_step_degree"] = 30.0
    net.trafo["leakage_reactance_ratio_hv"] = 0.3
    pp.create_load(net, low, 0.3)
    pp.to_json(net, tmp_path / "grid.json")
    case = gapower.load_case(tmp_path / "grid.json", {"scenarios.mixed": {"load": 0.8, "generation": 0.5}})
    assert_as_pandapower(gapower.check(case), net)
    assert any("asymmetric_load 0: the phases are summed" in text for text in case.warnings)


def test_check_judges_a_network_as_it_is(cli):
    (net := street(load_kw=40)).row("trafo", 1)["sn_mva"] = 0.1
    net.write()
    done = cli("check", "grid.json", "--exports", "none")
    assert (done.status, "The network as it is breaks a limit." in done.out) == (3, True)
    assert "transformer loading at trafo 1" in done.out
    assert "ampacity at line 3 - 5" in done.out
    assert "cheaper" not in done.out
    pp.runpp(net := pp.from_json("grid.json"), numba=False)
    voltages = {int(row["id"]): float(row["vm_pu"]) for row in read_csv(Path() / "check/buses.csv")}
    assert voltages == pytest.approx(net.res_bus.vm_pu.to_dict(), abs=1e-7)
    assert [row["normally_open"] for row in read_csv(Path() / "check/lines.csv")] == ["false"] * 6 + ["true"]
    assert read_csv(Path() / "check/measures.csv") == []
    assert "give a plan" in cli("check", "yangling", "--out", "other").err


def test_drops_count_from_the_busbar_and_absolute_limits_from_the_grid(tmp_path):
    net = street(load_kw=6)
    net.row("trafo", 1)["tap_pos"] = 2.0
    assert gapower.check(job(tmp_path, net)).feasible
    broken = gapower.check(job(tmp_path, net, **{"limits.min_voltage_pu": 0.96})).violations
    assert {each.limit for each in broken} == {"min_voltage_pu"}
    assert {each.where for each in broken} == {f"node {bus}" for bus in range(3, 16, 2)}


def test_a_collapse_is_named_and_gives_no_voltages(cli):
    street(load_kw=300).write()
    assert "the voltage collapses" in cli("check", "grid.json", "--exports", "none").out
    assert {row["vm_pu"] for row in read_csv(Path() / "check/buses.csv")} == {""}


def test_a_stored_case_is_the_same_case(tmp_path):
    case = job(tmp_path, random_net(1))
    again = from_json(to_json(case))
    assert again == case != job(tmp_path, random_net(1), switching=False)
    assert gapower.check(again).element_rows == gapower.check(case).element_rows
