"""What the page's script draws and describes. It comes as columns, since a plan may have 100,000 lines."""

from collections import defaultdict

import numpy as np

from gapower.case.features import SUPPLY
from gapower.report.maps.colours import Colouring
from gapower.report.maps.drawing import Drawing
from gapower.report.maps.highlights import Highlight
from gapower.report.maps.places import NOWHERE, Places
from gapower.report.page.tables import ROWS_A_PAGE, Table
from gapower.report.summary import Row
from gapower.report.words import number, percent

# In the order of drawing.
_KINDS = ["junction", "pole", "off_grid", "load", "unsupplied", "source"]


def page_data(
    drawing: Drawing, colourings: dict[str, Colouring], marks: list[Highlight], tables: dict[str, Table], summary: Row
) -> Row:
    places, nodes, outages = drawing.places, drawing.places.nodes, tables.get("contingencies")
    kinds = ("unsupplied" if node["drop"] is None and node["kind"] == "load" else node["kind"] for node in nodes)
    return {
        "box": drawing.box,
        "metresPerUnit": drawing.metres_per_unit,
        "kinds": _KINDS,
        "nodes": {
            "id": [node["id"] for node in nodes],
            **dict(zip("xy", drawing.xy.T.tolist(), strict=True)),
            "kind": [*map(_KINDS.index, kinds)],
            "loadKw": [round(node["load_kw"], 2) for node in nodes],
            "dropPercent": [node["drop"] and round(100 * node["drop"], 2) for node in nodes],
        },
        "lines": {
            **dict(zip(("start", "end"), places.ends.T.tolist(), strict=True)),
            "course": _courses(drawing),
            "width": drawing.widths_px.tolist(),
            "isOpen": drawing.is_open.astype(int).tolist(),
            "isFed": [int(line["source"] is not None) for line in places.lines],
        },
        "bandedTies": drawing.banded_ties,
        "colourings": {
            name: {"colours": each.colours, "lines": each.lines.tolist(), "paintsLoads": each.paints_loads}
            for name, each in colourings.items()
        },
        "highlights": [{"colour": each.colour, "width": each.width_px, "places": each.places} for each in marks],
        "worst": _worst(places, summary),
        "notes": _notes(places, tables),
        "ties": {lost: row["tie"] for lost, row in zip(outages.places, outages.rows, strict=True)} if outages else {},
        "tables": {name: table.data() for name, table in tables.items()},
        "rowsAPage": ROWS_A_PAGE,
    }


def _courses(drawing: Drawing) -> list[list[float] | int]:
    """0 for a line that runs straight from node to node."""
    straight = drawing.xy[drawing.places.ends]
    tips = np.array([(course[0], course[-1]) for course in drawing.courses]).reshape(straight.shape)
    is_at_nodes = (tips == straight).all(axis=(1, 2)).tolist()
    return [
        0 if is_at and len(course) == 2 else course.ravel().tolist()
        for course, is_at in zip(drawing.courses, is_at_nodes, strict=True)
    ]


def _worst(places: Places, summary: Row) -> list[tuple[int, str]]:
    """Nodes, with what their labels add."""
    levels = [(summary, False, ""), *([(summary[SUPPLY], True, " of the supply")] if SUPPLY in summary else [])]
    return [
        (places.node(node, above), f"worst {kind}{of}, {percent(facts[f'worst_{kind}'])}")
        for facts, above, of in levels
        for kind in ("drop", "rise")
        if (node := facts[f"worst_{kind}_node"])
    ]


def _notes(places: Places, tables: dict[str, Table]) -> dict[int, list[str]]:
    """By place, what is to say of it beyond its load, its drop and its row among the lines."""
    notes = defaultdict(list)
    for place, node in enumerate(places.nodes):
        if node.get("pole"):
            notes[place].append(f"The type of its pole is {node['pole']}.")
        if node.get("generation_kw"):
            notes[place].append(
                f"It generates {number(node['generation_kw'], 1)} kW, at a rise of {percent(node['rise'])}."
            )
    sentences = {"sources": _of_source, "measures": _of_measure, "transformers": _of_transformer}
    for name, sentence in (sentences | {"contingencies": _of_outage, "violations": "{0[text]}.".format}).items():
        for place, row in zip(tables[name].places, tables[name].rows, strict=True) if name in tables else ():
            notes[place].append(sentence(row))
    notes.pop(NOWHERE, None)
    return notes


def _of_source(row: Row) -> str:
    loading = "" if row["loading"] is None else f", at a loading of {percent(row['loading'])}"
    kind = f" Its transformer is {row['transformer']}." if row.get("transformer") else ""
    count = f"{row['connections']:,} connection{'s' * (row['connections'] != 1)}"
    return f"It supplies {number(row['load_kw'], 1)} kW to {count}{loading}.{kind}"


def _of_transformer(row: Row) -> str:
    return f"It is fed by {row['element']}, {row['type']}, at a loading of {percent(row['loading'])}."


def _of_measure(row: Row) -> str:
    return f"Measure: {row['measure']} {row['element']} {row['index']}."


def _of_outage(row: Row) -> str:
    if row["tie_from"] is None:
        return f"If it is lost, no tie reaches the {number(row['load_not_restored_kw'], 1)} kW beyond it."
    state = f"a worst loading of {percent(row['worst_loading'])} and a worst drop of {percent(row['worst_drop'])}"
    fails = "" if row["restored"] else " That breaks a limit."
    return f"If it is lost, the tie {row['tie_from']} – {row['tie_to']} closes, with {state}.{fails}"
