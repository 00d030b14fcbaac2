"""Hydra's composition, without its global state and with one-line errors."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any

import yaml
from hydra import version

# Hydra's public `compose` reads and merges every file again for each choice, and has no room for a source of ours.
# pyproject.toml caps its version, and the tests hold the two equal.
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.defaults_list import create_defaults_list
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.object_type import ObjectType
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException
from omegaconf import MISSING, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from gapower.system.errors import InputError, suggest
from gapower.system.threads import SETTINGS_LOCK

Config = dict[str, Any]
# The path of a config, and the package that it goes to.
_File = tuple[str, str]


class MissingFileError(InputError):
    def __init__(self, error: MissingConfigException) -> None:
        self.group, _, self.option = (error.missing_cfg_file or "").rpartition("/")
        cause = str(error).splitlines()[0].partition(". Check")[0]
        if error.options:
            owner = re.match(r"In '((?!config').*?)'", cause)
            cause = f"{owner[1] + ': ' if owner else ''}unknown {self.group} '{self.option}'"
            cause += f"; {suggest(self.option, error.options)}"
        super().__init__(cause)


class Composer:
    """`places` are a provider and an address each, in the order in which Hydra looks for a file."""

    def __init__(self, places: Sequence[tuple[str, str]], config_name: str, overrides: Sequence[str] = ()) -> None:
        search_path = create_config_search_path(None)
        for provider, address in places:
            search_path.prepend(provider, address, SearchPathQuery(provider="schema"))
        self._loader, self._name, self._overrides = ConfigLoaderImpl(search_path), config_name, list(overrides)
        self.warnings: list[str] = []
        self._not_in_defaults: set[str] = set()
        self._options: dict[str, list[str]] = {}
        self._files: dict[_File, Any] = {}
        self._sections: dict[tuple[str, tuple[_File, ...]], Any] = {}
        self._chooses_for_hydra = False

    def compose(self, choices: Mapping[str, Any], *, skip_missing: bool = False) -> Config:
        """With these options of groups, unresolved. A group is added to the defaults if need be; None removes one."""
        with SETTINGS_LOCK, _clear_errors(self.warnings):
            return self._load(choices, skip_missing)

    @cached_property
    def _repository(self) -> Any:
        """It keeps the files that it has read."""
        return self._loader._parse_overrides_and_create_caching_repo(self._name, self._overrides)[1]

    @cached_property
    def _hydra_defaults(self) -> Any:
        return create_defaults_list(self._repository, None, [], True, False)

    def _load(self, choices: Mapping[str, Any], skip_missing: bool) -> Config:
        """Hydra lists the files. A top-level section is merged once for each list of the files that set it."""
        files: dict[str, tuple[_File, ...]] = {}
        chosen: dict[str, Any] = {}
        for listed in self._defaults(choices, skip_missing):
            chosen |= listed.overrides.known_choices
            for default in listed.defaults:
                if (file := (default.config_path, default.package)) not in self._files:
                    self._files[file] = self._loader._load_single_config(default, self._repository).config
                for key in self._files[file]:
                    files[key] = *files.get(key, ()), file
        config = {key: self._section(key, each) for key, each in files.items()}
        hydra = {key: value for key, value in config["hydra"].items() if key != "defaults"}
        sources = [source.full_path() for source in self._repository.get_sources()]
        hydra["runtime"] = {"cwd": os.getcwd(), "choices": chosen, "config_sources": sources}
        name = {"name": "gapower"} if hydra["job"]["name"] == MISSING else {}
        return config | {"hydra": hydra | {"job": hydra["job"] | name | {"config_name": self._name}}}

    def _section(self, key: str, files: tuple[_File, ...]) -> Any:
        if (key, files) not in self._sections:
            merged: Any = OmegaConf.merge({}, *(OmegaConf.masked_copy(self._files[file], [key]) for file in files))
            merged = OmegaConf.to_container(merged, enum_to_str=True)
            self._sections[key, files] = merged[key]
        return self._sections[key, files]

    def _defaults(self, choices: Mapping[str, Any], skip_missing: bool) -> list[Any]:
        """Listing Hydra's own files takes most of the time, so that is done once unless a config chooses among them."""
        words = filter(None, (self._override(group, option) for group, option in choices.items()))
        overrides = [override for word in words for override in _parsed(word)]
        try:
            own = create_defaults_list(self._repository, self._name, overrides, self._chooses_for_hydra, skip_missing)
            return [own] if self._chooses_for_hydra else [self._hydra_defaults, own]
        except HydraException as error:
            absent = re.match(r"Could not (?:override|delete) '([^']+)'\.\s+No match in the defaults", str(error))
            if "'hydra/" in str(error) and not self._chooses_for_hydra:
                self._chooses_for_hydra = True
            elif absent and absent[1] in choices.keys() - self._not_in_defaults:
                self._not_in_defaults.add(absent[1])
            else:
                raise
        return self._defaults(choices, skip_missing)

    def _override(self, group: str, option: Any) -> str | None:
        absent = group in self._not_in_defaults
        if option is None:
            return None if absent else f"~{group}"
        spelt = f"[{','.join(map(_quoted, option))}]" if isinstance(option, list) else _quoted(option)
        return f"{'+' * absent}{group}={spelt}"

    def options(self, group: str) -> list[str]:
        if group not in self._options:
            with SETTINGS_LOCK, _clear_errors(self.warnings):
                self._options[group] = self._repository.get_group_options(group, ObjectType.CONFIG)
        return self._options[group]


@cache
def _parsed(word: str) -> list[Any]:
    return OverridesParser.create().parse_overrides([word])


def _quoted(option: Any) -> str:
    return "'" + str(option).replace("'", "\\'") + "'"


@contextmanager
def _clear_errors(noted: list[str]) -> Iterator[None]:
    # The caller may be a Hydra application with another base.
    base = version.VersionBase.instance()
    theirs = base.getbase()
    version.setbase("1.3")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", UserWarning)
            # Where the joblib launcher is installed, its schema has the name of our file for it.
            warnings.filterwarnings("ignore", r"\s*'hydra/launcher/joblib' is validated against")
            yield
        noted += (" ".join(str(each.message).split()) for each in caught)
    except InputError:
        raise
    except MissingConfigException as error:
        raise MissingFileError(error) from None
    except RecursionError:
        raise InputError("a defaults list includes its own file") from None
    except (HydraException, OmegaConfBaseException, ValueError, yaml.YAMLError) as error:
        raise InputError(" ".join(f"{error} {error.__cause__ or ''}".split())) from None
    finally:
        base.version_base = theirs
