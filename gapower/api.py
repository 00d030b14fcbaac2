"""The public functions."""

import json
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from gapower.audit.assess import assess
from gapower.audit.assessment import Assessment
from gapower.bound.beside import Bounding, check_seconds
from gapower.case.laid_plan import laid_plan_from_rows
from gapower.case.model import Case
from gapower.case.plan import courses_from_rows, plan_from_rows
from gapower.case.poles import staked_by_rows
from gapower.case.supply import with_rows_above
from gapower.case.transformers import with_types
from gapower.comparison.budgets import cut_of
from gapower.comparison.study import COLUMNS, study_folders
from gapower.comparison.tables import verdicts
from gapower.experiment.driver import folders_of, run_sweep
from gapower.experiment.flags import as_command, parse_flags
from gapower.experiment.request import read_request
from gapower.experiment.sweep import expand
from gapower.inputs.cases import load_case
from gapower.inputs.context import Findings
from gapower.inputs.lines.plans import GivenPlan, read_plan, with_findings
from gapower.inputs.lines.unsupplied import unsupplied_warnings
from gapower.report.bundle import plan_files, plan_folder
from gapower.report.exports import chosen_exports
from gapower.report.notebook import as_html
from gapower.report.summary import summarise
from gapower.solvers.base import check_seed
from gapower.solvers.compiling import make_ready
from gapower.solvers.cores import count_cores
from gapower.solvers.front.finding import check_time_limit, find_front
from gapower.solvers.front.points import Front
from gapower.solvers.laid.feeder import as_feeder
from gapower.solvers.problem import NEIGHBOURS, Problem
from gapower.solvers.registry import preset_settings, refuse_unfit
from gapower.solvers.result import Result
from gapower.solvers.running import run_solver
from gapower.system.errors import InputError

__all__ = ["InputError", "load_case"]

# An `Assessment`, the path of a table of lines, its rows, or a data frame.
Plan = Any


@dataclass(frozen=True)
class Comparison:
    """`summary`, `pairs` and `fronts` go case by case; the other tables go across cases."""

    summary: pa.Table
    pairs: pa.Table
    gaps: pa.Table
    ranks: pa.Table
    rank_pairs: pa.Table
    fronts: pa.Table
    verdicts: list[str]
    warnings: list[str]


# Notebooks look for this method. It is set here since both classes lie below the reports.
Result._repr_html_ = Assessment._repr_html_ = as_html  # type: ignore[attr-defined]


def solve(
    case: Case,
    algo: str | Callable[..., object] = "memetic",
    *,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    start: Plan | None = None,
    cores: int | None = None,
    bound_seconds: float | None = None,
) -> Result:
    """Plan a network with a preset, or with your own `function(problem, seed, **keys)`.

    `settings` overrides keys of the algorithm, such as `{"time_limit_s": 5}`. The search uses all cores, or `cores`.
    The lower bound takes a small share of its time, or `bound_seconds`.
    """
    cores, chosen, seconds = count_cores(cores), preset_settings(algo, settings), check_seconds(bound_seconds)
    plan = courses = None
    if start is not None:
        case, plan, _, courses = _given(case, start, as_start=True)
    refuse_unfit(case, chosen)
    search = partial(run_solver, case, seed=check_seed(seed), start=plan, start_courses=courses, cores=cores)
    bounding = Bounding(case, seconds)
    return bounding.added_to(bounding.search(chosen, search))


def front(case: Case, *, time_limit_s: float | None = None, seed: int = 0, cores: int | None = None) -> Front:
    """The plans that no other beats in both investment and losses, as `gapower front` finds them."""
    return find_front(case, check_time_limit(time_limit_s, "time_limit_s"), check_seed(seed), count_cores(cores))


def problem(case: Case, *, neighbours: int = NEIGHBOURS) -> Problem:
    """The case as a matrix of genes, for any optimiser. It is what an algorithm of your own is given."""
    settings = preset_settings(lambda problem, seed: None, {"name": "own", "neighbours": neighbours})
    refuse_unfit(case, settings)
    make_ready(case, settings)
    return Problem(as_feeder(case) if case.network else case, neighbours)


