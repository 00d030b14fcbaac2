"""The combinations that a command and one experiment ask for, and Hydra's config for each choice of groups."""

from argparse import Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.override_parser.types import Glob
from omegaconf import MISSING

from gapower.configs.composing import Composer, Config, MissingFileError
from gapower.configs.interpolation import Resolver, refers_to
from gapower.configs.keys import dotted, with_overrides
from gapower.experiment import hydra_keys
from gapower.experiment.launch import KEYS, SECTIONS
from gapower.experiment.overrides import Axes, axes_of, exists
from gapower.experiment.source import LOOSE_EXPERIMENTS, address_of
from gapower.system.errors import InputError, suggest
from gapower.system.folders import CONF_DIR


class Composed(NamedTuple):
    config: Config
    hydra: Config
    case_path: str | None  # Where the case is a file. `config["case"]` then holds only what is set on top of it.


def config_folders(options: Namespace) -> dict[str, Path]:
    """By provider, in the order of the search. As in Hydra, the config path is first and the config dir last."""
    folders = {"main": options.config_path, "gapower": CONF_DIR, "command-line": options.config_dir}
    return {provider: folder.expanduser() for provider, folder in folders.items() if folder}


def composer_for(options: Namespace, typed: Axes, experiment: Path | None = None) -> Composer:
    folders = ({LOOSE_EXPERIMENTS: experiment.parent} if experiment else {}) | config_folders(options)
    search_path = [f"{key}={typed[key][0]}" for key in [hydra_keys.SEARCH_PATH] if key in typed]
    places = [(provider, address_of(folder)) for provider, folder in folders.items()]
    return Composer(places, options.config_name, search_path)


def _experiment_file(name: str, folders: Iterable[Path]) -> Path | None:
    """An experiment of the config folders wins over a file of its name."""
    if not (exists(name) and Path(name).is_file()):
        return None
    is_known = name == Path(name).name and any((each / "experiment" / f"{name}.yaml").is_file() for each in folders)
    return None if is_known else Path(name)


def without_globs(composer: Composer, group: str, options: list[Any]) -> list[Any]:
    if isinstance(options[0], Glob) and not (options := options[0].filter(composer.options(group))):
        raise InputError(f"{group}: the glob matches none of {composer.options(group)}")
    return options


def firsts(axes: Axes) -> dict[str, Any]:
    return {key: values[0] for key, values in axes.items()}


