"""The formats of networks, and what is refused."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest
from scipy.io import savemat

import gapower
from tests.builders import read_csv
from tests.nets import assert_as_pandapower, job, street

FEEDER = """function mpc = feeder
%FEEDER  Ohms and kW, as MATPOWER's distribution cases have them; it's 100% made up.
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [ %% bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
	1	3	0	0	0	0	1	1	0	12.66	1	1	1;
	2	1	900	400	0	0	1	1	0	12.66	1	1.1	0.9;
	7	1	1200, 800, 0, 0.3, 1, 1, 0, 12.66, 1, 1.1, 0.9
	4	1	60	30	0	0	1	1	0	0.4	1	1.1	0.9;
];
mpc.gen = [1 0 0 10 -10 1.02 100 1 10 0];
mpc.branch = [
	1	2	0.9	0.5	0.001	0	0	0	0	0	1	-360	360;
	2	7	1.5	1.2	0	6	0	0	0	0	1	-360	360;
	4	7	6	30	0.002	0.1	0	0	1.025	30	1	-360	360;
	1	7	2	2	0	0	0	0	0	0	0	-360	360;
];
mpc.bus_name = {'a;'; 'b'; 'c'; 'd'};
%{
mpc.baseMVA = 1;
%}
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
Vbase = mpc.bus(1, BASE_KV) * 1e3;      %% in Volts
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""


def feeder_matrices():
    bus, branch = np.zeros((4, 13)), np.zeros((4, 13))
    bus[:, [0, 1, 2, 3, 5, 9]] = [
        [1, 3, 0, 0, 0, 12.66],
        [2, 1, 0.9, 0.4, 0, 12.66],
        [7, 1, 1.2, 0.8, 0.3, 12.66],
        [4, 1, 0.06, 0.03, 0, 0.4],
    ]
    branch[:, [0, 1, 2, 3, 4, 5, 8, 9, 10]] = [
        [1, 2, 0.9, 0.5, 0.001, 0, 0, 0, 1],
        [2, 7, 1.5, 1.2, 0, 6, 0, 0, 1],
        [4, 7, 6, 30, 0.002, 0.1, 1.025, 30, 1],
        [1, 7, 2, 2, 0, 0, 0, 0, 0],
    ]
    branch[:, 2:4] /= 12.66**2 / 10
    return {"baseMVA": 10, "bus": bus, "branch": branch, "gen": np.array([[1, 0, 0, 10, -10, 1.02, 100, 1, 10, 0]])}


def matpower_voltages(mpc):
    """By the branch model of MATPOWER's manual."""
    row, base = {number: k for k, number in enumerate(mpc["bus"][:, 0])}, mpc["baseMVA"]
    y = np.diag(1j * mpc["bus"][:, 5] / base)
    for one, other, r, x, b, *_, tap, shift, _ in mpc["branch"][mpc["branch"][:, 10] > 0, :11]:
        series, ratio, ends = 1 / (r + 1j * x), (tap or 1) * np.exp(1j * np.radians(shift)), [row[one], row[other]]
        own = series + 0.5j * b
        y[np.ix_(ends, ends)] += [[own / abs(ratio) ** 2, -series / ratio.conjugate()], [-series / ratio, own]]
    v, loads = np.full(len(y), 1.02 + 0j), (mpc["bus"][1:, 2] + 1j * mpc["bus"][1:, 3]) / base
    for _ in range(100):
        v[1:] = np.linalg.solve(y[1:, 1:], -(loads / v[1:]).conjugate() - y[1:, 0] * v[0])
    return dict(zip(row, np.abs(v), strict=True))


