"""What a command asks for. Reading it needs no solver, so workers can start while those are imported."""

import math
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from gapower.configs.interpolation import Resolver
from gapower.experiment.grid import Grid, composer_for, config_folders, firsts, without_globs
from gapower.experiment.launch import Launch
from gapower.experiment.overrides import MAX_TRIALS, Axes, axes_of
from gapower.system.errors import InputError


@dataclass(frozen=True)
class Request:
    grids: list[Grid]
    folders: list[Path]  # Of configs, in the order of the search.
    launch: Launch
    trials: int
    resolver: Resolver


def read_request(options: Namespace) -> Request:
    typed, resolver, folders = axes_of(options.overrides), Resolver(), list(config_folders(options).values())
    if absent := [folder for folder in folders if not folder.is_dir()]:
        raise InputError(f"{absent[0]}: no such folder of configs")
    experiments: list[Axes] = [{}]
    if "experiment" in typed:
        names = without_globs(composer_for(options, typed), "experiment", typed["experiment"])
        experiments = [{"experiment": [name]} for name in names]
    grids = [Grid(options, typed | experiment, resolver) for experiment in experiments]
    if (trials := sum(math.prod(map(len, (grid.groups | grid.values).values())) for grid in grids)) > MAX_TRIALS:
        raise InputError(f"{trials:,} trials are more than the limit of {MAX_TRIALS:,}")
    for grid in grids:
        if swept := [key for key in Launch.model_fields if len(grid.values.get(key, ())) > 1]:
            raise InputError(f"{swept[0]}: cannot be swept, since it changes no result")
    grid = grids[0]
    grid.warnings += _hidden_files(folders, options.config_dir)
    composed = grid.compose(firsts(grid.groups))
    config = grid.overridden(composed, firsts(grid.values))
    launch = Launch.parse(resolver.resolve(config, composed.hydra, Launch.model_fields))
    return Request(grids, folders, launch, trials, resolver)


def _hidden_files(folders: list[Path], config_dir: Path | None) -> Iterator[str]:
    for earlier in folders[:-1] if config_dir else ():
        for path in sorted([*earlier.glob("*.yaml"), *earlier.glob("*/*.yaml")]):
            own = folders[-1] / path.relative_to(earlier)
            if own.is_file() and own.read_bytes() != path.read_bytes() and not folders[0].samefile(folders[-1]):
                yield f"{own}: not read, since {path} comes first; rename it, or pass its folder as --config-path"
