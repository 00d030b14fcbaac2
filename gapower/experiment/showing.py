"""`--cfg`: the configs of a sweep, as YAML."""

from contextlib import suppress
from typing import Any

import yaml

from gapower.configs.interpolation import Resolver, escaped, interpolations
from gapower.configs.keys import dotted, with_overrides
from gapower.experiment.sweep import JobConfig, Sweep
from gapower.system.errors import InputError, suggest
from gapower.system.files import jsonable


def config_text(sweep: Sweep, part: str, resolve: bool, package: str | None) -> str:
    """A document for each config, with the defaults that its files leave out."""
    documents = [
        _select(_document(config, seeds, out, part, resolve), package)
        for out, work in sweep.work.items()
        for config, seeds in work
    ]
    distinct = {repr(document): document for document in documents}
    return yaml.safe_dump_all(distinct.values(), sort_keys=False, allow_unicode=True)


def _document(config: JobConfig, seeds: list[int], out: str | None, part: str, resolve: bool) -> dict[str, Any]:
    job, checked = config.job, config.to_json()
    values = job.config | {"algo": checked["algo"], "case": checked["case"] | jsonable(config.case.origin.reading)}
    values |= {"seed": seeds[0] if len(seeds) == 1 else seeds, "out": out}
    if not resolve:
        values = with_overrides(
            values, {key: each for key, each in dotted(job.written).items() if interpolations(each)}
        )
    hydra = {"hydra": _resolved_hydra(job.config, job.hydra) if resolve and part != "job" else job.hydra}
    return {"job": values, "hydra": hydra, "all": hydra | values}[part]


def _resolved_hydra(config: dict[str, Any], hydra: dict[str, Any]) -> dict[str, Any]:
    """What only a job launched by Hydra would know stays as it is written."""
    resolved = {}
    for key, text in dotted(hydra).items():
        with suppress(InputError):
            if interpolations(text):
                resolved[key] = Resolver().resolve(escaped(config) | {"value": text}, hydra, ["value"])["value"]
    return with_overrides(hydra, resolved)


def _select(values: Any, package: str | None) -> Any:
    for key in package.split(".") if package and package != "_global_" else ():
        if not isinstance(values, dict) or key not in values:
            raise InputError(
                f"--package {package}: no key '{key}'; {suggest(key, values if isinstance(values, dict) else [])}"
            )
        values = values[key]
    return values
