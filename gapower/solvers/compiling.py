"""Compiling and loading the kernels that a search needs, before its clock starts."""

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from gapower.audit.assess import assess
from gapower.case.features import N_MINUS_1, NO_CROSSINGS
from gapower.case.model import Case
from gapower.case.parts import without_connection_cost
from gapower.case.poles import unstaked
from gapower.case.supply import with_intakes
from gapower.case.synthetic import toy_case
from gapower.configs.presets import preset_names
from gapower.kernels.helpers import compile_apart
from gapower.kernels.storing import compile_once, is_compiled
from gapower.solvers.base import SolverSettings, progress_for
from gapower.solvers.cores import count_cores
from gapower.solvers.laid.feeder import as_feeder
from gapower.solvers.laid.search import load_laid_kernels
from gapower.solvers.local.graph import has_conflicts
from gapower.solvers.memetic import MemeticSettings, first_tree_settings
from gapower.solvers.poles.search import first_tree_case, load_pole_kernels
from gapower.solvers.poles.sizing import SIZING
from gapower.solvers.poles.village import without_poles
from gapower.solvers.problem import NEIGHBOURS, Problem
from gapower.solvers.progress import STOP_RULES
from gapower.solvers.registry import preset_settings, solver_named

# What a toy may stand for. The kernels for no crossings serve a choice of sources too.
_GROUNDS = ["", "junctions", "ground"]
_TOY_JUNCTIONS = 3


class _Kernels(NamedTuple):
    """A set of a solver's kernels: those that it calls on one toy."""

    solver: str
    form: str
    n_minus_1: bool
    ground: str
    detailed: bool

    def __str__(self) -> str:
        return " ".join(
            filter(None, (self.solver, self.form, "N-1" * self.n_minus_1, self.ground, "detailed" * self.detailed))
        )


# Those that this process holds.
_loaded: set[_Kernels] = set()


def _sets_of(settings: SolverSettings, n_minus_1: bool, grounds: list[str], detailed: bool) -> list[_Kernels]:
    """A search under N-1 begins with a radial one."""
    solver = solver_named(settings.solver)
    known, form = solver.features, solver.form(settings)[0]
    grounds = grounds if grounds and NO_CROSSINGS in known else [""]
    steps = [False, True] if n_minus_1 and N_MINUS_1 in known else [False]
    apart = detailed and solver.has_detailed_kernels
    return [_Kernels(settings.solver, form, step, ground, apart) for step in steps for ground in grounds]


def _needed(case: Case, settings: SolverSettings) -> dict[_Kernels, SolverSettings]:
    limits, has_junctions = case.settings.limits, bool(case.is_junction.any())
    chooses = case.chooses_sources or case.has_streets or case.supply is not None
    needs_ground = has_conflicts(case) or (chooses and not has_junctions)
    grounds = ["junctions"] * has_junctions + ["ground"] * needs_ground
    needed = dict.fromkeys(_sets_of(settings, limits.n_minus_1, grounds, case.is_detailed), settings)
    if case.supply:
        no_intakes = np.zeros((len(case.scenarios), 0), complex)
        needed |= _needed(with_intakes(case.supply, case, np.zeros(0, int), no_intakes), settings)
    return needed


def compile_for(case: Case, settings: SolverSettings, cores: int | None = None) -> None:
    """Make sure that the kernels are in the cache, without loading them if they are."""
    if _is_searched_as_laid(case, settings):
        load_laid_kernels()
    elif case.settings.poles:
        make_ready(case, settings, cores)
    else:
        _compile(_needed(as_feeder(case) if case.network else case, settings), cores)


def _is_searched_as_laid(case: Case, settings: SolverSettings) -> bool:
    return case.network is not None and solver_named(settings.solver).takes_networks


def compile_all(cores: int | None) -> None:
    # These functions stand for users' own algorithms and operators.
    own = preset_settings(lambda problem, seed: None), preset_settings("decoded", {"start": lambda *given: None})
    every = [*map(preset_settings, preset_names("algo")), *own]
    sets = {
        kernels: each
        for each in every
        for detailed in (False, True)
        for kernels in _sets_of(each, True, _GROUNDS, detailed)
    }
    _compile(sets, count_cores(cores))
    problem = Problem(toy_case({}), NEIGHBOURS)
    problem.size(problem.random(1, 0))
    load_laid_kernels()
    load_pole_kernels()


def make_ready(case: Case, settings: SolverSettings, cores: int | None = None) -> None:
    """All that a search needs and its clock must not count."""
    if case.network and not _is_searched_as_laid(case, settings):
        case = as_feeder(case)
    case = without_connection_cost(case)[0]
    if case.network:
        load_laid_kernels()
    elif case.settings.poles:
        assert isinstance(settings, MemeticSettings)
        load_pole_kernels()
        make_ready(toy_case({}), SIZING, cores)
        if case.supply:
            make_ready(without_poles(case), settings, cores)
        if (plain := first_tree_case(replace(unstaked(case), supply=None))[0]).is_load.any():
            make_ready(plain, first_tree_settings(case, settings), cores)
    elif not _loaded.issuperset(needed := _needed(case, settings)):
        _compile(needed, cores)
        for kernels in needed:
            _load(settings, kernels)
    solver_named(settings.solver).prepare(case, settings)


def _compile(sets: dict[_Kernels, SolverSettings], cores: int | None) -> None:
    @cache
    def compile_slow_calls() -> None:
        # Those under N-1 take longest.
        missing = sorted((each for each in sets if not is_compiled(str(each))), key=lambda each: not each.n_minus_1)
        groups = [group for each in missing for group in solver_named(each.solver).slow_calls(_toy(each))]
        compile_apart(groups, count_cores(cores))

    def exercise(kernels: _Kernels) -> None:
        compile_slow_calls()
        _load(sets[kernels], kernels)

    for kernels in sets:
        compile_once(str(kernels), partial(exercise, kernels))


def _toy(kernels: _Kernels) -> Case:
    limits: dict[str, float] = {"n_minus_1": kernels.n_minus_1, "no_crossings": kernels.ground == "ground"}
    limits |= {"voltage_rise": 0.01} if kernels.detailed else {}
    return toy_case(limits, _TOY_JUNCTIONS * (kernels.ground == "junctions"))


def _load(settings: SolverSettings, kernels: _Kernels) -> None:
    """Run a solver on a toy, so that no trial's clock includes compiling or loading its kernels."""
    if kernels not in _loaded:
        solver, toy = solver_named(settings.solver), _toy(kernels)
        brief = settings.model_copy(update=dict.fromkeys(STOP_RULES) | solver.rehearsal | solver.form(settings)[1])
        solver.prepare(toy, brief)
        assess(toy, solver.search(toy, brief, 0, progress_for(brief, 1), None).plan)
        _loaded.add(kernels)
