"""The size of a conductor in mm2, also where it is given in AWG or kcmil."""

import math
import re

import numpy as np

from gapower.case.model import Array
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.units import ATOMS

_KEY = "section_mm2"
_MM2_PER_KCMIL = float(ATOMS["kcmil"][0].scale)
_SIZE = re.compile(r"(#|no\.?|awg)?\s*(?:([1-4])/0|(0{1,4})|(\d+(?:[.,]\d+)?))\s*(awg)?", re.IGNORECASE)
# Such as 3x95/16 or 4x50 mm2: the cores, the section of each, and a screen or neutral. 2x240 may be two cables.
_CORES = re.compile(r"[1345]\s*[x×*]\s*(?:1\s*[x×*]\s*)?(\d+(?:[.,]\d)?)(?:\s*[/+][\d.,x× ]+)?\s*(?:mm[2²])?", re.I)
_THINNEST_AWG = 40
_SMALLEST_KCMIL = 250  # Below it, sizes go by AWG.
# Resistance times section in ohm mm2/km, from cold copper to hot aluminium alloy.
_RESISTIVITY = 15, 45


def sections_mm2(table: Table, ampacity_a: Array, r_ohm_per_km: Array, required: bool) -> Array:
    if _KEY not in table:
        return numbers(table, _KEY)
    match, sizes = table.columns[_KEY], [_SIZE.fullmatch(text) for text in table.texts(_KEY)]
    gauges = {row: _gauge_mm2(size) for row, size in enumerate(sizes) if size}
    marked = {
        row for row, size in enumerate(sizes) if size and (size[1] or size[2] or size[5] or size[3] not in (None, "0"))
    }
    stated = match.unit or match.assumed
    if match.units_in is not None:
        marked |= {row for row, text in enumerate(table.grid.texts(match.units_in)) if text.lower() == "awg"} & {
            *gauges
        }
    is_open = match.unit is None and match.units_in is None
    if stated and stated.kind == "gauge":
        return numbers(table, _KEY, required=required, known=gauges)
    if is_open and (marked or _seem_gauges(table, gauges, sizes, ampacity_a, r_ohm_per_km)):
        if marked != set(gauges):
            fix = table.flag("unit", f"{match.header}=mm2")
            table.findings.warnings.append(f"{table.where_column(_KEY)}: read as AWG or kcmil; if not, pass {fix}")
        return numbers(table, _KEY, required=required, known=gauges)
    known = {row: gauges[row] for row in marked}
    if stated and stated.scale == 1:
        cored = enumerate(map(_CORES.fullmatch, table.texts(_KEY)))
        known |= {row: float(size[1].replace(",", ".")) for row, size in cored if size}
    return numbers(table, _KEY, required=required, known=known)


def _gauge_mm2(size: re.Match[str]) -> float:
    """2/0 and 00 are gauge -1. A number too large for a gauge is in kcmil."""
    gauge = 1 - int(size[2] or len(size[3])) if size[2] or size[3] else float(size[4].replace(",", "."))
    if gauge > _THINNEST_AWG or gauge % 1:
        return gauge * _MM2_PER_KCMIL
    diameter_mm = 0.127 * 92 ** ((36 - gauge) / 39)
    return math.pi / 4 * diameter_mm**2


def _seem_gauges(
    table: Table, gauges: dict[int, float], sizes: list[re.Match[str] | None], ampacity_a: Array, r_ohm_per_km: Array
) -> bool:
    """For plain numbers under a header with no unit."""
    if len(gauges) < len(table):
        return any(re.search("kcm|mcm", text, re.IGNORECASE) for text in table.texts(_KEY))
    plain = np.array([float(size[0].replace(",", ".")) for size in sizes if size])
    is_awg = (plain <= _THINNEST_AWG) & (plain % 1 == 0)
    if not (is_awg | (plain >= _SMALLEST_KCMIL)).all():
        return False
    # The higher the gauge, the thinner the wire.
    by_gauge = ampacity_a[is_awg][np.argsort(plain[is_awg])]
    if table.columns[_KEY].name == "gauge" or (len(set(plain[is_awg])) > 1 and (np.diff(by_gauge) < 0).all()):
        return True

    def fits(section_mm2: Array) -> Array:
        return (_RESISTIVITY[0] <= section_mm2 * r_ohm_per_km) & (section_mm2 * r_ohm_per_km <= _RESISTIVITY[1])

    in_feet = any(not unit.is_plain and not unit.currency for unit in table.units.get("r_ohm_per_km", ()))
    return bool(fits(np.array([*gauges.values()])).all() and (in_feet or not fits(plain).all()))
