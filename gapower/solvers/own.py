"""A user's own algorithm: `function(problem, seed, **keys)`, named by `_target_` or handed to `solve`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_serializer

from gapower.case.features import AC, BASIC, DETAILED
from gapower.case.model import Array, Case
from gapower.solvers.base import Found, IterativeSettings, Solver, cannot_count_feeders
from gapower.solvers.functions import Function, find_function, running_users_code
from gapower.solvers.genes import too_many_choices
from gapower.solvers.network import network_of
from gapower.solvers.problem import NEIGHBOURS, Problem, kernels_for, rehearse
from gapower.solvers.progress import STOP_RULES, Progress

# These mean what the function says if it has an argument of that name: only it knows what its generation is.
_CLAIMABLE = ("generations", "stagnation", "neighbours", "solver")
_SHARED = ("name", *STOP_RULES, "neighbours", "solver")
DEFAULTS = {**dict.fromkeys(STOP_RULES), "neighbours": NEIGHBOURS, "solver": "own"}


class OwnSettings(IterativeSettings):
    neighbours: int = Field(NEIGHBOURS, ge=1, le=1000)
    algorithm: Any = Field(exclude=True)

    @model_serializer(mode="wrap")
    def _flat(self, standard: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        """As the algorithm's file has it."""
        return standard(self) | self.algorithm.as_written()

    @property
    def functions(self) -> dict[str, Function]:
        return {"algorithm": self.algorithm}

    @classmethod
    def from_config(cls, values: Mapping[str, Any], folders: Sequence[Path]) -> Self:
        function = find_function(values, folders)
        name, signature = function.name_and_signature()
        named = list(signature.parameters)[2:]
        keys = {key: value for key, value in function.keys.items() if key not in _SHARED or key in named}
        (function := replace(function, keys=keys)).check_arguments(("problem", "seed"), _SHARED)
        shared = {key: values[key] for key in _SHARED if key in values and not (key in named and key in _CLAIMABLE)}
        return cls.parse({"name": name, **DEFAULTS, **shared, "solver": "own", "algorithm": function}, "algo.")


def prepare(case: Case, settings: OwnSettings) -> None:
    settings.algorithm.prepare()
    kernels_for(case, settings.neighbours)


def search(case: Case, settings: OwnSettings, seed: int, progress: Progress, start: Array | None) -> Found:
    problem = Problem(case, settings.neighbours, progress)
    with settings.algorithm.loaded() as function, running_users_code(problem, seed):
        function(problem, seed, **settings.algorithm.arguments())
    return problem.leader.found()


def _objection(case: Case, settings: OwnSettings) -> str | None:
    if case.settings.economics.connection_cost:
        return "its evaluations would lack economics.connection_cost, which is the same for every plan; set that to 0"
    return cannot_count_feeders(case) or too_many_choices(network_of(case, settings.neighbours))


SOLVER = Solver(
    OwnSettings,
    search,
    prepare,
    BASIC | DETAILED | {AC},
    rehearsal={"algorithm": Function(rehearse)},
    objection=_objection,
    evaluates_plans=True,
)
