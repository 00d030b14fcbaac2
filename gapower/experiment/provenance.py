"""What a results folder keeps so that its study can be repeated: commands, machines, versions and users' source.

Only `restored_settings` makes stored source runnable, and only `gapower rerun` calls it.
"""

import platform
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from pathlib import Path
from typing import Any

import yaml

from gapower.configs.keys import TARGET
from gapower.solvers.base import SolverSettings
from gapower.solvers.functions import SOURCE_HASH
from gapower.solvers.own import DEFAULTS
from gapower.solvers.registry import parse_settings
from gapower.solvers.snapshot import Snapshot
from gapower.system.errors import InputError

_LIBRARIES = ("gapower", "numpy", "numba", "llvmlite", "scipy", "pyarrow", "joblib", "hydra-core")
# Every byte is a character of this, so source that is not in UTF-8 survives too.
_ANY_BYTES = "latin-1"


def versions() -> dict[str, str]:
    return {"python": platform.python_version(), "platform": platform.platform()} | installed(_LIBRARIES)


def installed(names: Iterable[str]) -> dict[str, str]:
    found = {}
    for name in names:
        with suppress(PackageNotFoundError, ValueError):
            found[name] = version(name)
    return found


def processor() -> str:
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        return next(line for line in lines if line.startswith("model name")).partition(": ")[2]
    return platform.processor() or platform.machine()


def command_record(command: str) -> dict[str, Any]:
    date = datetime.now().astimezone().isoformat(timespec="seconds")
    return {"command": command, "date": date, "processor": processor(), "versions": versions()}


def keep_code(manifest: dict[str, Any], config_id: str, settings: SolverSettings) -> None:
    """Add the user's functions of a config: their keys, in YAML since JSON would change some, and their source."""
    for function in settings.functions.values():
        if snapshot := function.snapshot:
            keys = manifest["configs"][config_id].setdefault("function_keys", {})
            keys[function.section] = yaml.safe_dump(function.keys, sort_keys=False)
            if snapshot.digest not in manifest.setdefault("code", {}):
                manifest["code"][snapshot.digest] = _as_stored(snapshot)


def _as_stored(snapshot: Snapshot) -> dict[str, Any]:
    files = {}
    for name, source in snapshot.files().items():
        try:
            files[name] = {"encoding": "utf-8", "source": source.decode()}
        except UnicodeError:
            files[name] = {"encoding": _ANY_BYTES, "source": source.decode(_ANY_BYTES)}
    owners = packages_distributions()
    libraries = sorted({library for module in snapshot.imported() for library in owners.get(module, ())})
    return {"files": files, "compiled": list(snapshot.compiled), "versions": installed(libraries)}


def targets_of(config: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The functions that a stored config names, by section."""
    sections = {"algo": config["algo"]} | {f"algo.{key}": value for key, value in config["algo"].items()}
    named = {key: value for key, value in sections.items() if isinstance(value, dict) and TARGET in value}
    return {"algo": named["algo"]} if "algo" in named else named


def restored_settings(manifest: dict[str, Any], config: dict[str, Any], scratch: Path) -> SolverSettings:
    """It imports the stored source, from files that it writes below `scratch`."""
    values = dict(config["algo"])
    for section, named in targets_of(config).items():
        if (code := manifest.get("code", {}).get(named[SOURCE_HASH])) is None:
            raise InputError(f"the source of {named[TARGET]} is not stored; resume its sweep once, which stores it")
        files = {name: file["source"].encode(file["encoding"]) for name, file in code["files"].items()}
        snapshot = Snapshot.of_files(files, code["compiled"], scratch / str(len(list(scratch.iterdir()))))
        if snapshot.digest != named[SOURCE_HASH]:
            raise InputError(f"the stored source of {named[TARGET]} was edited: it no longer has its hash")
        own = yaml.safe_load(config["function_keys"][section]) | {TARGET: named[TARGET], SOURCE_HASH: snapshot}
        if section == "algo":
            # A function with an argument of such a name was not given what its config left out.
            values = {key: value for key, value in values.items() if DEFAULTS.get(key, ...) != value} | own
        else:
            values[section.removeprefix("algo.")] = own
    return parse_settings(values)
