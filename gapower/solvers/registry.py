"""Finding a solver by name, and the one way to run it."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from gapower.audit.advice import headlines
from gapower.audit.assess import Assessment, assess
from gapower.case.candidates import on_street_points
from gapower.case.merging import merged
from gapower.case.model import Array, Case
from gapower.case.routing import courses_between, routes_between
from gapower.case.settings import Limits
from gapower.errors import InputError, suggest
from gapower.inputs.cases import load_case
from gapower.kernels.compile import compile_once
from gapower.kernels.helpers import compile_apart
from gapower.presets import preset, preset_names
from gapower.schema import CONF_DIR, with_overrides
from gapower.solvers.base import STOP_RULES, TARGET, Bound, Progress, Solver, SolverSettings, Step, check_seed
from gapower.solvers.cores import count_cores
from gapower.solvers.trace import Sample

# These keys only qualify `n_minus_1`.
_QUALIFIERS = {"emergency_voltage_drop", "parallel_ties"}
# By its path, since a case of the same name in the working folder would win.
TOY = CONF_DIR / "case" / "yangling.yaml"
# It binds, so that the kernels for the voltage run too.
_TOY_VOLTAGE_DROP = 0.02
# A toy with junctions.
_TOWN, _TOY_HOUSES = CONF_DIR / "case" / "town.yaml", 4


@dataclass(frozen=True, eq=False)
class Result:
    """What a search found. `best` is None when no plan was feasible; `attempt` then shows the nearest miss."""

    algo: str
    seed: int
    attempt: Assessment
    proven: bool
    generations: int
    evaluations: int
    seconds: float
    history: list[Step] = field(repr=False)
    radial: Assessment | None = field(repr=False)  # The best plan without security, where that was asked for.
    trace: list[Sample] = field(repr=False)
    stopped: bool = field(default=False, repr=False)  # By the user, before any stop rule held.
    bound: Bound = field(default=Bound(None), repr=False)

    @property
    def feasible(self) -> bool:
        return self.attempt.feasible

    @property
    def best(self) -> Assessment | None:
        return self.attempt if self.feasible else None

    @property
    def cost_total(self) -> float | None:
        return self.attempt.cost_total if self.feasible else None

    @property
    def lower_bound(self) -> float | None:
        return self.bound.cost

    @property
    def gap(self) -> float | None:
        return self.bound.gap(self.cost_total)


@cache
def solver_named(name: str) -> Solver:
    """A solver is a module of this package with a `SOLVER`."""
    module = f"gapower.solvers.{name}"
    if not (name.isidentifier() and find_spec(module) and hasattr(import_module(module), "SOLVER")):
        known = {preset("algo", algo)["solver"] for algo in preset_names("algo")}
        raise InputError(f"algo.solver: unknown solver '{name}'; {suggest(name, sorted(known))}")
    return import_module(module).SOLVER


def parse_settings(values: Mapping[str, Any], folders: Sequence[Path] = ()) -> SolverSettings:
    """The module of a user's own algorithm is looked for in `folders` too."""
    if TARGET in values:
        from gapower.solvers.own import own_settings

        return own_settings(values, folders)
    if values.get("solver") in (None, "own"):
        raise InputError(f"algo: needs {TARGET}: MODULE.FUNCTION, or a preset to build on, as in defaults: [annealed]")
    return solver_named(str(values["solver"])).settings.parse(values, "algo.")


def preset_settings(algo: str | Callable[..., object], overrides: Mapping[str, Any] | None = None) -> SolverSettings:
    if callable(algo):
        return parse_settings({**(overrides or {}), TARGET: algo})
    return parse_settings(with_overrides(preset("algo", algo), overrides or {}))


def objection(case: Case, settings: SolverSettings) -> str | None:
    """Why this solver cannot take this case, if it cannot."""
    solver = solver_named(settings.solver)
    for key, info in Limits.model_fields.items():
        if getattr(case.settings.limits, key) != info.default and key not in solver.limits | _QUALIFIERS:
            return f"it cannot enforce limits.{key}; use algo=memetic"
    return solver.objection(case, settings)


def refuse_unfit(case: Case, settings: SolverSettings) -> None:
    if reason := objection(case, settings):
        raise InputError(f"algo={settings.name} cannot solve case '{case.name}': {reason}")


class _Kernels(NamedTuple):
    """A set of a solver's kernels. `terrain` stands for junctions, a choice of sources or no crossings."""

    solver: str
    n_minus_1: bool
    terrain: bool

    def __str__(self) -> str:
        return self.solver + " N-1" * self.n_minus_1 + " ground" * self.terrain


# Those that this process holds.
_loaded: set[_Kernels] = set()


def _kernels_for(case: Case, settings: SolverSettings) -> _Kernels:
    limits, knows_terrain = case.settings.limits, "no_crossings" in solver_named(settings.solver).limits
    has_terrain = limits.no_crossings or case.chooses_sources or bool(case.is_junction.any())
    return _Kernels(settings.solver, limits.n_minus_1, knows_terrain and has_terrain)


