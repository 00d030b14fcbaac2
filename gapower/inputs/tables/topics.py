"""What a row of a map shows, and whether that is built, by the words of its attributes."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from gapower.case.model import Array
from gapower.inputs.formats.sheet import FEATURE_TAGS
from gapower.inputs.tables.attributes import Attributes
from gapower.inputs.tables.filters import GROUPS, chosen
from gapower.inputs.tables.headers import STATUS
from gapower.inputs.tables.naming import resembles
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import squeeze
from gapower.inputs.tables.words import EXISTING, FLAGS, IN_SERVICE, NO, OPEN, YES
from gapower.system.errors import EXAMPLES, InputError, listing

# Each topic is named as OpenStreetMap's tag for it. Words are folded and singular.
STREET, POWER, BUILDING = "highway", "power", "building"
_WORDS = {
    STREET: """road street highway lane avenue alley access path footway footpath towpath trail walk crossing strasse
        strassen weg wege rue voirie calle camino carretera rua estrada 道路 街道 公路""",
    POWER: "power powerline grid electric electricity feeder mv lv hv kv stromnetz freileitung 电网 线路",
    BUILDING: "building bldg house footprint gebaude batiment bati edificio edificacion edificacao 建筑 房屋",
    "other": """rail railway railroad tram tramway subway monorail funicular gauge bahn eisenbahn ferrocarril ferrovia
        water waterway watercourse stream river creek brook canal ditch drain drainage lake coastline ferry hydro
        hydrography gewasser bach fluss riviere ruisseau rio arroyo contour topo hohenlinie hohenlinien courbe curva
        boundary administrative parcel cadastre fence wall hedge cliff tree wood forest vegetation pipeline sewer gas
        铁路 河流 水系 等高线""",
}
_TOPICS = {topic: set(words.split()) for topic, words in _WORDS.items()}
# Tags that say what a thing is by being there, and attributes that say it by their value.
_TAGS = (STREET, POWER, BUILDING, "railway", "waterway", "aerialway", "barrier", "contour")
_CLASSES = ("subtype", "fclass", "featurecla", "class", "type", "kind", "category", "natural", "boundary", "manmade")
_NOT_BUILT = set(
    """proposed planned planning future projected construction unbuilt cancelled razed demolished dismantled removed
    abandoned destroyed collapsed ruin geplant planung prevu projete planificado proyectado propuesto planejado
    projetado 规划 拟建 在建""".split()
)
# As in "existing, upgrade planned" or "construction complete".
_BUILT = set("existing built complete completed finished operational operating energized energised live".split())
_KNOWN_STATES = {*EXISTING, *FLAGS, *IN_SERVICE, *OPEN}


@lru_cache(maxsize=4096)
def _words(value: str) -> frozenset[str]:
    words = re.findall(r"[^\W\d_]+", value)
    # A track is a road, unless it is a railway's.
    words += ["road"] * ("track" in value and not re.search("rail|tram|train", value))
    return frozenset([*words, *(re.sub(r"ies$", "y", word).removesuffix("s") for word in words)])


def _names(value: str, topics: Iterable[str]) -> bool:
    return any(_words(value) & _TOPICS[topic] for topic in topics)


def _is_not_built(value: str) -> bool:
    words = _words(value)
    return "not" in words if words & _BUILT else bool(words & _NOT_BUILT)


def _is_a_word(value: str) -> bool:
    """A road's column railway may hold a mere yes, or a count of crossings."""
    return value not in FLAGS and bool(_words(value))


def other_things(table: Table, attributes: Attributes, topic: str, by_class: bool = True) -> Array:
    """By row, as NAME=VALUE: what shows it to be something else than `topic`. The first attribute to tell decides."""
    others, tags = _TOPICS.keys() - {topic}, [tag for tag in _TAGS if tag != topic]
    found, is_settled = attributes.found(tags, _is_a_word), attributes.has([topic], lambda value: value not in NO)
    found = np.where(found == "", attributes.found({BUILDING} - {topic}, "yes".__eq__), found)
    found[is_settled] = ""
    for name in (name for name in (*_CLASSES * by_class, *GROUPS) if name in attributes.titles):
        for row, values in enumerate(attributes.values(name)):
            if not (is_settled[row] or found[row]) and (value := next((v for v in values if _names(v, _TOPICS)), "")):
                is_settled[row] = True
                if _names(value, others) and not _names(value, [topic]):
                    found[row] = f"{attributes.titles[name]}={value}"
    found[asked_for(table, attributes)] = ""
    return found


