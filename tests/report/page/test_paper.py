"""Pages as they come out of the printer, read back from the PDF."""

import io
import re

import numpy as np
import pdfplumber
import pytest

import gapower
from tests.browsing import PHONE, view_box


def printed(page, most=None):
    return pdfplumber.open(io.BytesIO(page.pdf(format="A4", page_ranges=f"1-{most}" if most else None))).pages


def text_of(sheet):
    return sheet.extract_text_simple()


def middle(shape):
    return np.array([shape["x0"] + shape["x1"], shape["top"] + shape["bottom"]]) / 2


@pytest.mark.parametrize("device", [{}, PHONE], ids=["desktop", "phone"])
def test_names_stand_beside_their_nodes_and_the_scale_is_true(town, open_page, device):
    page = open_page(town.path, **device)
    on_screen = view_box(page)
    sheet = next(each for each in printed(page, 3) if "By conductor" in text_of(each))
    black = [each for each in sheet.curves + sheet.lines + sheet.rects if each["stroking_color"] == (0, 0, 0)]
    squares = [middle(each) for each in black if each["stroke"] and each["width"] < 0.01]
    (bar,) = [each for each in black if each["stroke"] and each["width"] > 20]
    # A name is printed twice, once as its white edge.
    words = sheet.filter(lambda each: each.get("non_stroking_color") != (1, 1, 1)).extract_words()
    sources = [town.case.node_ids.index(row["id"]) for row in town.summary["sources"]]
    for square, source in zip(squares, sources, strict=True):
        assert (
            min(np.hypot(*middle(each) - square) for each in words if each["text"] == town.case.node_ids[source]) < 22
        )
    metres, unit = (
        each["text"] for each in words if bar["x0"] < each["x0"] < bar["x1"] and abs(each["bottom"] - bar["top"]) < 6
    )
    apart_m = np.hypot(*np.subtract(*town.case.xy_m[sources]))
    assert (unit, np.hypot(*np.subtract(*squares)) * float(metres) / bar["width"]) == (
        "m",
        pytest.approx(apart_m, 0.01),
    )
    assert view_box(page) == on_screen


def test_a_printed_extract_says_that_it_is_one(secure, open_page):
    page = open_page(secure.path)
    assert "part of the map" not in "".join(map(text_of, printed(page, 2)))
    page.click("#zoom-in")
    assert "part of the map" in "".join(map(text_of, printed(page, 2)))


def test_scrolled_tables_are_printed_whole(secure, open_page):
    page = open_page(secure.path, viewport={"width": 500, "height": 250})
    page.eval_on_selector_all(".scroll", "boxes => boxes.forEach((box) => box.scrollTo(999, 999))")
    text = "\n".join(map(text_of, printed(page)))
    assert re.search(rf"Total +{len(secure.lines)} .* {secure.summary['capital_cost']:,.2f}", text)
    for line in secure.lines:
        assert re.search(rf"{line['from']} +{line['to']} +{line['conductor']} .* {line['cost']:,.2f}", text)


@pytest.mark.slow
@pytest.mark.ci
def test_rows_that_are_not_printed_are_mentioned(large, open_page):
    page = open_page(large.path)
    page.fill("#find", "22")
    assert re.search(r"“22” matches \d+ of 700 rows", "".join(map(text_of, printed(page))))
    page.fill("#find", "")
    assert "rows 1 to 500 of 700; lines.csv has all" in "".join(map(text_of, printed(page, 5)))


def test_a_wide_comparison_keeps_every_column(cli, open_page, no_plots):
    efforts = [f"0.0000{k}1" for k in range(10, 22)]
    keys = "algo=ils", f"algo.effort={','.join(efforts)}", "case=yangling,yangling_tight", "n_jobs=1", "out=runs"
    assert cli("compare", gapower.sweep(*keys), "--out", "report", "--bound-seconds", 0).status == 0
    page = open_page("report/report.html", viewport={"width": 703, "height": 900})  # A4 within its margins.
    page.emulate_media(media="print")
    assert max(page.eval_on_selector_all("td, th", "cells => cells.map((c) => c.getBoundingClientRect().right)")) <= 703
    headers = page.locator("table:has(th:text-is('reference')) th:not(.text)").all_inner_texts()
    assert len(set(headers) - {"cost"}) == len(efforts)
    quartiles = open_page("report/report.html", **PHONE).locator("td.wraps").first
    lines = "(cell) => { const all = new Range(); all.selectNodeContents(cell); return all.getClientRects().length; }"
    assert (" to " in quartiles.inner_text(), quartiles.evaluate(lines) <= 2) == (True, True)
