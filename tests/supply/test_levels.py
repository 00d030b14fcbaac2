"""Two voltage levels in one plan."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

import gapower
from gapower.case.model import Chosen
from gapower.solvers.supply.prices import Prices
from tests import levels
from tests.browsing import assert_every_row_leads_to_the_map, drawn
from tests.builders import read_csv
from tests.levels import BRIEF, TYPES, scattered_m, site, voltage_errors_pu, write_site
from tests.marks import slow_after

HOUSES = scattered_m(0, 25)
BY_HAND = [
    {"from": "H0", "to": "H1", "conductor": "ABC 4x35", "element": None},
    {"from": "Substation1", "to": "H0", "conductor": "34-AL1/6-ST1A", "element": "supply"},
]


def pair(folder, supply=(), **keys):
    supply = {"sources": ["-3000,0"]} | dict(supply)
    return site(folder, [(0, 0), (200, 0)], load_kw=10, power_factor=1, supply=supply, **keys)


@pytest.mark.parametrize("first", slow_after(1, [0, 5, 10]))
def test_files_checks_and_pandapower_agree_on_random_sites(tmp_path, first):
    assert [levels.faults(seed, tmp_path / str(seed)) for seed in range(first, first + 5)] == [[]] * 5


def test_the_cost_is_that_of_each_level_by_itself(tmp_path):
    plan = gapower.check(pair(tmp_path), BY_HAND)
    low = gapower.check(gapower.load_case(tmp_path / "case.yaml", {"supply": None}), BY_HAND[:1])
    above = 0.07 / (1 - 1.07**-30) * 3 * 7000 + 0.15 * 2000 * 3 * 0.8342 * 20**2 / 20**2 / 1000
    assert (plan.feasible, plan.supply.cost_total) == (True, pytest.approx(above))
    assert plan.cost_total == pytest.approx(low.cost_total + above)
    assert plan.capital_cost == pytest.approx(low.capital_cost + 21_000)


def test_a_limit_above_is_named_as_such(tmp_path):
    plan = gapower.check(pair(tmp_path, {"voltage_kv": 1, "limits": {"voltage_drop": 0.03}}), BY_HAND)
    assert [(each.limit, each.where) for each in plan.violations] == [("supply.voltage_drop", "node H0")]
    (remedy,) = gapower.save(plan, tmp_path / "plan", exports=[])["remedies"]
    assert "supply.limits.voltage_drop=" in remedy


def test_the_drop_above_counts_towards_the_voltage_below(tmp_path):
    keys = {"limits": {"min_voltage_pu": 0.96}}
    assert gapower.check(pair(tmp_path, **keys), BY_HAND).feasible
    weak = pair(tmp_path, {"voltage_kv": 1.2}, **keys)
    assert [(each.limit, each.where) for each in gapower.check(weak, BY_HAND).violations] == [
        ("min_voltage_pu", "node H1")
    ]
    assert gapower.solve(weak, settings=BRIEF).feasible


def test_prices_are_those_of_the_shortest_tree(tmp_path):
    case, sites = site(tmp_path, HOUSES), np.arange(0, 25, 3)
    prices, per_m = Prices(case, Chosen()), 7 * case.supply.settings.economics.annuity_factor

    def shortest(nodes):
        return per_m * minimum_spanning_tree(squareform(pdist([*HOUSES[np.unique(nodes)], (-50, -50)]))).sum()

    assert prices.of_tree(sites) == pytest.approx(shortest(sites))
    added = np.array([shortest([*sites, node]) for node in range(25)]) - shortest(sites)
    joining = prices.of_joining(sites)
    assert (joining >= added - 1e-6).all()
    assert np.isclose(joining, added).mean() > 0.7


@pytest.mark.parametrize("seed", slow_after(1, range(3)))
def test_together_they_cost_less_than_in_turn(tmp_path, seed):
    path = write_site(tmp_path, 3 * scattered_m(seed, 30))
    result, apart = (
        gapower.solve(gapower.load_case(path), settings={"effort": 0.2}),
        levels.in_turn(path, tmp_path / "low", {"effort": 0.2}),
    )
    assert result.history[0].best_cost == pytest.approx(apart, rel=1e-3)
    assert result.cost_total < 0.97 * apart


@pytest.mark.parametrize("preset", ["lv_aerial", "lv_village"])
def test_a_far_hamlet_is_left_off_the_grid_for_the_line_above_alone(tmp_path, preset):
    houses = [(x + 12 * math.cos(k), 12 * math.sin(k)) for x in (0, 20_000) for k in range(8)]
    case = site(tmp_path, houses, preset=preset, economics={"off_grid_cost": 2000})
    assert (
        gapower.solve(gapower.load_case(tmp_path / "case.yaml", {"supply": None}), settings=BRIEF).best.off_grid == []
    )
    assert gapower.solve(case, settings=BRIEF).best.off_grid == [f"H{k}" for k in range(8, 16)]


def test_each_level_may_tap_a_grid_of_its_own(tmp_path):
    grids = [[shapely.LineString([(x, -100), (x, 100)])] for x in (-20, 9100)]
    case = site(tmp_path, [(0, 0), (9000, 0)], grid=grids[0], supply={"sources": [], "grid": grids[1]})
    summary = gapower.save(gapower.solve(case, settings=BRIEF), tmp_path / "plan", exports=["pandapower"])
    (tap,), below = (row["id"] for row in summary["supply"]["sources"]), [row["id"] for row in summary["sources"]]
    assert (summary["supply"]["loads"], len(below), tap in case.node_ids) == (1, 2, False)
    assert voltage_errors_pu(tmp_path / "plan").max() < 1e-6


def test_a_large_page_lists_both_levels(tmp_path, monkeypatch, open_page):
    monkeypatch.setattr("gapower.report.page.tables.MOST_ROWS_AT_ONCE", 0)
    gapower.save(gapower.check(pair(tmp_path), BY_HAND), tmp_path / "plan", exports=[])
    rows = open_page(tmp_path / "plan" / "report.html").locator("#lines tbody tr").all_inner_texts()
    assert [row.split("\t")[:3] for row in rows] == [
        ["H0", "H1", "ABC 4x35"],
        ["Substation1", "H0", "34-AL1/6-ST1A, 20 kV"],
    ]


def test_a_seed_gives_one_plan_on_any_number_of_cores(tmp_path):
    case = site(tmp_path, HOUSES)
    one, two = (gapower.solve(case, settings={"effort": 0.2}, cores=cores) for cores in (1, 2))
    assert one.best.stored_rows() == two.best.stored_rows()


def test_stop_rules_and_a_start(tmp_path):
    case = site(tmp_path, HOUSES)
    first = gapower.solve(case, settings=BRIEF | {"generations": 0})
    assert (first.feasible, first.generations, len(first.history)) == (True, 0, 1)
    assert gapower.solve(case, settings={"effort": 0.2, "generations": 3}).generations == 3
    for most in (2, 40, 100_000):
        counted = gapower.solve(case, settings={"max_evaluations": most, "effort": None})
        assert (counted.feasible, counted.evaluations <= most) == (True, True)
    for settings in ({"time_limit_s": 1e-6}, {"time_limit_s": 0.3, "effort": None}, BRIEF | {"stagnation": 1}):
        assert gapower.solve(case, settings=settings).feasible
    good = gapower.solve(case, settings={"effort": 0.2}).best
    assert gapower.solve(case, start=good, settings={"effort": 1e-4}).cost_total <= good.cost_total
    assert gapower.solve(case, start=good.lines, settings=BRIEF).feasible


def test_one_bill_one_map_and_one_net(cli, open_page):
    write_site("case", HOUSES + np.array([500_000, 900_000]), types=TYPES, crs="EPSG:32636", flow="ac")
    site = ["case/case.yaml", "--substation", "500000,900000", "--set", "economics.connection_cost=100"]
    assert cli("plan", *site, "--set", "algo.effort=0.05", "--out", "plan").status == 0
    summary, above = (json.loads(Path(each, "summary.json").read_text("utf-8")) for each in ("plan", "plan/supply"))
    low, high = read_csv(Path("plan/lines.csv")), read_csv(Path("plan/supply/lines.csv"))
    assert {row["to"] for row in high} == {row["id"] for row in summary["sources"]}
    assert sum(float(row["cost"]) for row in high) == pytest.approx(above["cost_total"])
    parts = summary["bill"] + summary["transformer_bill"] + summary["items"]
    assert sum(row["capital_cost"] for row in parts) == pytest.approx(summary["capital_cost"])
    assert pd.read_csv("plan/connections.csv").shared_capital.sum() == pytest.approx(summary["capital_cost"])
    assert voltage_errors_pu("plan").max() < 1e-5
    page = open_page(Path("plan/report.html").resolve())
    assert len(drawn(page, ".line")) == len(low) + len(high)
    assert len(drawn(page, ".source")) == len(summary["sources"]) + 1
    assert all(words in page.locator("#bill").inner_text() for words in ("0.4 kV", "20 kV", "Transformers, T"))
    assert_every_row_leads_to_the_map(page)
    for lines in ("lines.csv", "plan.geojson"):
        assert (
            cli("check", site[0], f"plan/{lines}", *site[1:], "--exports", "none", "--out", "again", "--force").status
            == 0
        )
        assert json.loads(Path("again/summary.json").read_text())["cost_total"] == pytest.approx(summary["cost_total"])
    assert (
        "lacks the lines of the level above" in cli("check", site[0], shutil.copy("plan/lines.csv", "."), *site[1:]).err
    )


def test_an_edited_file_of_the_level_above_is_never_replaced(tmp_path):
    plan = gapower.check(pair(tmp_path / "case"), BY_HAND)
    for _ in range(2):
        gapower.save(plan, out := tmp_path / "plan", force=True, exports=[])
    (out / "supply" / "lines.csv").write_text("mine")
    with pytest.raises(gapower.InputError, match="not even --force"):
        gapower.save(plan, out, force=True, exports=[])
    (tmp_path / "supply").write_text("mine")
    with pytest.raises(gapower.InputError, match="not even --force"):
        gapower.save(plan, tmp_path, exports=[])


@pytest.mark.slow
def test_a_sweep_stores_both_levels(cli):
    case = site("case", HOUSES, types=TYPES)
    sweep = ["case=case/case.yaml", "algo=memetic", "algo.effort=0.03", "case.supply.voltage_kv=20,10", "n_jobs=1"]
    assert cli("run", "-m", *sweep, "out=runs").status == 0
    trials, lines = pd.read_parquet("runs/trials.parquet"), pd.read_parquet("runs/lines.parquet")
    trial = trials[trials.case_id == case.digest].iloc[0]
    checked = gapower.check(case, lines[lines.trial_id == trial.trial_id].drop(columns="trial_id"))
    assert (checked.cost_total, trials.case_id.nunique()) == (pytest.approx(trial.cost_total), 2)
    assert (cli("compare", "runs", "--out", "report").status, cli("rerun", "runs", "--out", "again").status) == (0, 0)
    assert list(pd.read_parquet("again/trials.parquet").cost_total) == list(trials.cost_total)


STREET = [shapely.LineString([(0, 5), (200, 5)])]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"limits": {"n_minus_1": True}}, "supply: does not go with limits.n_minus_1"),
        ({"limits": {"capital": 1e5}}, "limits.capital with supply"),
        ({"preset": "lv_village", "streets": STREET}, "set supply.streets to null"),
        ({"supply": {"sources": []}}, "supply: has no source"),
        ({"supply": {"sources": ["north"]}}, "neither the id of a node nor a point"),
        ({"supply": {"sources": ["9e6,0"]}}, "is far from the site"),
        ({"supply": {"preset": "lv_aerial"}}, "supply.voltage_kv: must be above"),
        ({"supply": {"preset": "lv_village"}}, "supply.preset: sets"),
        ({"supply": {"preset": "mv"}}, "supply.preset: unknown preset"),
        ({"supply": {"preset": None, "voltage_kv": 20}}, "supply.conductors: missing"),
        ({"supply": {"limts": {"voltage_drop": 0.1}}}, "supply.limts.voltage_drop: unknown key"),
        ({"supply": {"limits": {"voltage_drop": -1}}}, "supply.limits.voltage_drop"),
        ({"supply": {"supply": {"preset": "mv_overhead"}}}, "cannot be set for the level above"),
        ({"boundary": [shapely.box(-9, -9, 300, 9)]}, "null for supply.streets, supply.obstacles or supply.boundary"),
        ({"economics": {"share_routes": True}}, "economics.share_routes: needs streets"),
    ],
)
def test_what_does_not_go_together_is_refused_by_name(tmp_path, keys, message):
    with pytest.raises(gapower.InputError, match=message):
        gapower.solve(pair(tmp_path, **keys))


@pytest.mark.parametrize("call", [lambda case: gapower.solve(case, "savings"), gapower.problem, gapower.front])
def test_other_solvers_refuse_it(tmp_path, call):
    with pytest.raises(gapower.InputError, match="with supply"):
        call(pair(tmp_path))


def test_two_currencies_get_a_warning(tmp_path):
    assert "added unconverted" in "".join(pair(tmp_path, preset="lv_cable").warnings)
