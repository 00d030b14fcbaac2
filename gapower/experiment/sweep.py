"""A sweep: every combination of settings, checked before any trial starts, and the seeds to run them with."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from gapower.case.model import Case, content_hash
from gapower.experiment.request import Launch, Request
from gapower.inputs.cases import load_case
from gapower.schema import dotted, with_overrides
from gapower.solvers.base import SolverSettings
from gapower.solvers.registry import parse_settings, refuse_unfit


@dataclass(frozen=True)
class Config:
    """Everything about a trial but its seed."""

    case: Case
    settings: SolverSettings
    overrides: dict[str, Any]

    @cached_property
    def id(self) -> str:
        return content_hash([self.case.digest, self.case.name, self.settings.model_dump(exclude_defaults=True)])

    def to_json(self) -> dict[str, Any]:
        resolved = {"case": self.case.settings.model_dump(), "algo": self.settings.model_dump()}
        return {"case_id": self.case.digest, **resolved, "overrides": self.overrides}


@dataclass(frozen=True)
class Sweep:
    configs: list[Config]
    seeds: list[int]
    launch: Launch


def expand(request: Request) -> Sweep:
    variants = [
        (parse_settings(with_overrides(algo, _within("algo", chosen))), chosen)
        for algo in request.algos
        for chosen in _combinations("algo", request.axes)
    ]
    configs: dict[str, Config] = {}
    for source, varied in product(request.cases, _combinations("case", request.axes)):
        case = load_case(str(source), _within("case", varied))
        for settings, chosen in variants:
            refuse_unfit(case, settings)
            config = Config(case, settings, dotted(varied | chosen))
            configs.setdefault(config.id, config)
    return Sweep(list(configs.values()), request.seeds, request.launch)


def _combinations(group: str, axes: dict[str, list[Any]]) -> list[dict[str, Any]]:
    own = {key: values for key, values in axes.items() if key.startswith(f"{group}.")}
    return [dict(zip(own, values, strict=True)) for values in product(*own.values())]


def _within(group: str, chosen: dict[str, Any]) -> dict[str, Any]:
    return {key.removeprefix(f"{group}."): value for key, value in dotted(chosen).items()}
