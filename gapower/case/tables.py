"""The rows of a case's tables: nodes, conductors and routes."""

from collections.abc import Sequence
from itertools import count, islice
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from gapower.case.frame import Frame
from gapower.ground.model import Array

# NaN stands for a value that the case does not give, and -1 for no conductor.
# A plan need not use an `optional` node: a junction or, among the sources, a tap on the grid.
# `customers` is 0 where it is not given, and `load_class` is an index into `Case.class_names`.
# A search may give any other node a `fixed_cost` too, which a new source there then pays.
# A source may have a `voltage_pu` of its own, and the impedance of a transformer of its capacity. Both are 0 otherwise.
# Only a load that `has_off_grid_cost` has one in its row. `weight` is 0 where it is not given.
NODE = np.dtype(
    [(name, "f8") for name in ("x_m", "y_m", "lon", "lat", "load_kw", "load_kvar", "capacity_kva", "fixed_cost")]
    + [("is_source", "?"), ("secure", "?"), ("optional", "?")]
    + [("generation_kw", "f8"), ("generation_kvar", "f8"), ("customers", "i4"), ("load_class", "i4")]
    + [(name, "f8") for name in ("voltage_pu", "uk_percent", "ur_percent", "off_grid_cost", "weight")]
    + [("has_off_grid_cost", "?")]
)
# The susceptance gives the charging. A `withdrawn` conductor is no longer for sale.
CONDUCTOR = np.dtype(
    [(name, "f8") for name in ("section_mm2", "ampacity_a", "r_ohm_per_km", "x_ohm_per_km", "price_per_km")]
    + [("b_us_per_km", "f8"), ("single_phase", "?"), ("withdrawn", "?")]
)
# Equal cables side by side, with their joint figures. A plan names one by its size: see `bundle_size`.
BUNDLE = np.dtype(
    CONDUCTOR.descr
    + [(name, "f8") for name in ("limit_a", "kva_per_a", "pu_per_ohm", "b_pu_per_km")]
    + [("conductor", "i4"), ("parallel", "i4")]
)
# `conductor` is the only one that the route allows, and `existing` the size that is laid on it.
ROUTE = np.dtype(
    [(name, "i4") for name in ("start", "end", "conductor", "existing", "kind")]
    + [(name, "f8") for name in ("length_km", "fixed_cost", "outage_h_per_km")]
)
# The kinds of route: from a table, along a street, from a node to its street point, and from the junction at which
# other feeders branch past a source to that source. No case stores a shortcut, which is a new line between the ends of
# one of its routes that takes a shorter way.
LISTED, STREET, SERVICE_DROP, BYPASS, SHORTCUT = 0, 1, 2, 3, -1


def bundle_size(conductor: Any, parallel: Any, conductor_count: int) -> Any:
    """A single cable has the number of its conductor."""
    return conductor + (parallel - 1) * conductor_count


def new_routes(start: Array, end: Array) -> Array:
    routes = np.zeros(len(start), ROUTE)
    routes["start"], routes["end"] = start, end
    routes["conductor"] = routes["existing"] = -1
    return routes


def optional_nodes(frame: Frame, xy_m: Array) -> Array:
    """Junctions at these points."""
    nodes = np.zeros(len(xy_m), NODE)
    nodes["x_m"], nodes["y_m"], nodes["lon"], nodes["lat"] = *xy_m.T, *frame.to_degrees(xy_m).T
    nodes["optional"], nodes["capacity_kva"] = True, np.nan
    return nodes


def fresh_ids(prefix: str, wanted: int, taken: Sequence[str]) -> list[str]:
    names = set(taken)
    return list(islice((name for number in count(1) if (name := f"{prefix}{number}") not in names), wanted))


def records(kind: DTypeLike, columns: dict[str, Any]) -> Array:
    """A structured array from columns by name."""
    names = (dtype := np.dtype(kind)).names or ()
    table = np.zeros(len(columns[names[0]]), dtype)
    for name in names:
        table[name] = np.asarray(columns[name], dtype[name])
    return table
