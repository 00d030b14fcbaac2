import pytest

import gapower
from gapower.tuning import exact
from tests import reference
from tests.builders import YANGLING, YANGLING_3000_HOURS, YANGLING_TIGHT, random_case, same_cost


@pytest.mark.parametrize(
    ("overrides", "optimum"),
    [
        ({}, YANGLING),
        ({"limits.voltage_drop": 0.02}, YANGLING_TIGHT),
        ({"economics.loss_hours": 3000}, YANGLING_3000_HOURS),
    ],
)
def test_yangling_optima(overrides, optimum):
    result = gapower.solve(gapower.load_case("yangling", overrides), "exact")
    assert result.proven
    assert result.cost_total == pytest.approx(optimum, abs=0.005)


def test_agrees_with_brute_force():
    kinds = []
    for seed, loads in enumerate([1, 2, 3, 3, 4] * 10 + [5]):
        case = random_case(seed, loads, cables=3 if loads < 4 else 2)
        slack = gapower.solve(case.varied({"limits.voltage_drop": None}), "exact")
        if slack.feasible and slack.best.worst_drop and seed % 4:
            case = case.varied({"limits.voltage_drop": 0.8 * slack.best.worst_drop})
        result, optimum = gapower.solve(case, "exact"), reference.best_radial_cost(case)
        assert result.proven
        assert same_cost(result.cost_total, optimum)
        kinds.append("infeasible" if optimum is None else "binding" if optimum > slack.cost_total + 1 else "slack")
    assert min(map(kinds.count, ("infeasible", "binding", "slack"))) >= 5


@pytest.mark.parametrize(
    ("overrides", "named"),
    [({"synthetic.loads": 17}, "at most 16 loads, not 17"), ({"synthetic.loads": 5, "flow": "ac"}, "flow=ac")],
)
def test_refusals(overrides, named):
    with pytest.raises(gapower.InputError, match=named):
        gapower.solve(gapower.load_case("uniform", overrides), "exact")


def test_running_out_of_labels_is_an_error_and_not_a_false_proof(monkeypatch):
    monkeypatch.setattr(exact, "MANY_LABELS", 6000)
    with pytest.raises(gapower.InputError, match=r"limits\.voltage_drop binds too hard"):
        gapower.solve(gapower.load_case("yangling_tight"), "exact")


def test_running_out_of_time_proves_nothing():
    assert not gapower.solve(gapower.load_case("yangling"), "exact", settings={"time_limit_s": 1e-9}).proven
