"""New sources from a catalogue."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import gapower
from tests.builders import read_csv
from tests.levels import BRIEF, TYPES, scattered_m, site, voltage_errors_pu
from tests.marks import slow_after

LINE = [("H0", "H1", "ABC 4x95")]


def one_source(folder, load_kw, **keys):
    case = site(folder, [(0, 0), (10, 0)], load_kw=[0, load_kw], supply=None, types=TYPES, power_factor=1, **keys)
    return gapower.check(case, LINE)


@pytest.mark.parametrize(
    ("load_kw", "keys", "expected"),
    [
        (5, {}, "T10"),
        (10, {}, "T10"),
        (10, {"flow": "ac"}, "T25"),
        (10, {"economics": {"loss_hours": 8000}}, "T25"),
        (9, {"limits": {"loading": 0.8}}, "T25"),
        (9, {"limits": {"min_voltage_pu": 0.99}}, "T25"),
        (5, {"limits": {"loop_impedance_ohm": 0.2}}, "T100"),
        (26, {}, "T100"),
    ],
)
def test_a_source_gets_the_cheapest_type_that_keeps_its_limits(tmp_path, load_kw, keys, expected):
    plan = one_source(tmp_path, load_kw, **keys)
    assert (plan.feasible, plan.types) == (True, {"H0": expected})


def test_it_pays_its_price_its_windings_and_its_core_all_year(tmp_path):
    plan = one_source(tmp_path, 20)
    in_line = plan.figures["loss_kw"].sum()
    assert plan.cost_losses == pytest.approx(0.15 * (2000 * (in_line + 0.02 * 20**2 / 25) + 8760 * 0.08))
    assert plan.capital_cost == pytest.approx(2050 + 0.01 * (7000 + 1050))
    assert [each.limit for each in one_source(tmp_path, 101).violations] == ["source_capacity"]


def test_a_check_keeps_the_types_that_sources_csv_names(tmp_path):
    plan = one_source(tmp_path / "case", 20)
    summary = gapower.save(plan, out := tmp_path / "plan", exports=["pandapower"])
    assert [(row["item"], row["count"]) for row in summary["transformer_bill"]] == [("Transformers, T25", 1)]
    assert voltage_errors_pu(out).max() < 1e-6
    for name, is_feasible in (("T10", False), ("T100", True)):
        pd.read_csv(out / "sources.csv").assign(transformer=name).to_csv(out / "sources.csv", index=False)
        checked = gapower.check(plan.case, out / "lines.csv")
        assert (checked.types, checked.feasible, checked.ac.types) == ({"H0": name}, is_feasible, {"H0": name})
    pd.read_csv(out / "sources.csv").assign(transformer="T52").to_csv(out / "sources.csv", index=False)
    with pytest.raises(gapower.InputError, match="unknown transformer 'T52'"):
        gapower.check(plan.case, out / "lines.csv")


@pytest.mark.parametrize("seed", slow_after(2, range(4)))
def test_the_search_finds_what_brute_force_does(tmp_path, seed):
    keys = {"load_kw": np.random.default_rng(seed).uniform(2, 9, 4), "economics": {"energy_price": 0}}
    case, costs = site(tmp_path, scattered_m(seed, 4) / 3, supply=None, types=TYPES, **keys), []
    for suppliers in product(range(4), repeat=4):
        lines = [(f"H{u}", f"H{v}", "ABC 4x35") for v, u in enumerate(suppliers) if u != v]
        if (plan := gapower.check(case, lines)).feasible:
            costs.append(plan.cost_total)
    assert gapower.solve(case).cost_total == pytest.approx(min(costs))


@pytest.mark.parametrize("algo", ["memetic", "savings"])
def test_a_hamlet_gets_a_larger_type_than_a_farm(tmp_path, algo):
    houses = [*[(10 * k, 0) for k in range(10)], (9000, 0)]
    case = site(tmp_path, houses, load_kw=6, supply=None, types=TYPES)
    gapower.save(gapower.solve(case, algo, settings=BRIEF if algo == "memetic" else {}), tmp_path / "plan", exports=[])
    types = {row["id"]: row["transformer"] for row in read_csv(tmp_path / "plan" / "sources.csv")}
    assert types.pop("H10") == "T10"
    assert algo == "savings" or list(types.values()) == ["T100"]


def test_what_cannot_take_a_catalogue_is_refused_by_name(tmp_path):
    case = one_source(tmp_path, 5).case
    for call in (lambda: gapower.solve(case, "exact"), lambda: gapower.problem(case), lambda: gapower.front(case)):
        with pytest.raises(gapower.InputError, match="transformers"):
            call()
    with pytest.raises(gapower.InputError, match=r"transformers: does not go with limits\.n_minus_1"):
        one_source(tmp_path, 5, limits={"n_minus_1": True})