def compile_for(case: Case, settings: SolverSettings, cores: int | None = None) -> None:
    """Make sure that the kernels are in the cache, without loading them if they are."""
    needed = _kernels_for(case, settings)

    @cache
    def compile_slow_calls() -> None:
        slow_calls = solver_named(settings.solver).slow_calls
        compile_apart([group for toy in _toys(needed) for group in slow_calls(toy)], count_cores(cores))

    def exercise(kernels: _Kernels) -> None:
        compile_slow_calls()
        _load(settings, kernels)

    for kernels in dict.fromkeys([needed._replace(n_minus_1=False), needed]):
        compile_once(str(kernels), partial(exercise, kernels))


def make_ready(case: Case, settings: SolverSettings, cores: int | None = None) -> None:
    """All that a search needs and its clock must not count."""
    compile_for(case, settings, cores)
    _load(settings, _kernels_for(case, settings))
    solver_named(settings.solver).prepare(case, settings)


def _toys(kernels: _Kernels) -> list[Case]:
    keys = {"limits.voltage_drop": _TOY_VOLTAGE_DROP, "limits.n_minus_1": kernels.n_minus_1}
    toys: list[tuple[Path, dict[str, Any]]] = [(TOY, {})]
    if kernels.terrain:
        toys = [(TOY, {"limits.no_crossings": True}), (_TOWN, {"synthetic.loads": _TOY_HOUSES})]
    return [load_case(path, keys | own) for path, own in toys]


def _load(settings: SolverSettings, kernels: _Kernels) -> None:
    """Run a solver on toys, so that no trial's clock includes compiling or loading its kernels."""
    if kernels not in _loaded:
        solver = solver_named(settings.solver)
        brief = settings.model_copy(update=dict.fromkeys(STOP_RULES) | solver.rehearsal)
        for toy in _toys(kernels):
            solver.prepare(toy, brief)
            assess(toy, solver.search(toy, brief, 0, _progress(brief, 1), None).plan)
        _loaded.add(kernels)


def _progress(settings: SolverSettings, trace_every: int | None, cores: int = 1) -> Progress:
    rules: dict[str, Any] = {key: getattr(settings, key, None) for key in STOP_RULES}
    return Progress(**rules, trace_every=trace_every, cores=cores, stops=(Event(),))


def _check_start(case: Case, settings: SolverSettings, start: Array, courses: Array | None) -> Assessment:
    if not solver_named(settings.solver).takes_start:
        raise InputError(f"algo={settings.name} cannot start from a given plan; use algo=memetic")
    given = assess(case, start, courses=courses)
    if broken := [each for each in given.violations if each.limit in ("connectivity", "radiality", "parallel_ties")]:
        raise InputError(*(f"the starting plan cannot be used: {line}" for line in headlines(broken)))
    return given


def _to_search_from(given: Assessment) -> Array:
    """Its supplied lines and its ties, on routes that a search may use."""
    case = given.case
    if case.has_streets:
        given = assess(case, on_street_points(case, given.plan))
    plan, supplied = given.plan, given.state.supplied(case)
    is_used = plan["normally_open"] & supplied[plan["start"]] & supplied[plan["end"]]
    is_used[given.state.line] = True
    is_used &= np.isfinite(routes_between(case, plan["start"], plan["end"])["length_km"])
    if not is_used[given.state.line].all():
        raise InputError("the starting plan cannot be used: it has a line between nodes that no way joins")
    return plan[is_used]


def _audited(case: Case, plan: Array, courses: Array | None = None) -> Assessment:
    if case.has_streets:
        plan, courses = merged(case, plan, courses_between(case, plan["start"], plan["end"], courses))
    return assess(case, plan, courses=courses)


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
    progress = _progress(settings, trace_every, cores)
    with watch(progress):
        found = solver.search(case, settings, seed, progress, _to_search_from(given) if given else None)
        seconds = progress.seconds
    attempt = _audited(case, found.plan, found.courses)
    if given and given.feasible and not (attempt.feasible and attempt.cost_total <= given.cost_total):
        attempt = given
    # The audit has the last word, should a kernel disagree about a plan at the very edge of a limit.
    if attempt.feasible and not math.isclose(progress.best_cost, attempt.cost_total, rel_tol=1e-8):
        progress.improve(attempt.cost_total, True)
    radial = None
    if found.radial_plan is not None:
        radial = _audited(case.varied({"limits.n_minus_1": False}), found.radial_plan)
    history = progress.history if attempt.feasible else []
    counts = progress.generation, progress.evaluations
    stopped = progress.stops[0].is_set() and not found.proven
    return Result(
        settings.name, seed, attempt, found.proven, *counts, seconds, history, radial, progress.trace, stopped
    )
