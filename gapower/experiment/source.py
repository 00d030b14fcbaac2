"""How Hydra reads the user's config files: in any encoding, bounded in size, and with ids kept as typed."""

import re
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any

from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from gapower.configs.documents import parse_yaml
from gapower.configs.interpolation import texts
from gapower.configs.keys import TARGET
from gapower.experiment.overrides import TEXT_KEYS
from gapower.inputs.context import Findings
from gapower.inputs.formats.text import decode, read_bytes
from gapower.system.errors import InputError

# The provider of a folder whose files are experiments, such as one that `experiment=PATH` names.
LOOSE_EXPERIMENTS = "experiment file"
_GLOBAL = "_global_"
_PARAMS = "hydra.sweeper.params"
# Hydra asks for every file again for each choice of groups.
_parsed = lru_cache(parse_yaml)


class UserFiles(ConfigSource):
    @staticmethod
    def scheme() -> str:
        return "gapower"

    def available(self) -> bool:
        return Path(self.path).is_dir()

    def is_group(self, config_path: str) -> bool:
        return self.provider != LOOSE_EXPERIMENTS and Path(self.path, config_path).is_dir()

    def is_config(self, config_path: str) -> bool:
        return self._file(config_path) is not None

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        entries = [*Path(self.path, config_path).iterdir()]
        groups = {each.name for each in entries if each.is_dir() and results_filter != ObjectType.CONFIG}
        configs = {each.stem for each in entries if each.suffix == ".yaml" and results_filter != ObjectType.GROUP}
        return sorted(groups | configs)

    def _file(self, config_path: str) -> Path | None:
        names = [config_path if config_path.endswith(".yaml") else f"{config_path}.yaml"]
        if self.provider == LOOSE_EXPERIMENTS:
            group, _, name = config_path.partition("/")
            names = [name, f"{name}.yaml"] if group == "experiment" else []
        return next((path for name in names if (path := Path(self.path, name)).is_file()), None)

    def load_config(self, config_path: str) -> ConfigResult:
        path, findings = Path(self._file(config_path) or config_path), Findings()
        text = decode(read_bytes(path, findings), path, None, findings)
        if findings.warnings:
            warnings.warn(f"{path}: not UTF-8, so its encoding was guessed; save it as UTF-8", stacklevel=1)
        header = self._get_header_dict(text)
        if self.provider == LOOSE_EXPERIMENTS:
            header["package"] = header["package"] or _GLOBAL
        elif not header["package"] and re.search(r"(?m)^#\s*@package\b", text):
            raise InputError(f"{path}: Hydra reads # @package only in the first line; move it there")
        group = config_path.rpartition("/")[0].replace("/", ".")
        package = (header["package"] or group).replace("_group_", group).removeprefix(_GLOBAL).lstrip(".")
        values = _parsed(text, path, (*TEXT_KEYS, _PARAMS), package)
        if not isinstance(values := {} if values is None else values, dict):
            raise InputError(f"{path}: must hold keys with their values")
        if config_path.startswith("case/"):
            _check_case(path, package, values)
        _spell_nulls(values)
        try:
            return ConfigResult(self.provider, self.full_path(), OmegaConf.create(values), header)
        except OmegaConfBaseException as error:
            raise InputError(f"{path}: {error.full_key}: {str(error).splitlines()[0]}") from None


def address_of(folder: Path) -> str:
    Plugins.instance().register(UserFiles)
    return f"{UserFiles.scheme()}://{folder.resolve()}"


def _check_case(path: Path, package: str, values: dict[str, Any]) -> None:
    """Cases come from other people, so one sets only its own keys, names no code and calls no resolver."""
    own = {package.partition(".")[0]} if package else values.keys() - {"defaults"}
    if own - {"case"} or re.search(rf"{_GLOBAL}|\.\.|'(override |optional )?/(?!case\b)", repr(values.get("defaults"))):
        raise InputError(f"{path}: a case may set only the keys of a case; put the others in an experiment")
    for key, text in texts(values):
        if key.endswith(TARGET) or "${" in re.sub(r"\$\{(?!\.*hydra)[\w.]+\}", "", text):
            cause = "a case may refer to other keys, but may not name code or call a resolver"
            raise InputError(f"{path}: {key}: {cause}; set this key in an experiment or on the command line")


def _spell_nulls(values: Any) -> None:
    """Hydra takes only text as a parameter of a sweep."""
    for key in _PARAMS.split("."):
        values = values.get(key) if isinstance(values, dict) else None
    if isinstance(values, dict):
        values |= {key: "null" if value is None else str(value) for key, value in values.items()}