@pytest.mark.parametrize("name", ["feeder.m", "feeder.mat"])
def test_a_matpower_case(tmp_path, name):
    (tmp_path / "feeder.m").write_text(FEEDER, newline="\r\n")
    savemat(tmp_path / "feeder.mat", {"mpc": feeder_matrices()})
    checked = gapower.check(gapower.load_case(tmp_path / name))
    gapower.save(checked, tmp_path / "out", exports="pandapower")
    voltages = {int(row["id"]): float(row["vm_pu"]) for row in read_csv(tmp_path / "out" / "buses.csv")}
    assert voltages == pytest.approx(matpower_voltages(feeder_matrices()), abs=1e-9)
    assert [row["element"] for row in checked.element_rows] == ["line 1", "line 2", "line 4", "trafo 3"]
    assert_as_pandapower(checked, pp.from_json(tmp_path / "out" / "pandapower.json"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Sbase =", "system('touch ran'); Sbase =", "cannot follow the statement 'system"),
        ("Sbase =", "mpc = scale_load(2, mpc); Sbase =", "cannot follow the statement 'mpc = scale_load"),
        ("Sbase =", "if 0\nSbase =", "cannot follow the statement 'if 0'"),
        ("Sbase =", "mpc.branch(2, :) = []; Sbase =", "cannot follow the statement 'mpc.branch"),
        (
            "mpc.gen = [1 0 0",
            "mpc.bus(2, 2) = 2; mpc.gen = [2 1 0 1 1 1 1 1 1 1; 1 0 0",
            "gen 1: holds its bus's voltage",
        ),
        ("0	0	0	-360", "0	0	1	-360", "line [124]: closes a mesh"),
        ("	2	7	1.5", "	2	8	1.5", "branch 2: its T_BUS is no bus"),
        ("mpc.gen =", "mpc.generators =", "needs a matrix gen"),
    ],
)
def test_a_matpower_file_is_never_run(tmp_path, old, new, cause):
    (tmp_path / "feeder.m").write_text(FEEDER.replace(old, new))
    with pytest.raises(gapower.InputError, match=cause):
        gapower.load_case(tmp_path / "feeder.m")


