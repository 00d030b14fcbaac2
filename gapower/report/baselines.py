"""What a plan saves against the plan that would be built otherwise, and what its security costs."""

from typing import Any

from gapower.audit.assessment import Assessment
from gapower.case.model import Case
from gapower.report.words import number, yearly
from gapower.solvers.registry import objection, preset_settings
from gapower.solvers.result import Result
from gapower.solvers.running import run_solver

Row = dict[str, Any]
_HALF_A_CENT = 0.005


def baseline(plan: Assessment, result: Result | None) -> Row | None:
    """The user's starting plan if it keeps the limits, and else the cheaper of the two classic methods."""
    start, said = result.start if result else None, ""
    if start and start.feasible and start.merit[0] == plan.merit[0]:
        return _compared(plan, start, "start", "Your starting plan")
    if start:
        said = "Your starting plan connects less. " if start.feasible else "Your starting plan breaks a limit. "
    built = {} if plan.case.network else _built(plan.case, result)
    if feasible := [name for name, each in built.items() if each.feasible]:
        name = min(feasible, key=lambda name: built[name].cost_total)
        subject = _subject(plan.case, name) + ", which is not secure," * plan.case.settings.limits.n_minus_1
        return _compared(plan, built[name], name, said + subject)
    said += " ".join(
        f"{_subject(plan.case, name)} is not feasible: {each.violations[0].message}." for name, each in built.items()
    )
    return {"name": None, "feasible": False, "cost_total": None, "saving": None, "text": said.strip()} if said else None


def _built(case: Case, result: Result | None) -> dict[str, Assessment]:
    """By method. Both are radial, so under N-1 they are not like for like."""
    radial = case.varied({"limits.n_minus_1": False}) if case.settings.limits.n_minus_1 else case
    methods = {name: preset_settings(name) for name in ("mst", "savings")}
    return {
        name: (result if result and result.algo == name else run_solver(radial, settings, 0)).attempt
        for name, settings in methods.items()
        if not objection(radial, settings)
    }


def _subject(case: Case, name: str) -> str:
    if name == "savings":
        return "The savings method's plan"
    # Over junctions, or with a choice of sources, the shortest tree is itself a hard problem.
    return "A quickly drawn short tree" if case.is_junction.any() or case.chooses_sources else "The shortest tree"


def _compared(plan: Assessment, other: Assessment, name: str, subject: str) -> Row:
    cost, saving = other.cost_total, other.cost_total - plan.cost_total
    text = f"{subject} costs {yearly(plan, cost)}: this plan "
    text += f"{'saves' if saving > -_HALF_A_CENT else 'costs an extra'} {_difference(abs(saving), cost)}."
    return {"name": name, "feasible": True, "cost_total": cost, "saving": saving, "text": text}


def security(plan: Assessment, result: Result | None) -> Row | None:
    if not (plan.feasible and result and result.radial and result.radial.feasible):
        return None
    radial = result.radial.cost_total
    price = plan.cost_total - radial
    text = f"The best radial plan costs {yearly(plan, radial)}: the price of security is {_difference(price, radial)}."
    return {"radial_cost_total": radial, "price": price, "text": text}


def _difference(amount: float, base: float) -> str:
    return number(amount, 2) + (f" ({amount / base:.1%})" if base else "")