class Grid:
    def __init__(self, options: Namespace, typed: Axes, resolver: Resolver) -> None:
        """`typed` names one experiment at most."""
        path = _experiment_file(str(typed.get("experiment", [""])[0]), config_folders(options).values())
        self._composer, self._typed = composer_for(options, typed, path), typed
        self._composed: dict[str, Composed] = {}
        self.warnings = self._composer.warnings
        typed = typed | ({"experiment": [path.name]} if path else {})
        self._sort_out(typed)
        try:
            self._first = self._composer.compose(self._for_hydra(firsts(self.groups)))
        except MissingFileError as error:
            hydra_keys.check_choices({error.group: error.option})
            raise
        except InputError:
            # A group that its file leaves open may yet get its options from the sweep's parameters.
            self._first = self._composer.compose(self._for_hydra(firsts(self.groups)), skip_missing=True)
        config, hydra, _ = self._split(self._first, firsts(self.groups))
        is_experiment = bool(hydra["runtime"]["choices"].get("experiment"))
        self.multirun = options.multirun or is_experiment or str(hydra["mode"]).upper() == "MULTIRUN"
        if swept := [
            key for key, values in (self.groups | self.values).items() if len(values) > 1 and not self.multirun
        ]:
            raise InputError(f"{swept[0]}: several values make a sweep; add -m")
        if (params := hydra["sweeper"].get("params")) and self.multirun:
            config = with_overrides(config, firsts(self.values))
            params = resolver.resolve(config | {"params": params}, hydra, ["params"])["params"]
            self._sort_out(axes_of([f"{key}={value}" for key, value in params.items()]) | typed)
        elif params:
            self.warnings.append("hydra.sweeper.params: not swept without -m")

    def _sort_out(self, axes: Axes) -> None:
        self.groups: Axes = {}
        self.values: Axes = {}
        self._hydra_values = {}
        for key, values in axes.items():
            if hydra_keys.is_hydra(key):
                hydra_keys.check_typed(key, values)
            if key.startswith("hydra."):
                self._hydra_values[key] = values[0]
            elif key in (*SECTIONS, "experiment") or "/" in key.partition(".")[0] or self._is_users_group(key):
                self.groups[key] = without_globs(self._composer, key.partition("@")[0], values)
            elif isinstance(values[0], Glob):
                raise InputError(f"{key}: glob chooses among the files of a group, and this is none")
            else:
                self.values[key] = values

    def _is_users_group(self, key: str) -> bool:
        group = key.partition("@")[0]
        return "." not in group and key not in KEYS and bool(self._composer.options(group))

    def compose(self, choices: Mapping[str, Any]) -> Composed:
        if repr(choices) not in self._composed:
            made, wanted = self._first["hydra"]["runtime"]["choices"], self._for_hydra(choices)
            is_first = MISSING not in made.values() and all(made.get(key) == each for key, each in wanted.items())
            composed = self._split(self._first if is_first else self._composer.compose(wanted), choices)
            self._check_keys(composed)
            self._composed[repr(choices)] = composed
        return self._composed[repr(choices)]

    def overridden(self, composed: Composed, values: Mapping[str, Any]) -> Config:
        """The config of one combination, unresolved."""
        config = with_overrides(composed.config, dotted(values))
        return config | hydra_keys.launch_keys(config, composed.hydra, self._typed, self.multirun)

    def _for_hydra(self, choices: Mapping[str, Any]) -> dict[str, Any]:
        return dict(choices) | ({"case": None} if self._is_path(choices.get("case")) else {})

    def _is_path(self, case: Any) -> bool:
        """A file wins over a preset of its name."""
        if case is None:
            return False
        path, (group, _, name) = Path(str(case)), f"case/{case}".rpartition("/")
        if exists(str(case)) and (path.is_file() or (path / "case.yaml").exists()):
            return True
        if not exists(str(case)) and path.name == str(case) and not path.suffix:
            if name not in (known := self._composer.options(group)):
                raise InputError(f"{case}: neither a file nor a known case; {suggest(name, known)}")
            return False
        return path.is_absolute() or ".." in path.parts or name not in self._composer.options(group)

    def _split(self, whole: Config, choices: Mapping[str, Any]) -> Composed:
        config = dict(whole)
        hydra = with_overrides({"hydra": config.pop("hydra")}, self._hydra_values)["hydra"]
        hydra_keys.check_node(hydra)
        path = config.pop("case") if isinstance(config.get("case"), str) else None
        if self._is_path(choices.get("case")):
            path = hydra["runtime"]["choices"]["case"] = str(choices["case"])
        elif path and choices.get("case"):
            raise InputError(f"case={choices['case']}: a config already sets case: {path}; move that to its defaults")
        if not isinstance(config.get("algo", {}), dict):
            raise InputError(f"algo: is a group; write defaults: [{{override /algo: {config['algo']}}}] in the config")
        return Composed(config, hydra, path)

    def _check_keys(self, composed: Composed) -> None:
        """A key that nothing reads is most likely a slip."""
        everything = [composed.config, composed.hydra, self.values]
        typed = {key.partition(".")[0]: key for key in self.values}
        for key in dict.fromkeys([*typed, *composed.config]):
            if key in KEYS or refers_to(everything, str(key)):
                continue
            hint = suggest(str(key), [*KEYS, "experiment"])
            if key in typed and key not in composed.config:
                raise InputError(f"{typed[key]}: unknown key; {hint}")
            if key == "experiment" and composed.config[key]:
                name = composed.hydra["runtime"]["choices"].get(key)
                raise InputError(f"experiment={name}: sets nothing unless its first line is # @package _global_")
            if composed.config[key] != {}:
                self.warnings.append(f"{key}: nothing reads this key of the config; {hint}")