def test_a_workbook_gives_the_same_case_and_its_net_back(tmp_path):
    net = pn.create_cigre_network_mv("pv_wind")
    pp.create_poly_cost(net, 0, "ext_grid", 20)
    pp.to_json(net, tmp_path / "grid.json")
    pp.to_excel(net, str(tmp_path / "grid.xlsx"))
    cases = [gapower.load_case(tmp_path / name) for name in ("grid.json", "grid.xlsx")]
    assert cases[0].node_ids == cases[1].node_ids
    np.testing.assert_allclose(cases[0].xy_m, cases[1].xy_m)
    gapower.save(checked := gapower.check(cases[1]), tmp_path / "out", exports="pandapower")
    assert_as_pandapower(checked, back := pp.from_json(tmp_path / "out" / "pandapower.json"))
    assert (len(back.poly_cost), list(back.bus.name), back.std_types["line"].keys()) == (
        1,
        list(net.bus.name),
        net.std_types["line"].keys(),
    )
    assert json.loads(back.bus.geo[1]) == json.loads(net.bus.geo[1])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda net: net.row("switch", 13).update(closed=True), r"line \d+: closes a mesh"),
        (lambda net: net.add("ext_grid", bus=9), "closes a mesh or joins two sources"),
        (lambda net: net.add("trafo3w", hv_bus=1), "trafo3w 1: gapower cannot model a three-winding transformer"),
        (lambda net: net.add("gen", bus=5, vm_pu=1.0), "gen 1: gapower cannot model one that holds a voltage"),
        (lambda net: net.add("impedance"), "impedance 1: gapower cannot model"),
        (lambda net: net.add("trafo", hv_bus=1, lv_bus=3, shift_degree=0.0), "trafo 3: shifts the phase"),
        (lambda net: net.add("switch", et="b", bus=5, element=net.bus(0, 0), z_ohm=0.1), "switch 15: .* z_ohm"),
        (lambda net: net.row("trafo", 1).update(tap_dependency_table=True), "trafo 1: .* taps by a table"),
        (lambda net: net.row("load", 3).update(const_z_p_percent=30.0), "load 3: .* only constant power"),
        (lambda net: net.row("load", 3).update(p_mw=None), "load 3: p_mw is missing"),
        (lambda net: net.row("load", 3).update(bus=2), "load 3: its bus is no bus of the network"),
        (lambda net: net.row("line", 5).update(length_km="long"), "line 5: length_km is not a number"),
        (lambda net: net.row("line", 5).update(max_i_ka=0), "line 5: max_i_ka must be above 0"),
        (lambda net: net.row("bus", 9).update(vn_kv=10.0), "line 5, 13: joins buses of different vn_kv"),
        (lambda net: net.row("ext_grid", 1).update(in_service=False), "has no ext_grid"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_element_and_index(tmp_path, change, cause):
    change(net := street())
    with pytest.raises(gapower.InputError, match=cause):
        job(tmp_path, net)


@pytest.mark.parametrize("is_nested", [False, True])
def test_a_file_that_names_code_is_refused(cli, is_nested):
    net, call = street(), {"_module": "os", "_class": "mkdir", "_object": "ran"}
    net.add("controller", object=json.dumps(call).replace("_module", "\\u005fmodule") if is_nested else call)
    net.write()
    Path("grid.p").write_bytes(pickle.dumps({"bus": []}))
    assert "names the code os.mkdir" in cli("check", "grid.json").err
    assert "is a pickle" in cli("check", "grid.p").err
    assert not Path("ran").exists()


def test_other_formats_are_named(cli):
    files = {
        "feeder.dss": ("Clear\nRedirect lines.dss\n", "an OpenDSS model"),
        "master.txt": ("! Mine\nNew Circuit.x basekv=11\n", "an OpenDSS model"),
        "grid.xml": ('<rdf:RDF xmlns:cim="x">', "a CIM model"),
        "case.raw": ("0, 100.0, 33, 0, 0, 60.0 / PSS/E\n", "a PSS/E case"),
    }
    for name, (text, kind) in files.items():
        Path(name).write_text(text)
        assert f"{name}: is {kind}, a format that gapower does not read" in cli("plan", name).err
    Path("loads.raw").write_text("id,kind,x_m,y_m,load_kw\nS,source,0,0,\nA,load,1000,0,200\n")
    assert gapower.load_case("loads.raw").node_ids == ("A", "S")
    assert "under the key network" in cli("plan", "yangling", "--set", f"nodes={street().write()}").err


@pytest.mark.parametrize(
    "keys",
    [
        {"limits.n_minus_1": True},
        {"coincidence": {"default": {"limit": 0.1, "exponent": 0.5}}},
        {"new_sources": {"cost": 1}},
        {"limits.no_crossings": True},
        {"limits.max_conductor_types": 1},
        {"limits.current_density": 2},
        {"limits.loop_impedance_ohm": 1},
        {"economics.outage_price": 1},
        {"phases": 1},
        {"flow": "nominal"},
        {"source_voltage_pu": 1.02},
        {"load_scale": 2},
        *({key: "cables.csv"} for key in ("routes", "existing", "streets", "obstacles", "boundary", "grid")),
    ],
)
def test_keys_that_do_not_go_with_a_network(tmp_path, keys):
    with pytest.raises(gapower.InputError, match=rf"{next(iter(keys))}\S*: does not go with a network"):
        job(tmp_path, street(), **keys)


@pytest.mark.parametrize("keys", [{"switching": False}, {"economics.switching_cost": 1}])
def test_keys_that_need_a_network(keys):
    with pytest.raises(gapower.InputError, match=f"{next(iter(keys))}: applies only to a laid network"):
        gapower.load_case("yangling", keys)


def test_a_catalogue_serves_one_level(tmp_path):
    net = street()
    net.line(1, net.bus(0, 300, vn_kv=20.0))
    assert job(tmp_path, net).network.conductor_kv[:3].tolist() == [0.4, 0.4, 20]
    guessed, told = (job(tmp_path, net, conductors="mv_overhead", **keys) for keys in ({}, {"voltage_kv": 22}))
    assert [any("is taken to be for 0.4 kV" in text for text in each.warnings) for each in (guessed, told)] == [
        True,
        False,
    ]
    assert set(told.network.conductor_kv) == {0, 20}
    with pytest.raises(gapower.InputError, match=r"no level of 10 kV, but 0\.4, 20"):
        job(tmp_path, net, voltage_kv=10)
