from dataclasses import replace
from types import SimpleNamespace

import pytest

import gapower
from gapower.report.page import tables

HOSTILE = "</script><img src=x onerror=alert(1)>"


def saved(outcome, folder):
    summary = gapower.save(outcome, folder, exports=[], bound_seconds=0)
    plan = getattr(outcome, "best", outcome)
    return SimpleNamespace(path=folder / "report.html", summary=summary, case=plan.case, lines=plan.lines)


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """Two sources along streets."""
    case = gapower.load_case("town", {"synthetic.loads": 150, "synthetic.sources": 2})
    return saved(gapower.solve(case, "savings", bound_seconds=0), tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="session")
def large(tmp_path_factory):
    """Its 700 lines come in pages."""
    case = gapower.load_case("uniform", {"synthetic.loads": 700})
    case = replace(case, node_ids=(HOSTILE, *case.node_ids[1:]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tables, "MOST_ROWS_AT_ONCE", 600)
        return saved(gapower.solve(case, "savings", bound_seconds=0), tmp_path_factory.mktemp("large"))


@pytest.fixture(scope="session")
def secure(tmp_path_factory):
    case = gapower.load_case("yangling", {"limits.n_minus_1": True})
    return saved(gapower.solve(case, settings={"effort": 0.05}, bound_seconds=0), tmp_path_factory.mktemp("secure"))
