"""Finding a front within a time limit: a proof where one may succeed, and otherwise searches."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from numbers import Real
from threading import Event
from typing import Any

from gapower.audit.assessment import Assessment
from gapower.case.features import OPTIONAL_LOADS, POLES, SHARED_ROUTES, SUPPLY, named
from gapower.case.model import Case
from gapower.solvers.base import disputed
from gapower.solvers.compiling import make_ready
from gapower.solvers.front.exact import can_prove, make_ready_to_prove, prove_front
from gapower.solvers.front.points import Front, on_the_front
from gapower.solvers.front.weighted import Searches
from gapower.solvers.progress import Progress
from gapower.solvers.registry import preset_settings, refuse_unfit
from gapower.system.errors import InputError
from gapower.tuning import front as tuning


def check_time_limit(seconds: Any, name: str) -> float:
    if seconds is None:
        return tuning.TIME_LIMIT_S
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not 0 < float(seconds) < math.inf:
        raise InputError(f"{name}: must be a number of seconds above 0, not {seconds!r}")
    return float(seconds)


def refuse_front(case: Case) -> None:
    refusal = f"case '{case.name}': a front does not go with"
    if case.network:
        raise InputError(f"{refusal} a network; sweep economics.energy_price instead")
    if unknown := case.features & (POLES | OPTIONAL_LOADS | {SUPPLY, SHARED_ROUTES, "transformers"}):
        raise InputError(f"{refusal} {named(unknown)}")
    refuse_unfit(case, preset_settings("memetic"))


def find_front(
    case: Case,
    time_limit_s: float,
    seed: int,
    cores: int,
    watch: Callable[[Progress], AbstractContextManager[object]] = nullcontext,
) -> Front:
    refuse_front(case)
    memetic = preset_settings("memetic")
    progress, is_proven = Progress(time_limit_s, cores=cores, stops=(Event(),)), False
    plans: list[Assessment] = []
    if can_prove(case):
        with progress.paused():
            make_ready_to_prove()
        with watch(progress), progress.part(tuning.EXACT_SHARE) as own:
            plans, is_proven = prove_front(case, own)
    warnings = [str(disputed(cause).warning) for cause in progress.disputes[:1]]
    if not (is_proven or progress.stops[0].is_set()):
        with progress.paused():
            make_ready(case, memetic, cores)
        with watch(progress):
            (searches := Searches(case, plans, seed, progress)).run()
        plans, warnings = searches.plans, warnings + searches.warnings[:1]
    return Front(case, on_the_front(plans), is_proven, progress.seconds, warnings)
