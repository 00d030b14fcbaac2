import numpy as np
import pytest
from numba import typeof

import gapower
from gapower.kernels.ga.generation import best_row
from gapower.kernels.ga.variation import rate_leads
from gapower.kernels.helpers import compile_apart
from gapower.kernels.storing import cache_dir
from gapower.solvers.compiling import make_ready
from gapower.solvers.memetic import SOLVER
from gapower.solvers.registry import preset_settings, solver_named


def test_helpers_fill_the_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("gapower.kernels.helpers.cache_dir", lambda: tmp_path / cache_dir().name)
    row = np.zeros(1)
    groups = [[(best_row, (row, row, 0.0, 0.0))], [(rate_leads, (row, 0.0, 0.0, row))]]
    compile_apart(groups, 1)
    assert not any(tmp_path.iterdir())
    compile_apart(groups, 2)
    stored = sorted(path.name.split("-")[0] for path in (tmp_path / cache_dir().name).rglob("*.nbc"))
    assert stored == ["generation.best_row", "variation.rate_leads"]


@pytest.mark.parametrize("n_minus_1", [False, True])
@pytest.mark.parametrize("keys", [{}, {"limits.no_crossings": True}, {"synthetic.layout": "town"}], ids=str)
def test_helpers_compile_the_forms_that_the_search_calls(keys, n_minus_1):
    case = gapower.load_case("uniform", {"synthetic.loads": 4, "limits.n_minus_1": n_minus_1} | keys)
    make_ready(case, preset_settings("memetic"))
    for group in SOLVER.slow_calls(case):
        for kernel, arguments in group:
            assert tuple(map(typeof, arguments)) in kernel.signatures, kernel


def test_helpers_compile_the_forms_that_the_genetic_algorithms_call():
    case = gapower.load_case("yangling")
    for algo in ("annealed", "decoded"):
        make_ready(case, preset_settings(algo))
    (group,) = solver_named("genetic").slow_calls(case)
    assert {tuple(map(typeof, arguments)) for _, arguments in group} == {*group[0][0].signatures}
