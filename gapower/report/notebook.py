"""How a plan shows in a notebook: its verdict and its map, with no script and no style that could leak out."""

from gapower.audit.advice import headlines
from gapower.audit.assessment import Assessment
from gapower.report.html import render_text
from gapower.report.maps.drawing import Drawing
from gapower.report.words import percent_at_most
from gapower.solvers.result import Result


def as_html(outcome: Result | Assessment) -> str:
    plan, result = (outcome.attempt, outcome) if isinstance(outcome, Result) else (outcome, None)
    values = {"plan": plan, "result": result, "map": Drawing(plan).still(), "problems": headlines(plan.violations)}
    gap = percent_at_most(result.gap) if result and result.gap else None
    return render_text("notebook.html", gap=gap, **values)
