"""A user's function with its keys, named by `_target_` or handed over in Python: finding, checking and calling it."""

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

from gapower.configs.keys import TARGET
from gapower.solvers.problem import Problem, Stopped
from gapower.solvers.snapshot import Snapshot, take_snapshot
from gapower.system.errors import InputError, suggest
from gapower.system.files import jsonable

# Hydra users add these so that `instantiate` does not call the function at once.
_INSTANTIATE_KEYS = ("_partial_", "_convert_", "_recursive_")
SOURCE_HASH = "source_hash"


@dataclass(frozen=True, eq=False)
class Function:
    target: str | Callable[..., object]
    keys: dict[str, Any] = field(default_factory=dict)
    snapshot: Snapshot | None = None
    section: str = "algo"  # Where its keys stand in the config.

    @contextmanager
    def loaded(self) -> Iterator[Callable[..., Any]]:
        with self.snapshot.importable() if self.snapshot else nullcontext():
            yield self.target if callable(self.target) else _imported(self.target, self.section)

    def prepare(self) -> None:
        """Import it, which no trial's clock should count."""
        if _targets(self.keys):
            import_module("hydra.utils")
        with self.loaded():
            pass

    def arguments(self) -> dict[str, Any]:
        """New for each trial, so that none sees what another did to a list. Inner `_target_`s become objects."""
        if not self.snapshot:
            return self.keys
        if _targets(self.keys):
            from hydra.utils import instantiate

            return instantiate(self.keys, _convert_="all")
        return deepcopy(self.keys)

    def as_written(self) -> dict[str, Any]:
        """The hash of the source makes an edited function a new one."""
        source = {TARGET: self.target, SOURCE_HASH: self.snapshot.digest} if self.snapshot else {}
        return jsonable(self.keys) | source

    def name_and_signature(self) -> tuple[str, inspect.Signature]:
        with self.loaded() as function:
            try:
                signature = inspect.signature(function)
            except ValueError:
                # Compiled functions may not tell theirs.
                signature = inspect.signature(lambda *given, **keys: None)
            return getattr(function, "__name__", type(function).__name__), signature

    def check_arguments(self, given: Sequence[str], other_keys: Sequence[str] = ()) -> None:
        """That it can be called with the arguments that are named in `given`, and its keys."""
        name, signature = self.name_and_signature()
        parameters = list(signature.parameters.values())
        if all(each.kind != each.VAR_KEYWORD for each in parameters):
            known = [*(each.name for each in parameters[len(given) :]), *other_keys]
            causes = [
                f"{self.section}.{key}: {name} has no such argument; {suggest(str(key), known or ['none'])}"
                for key in self.keys
                if key not in known
            ]
            if causes:
                raise InputError(*causes)
        try:
            signature.bind(*given, **self.keys)
        except TypeError as error:
            call = f"{name}({', '.join(given)}, **keys of its file)"
            raise InputError(f"{self.section}: {name} is called as {call}: {error}") from None


def find_function(values: Mapping[str, Any], folders: Sequence[Path], section: str = "algo") -> Function:
    """`values` holds `_target_`, a function or its dotted name. Modules are looked for in `folders` too.

    To run source that was stored, pass its `Snapshot` in place of the hash. No file of settings can hold one.
    """
    target, snapshot = values.get(TARGET), None
    keys = {key: value for key, value in values.items() if key not in (TARGET, *_INSTANTIATE_KEYS)}
    if isinstance(keys.get(SOURCE_HASH), Snapshot):
        snapshot = keys.pop(SOURCE_HASH)
    elif not callable(target):
        if not (isinstance(target, str) and "." in target and all(map(str.isidentifier, target.split(".")))):
            raise InputError(f"{section}.{TARGET}: must be MODULE.FUNCTION, not {target!r}")
        snapshot = take_snapshot([target, *_targets(keys)], [Path(), *folders], f"{section}.{TARGET}")
    return Function(values[TARGET], keys, snapshot, section)


def _targets(value: Any) -> list[str]:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    own = [value[TARGET]] if isinstance(value, dict) and isinstance(value.get(TARGET), str) else []
    return [*own, *(target for each in inner for target in _targets(each))]


def _imported(target: str, section: str) -> Callable[..., object]:
    module, _, name = target.rpartition(".")
    try:
        owner = resolve_name(module)
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}{_place(error)}"
        raise InputError(f"{section}.{TARGET}: importing {module} failed with {cause}") from error
    if not callable(function := getattr(owner, name, None)):
        known = [key for key, value in vars(owner).items() if inspect.isfunction(value)] or ["none"]
        raise InputError(f"{section}.{TARGET}: {module} has no function '{name}'; {suggest(name, known)}")
    return function


def _place(error: BaseException) -> str:
    """The innermost line that is neither ours nor a library's."""
    ours = (str(Path(__file__).parents[1]), str(Path(inspect.__file__).parent), "<")
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not frame.filename.startswith(ours) and "-packages" not in frame.filename:
            return f" ({frame.filename}, line {frame.lineno})"
    return ""


@contextmanager
def running_users_code(problem: Problem, seed: int) -> Iterator[None]:
    """It ends quietly where the problem stops it, and any other error learns the user's line.

    Many libraries draw from the global generators, and a trial must not depend on the one before it.
    """
    python, numpy = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(np.random.SeedSequence(seed).generate_state(2))
    try:
        yield
    except SystemExit as error:
        raise RuntimeError(f"the algorithm called exit({error.code!r}){_place(error)}") from error
    except (Stopped, Exception) as error:
        # A library may have wrapped the stop in an error of its own.
        if not problem.stopped:
            error.add_note(_place(error).strip())
            raise
    finally:
        random.setstate(python)
        np.random.set_state(numpy)
