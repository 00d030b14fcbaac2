import pytest

import gapower
from tests.benchmarks.compiled import single_plan_objective
from tests.benchmarks.rivals import PENALTY


@pytest.mark.slow
@pytest.mark.ci
def test_the_rivals_compiled_objective_is_that_of_the_problem():
    problem = gapower.problem(gapower.load_case("yangling"))
    genes, objective = problem.random(20, 0), single_plan_objective(problem.case)
    cost, violation = problem.evaluate(genes)
    assert [objective(row)[0] for row in genes.astype(float)] == pytest.approx(cost * (1 + PENALTY * violation))
