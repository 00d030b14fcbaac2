"""Compiling and loading the kernels that a search needs, before its clock starts."""

from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from gapower.audit.assess import assess
from gapower.case.model import Case
from gapower.folders import CONF_DIR
from gapower.inputs.cases import load_case
from gapower.kernels.compile import compile_once
from gapower.kernels.helpers import compile_apart
from gapower.solvers.base import SolverSettings, progress_for
from gapower.solvers.cores import count_cores
from gapower.solvers.progress import STOP_RULES
from gapower.solvers.registry import solver_named

# By its path, since a case of the same name in the working folder would win.
TOY = CONF_DIR / "case" / "yangling.yaml"
# It binds, so that the kernels for the voltage run too.
_TOY_VOLTAGE_DROP = 0.02
# A toy with junctions.
_TOWN, _TOY_HOUSES = CONF_DIR / "case" / "town.yaml", 4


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
            assess(toy, solver.search(toy, brief, 0, progress_for(brief, 1), None).plan)
        _loaded.add(kernels)
