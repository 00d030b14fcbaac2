"""What a solver claims must be true of the ground, and not only of its graph."""

import pytest

import gapower
from gapower.audit.limits import Violation
from gapower.kernels.search.crossings import recount
from gapower.solvers.local.forests import RadialSearch
from gapower.solvers.local.graph import search_graph
from gapower.solvers.registry import objection, preset_settings
from gapower.system.errors import DisagreementWarning
from tests import grounds
from tests.marks import slow_after

# Release 0.2.0 called these infeasible, or planned them too dear.
OPTIMA = {
    "drop_across_river": 1370.37,
    "equidistant_streets": 140.0,
    "existing_cuts_street": 154.0,
    "existing_forbids_short_line": 210.0,
    "existing_lines_cross": 124.85,
    "priced_open_ground": 7430.33,
    "priced_sources_miss": 322.0,
    "source_on_street_point": 84.0,
    "streets_memetic_dear": 1238.8,
    "streets_memetic_none": 467.56,
}


@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum_is_found(request, name):
    folder = request.config.rootpath / "tests" / "fixtures" / "verdicts" / name
    case = gapower.load_case(folder)
    for algo in ("memetic", "exact"):
        if not objection(case, preset_settings(algo)):
            result = gapower.solve(case, algo)
            assert result.cost_total == pytest.approx(OPTIMA[name], abs=0.005)
            assert result.lower_bound <= result.cost_total
            assert gapower.check(case, result.best.lines).cost_total == pytest.approx(result.cost_total)
    for path in folder.glob("better.csv"):
        better = gapower.check(case, path)
        assert (better.feasible, better.cost_total > OPTIMA[name] - 0.005) == (True, True)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("first", slow_after(1, [0, 10, 20, 30]))
def test_solvers_bound_and_check_agree_on_random_grounds(tmp_path, first):
    """`make benchmark` goes on to a thousand."""
    found = {seed: grounds.faults(seed, tmp_path) for seed in range(first, first + 10)}
    assert {seed: faults for seed, faults in found.items() if faults} == {}
    assert [*found.values()].count(None) < 3


@pytest.mark.slow
@pytest.mark.ci
@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(2684, id="a load on an existing line joins two streets"),
        pytest.param(2838, id="a long existing line ends at a junction"),
        pytest.param(102, id="the drop of a tie lies beside an existing line"),
        pytest.param(413, id="under N-1 every load has a source of its own"),
        pytest.param(10223, id="under N-1 lines touch at a source on a crossing"),
        pytest.param(10944, id="under N-1 a line passes a node that has lines of its own"),
    ],
)
def test_grounds_that_are_hard_for_the_search(tmp_path, seed):
    assert grounds.faults(seed, tmp_path) == []


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("audit.assess.siting_violations", lambda *_: [Violation("streets", "line", None, None, "astray")]),
        ("solvers.auditing.merged", lambda case, plan, courses: (plan[1:], courses[1:])),
    ],
)
def test_nothing_is_proven_if_the_audit_rejects_the_plan(monkeypatch, name, fault):
    case = gapower.load_case("town", {"synthetic.loads": 3})
    assert gapower.solve(case, "exact").proven
    monkeypatch.setattr(f"gapower.{name}", fault)
    with pytest.warns(DisagreementWarning, match="but the audit that it breaks a limit"):
        result = gapower.solve(case, "exact")
    assert (result.feasible, result.proven) == (False, False)


@pytest.mark.parametrize(("seed", "algo"), [(19, "savings"), (75, "mst")])
def test_a_cautious_conflict_is_no_dispute_with_the_audit(tmp_path, seed, algo):
    case = grounds.case_of(grounds.random_plot(seed), tmp_path).varied({"limits.no_crossings": True})
    result = gapower.solve(case, algo, bound_seconds=0)
    assert (result.feasible, result.history[-1].best_cost) == (True, result.cost_total)


def test_a_plan_without_a_conflict_must_still_agree_with_the_audit(tmp_path):
    seen = set()
    for seed in range(19, 31):
        if case := grounds.case_of(grounds.random_plot(seed), tmp_path):
            searcher = RadialSearch(search_graph(case.varied({"limits.no_crossings": True}), for_baseline=True))
            tree = searcher.shortest_tree()
            has_conflict = recount(searcher.terrain.crossings, searcher.forest.node) > 0
            assert searcher.found(tree).is_priced != has_conflict
            seen.add((has_conflict, tree.excess > 0))
    assert seen == {(False, False), (False, True), (True, True)}
