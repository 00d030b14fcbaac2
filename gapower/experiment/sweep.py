"""A sweep: every combination of settings, checked before any trial starts, and the seeds to run them with."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from gapower.case.json_form import content_hash
from gapower.case.model import Case
from gapower.configs.keys import dotted
from gapower.configs.presets import preset_names
from gapower.experiment.jobs import Job, jobs_of
from gapower.experiment.launch import SECTIONS, Launch
from gapower.experiment.request import Request
from gapower.inputs.cases import build_case
from gapower.solvers.base import SolverSettings
from gapower.solvers.registry import parse_settings, refuse_unfit
from gapower.system.errors import InputError
from gapower.system.files import jsonable
from gapower.system.folders import CONF_DIR


@dataclass(frozen=True, eq=False)
class Config:
    """Everything about a trial but its seed."""

    case: Case
    settings: SolverSettings
    overrides: dict[str, Any] = field(default_factory=dict)  # The keys that get a column.

    @cached_property
    def id(self) -> str:
        return content_hash([self.case.digest, self.case.name, self.settings.model_dump(exclude_defaults=True)])

    def to_json(self) -> dict[str, Any]:
        resolved = {"case": self.case.settings.model_dump(), "algo": self.settings.model_dump()}
        return {"case_id": self.case.digest, **resolved, "overrides": self.overrides}


@dataclass(frozen=True, eq=False)
class JobConfig(Config):
    """One that Hydra has composed."""

    job: Job = field(repr=False, kw_only=True)


Batch = tuple[Config, list[int]]


@dataclass(frozen=True)
class Sweep:
    configs: list[JobConfig]
    work: dict[str | None, list[tuple[JobConfig, list[int]]]]  # By `out`.
    launch: Launch
    warnings: list[str]


def expand(request: Request) -> Sweep:
    folders = [folder for folder in request.folders if folder != CONF_DIR]
    cases: dict[str, Case] = {}
    algos: dict[str, SolverSettings] = {}
    configs: dict[str, JobConfig] = {}
    seeds: dict[str | None, dict[str, dict[int, None]]] = {}
    for job in jobs_of(request):
        if (case := repr([job.draft, job.case_overrides])) not in cases:
            cases[case] = build_case(job.draft, job.case_overrides)
        if (algo := repr(job.config["algo"])) not in algos:
            algos[algo] = _settings_of(job, folders)
        config = JobConfig(cases[case], algos[algo], job=job)
        if configs.setdefault(config.id, config) is config:
            refuse_unfit(config.case, config.settings)
        out = None if job.config["out"] is None else str(job.config["out"])
        seeds.setdefault(out, {}).setdefault(config.id, {}).update(dict.fromkeys(job.seeds))
    _choose_columns(list(configs.values()))
    work = {out: [(configs[key], list(each)) for key, each in own.items()] for out, own in seeds.items()}
    warnings = [*(text for grid in request.grids for text in grid.warnings), *_borrowed_names(list(configs.values()))]
    return Sweep(list(configs.values()), work, request.launch, list(dict.fromkeys(warnings)))


def _settings_of(job: Job, folders: Sequence[Path]) -> SolverSettings:
    """An error names the algorithm, since a key that is typed once goes to all of a sweep's."""
    try:
        return parse_settings(job.config["algo"], folders)
    except InputError as error:
        name = job.hydra["runtime"]["choices"].get("algo") or job.config["algo"].get("name")
        raise InputError(*(problem + f" (in algo={name})" * bool(name) for problem in error.problems)) from error


def _choose_columns(configs: Sequence[JobConfig]) -> None:
    """The keys that were typed, and those by which files and `${...}` set apart configs of one name."""
    for section in SECTIONS:
        namesakes: dict[str, list[tuple[JobConfig, dict[str, Any]]]] = {}
        for config in configs:
            name = config.case.name if section == "case" else config.settings.name
            namesakes.setdefault(name, []).append((config, dotted(config.job.config[section], f"{section}.")))
        for members in namesakes.values():
            keys = dict.fromkeys(key for _, values in members for key in values)
            differing = [key for key in keys if len({repr(values.get(key)) for _, values in members}) > 1]
            for config, values in members:
                typed = [key for key in config.job.typed if key in values]
                config.overrides.update(jsonable({key: values.get(key) for key in [*typed, *differing]}))


def _borrowed_names(configs: Sequence[JobConfig]) -> Iterator[str]:
    for section in SECTIONS:
        presets = preset_names(section)
        for job in (config.job for config in configs):
            option = job.hydra["runtime"]["choices"].get(section)
            name = job.config[section].get("name")
            is_own_file = option not in (None, *presets) and (section == "algo" or not job.draft.is_file)
            if is_own_file and name in presets and f"{section}.name" not in job.typed:
                yield f"{section}={option}: its results bear the name '{name}', which it inherits; give it its own name"
