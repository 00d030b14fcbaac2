"""The conditions of --where, as they are typed."""

import operator
import re
from fnmatch import fnmatchcase
from typing import NamedTuple

from gapower.inputs.numbers import readings
from gapower.inputs.tables.headers import LAYOUTS
from gapower.inputs.tables.titles import fold, squeeze
from gapower.system.errors import InputError

_TEST = re.compile(r"\s*(?:(\w+)\.)?([^=!<>]*[^=!<>\s])\s*(!=|<=|>=|==?|<|>)\s*(\S.*?)\s*")
_OR = re.compile(r"\s+or\s+(?=[^=<>]+[=<>])")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Test(NamedTuple):
    title: str
    sign: str
    values: tuple[str, ...]

    @property
    def name(self) -> str:
        return squeeze(self.title)

    def fits(self, value: str) -> bool:
        """Under != too, this says whether the value is one of those named."""
        if self.sign not in _ORDERS:
            return any(fnmatchcase(value, own.replace("[", "[[]")) for own in self.values)
        number = _number(value)
        return number is not None and _ORDERS[self.sign](number, float(self.values[0]))


class Condition(NamedTuple):
    typed: str
    table: str
    tests: list[Test]  # A row must pass one of them.


def read_condition(typed: str) -> Condition:
    tests, tables = [], set()
    for part in _OR.split(typed):
        if not (match := _TEST.fullmatch(part)):
            raise InputError(f"--where {typed}: write it as TABLE.NAME=VALUE, such as streets.highway!=track,path")
        table, title, sign, text = match.groups()
        if table in LAYOUTS:
            tables.add(table)
        elif table:
            title = f"{table}.{title}"
        if sign in _ORDERS and _number(text) is None:
            raise InputError(f"--where {typed}: {sign} needs a plain number")
        values = [str(_number(text))] if sign in _ORDERS else [text, *text.split(",")]
        tests.append(Test(title, sign.replace("==", "="), tuple(fold(value).strip(" '\"") for value in values)))
    if len(tables) > 1:
        raise InputError(f"--where {typed}: names two tables; give each its own --where")
    return Condition(typed, min(tables, default="nodes"), tests)


def _number(text: str) -> float | None:
    found = readings(text)
    number = found.get("point", found.get("comma"))
    return None if number is None else float(number)
