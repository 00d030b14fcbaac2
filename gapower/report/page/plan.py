"""Puts the page together."""

from collections.abc import Sequence
from functools import partial

from markupsafe import Markup

from gapower.audit.assessment import Assessment
from gapower.audit.laid.assess import LaidAssessment
from gapower.report.html import render_page
from gapower.report.laid import as_it_is
from gapower.report.maps.colours import (
    CONDUCTOR_COLOURS,
    by_level,
    by_loading,
    by_supply,
    by_voltage,
    conductor_colours,
)
from gapower.report.maps.drawing import Drawing
from gapower.report.maps.highlights import under_ac
from gapower.report.maps.places import Places
from gapower.report.page.data import page_data
from gapower.report.page.profile import voltage_profile
from gapower.report.page.tables import page_tables
from gapower.report.summary import COSTS, Row

_LINK = Markup('<a href="#frame" data-place="{}">{}</a>')


def plan_page(plan: Assessment, summary: Row, others: Sequence[Assessment] = ()) -> bytes:
    colours = conductor_colours(plan, *others)
    drawing = Drawing(plan, colours)
    places, tables = drawing.places, page_tables(drawing, summary)
    colourings = {"conductor": drawing.conductors, "loading": by_loading(places), "voltage": by_voltage(places)}
    colourings |= by_supply(places, drawing.xy) | by_level(places)
    first = "loading" if len(colours) > len(CONDUCTOR_COLOURS) else "conductor"
    marks, scenarios = under_ac(places) + drawing.highlights, range(len(plan.case.scenarios))
    # A still map has an element for each node and line.
    is_small = "lines" not in tables or not tables["lines"].is_paged
    before = as_it_is(plan) if isinstance(plan, LaidAssessment) and not plan.changes_nothing else None
    return render_page(
        "plan/page.html",
        summary=summary,
        costs=COSTS,
        linked=partial(_linked, places),
        map=drawing,
        colourings=colourings,
        first_colouring="source" if plan.case.chooses_sources and "source" in colourings else first,
        highlights=marks,
        tables=tables,
        data=page_data(drawing, colourings, marks, tables, summary),
        still=drawing.still() if is_small else None,
        profiles=[[voltage_profile(level, s) for s in scenarios] for level in plan.levels],
        states={"Before": Drawing(before), "After": drawing} if before else {},
        other_maps=[Drawing(each, colours).still() for each in others if is_small],
    )


def _linked(places: Places, text: str) -> Markup:
    """Escaped, and with each node and line that it names as a link to the map."""
    parts, done = list[str](), 0
    for start, end, place in places.mentions(text):
        parts += [text[done:start], _LINK.format(place, text[start:end])]
        done = end
    return Markup().join([*parts, text[done:]])
