"""Whether a title names a column, and in which unit."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from gapower.inputs.tables.headers import QUALIFIERS, Column, Layout
from gapower.inputs.tables.titles import Sense, read_title, read_units, squeeze
from gapower.inputs.tables.units import ATOMS, HEMISPHERES, Unit, may_be_one_currency

# How well a title fits: a column that is named by hand, then the usual names, then the others, then names
# among further words.
BY_HAND, USUAL, OTHER, QUALIFIED = -1, 0, 1, 2
_LONGEST_NAME = 30
# A lone word in brackets may be a unit that is not known, unless it is one of these or ends like an adjective.
_REMARKS = QUALIFIERS | frozenset(
    """min mean avg average median base high low mid new old now today future raw net gross sum all day night
    spring autumn fall dry wet rainy rural urban plan case scenario survey model calc approx sim target
    share growth spitze pointe pico punta prognose hiver ete sommer x y e n east north""".split()
)
_LAST_BRACKET = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]")
_REMARK_FORM = re.compile(r"\w{3,}(ed|al|ing|ic|ive|ous|ent|ant|ion|ly|ble)|\w*\d\w*|[^\x00-\x7f]{2,}")


class Naming(NamedTuple):
    tier: int
    rank: int  # Of the name within its column.
    name: str
    unit: Unit | None = None


@lru_cache(maxsize=65_536)
def naming(title: str, column: Column) -> Naming | None:
    """None unless `title` is a name of `column`, with a unit that fits it or with none."""
    squeezed, parts = squeeze(title), read_title(title)
    if squeezed and squeezed in column.ranks:
        return _exact(squeezed, column)
    if column.unit is None:
        name = "".join(parts.outside)
        return _exact(name, column) if parts.remarks or parts.senses else None
    if twice := _said_twice(title, [column]):
        return naming(twice[0], column) if twice[1] else None
    fitting = _fitting(title, [column])
    # Gluing across a bracket would make millimetres of X_M (m).
    if not any(sense.bracketed for sense in fitting) and (glued := _glued(squeezed, column)):
        return glued
    if fitting:
        return _named(fitting[0].words, column, fitting[0]) if _agree(fitting) else None
    return None if foreign_unit(title, [column]) else _named(parts.words, column, None)


def score(title: str, layout: Layout) -> int:
    """2 for a header as most tables have it, 1 for any other that is known, else 0."""
    found = [(each, column) for column in layout.columns.values() if (each := naming(title, column))]
    whole = any(each.tier == USUAL and (each.unit or column.bare or not column.unit) for each, column in found)
    return bool(found) + whole


def own_unit(title: str, columns: Sequence[Column]) -> Unit | None:
    """The unit of a title that the user has named for one of `columns`."""
    if twice := _said_twice(title, columns):
        return own_unit(twice[0], columns) if twice[1] else None
    known = [each.unit for column in columns if (each := naming(title, column)) and each.unit]
    fitting = _fitting(title, columns)
    return known[0] if known else fitting[0].unit if fitting and _agree(fitting) else None


def foreign_unit(title: str, columns: Sequence[Column]) -> str | None:
    """What stands in a title as a unit, or may: for a title in which `own_unit` finds none."""
    if _said_twice(title, columns):
        return title
    parts = read_title(title)
    if sure := [sense.unit.text for sense in parts.senses if sense.sure]:
        return sure[0]
    for remark in parts.remarks:
        lone = len(remark) == 1 and remark[0] not in _REMARKS and not _REMARK_FORM.fullmatch(remark[0])
        if lone or remark[0] in ("per", "year"):
            return " ".join(remark)
    return None


def named_without_unit(title: str, column: Column) -> Naming | None:
    """As `naming`, for a title whose own unit the user has overruled."""
    parts = read_title(title)
    before = read_title(match[1]).senses if (match := _LAST_BRACKET.fullmatch(title)) else ()
    options = (parts.words, parts.outside, *(sense.words for sense in (*parts.senses, *before)))
    return next((found for words in options if (found := _named(words, column, None))), None)


def resembles(title: str, column: Column) -> bool:
    """Whether a name of `column` stands anywhere in `title`. Names of a letter or two must be all of it."""
    words = read_title(title).words
    among = any(name in column.ranks and len(name) > (2 if name.isascii() else 1) for name, _ in _runs(words))
    # As in SEGLENGTH or Grabenlänge.
    glued = any(word.endswith(tuple(column.endings.split())) for word in words)
    return among or glued or named_without_unit(title, column) is not None


def has_unit_of(title: str, column: Column) -> bool:
    return own_unit(title, [column]) is not None


def _said_twice(title: str, columns: Sequence[Column]) -> tuple[str, bool] | None:
    """For a title such as length_km (km): the part before the last bracket, and whether the two units agree."""
    parts = _LAST_BRACKET.fullmatch(title)
    if not parts or not (again := read_units(parts[2])):
        return None
    for column in columns:
        if (before := naming(parts[1], column)) and (first := before.unit):
            if any(unit.currency and unit.scale == 1 and _same_money(unit, first) for unit in again):
                return parts[1], True
            same = [unit for unit in again if any(each.takes(unit) for each in columns)]
            if same and not first.kind.startswith("/"):
                return parts[1], same[0].kind == first.kind and same[0].factor_to(first) == 1
    return None


def _same_money(unit: Unit, other: Unit) -> bool:
    return unit.kind == "money" and bool(other.currency) and may_be_one_currency(unit.currency, other.currency)


def _exact(name: str, column: Column, unit: Unit | None = None) -> Naming | None:
    if name not in column.ranks:
        return None
    usual = column.ranks[name] == 0 and (unit is None or unit.is_plain)
    return Naming(USUAL if usual else OTHER, column.ranks[name], name, unit)


def _glued(squeezed: str, column: Column) -> Naming | None:
    """A name and a unit with nothing between them, as in LOADKW or 负荷千瓦."""
    for cut in range(min(len(squeezed), _LONGEST_NAME) - 1, -1, -1):
        name, rest = squeezed[:cut] or "-", squeezed[cut:]
        if name not in column.ranks or (name == "-" and column.ranks[name] and len(rest) == 1):
            continue
        for text in (rest, rest.removeprefix("per"), rest.removeprefix("in")):
            spaced = text if text in ATOMS else text.replace("per", " per ")
            if unit := next((unit for unit in read_units(spaced) if column.takes(unit)), None):
                return None if unit is HEMISPHERES.get(text) else _exact(name, column, unit)
    return None


def _fitting(title: str, columns: Sequence[Column]) -> list[Sense]:
    senses = read_title(title).senses
    # In "Energy of 5 kW homes (kWh)", the unit is the one in brackets.
    meant = [sense for sense in senses if sense.bracketed and sense.unit.kind != "voltage"] or senses
    return [sense for sense in meant if any(column.takes(sense.unit) for column in columns)]


def _agree(senses: list[Sense]) -> bool:
    return len({sense.unit[:3] for sense in senses if sense.sure}) <= 1


def _named(words: tuple[str, ...], column: Column, sense: Sense | None) -> Naming | None:
    unit = sense.unit if sense else None
    # A unit can stand for the name, as in "Peak kW".
    runs = [*_runs(words), *([("-", words)] if sense and sense.sure else [])]
    if exact := next((_exact(name, column, unit) for name, rest in runs if not rest), None):
        return exact
    harmless = QUALIFIERS - set(column.barred.split())
    for name, rest in runs:
        if name in column.ranks and all(word in harmless or word[0].isdigit() for word in rest):
            return Naming(QUALIFIED, column.ranks[name], name, unit)
    return None


def _runs(words: tuple[str, ...]) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each run of up to five words as one name, with the words round it."""
    for size in range(min(5, len(words)), 0, -1):
        for first in range(len(words) - size + 1):
            yield "".join(words[first : first + size]), words[:first] + words[first + size :]
