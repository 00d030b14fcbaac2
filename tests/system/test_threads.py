"""Users' threads that work on the same case, or on equal ones."""

import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
import shapely

import gapower
from gapower.ground.land import allowed_area, land_of
from gapower.ground.model import BORDER_TOLERANCE_M, Ground
from gapower.inputs.shapes import read_shape

SOLVE_CHECK_AND_SAVE = """
import sys
from concurrent.futures import ThreadPoolExecutor
import gapower

def priced(case):
    result = gapower.solve(case, "savings", cores=1, bound_seconds=0)
    return result, {(result.cost_total, gapower.check(case, result.best).cost_total) for _ in range(3)}

with ThreadPoolExecutor(3) as pool:
    for seed in range(8):
        one, equal = (gapower.load_case("town", {"synthetic.seed": seed, "synthetic.loads": 60}) for _ in range(2))
        results, costs = zip(*pool.map(priced, [one, one, equal]))
        assert set.union(*costs) == priced(one)[1]
    summaries = pool.map(gapower.save, results[:1] * 2, [f"{sys.argv[1]}/{name}" for name in "ab"])
    assert {summary["cost_total"] for summary in summaries} == {results[0].cost_total}
"""


def in_another_thread(function, *arguments):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


@pytest.mark.slow
@pytest.mark.ci
def test_threads_solve_check_and_save_a_case_with_ground(tmp_path):
    """In a process of its own, since the fault is a crash."""
    assert subprocess.run([sys.executable, "-c", SOLVE_CHECK_AND_SAVE, tmp_path]).returncode == 0


@pytest.mark.parametrize("build", [allowed_area, land_of])
def test_each_thread_has_its_own_prepared_shapes(build):
    ground = gapower.load_case("town", {"synthetic.loads": 10}).ground
    assert build(ground) is build(pickle.loads(pickle.dumps(ground)))
    assert build(ground) is not in_another_thread(build, ground)


def test_a_shape_of_the_case_is_never_prepared():
    ground = Ground(boundary=shapely.box(0, 0, 10, 10), clearance_m=BORDER_TOLERANCE_M)
    assert shapely.is_prepared(allowed_area(ground))
    assert not shapely.is_prepared(ground.boundary)


def test_threads_that_read_shapes_leave_the_warnings_on():
    line = shapely.Point(0, 0).buffer(1, 200).wkt
    before, interval_s = list(warnings.filters), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        for _ in range(10):
            with ThreadPoolExecutor(4) as pool:
                assert all(pool.map(read_shape, [line] * 40))
            assert warnings.filters == before
    finally:
        sys.setswitchinterval(interval_s)
