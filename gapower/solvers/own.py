"""A user's own algorithm: `function(problem, seed, **keys)`, named by `_target_` or handed to `solve`."""

import inspect
import random
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from copy import deepcopy
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np
from pydantic import Field, model_serializer

from gapower.case.features import AC, BASIC
from gapower.case.model import Array, Case
from gapower.solvers.base import TARGET, Found, IterativeSettings, Solver, cannot_count_feeders
from gapower.solvers.genes import too_many_choices
from gapower.solvers.network import network_of
from gapower.solvers.problem import DIRECT_TYPES, NEIGHBOURS, Problem, Stopped, kernels_for
from gapower.solvers.progress import STOP_RULES, Progress
from gapower.solvers.snapshot import Snapshot, take_snapshot
from gapower.system.errors import InputError, suggest
from gapower.system.files import jsonable

# These mean what the function says if it has an argument of that name: only it knows what its generation is.
_CLAIMABLE = ("generations", "stagnation", "neighbours", "solver")
_SHARED = ("name", *STOP_RULES, "neighbours", "solver")
# Hydra users add these so that `instantiate` does not call the function at once.
_INSTANTIATE_KEYS = ("_partial_", "_convert_", "_recursive_")


@dataclass(frozen=True)
class Algorithm:
    target: str | Callable[..., object]
    keys: dict[str, Any] = field(default_factory=dict)
    snapshot: Snapshot | None = None

    @contextmanager
    def loaded(self) -> Iterator[Callable[..., object]]:
        with self.snapshot.importable() if self.snapshot else nullcontext():
            yield self.target if callable(self.target) else _imported(self.target)

    def arguments(self) -> dict[str, Any]:
        """New for each trial, so that none sees what another did to a list. Inner `_target_`s become objects."""
        if not self.snapshot:
            return self.keys
        if _targets(self.keys):
            from hydra.utils import instantiate

            return instantiate(self.keys, _convert_="all")
        return deepcopy(self.keys)


class OwnSettings(IterativeSettings):
    neighbours: int = Field(NEIGHBOURS, ge=1, le=1000)
    algorithm: Any = Field(exclude=True)

    @model_serializer(mode="wrap")
    def _flat(self, standard: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        """As the algorithm's file has it. The hash of the source makes an edited algorithm a new one."""
        algorithm = self.algorithm
        source = {TARGET: algorithm.target, "source_hash": algorithm.snapshot.digest} if algorithm.snapshot else {}
        return standard(self) | jsonable(algorithm.keys) | source


def own_settings(values: Mapping[str, Any], folders: Sequence[Path] = ()) -> OwnSettings:
    """`values` holds `_target_`, a function or its dotted name. Modules are looked for in `folders` too."""
    target, snapshot = values[TARGET], None
    values = {key: value for key, value in values.items() if key not in (TARGET, *_INSTANTIATE_KEYS)}
    if not callable(target):
        if not (isinstance(target, str) and "." in target and all(map(str.isidentifier, target.split(".")))):
            raise InputError(f"algo.{TARGET}: must be MODULE.FUNCTION, not {target!r}")
        snapshot = take_snapshot([target, *_targets(values)], [Path(), *folders])
    with Algorithm(target, snapshot=snapshot).loaded() as function:
        name, signature = getattr(function, "__name__", type(function).__name__), _signature(function)
    named = list(signature.parameters)[2:]
    keys = {key: value for key, value in values.items() if key not in _SHARED or key in named}
    _check_arguments(name, signature, keys)
    shared = {key: values[key] for key in _SHARED if key in values and not (key in named and key in _CLAIMABLE)}
    fixed = {"solver": "own", "algorithm": Algorithm(target, keys, snapshot)}
    return OwnSettings.parse({"name": name, **dict.fromkeys(STOP_RULES), **shared, **fixed}, "algo.")


def _targets(value: Any) -> list[str]:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    own = [value[TARGET]] if isinstance(value, dict) and isinstance(value.get(TARGET), str) else []
    return [*own, *(target for each in inner for target in _targets(each))]


def _imported(target: str) -> Callable[..., object]:
    module, _, name = target.rpartition(".")
    try:
        owner = resolve_name(module)
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}{_place(error)}"
        raise InputError(f"algo.{TARGET}: importing {module} failed with {cause}") from error
    if not callable(function := getattr(owner, name, None)):
        known = [key for key, value in vars(owner).items() if inspect.isfunction(value)] or ["none"]
        raise InputError(f"algo.{TARGET}: {module} has no function '{name}'; {suggest(name, known)}")
    return function


def _signature(function: Callable[..., object]) -> inspect.Signature:
    try:
        return inspect.signature(function)
    except ValueError:
        # Compiled functions may not tell theirs.
        return inspect.signature(lambda problem, seed, **keys: None)


def _check_arguments(name: str, signature: inspect.Signature, keys: Mapping[str, Any]) -> None:
    parameters = list(signature.parameters.values())
    if all(each.kind != each.VAR_KEYWORD for each in parameters):
        known = [*(each.name for each in parameters[2:]), *_SHARED]
        if unknown := [key for key in keys if key not in known]:
            raise InputError(
                *(f"algo.{key}: {name} has no such argument; {suggest(str(key), known)}" for key in unknown)
            )
    try:
        signature.bind("problem", "seed", **keys)
    except TypeError as error:
        raise InputError(f"algo: {name} is called as {name}(problem, seed, **keys of its file): {error}") from None


def _place(error: BaseException) -> str:
    """The innermost line that is neither ours nor a library's."""
    ours = (str(Path(__file__).parents[1]), str(Path(inspect.__file__).parent), "<")
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not frame.filename.startswith(ours) and "-packages" not in frame.filename:
            return f" ({frame.filename}, line {frame.lineno})"
    return ""


@contextmanager
def _seeded_globals(seed: int) -> Iterator[None]:
    """Many libraries draw from these, and a trial must not depend on the one before it."""
    python, numpy = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(np.random.SeedSequence(seed).generate_state(2))
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)


def prepare(case: Case, settings: OwnSettings) -> None:
    if _targets(settings.algorithm.keys):
        import_module("hydra.utils")
    with settings.algorithm.loaded():
        kernels_for(case, settings.neighbours)


def search(case: Case, settings: OwnSettings, seed: int, progress: Progress, start: Array | None) -> Found:
    problem = Problem(case, settings.neighbours, progress)
    with settings.algorithm.loaded() as function, _seeded_globals(seed):
        try:
            function(problem, seed, **settings.algorithm.arguments())
        except SystemExit as error:
            raise RuntimeError(f"the algorithm called exit({error.code!r}){_place(error)}") from error
        except (Stopped, Exception) as error:
            # A library may have wrapped the stop in an error of its own.
            if not problem.stopped:
                error.add_note(_place(error).strip())
                raise
    return Found(problem.nearest_plan())


def _rehearse(problem: Problem, seed: int) -> None:
    for kind in DIRECT_TYPES:
        problem.evaluate(problem.repair(problem.random(2, seed)).astype(kind))


SOLVER = Solver(
    OwnSettings,
    search,
    prepare,
    BASIC | {AC},
    rehearsal={"algorithm": Algorithm(_rehearse)},
    objection=lambda case, settings: (
        cannot_count_feeders(case) or too_many_choices(network_of(case, settings.neighbours))
    ),
    evaluates_plans=True,
)
