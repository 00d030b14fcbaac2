"""What a command asks for. Reading it needs no solver, so workers can start while those are imported."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from typing import Any, Literal, Self

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from omegaconf import OmegaConf
from pydantic import Field, model_validator

from gapower.errors import InputError, suggest
from gapower.experiment.overrides import MAX_TRIALS, axes_of
from gapower.schema import CONF_DIR, Settings, preset
from gapower.solvers.base import check_seed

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
        if self.backend == "dask" and not find_spec("distributed"):
            raise ValueError("backend: dask needs an extra: pip install 'gapower[dask]'")
        return self


@dataclass(frozen=True)
class Request:
    algos: list[dict[str, Any]]
    cases: list[Any]
    axes: dict[str, list[Any]]  # The values of each key below `algo` and `case`.
    seeds: list[int]
    launch: Launch
    trials: int


def read_request(arguments: Sequence[str], multirun: bool = True) -> Request:
    axes = axes_of(arguments, multirun)
    if (trials := math.prod(map(len, axes.values()))) > MAX_TRIALS:
        raise InputError(f"{trials:,} trials are more than the limit of {MAX_TRIALS:,}")
    known = [*_GROUPS, "seed", "experiment", *Launch.model_fields]
    for key, values in axes.items():
        section, dot, _ = key.partition(".")
        if section not in (_GROUPS if dot else known):
            raise InputError(f"{key}: unknown key; {suggest(section, known)}")
        if key in Launch.model_fields and len(values) > 1:
            raise InputError(f"{key}: cannot be swept, since it changes no result")
    root = composed()
    algos = [preset("algo", str(name)) for name in axes.pop("algo", [])] or [root["algo"]]
    cases = axes.pop("case", [root["case"]["name"]])
    seeds = list(dict.fromkeys(map(check_seed, axes.pop("seed", [root["seed"]]))))
    launch = Launch.parse({key: axes.pop(key, [root[key]])[0] for key in Launch.model_fields})
    return Request(algos, cases, axes, seeds, launch, trials)


@cache
def composed(*overrides: str) -> Any:
    """conf/config.yaml. A sweep composes it once, since that takes Hydra longer than many a trial."""
    # The caller may be a Hydra application itself.
    theirs = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with initialize_config_dir(str(CONF_DIR), version_base="1.3"):
            return OmegaConf.to_container(compose("config", list(overrides)), resolve=True)
    finally:
        GlobalHydra.instance().hydra = theirs
