"""From a command line in Hydra's grammar to the values that each key takes."""

import re
from collections.abc import Sequence
from itertools import accumulate, islice
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, QuotedString, Transformer
from hydra.errors import HydraException

from gapower.configs.documents import MAX_DEPTH, is_below, parse_yaml
from gapower.configs.interpolation import escaped
from gapower.inputs import context
from gapower.system.errors import InputError

# The values that each key takes.
Axes = dict[str, list[Any]]
MAX_TRIALS = 5_000_000
# Hydra's grammar trips on the commas, backslashes and non-ASCII letters of paths and addresses.
_ONE_TEXT = {"out", "scheduler", "hydra.run.dir", "hydra.sweep.dir"}
_FILES = {"case", "experiment"}
_PATHS = {*_FILES, *(f"case.{key}" for key in context.FILE_KEYS)}
TEXT_KEYS = [*_ONE_TEXT, "algo.name", *(f"case.{key}" for key in context.TEXT_KEYS)]
# A comma within ${...} belongs to a resolver.
_SEPARATOR = re.compile(r",(?![^{]*\})")
_PLAIN_TEXT = re.compile(r"[^\x00-\x7f]|\\")


def axes_of(arguments: Sequence[str]) -> Axes:
    axes: Axes = {}
    for argument in arguments:
        key, values = _parse(argument)
        if key in axes:
            raise InputError(f"{key}: given twice; to sweep it, write {key}=A,B with -m")
        axes[key] = values
    return axes


def _parse(argument: str) -> tuple[str, list[Any]]:
    key, equals, text = argument.partition("=")
    # Every key exists, even where a case file leaves it out, so Hydra's + is never needed.
    key = key.lstrip("+")
    if key.startswith("~"):
        return key[1:], [None]
    if not equals or not text:
        raise InputError(f"'{argument}' is not KEY=VALUE")
    if key in _PATHS and exists(text):
        return key, [text if key in _FILES else escaped(text)]
    if key in _ONE_TEXT or (key == "case.where" and text[0] not in "'\"["):
        return key, [None if text == "null" else _unquoted(text)]
    if (key in _PATHS or _PLAIN_TEXT.search(text)) and not re.match(r"\w+\(|['\"[]", text):
        return key, [None if part == "null" else part for part in _SEPARATOR.split(text)]
    if max(accumulate((mark in "[{(") - (mark in "]})") for mark in text)) > MAX_DEPTH:
        raise InputError(f"{key}: nested more than {MAX_DEPTH} deep")
    try:
        values = _values(key, OverridesParser.create().parse_overrides([f"key={text}"])[0])
    except HydraException as error:
        cause = str(error).splitlines()[0].replace("key=", f"{key}=")
        raise InputError(f"{argument}: not a value, a list A,B or a range(N): {cause}") from None
    except AttributeError:
        if __debug__:
            raise
        # Hydra's parser does part of its work inside assertions.
        raise InputError(f"{argument}: Hydra cannot read this under python -O; unset PYTHONOPTIMIZE") from None
    if is_below(key, TEXT_KEYS) and not re.match(r"\w+\(|\{", text) and any(map(_holds_number, values)):
        # Hydra has made 1.1 of the id 1.10. Such values and lists are YAML too.
        values = parse_yaml(f"[{text}]", key, [key], key)
    if not 0 < len(values) <= MAX_TRIALS:
        raise InputError(f"{argument}: must give between 1 and {MAX_TRIALS:,} values")
    return key, values


def _values(key: str, override: Override) -> list[Any]:
    if override.is_interval_sweep():
        raise InputError(f"{key}: an interval has no list of values; use A,B or range(START,STOP,STEP)")
    if isinstance(pattern := override._value, Glob):
        return [pattern]
    if not override.is_sweep_override():
        return [override.value()]
    values = islice(override.sweep_iterator(Transformer.identity), MAX_TRIALS + 1)
    return [value.text if isinstance(value, QuotedString) else value for value in values]


def _holds_number(value: Any) -> bool:
    return any(map(_holds_number, value)) if isinstance(value, list) else isinstance(value, int | float)


def exists(text: str) -> bool:
    try:
        return Path(text).exists()
    except (OSError, ValueError):
        return False


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] in "'\"" else text
