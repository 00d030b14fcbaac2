"""The page's data for a plan so large that a browser could not hold an element for each node and line."""

from typing import Any

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.report.maps.levels import size_name, sizes_of
from gapower.report.summary import Row

# Up to here a page with an element for each opens in about a second.
MOST_LINES_ONE_BY_ONE = 3000
# In the order of drawing.
_KINDS = ["junction", "pole", "off_grid", "load", "unsupplied", "source"]
_STATES = ["new", "existing", "new, open", "existing, open"]
_DECIMALS = {"length_km": 3, "current_a": 1, "loss_kw": 2, "cost": 2}


def merged_strokes(strokes: list[Row]) -> list[Row]:
    """One for all the lines that look alike."""
    alike: dict[tuple[Any, ...], list[Row]] = {}
    for line in strokes:
        alike.setdefault((line["cables"], line["loading_colour"], line["normally_open"]), []).append(line)
    return [lines[0] | {"path": "".join(line["path"] for line in lines)} for lines in alike.values()]


def page_data(plan: Assessment, nodes: list[Row]) -> Row:
    """Columns, with names as places in lists. Drops and loadings are in per cent."""
    lines, figures = (np.concatenate([getattr(level, key) for level in plan.levels]) for key in ("plan", "figures"))
    (sizes, cables), place = (
        np.unique(sizes_of(plan), return_inverse=True),
        {row["id"]: k for k, row in enumerate(nodes)},
    )
    kinds = ("unsupplied" if node["drop"] is None and node["kind"] == "load" else node["kind"] for node in nodes)
    columns = {
        **{
            key: np.array(
                [place[level.case.node_ids[node]] for level in plan.levels for node in level.plan[key].tolist()]
            )
            for key in ("start", "end")
        },
        "cables": cables,
        "state": figures["existing"] + 2 * lines["normally_open"],
        "loading": (100 * figures["loading"]).round(2),
        **{key: figures[key].round(decimals) for key, decimals in _DECIMALS.items()},
    }
    return {
        "kinds": _KINDS,
        "states": _STATES,
        "cables": [size_name(plan, size) for size in sizes.tolist()],
        "nodes": {
            **{key: [node[key] for node in nodes] for key in ("id", "x", "y")},
            "kind": [*map(_KINDS.index, kinds)],
            "load_kw": [round(node["load_kw"], 1) for node in nodes],
            "drop": [node["drop"] and round(100 * node["drop"], 2) for node in nodes],
        },
        "lines": {key: values.tolist() for key, values in columns.items()},
    }
