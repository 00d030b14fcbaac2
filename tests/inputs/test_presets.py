import pytest

import gapower
from gapower.inputs.equipment.presets import CATALOGUES, PRESETS
from tests.builders import read, said, write_files

HOUSES = "id,kind,x_m,y_m,load_kw\nS,source,0,0,\nA,load,100,0,3\nB,load,100,50,3"


@pytest.mark.parametrize("name", PRESETS)
def test_init_writes_the_case_that_the_preset_gives(cli, name):
    assert [cli("init", "site", *flags).status for flags in ([], ["--preset", name, "--force"])] == [0, 0]
    written, direct = gapower.load_case("site"), gapower.load_case("site/nodes.csv", {"preset": name})
    assert (written, direct.warnings, direct.settings.new_sources) == (direct, (), None)
    assert f"only indicative: {CATALOGUES[name.removesuffix('_housing')].currency} of" in said(direct)
    algo = "ils" if direct.settings.poles else "exact" if direct.settings.flow == "nominal" else "savings"
    assert gapower.solve(direct, algo).feasible


def test_small_loads_at_10_kv_get_a_hint(tmp_path):
    hinted = [
        read(tmp_path, HOUSES),
        read(tmp_path),
        read(tmp_path, HOUSES, voltage_kv=0.4),
        read(tmp_path, HOUSES, preset="mv_overhead"),
    ]
    assert ["--preset lv_cable" in said(case) for case in hinted] == [True, False, False, False]


def test_a_flag_replaces_the_equipment_and_a_key_fills_its_gaps(tmp_path):
    keys = "preset: lv_aerial\nnodes: n.csv\neconomics: {annuity: 0.2}\nlimits:\nnew_sources: {cost: 7}"
    write_files({"n.csv": HOUSES, "case.yaml": keys}, tmp_path)
    own = gapower.load_case(tmp_path, {"limits.voltage_drop": 0.03}).settings
    assert (own.economics.annuity_factor, own.economics.currency, own.limits.voltage_drop) == (0.2, "USD", 0.03)
    assert (own.limits.max_parallel, own.new_sources.cost, own.new_sources.capacity_kva) == (2, 7, 50)
    other = gapower.load_case("yangling", {"preset": "mv_overhead", "voltage_kv": 11}).settings
    assert (other.voltage_kv, other.economics.currency, other.limits.current_density) == (11, "USD", None)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"preset": "lv_cabel"}, "did you mean 'lv_cable'"),
        ({"new_sources": {}}, "new_sources.cost: missing"),
        ({"new_sources.price": 5}, "new_sources.price: unknown key"),
        ({"synthetic.lods": 5}, "synthetic.lods: unknown key"),
        ({"phases": 2}, "phases: must be 3, or 1"),
        ({"limits.max_parallel": 0}, "limits.max_parallel"),
        ({"routes": "from,to,existing,parallel\nS,A,YJV22-25,1.5\nA,B,,"}, "a whole number of cables"),
    ],
)
def test_refusals(tmp_path, keys, words):
    with pytest.raises(gapower.InputError, match=words):
        read(tmp_path, **keys)


def test_a_preset_keeps_the_limits_that_say_what_to_build(tmp_path):
    keys = "nodes: n.csv\npower_factor: 0.95\nlimits: {n_minus_1: true, no_crossings: true, voltage_drop: 0.01}"
    write_files({"n.csv": HOUSES, "case.yaml": keys}, tmp_path)
    settings = gapower.load_case(tmp_path, {"preset": "lv_cable"}).settings
    assert (settings.limits.n_minus_1, settings.limits.no_crossings, settings.limits.voltage_drop) == (True, True, 0.05)
    assert settings.power_factor == 0.95
