from types import SimpleNamespace

import pytest

from gapower.solvers.local.descent import Schedule, descend
from gapower.solvers.progress import NEVER, Progress


@pytest.mark.parametrize(("share", "expected"), [(0.97, 9.7e6), (0.2, 2e6)])
def test_a_descent_that_would_overrun_cools_within_its_share_of_the_time(share, expected):
    """On a clock that gains a second for each million units of work."""
    progress = SimpleNamespace(seconds=0.0, time_limit_s=10.0, interrupted=False, evaluations=0, evaluations_left=NEVER)

    def advance(descents, until):
        descents["work"], progress.seconds = until, until / 1e6

    assert descend(advance, progress, 1.0, Schedule(1.0, 0.1, 1e9, share)) == pytest.approx(expected, rel=1e-3)


def test_a_descent_cools_within_a_small_budget_of_evaluations():
    """With a move for every ten units of work."""
    progress = Progress(max_evaluations=1000)

    def advance(descents, until):
        descents["work"], descents["moves"] = until, until // 10

    assert descend(advance, progress, 1.0, Schedule(1.0, 0.1, 1e9)) == pytest.approx(9700, rel=0.01)
    assert progress.evaluations <= 1000
