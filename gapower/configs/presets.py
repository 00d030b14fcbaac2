"""The algorithms and cases that come with gapower, by name."""

from copy import deepcopy
from functools import cache
from typing import Any

from gapower.configs.documents import parse_yaml
from gapower.system.errors import InputError, suggest
from gapower.system.folders import CONF_DIR


def preset_names(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF_DIR / group).glob("*.yaml"))


def preset(group: str, name: str) -> dict[str, Any]:
    if name not in (names := preset_names(group)):
        raise InputError(f"unknown {group} '{name}'; {suggest(str(name), names)}")
    edited = tuple(path.stat().st_mtime_ns for path in (CONF_DIR / group).glob("*.yaml"))
    return deepcopy(_composed(group, name, edited))


@cache
def _composed(group: str, name: str, edited: tuple[int, ...]) -> dict[str, Any]:
    path = CONF_DIR / group / f"{name}.yaml"
    text = path.read_text("utf-8")
    # A file that refers to nothing is its own composition, which spares `plan` and workers the import of Hydra.
    if "defaults" not in (values := parse_yaml(text, path)) and "${" not in text:
        return values
    from gapower.configs.composing import Composer
    from gapower.configs.interpolation import Resolver

    config = dict(Composer([("gapower", f"file://{CONF_DIR}")], f"{group}/{name}").compose({}))
    return Resolver().resolve(config, config.pop("hydra"))[group]
