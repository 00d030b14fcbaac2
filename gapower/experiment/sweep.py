"""A sweep: every combination of settings, checked before any trial starts, and the seeds to run them with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import Any, Literal, Self

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from omegaconf import OmegaConf
from pydantic import Field, model_validator

from gapower.case.model import Case, content_hash
from gapower.errors import InputError, suggest
from gapower.experiment.backends import check_backend
from gapower.experiment.overrides import MAX_TRIALS, axes_of
from gapower.inputs.cases import load_case
from gapower.schema import CONF_DIR, Settings, dotted, preset_names, with_overrides
from gapower.solvers.base import SolverSettings, check_seed
from gapower.solvers.registry import parse_settings, refuse_unfit

_GROUPS = ("algo", "case")


class Launch(Settings):
    """The keys that say where and how a sweep runs. None of them changes a result."""

    out: str | None
    n_jobs: int = Field(ge=-1024, le=1024)
    backend: Literal["processes", "dask"]
    scheduler: str | None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.n_jobs == 0:
            raise ValueError("n_jobs: cannot be 0; -1 uses all cores")
        if self.scheduler and self.backend != "dask":
            raise ValueError("scheduler: needs backend=dask")
        return self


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


def expand(arguments: Sequence[str], multirun: bool = True) -> Sweep:
    axes = axes_of(arguments, multirun)
    if (count := math.prod(map(len, axes.values()))) > MAX_TRIALS:
        raise InputError(f"{count:,} trials are more than the limit of {MAX_TRIALS:,}")
    known = [*_GROUPS, "seed", "experiment", *Launch.model_fields]
    for key, values in axes.items():
        section, dot, _ = key.partition(".")
        if section not in (_GROUPS if dot else known):
            raise InputError(f"{key}: unknown key; {suggest(section, known)}")
        if key in Launch.model_fields and len(values) > 1:
            raise InputError(f"{key}: cannot be swept, since it changes no result")
    algos, sources = axes.pop("algo", [None]), axes.pop("case", [None])
    root = _compose(algos[0])
    seeds = list(dict.fromkeys(map(check_seed, axes.pop("seed", [root["seed"]]))))
    launch = Launch.parse({key: axes.pop(key, [root[key]])[0] for key in Launch.model_fields})
    check_backend(launch.backend)
    variants = [
        (parse_settings(with_overrides(_compose(algo)["algo"], _within("algo", chosen))), chosen)
        for algo in algos
        for chosen in _combinations("algo", axes)
    ]
    configs: dict[str, Config] = {}
    for source, varied in product(sources, _combinations("case", axes)):
        case = load_case(root["case"]["name"] if source is None else str(source), _within("case", varied))
        for settings, chosen in variants:
            refuse_unfit(case, settings)
            config = Config(case, settings, dotted(varied | chosen))
            configs.setdefault(config.id, config)
    return Sweep(list(configs.values()), seeds, launch)


def _combinations(group: str, axes: dict[str, list[Any]]) -> list[dict[str, Any]]:
    own = {key: values for key, values in axes.items() if key.startswith(f"{group}.")}
    return [dict(zip(own, values, strict=True)) for values in product(*own.values())]


def _within(group: str, chosen: dict[str, Any]) -> dict[str, Any]:
    return {key.removeprefix(f"{group}."): value for key, value in dotted(chosen).items()}


def _compose(algo: Any) -> Any:
    if algo is not None and algo not in preset_names("algo"):
        raise InputError(f"unknown algo '{algo}'; {suggest(str(algo), preset_names('algo'))}")
    return _composed(algo)


@cache
def _composed(algo: str | None) -> Any:
    """Once for each algorithm: composing takes Hydra longer than many a trial."""
    # The caller may be a Hydra application itself.
    theirs = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with initialize_config_dir(str(CONF_DIR), version_base="1.3"):
            return OmegaConf.to_container(compose("config", [f"algo={algo}"] if algo else []), resolve=True)
    finally:
        GlobalHydra.instance().hydra = theirs
