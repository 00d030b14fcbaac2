"""What a worker does: run a few seeds of one config, and return their rows."""

import time
from collections.abc import Sequence
from functools import lru_cache
from importlib.metadata import version
from typing import Any

from gapower.audit.advice import headlines
from gapower.audit.assess import holds_under_ac
from gapower.case.json_form import content_hash
from gapower.case.model import Case
from gapower.solvers.base import SolverSettings
from gapower.solvers.result import Result
from gapower.solvers.running import run_solver
from gapower.system.files import storable

Row = dict[str, Any]
# Rows by table.
Rows = dict[str, list[Row]]
OK, INFEASIBLE, FAILED = "ok", "infeasible", "failed"
_VERSION = version("gapower")
_FIGURES = ("cost_total", "cost_investment", "cost_losses", "cost_outage", "worst_drop", "worst_loading")


# A sweep asks for each id three times.
@lru_cache(maxsize=100_000)
def trial_id(config_id: str, seed: int) -> str:
    return content_hash([config_id, seed])


def failed_row(case: Case, settings: SolverSettings, config_id: str, seed: int, error: str) -> Row:
    return _identity(case, settings, config_id, seed) | {"status": FAILED, "feasible": False, "error": storable(error)}


def run_batch(
    case: Case, settings: SolverSettings, config_id: str, seeds: Sequence[int], trace_every: int | None
) -> Rows:
    rows: Rows = {"lines": [], "history": [], "generations": [], "fronts": [], "trials": []}
    for seed in seeds:
        began_s = time.perf_counter()
        try:
            result = run_solver(case, settings, seed, None, trace_every)
            row = _identity(case, settings, config_id, seed) | _outcome(result)
            own = {"trial_id": row["trial_id"]}
            if result.best:
                # An empty row shows that a plan has no lines.
                rows["lines"] += [own | line for line in result.best.stored_rows() or [{}]]
            rows["history"] += [own | step._asdict() for step in result.history]
            rows["generations"] += [own | sample._asdict() for sample in result.trace]
            rows["fronts"] += [own | {"cost_investment": x, "cost_losses": y} for x, y in result.front.tolist()]
        except Exception as error:
            cause = " ".join([f"{type(error).__name__}: {error}", *getattr(error, "__notes__", ())])
            row = failed_row(case, settings, config_id, seed, cause.strip())
            row["seconds"] = time.perf_counter() - began_s
        rows["trials"].append(row)
    return rows


def _identity(case: Case, settings: SolverSettings, config_id: str, seed: int) -> Row:
    ids = {"trial_id": trial_id(config_id, seed), "config_id": config_id, "case_id": case.digest}
    names = {"case": storable(case.name), "algo": storable(settings.name)}
    return ids | names | {"seed": seed, "gapower_version": _VERSION}


def _outcome(result: Result) -> Row:
    row: Row = {key: getattr(result, key) for key in ("feasible", "proven", "generations", "evaluations", "seconds")}
    if result.best is None:
        return row | {"status": INFEASIBLE, "violations": "\n".join(headlines(result.attempt.violations))}
    found = result.history[-1]
    row |= {"best_generation": found.generation, "best_evaluations": found.evaluations, "best_seconds": found.seconds}
    row |= {key: getattr(result.best, key) for key in _FIGURES}
    row["off_grid_loads"] = len(result.best.left_out) if result.best.case.may_be_left.any() else None
    return row | {"status": OK, "ac_feasible": holds_under_ac(result.best), "front_points": len(result.front) or None}
