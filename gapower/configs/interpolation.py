"""Resolving `${...}` with OmegaConf, only where a config has any: that takes longer than many a trial."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from hydra.core.utils import setup_globals
from omegaconf import MISSING, DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from gapower.system.errors import InputError


def texts(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Each string within `value`, with its dotted key. Those in a list have the list's."""
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, Mapping):
        for name, inner in value.items():
            yield from texts(inner, f"{key}.{name}" if key else str(name))
    elif isinstance(value, list):
        for inner in value:
            yield from texts(inner, key)


def interpolations(value: Any) -> list[str]:
    return [text for _, text in texts(value) if "${" in text]


def refers_to(value: Any, key: str) -> bool:
    """Whether `value` may read the top-level `key`, directly or as the argument of a resolver."""
    pattern = rf"\$\{{\s*([\w.]+:\s*)?\.*{re.escape(key)}\b"
    return any(re.search(pattern, text) for text in interpolations(value))


def escaped(value: Any) -> Any:
    """A copy that resolves to `value` itself."""
    return _with_texts(value, r"(\\*)\$\{", r"\1\1\\${")


def _with_texts(value: Any, pattern: str, replacement: str) -> Any:
    if isinstance(value, Mapping):
        return {key: _with_texts(inner, pattern, replacement) for key, inner in value.items()}
    if isinstance(value, list):
        return [_with_texts(inner, pattern, replacement) for inner in value]
    return re.sub(pattern, replacement, value) if isinstance(value, str) else value


class Resolver:
    """For one command: `${now:...}` is the same in all its configs."""

    def __init__(self) -> None:
        self._earlier: DictConfig | None = None

    def resolve(self, config: Mapping[str, Any], hydra: Any, keys: Collection[str] | None = None) -> dict[str, Any]:
        """The values of `keys`, by default all. `hydra` is the node that `${hydra:...}` reads."""
        wanted = {key: value for key, value in config.items() if keys is None or key in keys}
        if missing := [key for key, text in texts(wanted) if text == MISSING]:
            raise InputError(*(f"{key}: is {MISSING} in its file, so give {key}=VALUE" for key in missing))
        if not interpolations(wanted):
            return wanted
        if not OmegaConf.has_resolver("now"):
            setup_globals()
        whole = {**config, "hydra": hydra} if refers_to(config, "hydra") else config
        try:
            # Hydra's own resolver reads the one job that a process runs.
            root = OmegaConf.create(_with_texts(whole, r"(?<!\\)\$\{\s*hydra\s*:\s*", "${hydra."))
            if self._earlier is not None:
                OmegaConf.copy_cache(self._earlier, root)
            self._earlier = root
            return {key: _plain(root[key]) for key in wanted}
        except OmegaConfBaseException as error:
            cause = re.sub(r"^.* raised while resolving interpolation: ", "", str(error).splitlines()[0])
            raise InputError(f"{error.full_key or 'config'}: {cause}") from None

    def with_time_fixed(self, text: str) -> str:
        return re.sub(r"\$\{now:[^{}]*\}", lambda found: self.resolve({"now": found[0]}, None)["now"], text)


def _plain(value: Any) -> Any:
    return OmegaConf.to_container(value, resolve=True, throw_on_missing=True) if OmegaConf.is_config(value) else value
