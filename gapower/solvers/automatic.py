"""What `gapower plan` runs when no algorithm is named: a proof where that is quick, and otherwise the search."""

from collections.abc import Callable
from dataclasses import replace

from gapower.case.model import Case
from gapower.solvers.base import SolverSettings, disputed
from gapower.solvers.registry import objection, preset_settings
from gapower.solvers.result import Result
from gapower.system.errors import InputError
from gapower.tuning import exact as tuning


def is_quick_to_prove(case: Case) -> bool:
    if case.network or objection(case, preset_settings("exact")):
        return False
    return (1 + int(case.is_junction.sum())) * 3 ** int(case.is_load.sum()) <= tuning.SPLITS_A_SECOND


def prove_or_search(case: Case, search: SolverSettings, run: Callable[[SolverSettings], Result]) -> Result:
    """`run` solves the case with the settings that it is given."""
    if not is_quick_to_prove(case):
        return run(search)
    limit_s = search.time_limit_s
    proof_s = min(tuning.PROOF_LIMIT_S, tuning.PROOF_SHARE * limit_s) if limit_s else tuning.PROOF_LIMIT_S
    try:
        proof = run(preset_settings("exact", {"time_limit_s": proof_s}))
    except InputError:
        # It found out on the way that the case is too large.
        return run(search)
    # Where the voltage alone fails, the proof has the plan with the least drop. Other near misses are the search's.
    limits = {violation.limit for violation in proof.attempt.violations}
    is_nearest = limits <= {"voltage_drop", "min_voltage_pu"} and not case.is_detailed
    if proof.stopped or (proof.proven and (is_nearest or not limits)):
        return proof
    if proof.proven:
        found = run(preset_settings(search.name, {"time_limit_s": proof_s}))
        if found.feasible:
            return replace(found, bound=disputed("the proof finds that no plan is feasible, but the audit accepts one"))
        return replace(proof, attempt=found.attempt)
    left_s = limit_s and max(limit_s - proof.seconds, limit_s - proof_s)
    found = run(search.model_copy(update={"time_limit_s": left_s}))
    best = proof if (proof.cost_total or float("inf")) < (found.cost_total or float("inf")) else found
    return replace(best, bound=proof.bound) if proof.bound.warning else best
