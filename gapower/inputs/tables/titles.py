"""Splitting a column's title into what it names and its unit. Every header and every cell goes through here."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from gapower.inputs.tables.units import ATOMS, HEMISPHERES, MONEY_MULTIPLIERS, MULTIPLIERS, PER, Unit, as_written, money

_LONGEST_TITLE = 300
_RESPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"[·⋅.]?\s*(?<![a-z])(km|m)\s*\^?[-−]1\b", r"/\1"),
        (r"(?<![\d.,])1[ ,.']000\b", "1000"),
        (r"(?<!\d)(['’]000s?|000['’]?s)\b|(?<=[$€£(\[])\s*000\b", " thousand "),
        (r"([(\[]\s*|\b(?:in|en|em|x)\s*|[×*]\s*)(1000|10\^3)(?![\d.,])", r"\1 thousand "),
        (r"10\^4", " 万 "),
        (r"10\^6", " million "),
        (r"\b(m|k|μ)[ -](ohms?|ω)", r"\1\2"),
        (r"\b([km])[ .-]?v[ .]?a(r?)\b", r"\1va\2"),
        (r"\b([km])[ .-]w\b", r"\1w"),
        (r"\b(kilo|mega|giga|milli)[ -]", r"\1"),
        (r"\^2", "2"),
        (r"\bsq(?:uare)?[ ._]*mm|(?<![a-z])mm[ ._]sq\b", "mm2"),
        (r"\b(?:us[ _-]*)?survey[ _-]*f(?:ee|oo)?t|\bus[ _-]f(?:ee|oo)?t|\b(?:ft|foot|feet)[ _-]us\b", "ftus"),
        (r"nautical[ _]miles?", "nmi"),
        (r"\bkw[ ·⋅*-]h\b", "kwh"),
        (r"(\d+)\s*(?:°\s*|deg\s*)[cf]\b|°\s*[cf]\b", " temperature "),
        (r"awg\W+(?:or\W+)?(?:kcmil|mcm|kcm)|(?:kcmil|mcm)\W+(?:or\W+)?awg", "awg"),
        (r"(?<!pea)(kvar|mvar|kva|mva|kwh|mwh|kw|mw)(?![a-z])", r" \1"),
        (r"(每|[百千万]*元|万(?=千?[瓦伏乏]|\s*k)|[千兆](?:瓦时|瓦|伏安|乏)|千米|公里)", r" \1 "),
        (r"\b(zone|epsg)\W*\d+[a-z]?\b", " utm "),
        (r"/", " per "),
    )
]
# A capital starts a word, unless it belongs to kW, kVA or mH.
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])(?!(?<=k)(?<!eak)[WVA]|(?<=m)H)")
_TOKEN = re.compile(r"[(\[{【]|[)\]}】]|(?:us|r)\$|[\u3400-\u9fff]+|[^\W\d_\u3400-\u9fff]+\d*|\d+(?:\.\d+)?|[°%$€£¥₹₦]")
# Without its accent it would be a number.
_PORTUGUESE_NODE = re.compile(r"^nó$", re.IGNORECASE)
_DIVISORS = ("length", "period", "time", "area", "other")
_LINKS = {"in", "en", "em", "of", "de", "x", "at", "a", "bei"}


class Sense(NamedTuple):
    """One way to read a title."""

    words: tuple[str, ...]  # Those that are left to name the quantity.
    unit: Unit
    # A unit in brackets or of several letters is surely meant as one; the A of "Load A" is not.
    sure: bool
    bracketed: bool


class Title(NamedTuple):
    words: tuple[str, ...]
    senses: tuple[Sense, ...]  # The likeliest first.
    remarks: tuple[tuple[str, ...], ...]  # The words of each bracket that holds no unit.
    outside: tuple[str, ...]  # The words outside brackets.


def fold(text: str) -> str:
    """Without letter case and accents."""
    parts = unicodedata.normalize("NFKD", text.replace("º", "°").replace("œ", "oe")).casefold()
    return "".join(mark for mark in parts if not unicodedata.combining(mark))


@lru_cache(maxsize=4096)
def squeeze(title: str) -> str:
    """Without the case, accents, spacing and punctuation that carry no meaning."""
    return re.sub(
        r"[\s_\-.,:#*^'’\"()\[\]【】\u200b]", "", fold(_PORTUGUESE_NODE.sub("nodo", title)).replace("/", "per")
    )


@lru_cache(maxsize=4096)
def read_title(title: str) -> Title:
    words, bracket_of = _words(title)
    senses = _senses(words, bracket_of)
    groups = [[i for i, own in enumerate(bracket_of) if own == bracket] for bracket in sorted(set(bracket_of) - {0})]
    remarks = [tuple(words[i] for i in group) for group in groups]
    return Title(
        tuple(words),
        tuple(sorted(senses, key=lambda sense: not sense.bracketed)),
        tuple(remark for remark in remarks if not _senses(list(remark), [1] * len(remark))),
        tuple(word for word, bracket in zip(words, bracket_of, strict=True) if not bracket),
    )


@lru_cache(maxsize=4096)
def read_units(text: str) -> tuple[Unit, ...]:
    """The units that `text` may be, if it is nothing but a unit."""
    title = read_title(text)
    if len(title.words) == 1 and title.words[0] in HEMISPHERES:
        return (*ATOMS.get(title.words[0], ()), HEMISPHERES[title.words[0]])
    if title.words == ("k",):
        return (Unit("", MONEY_MULTIPLIERS["k"], text="k"),)
    return tuple(sense.unit for sense in title.senses if set(sense.words) <= _LINKS - {"a", "x"})


def _words(title: str) -> tuple[list[str], list[int]]:
    """Its words, and for each the number of its bracket, or 0."""
    text = fold(_CAMEL.sub(" ", re.sub("10([³⁴⁶])", r"10^\1", title[:_LONGEST_TITLE])))
    for pattern, replacement in _RESPELLINGS:
        text = pattern.sub(replacement, text)
    words, bracket_of, depth, count = [], [], 0, 0
    for token in _TOKEN.findall(text):
        if token in "([{【":
            depth, count = depth + 1, count + (depth == 0)
        elif token in ")]}】":
            depth = max(0, depth - 1)
        else:
            words.append(token)
            bracket_of.append(count if depth else 0)
    return words, bracket_of


def _senses(words: list[str], bracket_of: list[int]) -> list[Sense]:
    divisor, used = _divisor(words)
    multipliers = [i for i, word in enumerate(words) if word in MULTIPLIERS and i not in used]
    factor = Decimal(1)
    for i in multipliers:
        factor *= MULTIPLIERS[words[i]]

    def sense(unit: Unit, own: set[int], sure: bool) -> Sense:
        taken = own | set(multipliers)
        rest = tuple(word for i, word in enumerate(words) if i not in taken and word not in PER)
        text = " ".join(as_written(words[i]) for i in sorted(taken)).replace(" per ", "/")
        bracketed = any(bracket_of[i] for i in own or taken)
        return Sense(rest, unit._replace(scale=unit.scale * factor, text=text), sure or bracketed, bracketed)

    senses = []
    free = [i for i in range(len(words)) if i not in used and i not in multipliers]
    for i in reversed(free):
        for unit, own in _numerators(words, i, free, divisor is not None):
            before = words[min(own) - 1] if min(own) and min(own) - 1 in free else ""
            counted = bool(re.fullmatch(r"[\d.]+", before)) and bracket_of[min(own) - 1] == bracket_of[i]
            if counted and re.fullmatch(r"10+|0\.0*1", before):
                # "Load (100 kW)" may be in hundreds of kW, or about 100 kW each.
                senses.append(sense(unit._replace(kind="counted"), own | {min(own) - 1}, unit.kind != "voltage"))
                continue
            if unit.kind == "period" or (counted and unit.kind in ("voltage", "time", "other", "ratio")):
                continue
            short = len(words[i]) == 1 and words[i].isascii() and words[i].isalpha() and len(own) == 1
            if short and not bracket_of[i] and i != free[-1]:
                continue
            if divisor and "/" not in unit.kind:
                unit, own = unit._replace(kind=f"{unit.kind}/{divisor.kind}", per=divisor.scale), own | used
            senses.append(sense(unit, own, not short and not unit.currency and unit.kind not in ("ratio", "voltage")))
    if divisor and not any(each.sure or each.unit.currency for each in senses):
        # "Price/km" leaves the money unsaid, but "X/m" is the standard way to say that X is in metres.
        unknown = {i for i in free if i == min(used) - 1 and bracket_of[i] == bracket_of[min(used)] != 0}
        senses.append(
            sense(Unit(f"{'unknown' * len(unknown)}/{divisor.kind}", per=divisor.scale), used | unknown, True)
        )
        if len(used) == 2 and divisor.kind != "period" and not unknown:
            senses.append(sense(divisor, used, True))
    if multipliers and not senses:
        senses.append(sense(Unit(""), set(), True))
    return senses


def _divisor(words: list[str]) -> tuple[Unit | None, set[int]]:
    """What follows the last "per", as in "per 1000 ft", and the places of its words."""
    for i in reversed([i for i, word in enumerate(words[:-1]) if word in PER]):
        count = MULTIPLIERS.get(words[i + 1]) or (Decimal(words[i + 1]) if re.fullmatch("10+", words[i + 1]) else None)
        last = min(i + 1 + (count is not None), len(words) - 1)
        for unit in ATOMS.get("year" if words[last] == "a" and _is_energy(words[i - 1]) else words[last], ()):
            if unit.kind in _DIVISORS:
                # R_per_km (ohm/km) says it twice.
                size = last + 1 - i
                starts = [at for at in range(i + 1) if words[at : at + size] == words[i : last + 1]]
                return unit._replace(scale=unit.scale * (count or 1)), {at + k for at in starts for k in range(size)}
    return None, set()


def _is_energy(word: str) -> bool:
    return any(unit.kind == "energy" for unit in ATOMS.get(word, ()))


def _numerators(words: list[str], i: int, free: list[int], divided: bool) -> list[tuple[Unit, set[int]]]:
    """The units that begin at word `i`, each with the places of its words."""

    def word(at: int) -> str:
        return words[at] if at in free else ""

    if words[i] in MONEY_MULTIPLIERS and (money(word(i + 1)) or (word(i + 1) == "de" and money(word(i + 2)))):
        return []
    if word(i - 1) and _takes_length(word(i - 1)) and _length(words[i]) and (not divided or money(word(i - 1))):
        return []
    found = [(unit, {i}) for unit in ATOMS.get(words[i], ())]
    if currency := money(words[i]):
        beside = [i - 1 - (word(i - 1) == "de"), *([i + 1] if divided or word(i + 1) == "k" else [])]
        at = next((at for at in beside if word(at) in MONEY_MULTIPLIERS), None)
        factor = 1 if at is None else MONEY_MULTIPLIERS[words[at]]
        found = [(currency._replace(scale=currency.scale * factor), {i} if at is None else {i, at})]
    if words[i] in HEMISPHERES and {"°", "deg", "degrees", "lat", "latitude", "lon", "long", "longitude"} & {*words}:
        sides = {at for at in free if words[at] in HEMISPHERES}
        degrees = {at for at in free if words[at] in ("°", "deg", "degrees")}
        found.insert(0, (HEMISPHERES[words[i]] if len(sides) == 1 else ATOMS["°"][0], sides | degrees))
    elif words[i] in ("°", "deg", "degrees") and any(word(at) in HEMISPHERES for at in free):
        return []
    # A name such as r_ohm_km leaves the "per" out.
    if not divided and _takes_length(words[i]) and (length := _length(word(i + 1))):
        return [(unit._replace(kind=f"{unit.kind}/length", per=length.scale), own | {i + 1}) for unit, own in found]
    return found


def _length(word: str) -> Unit | None:
    return next((unit for unit in ATOMS.get(word, ()) if unit.kind == "length"), None)


def _takes_length(word: str) -> bool:
    return bool(money(word)) or any(unit.kind in ("resistance", "inductance") for unit in ATOMS.get(word, ()))
