"""Cases that release 0.2.0 called infeasible, or planned far too dear. It accepted most of their better.csv."""

import pytest

import gapower
from gapower.solvers.registry import objection, preset_settings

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
