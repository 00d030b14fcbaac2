"""The keys of a run's config."""

from importlib.util import find_spec
from typing import Literal, Self

from pydantic import Field, model_validator

from gapower.configs.schema import Settings
from gapower.system.extras import install_command

SECTIONS = ("algo", "case")


class Launch(Settings):
    """The keys that say how a sweep runs and what it stores. None of them changes a result."""

    n_jobs: int = Field(-1, ge=-1024, le=1024)
    backend: Literal["processes", "dask"] = "processes"
    scheduler: str | None = None
    trace: int | None = Field(None, ge=0, lt=2**31)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.n_jobs == 0:
            raise ValueError("n_jobs: cannot be 0; -1 uses all cores")
        if self.scheduler and self.backend != "dask":
            raise ValueError("scheduler: needs backend=dask")
        if self.backend == "dask" and not find_spec("distributed"):
            raise ValueError(f"backend: Dask is not installed; run {install_command('distributed')}")
        return self


KEYS = (*SECTIONS, "seed", "out", *Launch.model_fields)
