"""Every combination of a request as a resolved config. Seeds share one unless something refers to the seed."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from gapower.configs.composing import Config
from gapower.configs.documents import is_below
from gapower.configs.interpolation import escaped, interpolations, refers_to
from gapower.configs.keys import dotted, with_overrides
from gapower.experiment.grid import Composed
from gapower.experiment.launch import SECTIONS, Launch
from gapower.experiment.request import Request
from gapower.inputs.cases import Draft, find_case
from gapower.solvers.base import check_seed
from gapower.system.errors import InputError


class Job(NamedTuple):
    written: Config  # With its `${...}`.
    config: Config
    hydra: Config
    draft: Draft
    case_overrides: dict[str, Any]  # What goes on top of `draft`.
    typed: list[str]  # The keys below `algo` and `case` that the command or the sweep's parameters set.
    seeds: list[int]


def jobs_of(request: Request) -> Iterator[Job]:
    find = cache(find_case)
    for grid in request.grids:
        # Cases vary slowest, so that the rows of one stand together.
        axes = dict(sorted((grid.groups | grid.values).items(), key=lambda axis: _rank(axis[0])))
        seeds = axes.pop("seed", None)
        plain_seeds = [] if seeds is None or interpolations(seeds) else list(dict.fromkeys(map(check_seed, seeds)))
        for combination in product(*axes.values()):
            chosen = dict(zip(axes, combination, strict=True))
            composed = grid.compose({key: chosen[key] for key in grid.groups})
            values = {key: value for key, value in chosen.items() if key not in grid.groups}
            written = _named(grid.overridden(composed, values), composed)
            file = find(composed.case_path) if composed.case_path else None
            hydra = _with_dirname(composed.hydra, chosen | ({"seed": "${seed}"} if seeds else {}))
            shares = plain_seeds and not _depends_on_seed(written)
            for seed in (seeds or [written.get("seed", 0)])[: 1 if shares else None]:
                job = _job(request, written | {"seed": seed}, hydra, file, list(dotted(values)))
                yield job._replace(seeds=plain_seeds) if shares else job


def _rank(key: str) -> tuple[int, bool]:
    return {"case": 0, "algo": 2}.get(key.partition(".")[0], 1), "." in key


def _depends_on_seed(config: Config) -> bool:
    return refers_to(config, "seed") or any("override_dirname" in text for text in interpolations(config))


def _named(config: Config, composed: Composed) -> Config:
    """An algorithm or a case without a name has its file's."""
    for section in SECTIONS:
        option = composed.hydra["runtime"]["choices"].get(section)
        if section == "case" and composed.case_path:
            config[section] = config.get(section) or {}
        elif not config.get(section):
            raise InputError(f"{section}: the config has none; give {section}=NAME")
        elif option and "name" not in config[section]:
            config[section] = {"name": str(option).rpartition("/")[2]} | config[section]
    return config


def _with_dirname(hydra: Config, chosen: Mapping[str, Any]) -> Config:
    """Hydra saw only the choice of groups."""
    style = hydra["job"]["config"]["override_dirname"]
    left_out = {"out", *style["exclude_keys"]}
    words = sorted(f"{key}{style['kv_sep']}{value}" for key, value in chosen.items() if key not in left_out)
    return hydra | {"job": hydra["job"] | {"override_dirname": style["item_sep"].join(words)}}


def _job(request: Request, written: Config, hydra: Config, file: Draft | None, keys: list[str]) -> Job:
    typed, on_top = [key for key in keys if is_below(key, SECTIONS)], dotted(written["case"])
    if file and interpolations(written):
        # Other keys may refer to those of a case file, but nothing in it is resolved.
        config = request.resolver.resolve(written | {"case": with_overrides(escaped(file.values), on_top)}, hydra)
    else:
        config = request.resolver.resolve(written, hydra)
    if Launch.parse({key: config[key] for key in Launch.model_fields if key in config}) != request.launch:
        raise InputError(f"{', '.join(Launch.model_fields)}: must be the same for all trials of a command")
    if isinstance(config["out"], dict | list | bool):
        raise InputError(f"out: must be the name of a folder, not {config['out']!r}")
    own = list(on_top) if file else [key.removeprefix("case.") for key in typed if key.startswith("case.")]
    overrides = {key: value for key, value in dotted(config["case"]).items() if is_below(key, own)}
    draft = file or _composed_draft(config["case"], str(hydra["runtime"]["choices"].get("case")), request.folders)
    return Job(written, config, hydra, draft, overrides, typed, [check_seed(config["seed"])])


def _composed_draft(values: Config, option: str, folders: list[Path]) -> Draft:
    """A table is looked for beside the chosen file, then beside those that it may build on, then here."""
    groups = [folder / "case" for folder in folders]
    homes = [path.parent for group in groups if (path := group / f"{option}.yaml").is_file()]
    return Draft(values, (*homes[:1], *groups, Path()), f"{values.get('name', 'case')}: ")
