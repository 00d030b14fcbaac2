"""A plan as files for other programs."""

from collections.abc import Iterable
from importlib.util import find_spec

from gapower.system.errors import InputError, suggest
from gapower.system.extras import install_command

# The file of each. The workbook is last, since it lists the warnings.
FILES = {"geojson": "plan.geojson", "kml": "plan.kml", "pandapower": "pandapower.json", "xlsx": "plan.xlsx"}


def chosen_exports(names: str | Iterable[str] | None, key: str = "exports") -> list[str]:
    """Their files. None means all that are installed, and a text lists them with commas."""
    if names is None:
        return [file for name, file in FILES.items() if name != "pandapower" or find_spec(name)]
    wanted = {name.strip() for name in (names.split(",") if isinstance(names, str) else map(str, names))} - {"none", ""}
    if unknown := sorted(wanted - FILES.keys()):
        raise InputError(f"{key}: unknown export '{unknown[0]}'; {suggest(unknown[0], [*FILES, 'none'])}")
    if "pandapower" in wanted and not find_spec("pandapower"):
        raise InputError(f"{key}: pandapower is not installed; run {install_command('pandapower')}")
    return [file for name, file in FILES.items() if name in wanted]