def asked_for(table: Table, attributes: Attributes) -> Array:
    """The rows that the user has chosen by what they are."""
    return chosen(table, attributes, {*FEATURE_TAGS, *_CLASSES, *GROUPS})


def is_sorted_under(attributes: Attributes, topic: str) -> Array:
    return attributes.has(GROUPS, lambda value: _names(value, [topic]))


def not_built(table: Table, attributes: Attributes, topic: str) -> Array:
    """By row, as NAME=VALUE: what shows it to be planned or gone."""
    states = [name for name, title in attributes.titles.items() if resembles(title, STATUS) or name == "lifecycle"]
    is_there = attributes.has([topic])
    # Planners draw the streets that they mean to use in a layer of proposals too.
    groups = GROUPS * (not attributes.has(GROUPS, _is_not_built).all())
    signs = [
        ([topic, *states, *groups], _is_not_built, False),
        (states * (topic == POWER), lambda value: EXISTING.get(squeeze(value)) is False, False),
        (_NOT_BUILT - {"construction"}, YES.__contains__, False),
        ([topic], "no".__eq__, False),
        # As in proposed:highway=primary, which on a road that is there means an upgrade.
        ([f"{word}{topic}" for word in (*_NOT_BUILT, "disused", "was")], bool, is_there),
    ]
    found = np.full(len(table), "", object)
    for names, test, unless in signs:
        own = attributes.found(sorted(names), test)
        found = np.where((found == "") & ~(chosen(table, attributes, names, by_value=True) | unless), own, found)
    for name in (name for name in states if "status" in name and topic == POWER):
        _question_states(table, attributes, name)
    return found


def _question_states(table: Table, attributes: Attributes, name: str) -> None:
    held = {value for values in attributes.values(name) for value in values}
    unknown = [
        each for each in sorted(held) if not (squeeze(each) in _KNOWN_STATES or _words(each) & (_BUILT | _NOT_BUILT))
    ]
    if len(held) > 1 and unknown and not _is_filtered_by(table, name):
        fix = table.flag("where", f"{attributes.titles[name]}=VALUE")
        cause = f"takes {listing(unknown)} for built; if some are not, choose with {fix}"
        table.findings.warnings.append(f"{table.place}, column '{attributes.titles[name]}': {cause}")


def _is_filtered_by(table: Table, name: str) -> bool:
    return any(test.name == name for condition in table.choices.where for test in condition.tests)


def question_groups(table: Table, topic: str | None, rows: Array | bool = True) -> None:
    """Warn of several layers or folders, where a name does not say that it holds the `topic`."""
    attributes = table.attributes()
    unclear = rows & ~(
        attributes.has([topic]) | is_sorted_under(attributes, topic) if topic else np.zeros(len(table), bool)
    )
    for name in (name for name in GROUPS if name in attributes.titles):
        groups = attributes.found([name])
        # OpenStreetMap's layers are numbers.
        if len({*groups}) < 2 or not attributes.has([name], _words).any():
            continue
        if (names := sorted({*groups[unclear]} - {""})) and not (table.choices.sheet or _is_filtered_by(table, name)):
            fix = f"choose with {table.flag('where', f'{attributes.titles[name]}=NAME,NAME')}"
            cause = f"everything under {listing(names)} counts among the {table.layout.name}; if some does not, {fix}"
            table.findings.warnings.append(f"{table.place}: {cause}")


def leave_out_as(table: Table, *causes: tuple[str, Array]) -> None:
    """Each comes with NAME=VALUE, or another reason, for the rows that it applies to."""
    out, notes, named = np.zeros(len(table), bool), [], list[str]()
    for cause, reasons in causes:
        if (rows := reasons.astype(bool) & ~out).any():
            counts = Counter(reasons[rows]).most_common()
            named += (reason for reason, _ in counts if "=" in reason)
            why = listing([f"{reason} ({count:,})" for reason, count in counts], 2 * EXAMPLES)
            notes.append(f"Left out as {cause}: {table.where_rows(rows, most=EXAMPLES)}; {why}.")
            out |= rows
    if out.any() and out.all():
        fix = f"; to use them all the same, pass {table.flag('where', named[0])}" if named else ""
        raise InputError(
            *table.findings.problems, *notes, f"{table.place}: nothing is left of the {table.layout.name}{fix}"
        )
    table.findings.assumptions += notes
    shown = {squeeze(reason.partition("=")[0]) for reason in named}
    table.consulted |= {at for at, title in enumerate(table.grid.titles) if squeeze(title) in shown}
    table.leave_out(out)
