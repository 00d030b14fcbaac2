import numpy as np
import pytest

import gapower
from gapower.audit.advice import ac_warnings, remedies
from gapower.audit.assess import assess, holds_under_ac
from tests import reference
from tests.builders import as_plan, random_case, random_lines


@pytest.mark.parametrize("flow", ["nominal", "ac"])
def test_cost_flow_and_verdict_match_the_reference(flow):
    verdicts = set()
    for seed in range(150):
        case = random_case(seed, 1 + seed % 8, flow)
        lines = random_lines(case, seed)
        # The direction in which a line is listed must not matter.
        found = assess(case, as_plan([(b, a, *rest) if (a + seed) % 2 else (a, b, *rest) for a, b, *rest in lines]))
        state = reference.flow(case, lines, flow == "ac")
        assert found.cost_total == pytest.approx(reference.cost(case, lines), rel=1e-9)
        assert found.cost_total == pytest.approx(found.cost_investment + found.cost_losses + found.cost_outage)
        assert found.state.drop == pytest.approx([state.drop[v] for v in found.state.node], abs=1e-9)
        assert found.figures["current_a"] == pytest.approx([state.current_a[v] for v in found.plan["end"]], abs=1e-6)
        assert found.feasible == reference.feasible(case, lines)
        verdicts |= {violation.limit for violation in found.violations} or {"none"}
    assert verdicts == {
        *("none", "ampacity", "current_density", "voltage_drop"),
        *("power_factor_deviation", "max_feeders", "source_capacity"),
    }


def test_the_quick_verdict_under_the_ac_flow_is_that_of_a_whole_audit():
    verdicts = set()
    for seed in range(300):
        case = random_case(seed, 1 + seed % 4, n_minus_1=seed % 10 == 0)
        found = assess(case, as_plan(random_lines(case, seed, ties=seed % 3)))
        # A limit that the plan only just keeps.
        tight = assess(case.varied({"limits.voltage_drop": min(1.001 * found.worst_drop + 1e-9, 0.5)}), found.plan)
        for each in (found, tight):
            assert holds_under_ac(each) == each.ac.feasible
            verdicts.add((each.feasible, each.ac.feasible))
    assert verdicts >= {(True, True), (True, False), (False, False)}


@pytest.mark.parametrize("flow", ["nominal", "ac"])
def test_contingencies_match_the_reference(flow):
    outcomes = set()
    for seed in range(80):
        case = random_case(seed, 1 + seed % 6, flow, n_minus_1=True, parallel_ties=True)
        lines = random_lines(case, seed, ties=4)
        closed, ties = lines[: case.load_count], lines[case.load_count :]
        found, needed = assess(case, as_plan(lines)), reference.lines_to_secure(case, closed)
        for row in found.contingencies:
            lost = next(line for line in closed if case.node_ids[line[1]] == row.lost_to)
            assert (row.required, row.restored) == (lost in needed, bool(reference.restoring(case, closed, lost, ties)))
            outcomes.add((row.required, row.restored))
        assert found.cost_total == pytest.approx(reference.cost(case, lines), rel=1e-9)
        assert found.feasible == reference.feasible(case, lines)
    assert len(outcomes) == 4


@pytest.fixture(scope="module")
def optimum():
    return gapower.solve(gapower.load_case("yangling"), "exact").best


def test_a_missing_line_and_a_loop_are_named(optimum):
    cut = assess(optimum.case, optimum.plan[1:])
    assert cut.violations[0].message == "node 1 is not connected to a source"
    looped = assess(optimum.case, np.concatenate([optimum.plan, as_plan([(0, 8, 12, False)])]))
    assert "radiality" in {violation.limit for violation in looped.violations}


def test_a_limit_that_only_the_ac_flow_breaks_is_a_warning(optimum):
    assert ac_warnings(gapower.check(optimum.case.varied({"limits.current_density": None}), optimum)) == []
    at_limit = gapower.check(optimum.case.varied({"limits.voltage_drop": optimum.worst_drop}), optimum)
    assert at_limit.feasible
    assert any("voltage drop at node" in warning for warning in ac_warnings(at_limit))


def test_the_suggested_limit_makes_the_plan_feasible(optimum):
    (advice,) = remedies(gapower.check(optimum.case.varied({"limits.voltage_drop": 0.01}), optimum).violations)
    suggested = float(advice.partition("limits.voltage_drop=")[2].partition(",")[0])
    assert suggested < 1.01 * optimum.worst_drop
    assert gapower.check(optimum.case.varied({"limits.voltage_drop": suggested}), optimum).feasible


def test_a_flow_with_no_solution_is_infeasible(optimum):
    collapsed = assess(optimum.case.varied({"flow": "ac", "voltage_kv": 1}), optimum.plan)
    assert collapsed.violations[0].limit == "voltage_collapse"
    assert np.isfinite(collapsed.cost_total)
