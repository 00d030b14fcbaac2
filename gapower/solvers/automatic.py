"""What `gapower plan` runs when no algorithm is named: a proof where that is quick, and otherwise the search."""

from collections.abc import Callable
from dataclasses import replace

from gapower.case.model import Case
from gapower.errors import InputError
from gapower.solvers.base import SolverSettings
from gapower.solvers.registry import Result, objection, preset_settings

# `exact` takes about a second for so many ways to split a set of loads at a node: 14 loads, or 10 and 160 junctions.
_SPLITS_A_SECOND = 1e7
# A binding voltage limit can make it far slower. It then gives up after this long, or this share of a time limit.
_PROOF_LIMIT_S, _PROOF_SHARE = 2.0, 0.5


def is_quick_to_prove(case: Case) -> bool:
    if objection(case, preset_settings("exact")):
        return False
    return (1 + int(case.is_junction.sum())) * 3 ** int(case.is_load.sum()) <= _SPLITS_A_SECOND


def prove_or_search(case: Case, search: SolverSettings, run: Callable[[SolverSettings], Result]) -> Result:
    """`run` solves the case with the settings that it is given."""
    if not is_quick_to_prove(case):
        return run(search)
    limit_s = search.time_limit_s
    proof_s = min(_PROOF_LIMIT_S, _PROOF_SHARE * limit_s) if limit_s else _PROOF_LIMIT_S
    try:
        proof = run(preset_settings("exact", {"time_limit_s": proof_s}))
    except InputError:
        # It found out on the way that the case is too large.
        return run(search)
    # Where the voltage alone fails, the proof has the plan with the least drop. Other near misses are the search's.
    limits = {violation.limit for violation in proof.attempt.violations}
    if proof.stopped or (proof.proven and limits <= {"voltage_drop"}):
        return proof
    if proof.proven:
        found = run(preset_settings(search.name, {"time_limit_s": proof_s}))
        return found if found.feasible else replace(proof, attempt=found.attempt)
    left_s = limit_s and max(limit_s - proof.seconds, limit_s - proof_s)
    found = run(search.model_copy(update={"time_limit_s": left_s}))
    return proof if (proof.cost_total or float("inf")) < (found.cost_total or float("inf")) else found
