"""The one way to run a solver: check what it is given, search, and audit what it finds."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

import numpy as np

from gapower.audit.advice import headlines
from gapower.audit.assess import assess
from gapower.audit.assessment import Assessment
from gapower.audit.capacity import shortfall
from gapower.case.model import Array, Case, Chosen
from gapower.case.parts import without_connection_cost
from gapower.solvers.auditing import audited, note_best, to_search_from
from gapower.solvers.base import Bound, SolverSettings, check_seed, disputed, progress_for
from gapower.solvers.compiling import make_ready
from gapower.solvers.laid.feeder import as_feeder, found_on_feeder
from gapower.solvers.progress import Progress
from gapower.solvers.registry import refuse_unfit, solver_named
from gapower.solvers.result import Result
from gapower.system.errors import InputError


def _check_start(case: Case, settings: SolverSettings, start: Array, courses: Array | None) -> Assessment:
    if not solver_named(settings.solver).takes_start:
        raise InputError(f"algo={settings.name} cannot start from a given plan; use algo=memetic")
    given = assess(case, start, courses=courses)
    # The search on a network joins what a plan leaves without supply.
    needed = ("radiality",) if case.network else ("connectivity", "radiality", "parallel_ties")
    if broken := [each for each in given.violations if each.limit in needed]:
        raise InputError(*(f"the starting plan cannot be used: {line}" for line in headlines(broken)))
    return given


def run_solver(
    case: Case,
    settings: SolverSettings,
    seed: int,
    start: Array | None = None,
    trace_every: int | None = None,
    start_courses: Array | None = None,
    cores: int = 1,
    watch: Callable[[Progress], AbstractContextManager[object]] = nullcontext,
) -> Result:
    """Search, then price and check the plan from scratch. The search alone runs within `watch`."""
    solver = solver_named(settings.solver)
    refuse_unfit(case, settings)
    seed, given = check_seed(seed), None if start is None else _check_start(case, settings, start, start_courses)
    make_ready(case, settings, cores)
    progress = progress_for(settings, trace_every, cores)
    # A search chooses anew what the starting plan has chosen.
    case = replace(case, chosen=Chosen()) if any(case.chosen) else case
    searched, for_connections = without_connection_cost(case)
    with watch(progress), progress.leaving_out(for_connections):
        if case.network and not solver.takes_networks:
            found = found_on_feeder(case, solver.search(as_feeder(case), settings, seed, progress, None))
        else:
            found = solver.search(searched, settings, seed, progress, to_search_from(given) if given else None)
        seconds = progress.seconds
    found = found._replace(front=found.front + np.array([for_connections, 0]))
    attempt = audited(found.case or case, found.plan, found.courses)
    if found.is_priced:
        progress.compare(progress.best_cost, attempt.cost_total if attempt.feasible else math.inf)
    for plan, (investment, losses) in zip(found.front_ends, [*found.front[:1], *found.front[-1:]], strict=True):
        end = audited(case, plan)
        progress.compare(investment, end.cost_investment)
        progress.compare(investment + losses, end.cost_total if end.feasible else math.inf)
    bound = disputed(progress.disputes[0]) if progress.disputes else Bound(None)
    proven = (found.proven or (not attempt.feasible and bool(shortfall(case)))) and not progress.disputes
    if given and given.feasible and not (attempt.feasible and attempt.merit <= given.merit):
        attempt = given
    # The history must lead to the plan that is returned, even if the solver has no cost for it.
    if attempt.feasible and (
        not progress.history or (attempt is given and (case.has_budget or given.cost_total < progress.best_cost))
    ):
        note_best(progress, attempt)
    radial = None
    if found.radial_plan is not None:
        radial = audited(case.varied({"limits.n_minus_1": False}), found.radial_plan)
    history = progress.history if attempt.feasible else []
    counts = progress.generation, progress.evaluations, seconds
    stopped = progress.stops[0].is_set() and not proven
    return Result(
        settings.name,
        seed,
        attempt,
        proven,
        *counts,
        history,
        radial,
        progress.trace,
        stopped,
        bound,
        found.front,
        given,
    )
