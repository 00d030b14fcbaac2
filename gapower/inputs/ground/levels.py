"""Which streets are bridges and tunnels, as OpenStreetMap and Overture say it."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from shapely.ops import substring

from gapower.case.model import Array
from gapower.ground.cleaning import Lines
from gapower.ground.model import Shape
from gapower.inputs.tables.attributes import Attributes
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.topics import STREET
from gapower.inputs.tables.words import NO

# In a drawing, a layer is a name.
_LEVEL = re.compile(r"[-+]?\d(\.0)?")
# Such a tunnel is a roof over a street on the ground.
_ROOFS = {"building_passage", "covered", "avalanche_protector"}
_RULES = ("roadflags", "levelrules")
_NOT_BUILT = {"is_under_construction", "is_abandoned"}


class _Rule(NamedTuple):
    """One of Overture's, for a stretch between two shares of a segment's length."""

    start: float
    end: float
    flags: set[str]
    level: int


def read_levels(table: Table, shapes: Array, rows: Array) -> Lines:
    """`rows` holds the row of each line."""
    attributes = table.attributes()
    is_bridge, is_roofed, is_ford = (attributes.has([key], _is_yes) for key in ("bridge", "tunnel", "ford"))
    in_tunnel = is_roofed & ~attributes.has(["tunnel"], _ROOFS.__contains__)
    layers = [[int(float(each)) for each in values if _LEVEL.fullmatch(each)] for values in attributes.values("layer")]
    levels = np.array([max(own, key=abs, default=0) for own in layers])
    levels = np.where(levels, levels, is_bridge.astype(int) - in_tunnel)
    share_nodes = bool(attributes.has([STREET, "fclass"]).any() or "connectors" in attributes.titles)
    # Numbered layers of a drawing leave no street on the ground.
    if not (share_nodes or levels.size > np.count_nonzero(levels) or attributes.has(["bridge", "tunnel"]).any()):
        levels[:] = 0
    lines = Lines(shapes, levels[rows], in_tunnel[rows], (is_bridge | is_roofed | is_ford)[rows], share_nodes)
    lines = _by_rules(table, attributes, lines, rows) if attributes.titles.keys() & set(_RULES) else lines
    table.consulted |= attributes.read
    return lines


def _is_yes(value: str) -> bool:
    return value not in NO


def _by_rules(table: Table, attributes: Attributes, lines: Lines, rows: Array) -> Lines:
    rules = [[*_rules(flags), *_rules(levels)] for flags, levels in zip(*map(attributes.cells, _RULES), strict=True)]
    kept, unbuilt = list[tuple[Shape, int, bool, bool]](), np.zeros(len(table), bool)
    for shape, row in zip(lines.shapes, rows.tolist(), strict=True):
        for start, end in pairwise(sorted({0.0, 1.0, *(share for rule in rules[row] for share in rule[:2])})):
            own = [rule for rule in rules[row] if rule.start <= start and end <= rule.end]
            flags = {flag for rule in own for flag in rule.flags}
            is_bridge, in_tunnel = "is_bridge" in flags, "is_tunnel" in flags
            level = max((rule.level for rule in own), key=abs, default=0) or is_bridge - in_tunnel
            piece = shape if (start, end) == (0, 1) else substring(shape, start, end, normalized=True)
            if flags & _NOT_BUILT:
                unbuilt[row] = True
            elif piece.length:
                kept.append((piece, level, in_tunnel, is_bridge or in_tunnel))
    if unbuilt.any():
        table.findings.assumptions.append(f"Left out as not built, wholly or in part: {table.where_rows(unbuilt)}.")
    shapes, levels, in_tunnels, spans = np.array(kept, object).reshape(-1, 4).T
    return Lines(shapes, levels.astype(int), in_tunnels.astype(bool), spans.astype(bool), share_nodes=True)


def _rules(cell: Any) -> Iterator[_Rule]:
    with suppress(ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        for rule in json.loads(cell) if isinstance(cell, str) else cell:
            start, end = (min(1.0, max(0.0, float(share))) for share in rule.get("between") or (0, 1))
            yield _Rule(start, end, set(rule.get("values") or ()), int(rule.get("value") or 0))
