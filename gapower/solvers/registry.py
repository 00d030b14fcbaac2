"""Finding a solver and its settings by name, and whether it can take a case."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gapower.case.features import LAID, named
from gapower.case.model import Case
from gapower.configs.keys import TARGET, with_overrides
from gapower.configs.presets import preset, preset_names
from gapower.solvers.base import Solver, SolverSettings, cannot_hang_services
from gapower.solvers.laid.feeder import as_feeder, beyond_a_feeder
from gapower.system.errors import InputError, suggest
from gapower.system.threads import SETTINGS_LOCK


@cache
def solver_named(name: str) -> Solver:
    """A solver is a module of this package with a `SOLVER`."""
    module = f"gapower.solvers.{name}"
    # Each kernel that is imported changes a setting of numba for a moment.
    with SETTINGS_LOCK:
        is_solver = name.isidentifier() and find_spec(module) and hasattr(import_module(module), "SOLVER")
    if not is_solver:
        known = {preset("algo", algo)["solver"] for algo in preset_names("algo")}
        raise InputError(f"algo.solver: unknown solver '{name}'; {suggest(name, sorted(known))}")
    return import_module(module).SOLVER


def parse_settings(values: Mapping[str, Any], folders: Sequence[Path] = ()) -> SolverSettings:
    if TARGET not in values and values.get("solver") in (None, "own"):
        raise InputError(f"algo: needs {TARGET}: MODULE.FUNCTION, or a preset to build on, as in defaults: [annealed]")
    return solver_named("own" if TARGET in values else str(values["solver"])).settings.from_config(values, folders)


def preset_settings(algo: str | Callable[..., object], overrides: Mapping[str, Any] | None = None) -> SolverSettings:
    if callable(algo):
        return parse_settings({**(overrides or {}), TARGET: algo})
    return parse_settings(with_overrides(preset("algo", algo), overrides or {}))


def objection(case: Case, settings: SolverSettings) -> str | None:
    """Why this solver cannot take this case, if it cannot."""
    solver = solver_named(settings.solver)
    if case.network and not solver.takes_networks and not case.features - LAID:
        if part := beyond_a_feeder(case):
            return f"it cannot plan a network with {part}; use algo=memetic"
        case = as_feeder(case)
    if unknown := case.features - (LAID if case.network else solver.features):
        verb = "enforce" if all(name.startswith("limits.") for name in unknown) else "plan with"
        advice = "; use algo=memetic" * (unknown <= solver_named("memetic").features and not case.network)
        return f"it cannot {verb} {named(unknown)}{advice}"
    return cannot_hang_services(case) or solver.objection(case, settings)


def refuse_unfit(case: Case, settings: SolverSettings) -> None:
    if reason := objection(case, settings):
        raise InputError(f"algo={settings.name} cannot solve case '{case.name}': {reason}")
