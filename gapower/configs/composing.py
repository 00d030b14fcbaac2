"""Hydra's composition, without its global state and with one-line errors."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import yaml
from hydra import version

# Hydra's public `compose` needs its global state, and has no room for a source of ours. Only the public methods of
# `ConfigLoader` are called, and pyproject.toml caps the version.
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.object_type import ObjectType
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from gapower.system.errors import InputError, suggest
from gapower.system.threads import SETTINGS_LOCK

Config = dict[str, Any]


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
        self._configs: dict[str, Config] = {}

    def compose(self, choices: Mapping[str, Any], *, skip_missing: bool = False) -> Config:
        """With these options of groups, unresolved. A group is added to the defaults if need be; None removes one."""
        with SETTINGS_LOCK, _clear_errors(self.warnings):
            if (key := repr((choices, skip_missing))) not in self._configs:
                self._configs[key] = self._load(choices, skip_missing)
            return self._configs[key]

    def _load(self, choices: Mapping[str, Any], skip_missing: bool) -> Config:
        words = [*self._overrides, *filter(None, (self._override(group, option) for group, option in choices.items()))]
        mode = RunMode.MULTIRUN if skip_missing else RunMode.RUN
        try:
            loaded = self._loader.load_configuration(self._name, words, mode)
        except HydraException as error:
            absent = re.match(r"Could not (?:override|delete) '([^']+)'\.\s+No match in the defaults", str(error))
            if not (absent and absent[1] in choices.keys() - self._not_in_defaults):
                raise
            self._not_in_defaults.add(absent[1])
            return self._load(choices, skip_missing)
        config: Any = OmegaConf.to_container(loaded, enum_to_str=True)
        return config

    def _override(self, group: str, option: Any) -> str | None:
        absent = group in self._not_in_defaults
        if option is None:
            return None if absent else f"~{group}"
        spelt = f"[{','.join(map(_quoted, option))}]" if isinstance(option, list) else _quoted(option)
        return f"{'+' * absent}{group}={spelt}"

    def options(self, group: str) -> list[str]:
        if group not in self._options:
            with SETTINGS_LOCK, _clear_errors(self.warnings):
                self._options[group] = self._loader.get_group_options(
                    group, ObjectType.CONFIG, self._name, self._overrides
                )
        return self._options[group]


def _quoted(option: Any) -> str:
    return "'" + str(option).replace("'", "\\'") + "'"


@contextmanager
def _clear_errors(noted: list[str]) -> Iterator[None]:
    # The caller may be a Hydra application with another base and name.
    base, job = version.VersionBase.instance(), JobRuntime()
    their_base, their_name = base.getbase(), job.get("name")
    version.setbase("1.3")
    job.set("name", "gapower")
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
    except KeyError as error:
        raise InputError(f"hydra.job.env_copy: the environment has no {error}") from None
    finally:
        base.version_base = their_base
        job.set("name", their_name)