def check(case: Case, plan: Plan = None) -> Assessment:
    """Price and check a table of lines, or a plan made under other settings. Without one, a network as it is."""
    return assess(*_given(case, plan))


def save(
    outcome: Result | Assessment,
    out: str | Path,
    *,
    force: bool = False,
    bound_seconds: float | None = None,
    exports: str | Iterable[str] | None = None,
) -> dict[str, Any]:
    """Write the files of `gapower plan` or `gapower check`, and return the content of summary.json.

    A `Result` brings its lower bound along, unless `bound_seconds` asks for a new one. `exports` is `--exports`.
    """
    plan, result = (outcome.attempt, outcome) if isinstance(outcome, Result) else (outcome, None)
    files, seconds = chosen_exports(exports), check_seconds(bound_seconds)
    folder = plan_folder(Path(out), plan.case, force, files)
    is_known = result and (seconds is None or result.proven or result.bound.warning)
    summary = summarise(
        plan, result, result.bound if result and is_known else Bounding(plan.case, seconds).beside(plan)
    )
    return json.loads(folder.write(plan_files(plan, summary, folder, files))["summary.json"])


def sweep(*overrides: str | Path, progress: bool = False) -> Any:
    """Run or resume trials as `gapower run -m` does, and return their folder. Failed trials are rows, not errors.

    Flags such as `"--config-dir=conf"` may stand among the overrides. Where `out` splits the sweep, the result is
    the list of its folders.
    """
    expanded = expand(read_request(options := parse_flags(overrides)))
    for warning in expanded.warnings:
        warnings.warn(warning, stacklevel=2)
    work = folders_of(expanded)
    run_sweep(work, expanded.launch, as_command(options), progress)
    return next(iter(work)) if len(work) == 1 else list(work)


def compare(
    *folders: str | Path,
    known: str | Path | None = None,
    bound_seconds: float | None = None,
    at_evaluations: int | None = None,
    at_seconds: float | None = None,
) -> Comparison:
    """The tables of `gapower compare`. `known` is the path of a table of known costs."""
    paths, known_file = [Path(folder) for folder in folders], None if known is None else Path(known)
    cut = cut_of(at_evaluations, at_seconds, ("at_evaluations", "at_seconds"))
    study = study_folders(paths, known_file, check_seconds(bound_seconds), cut)
    tables = {name: {key: [row[key] for row in study.rows(name)] for key in keys} for name, keys in COLUMNS.items()}
    others = {name: pa.table(columns) for name, columns in tables.items()}
    return Comparison(
        pa.Table.from_pylist(study.rows("summary")), **others, verdicts=verdicts(study), warnings=study.warnings
    )


def _given(case: Case, plan: Plan, as_start: bool = False) -> GivenPlan:
    if isinstance(plan, Assessment) and case.network:
        # A plan of a plain case lists only the lines that it uses.
        lines = laid_plan_from_rows(case, plan.stored_rows(), opens_others=plan.case.network is None)
        return GivenPlan(with_findings(case, Findings(files=[*plan.case.origin.files])), lines, None, None)
    if isinstance(plan, Assessment):
        has_courses = (plan.bent is not None or bool(case.settings.poles)) and case.has_coordinates
        rows = plan.lines if has_courses else plan.rows()
        case = staked_by_rows(case, rows)
        lines, meant = plan_from_rows(case, rows), [plan.case.node_ids[node] for node in plan.state.placed]
        unsupplied = [] if as_start else unsupplied_warnings(case, lines, "the given plan", meant)
        case = with_findings(case, Findings(warnings=unsupplied, files=[*plan.case.origin.files]))
        case = with_rows_above(with_types(case, plan.types), lines, plan.supply.stored_rows() if plan.supply else [])
        return GivenPlan(case, lines, plan.stated_km, courses_from_rows(case, lines, rows) if has_courses else None)
    return read_plan(case, plan, as_start)
