"""The map under a mouse, a keyboard and fingers."""

from itertools import combinations

import numpy as np
import pytest

from tests.browsing import PHONE, drawn, in_frame, rows, view_box


def touch(page, *paths):
    """Each path is the start and the end of one finger."""
    session = page.context.new_cdp_session(page)
    for step, share in enumerate(np.linspace(0, 1, 9)):
        places = [(1 - share) * start + share * end for start, end in paths]
        points = [{"x": x, "y": y, "id": finger} for finger, (x, y) in enumerate(places)]
        # Fingers never land at the same instant.
        for count in [len(points)] if step else range(1, len(points) + 1):
            kind = "touchMove" if step else "touchStart"
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points[:count]})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def scrolled(page):
    return page.evaluate("scrollY")


def test_the_wheel_scrolls_the_page_and_zooms_only_with_ctrl(large, open_page):
    page = open_page(large.path)
    page.mouse.move(*in_frame(page))
    whole, top = view_box(page), scrolled(page)
    page.keyboard.down("Control")
    factors = []
    for delta in (-1, -4, -120):
        before = view_box(page)[2]
        page.mouse.wheel(0, delta)
        page.wait_for_function(f"map.viewBox.baseVal.width < {0.999 * before}")
        factors.append(before / view_box(page)[2])
    assert (factors[0] < 1.02, factors[0] ** 4, factors[2]) == (True, pytest.approx(factors[1]), pytest.approx(1.25))
    page.keyboard.up("Control")
    page.click("#fit")
    page.mouse.move(*in_frame(page))
    page.mouse.wheel(0, 120)
    page.wait_for_function(f"scrollY > {top + 100}")
    assert view_box(page) == pytest.approx(whole)


def test_a_drag_moves_the_map_and_names_never_overlap(large, open_page):
    page = open_page(large.path)
    assert page.locator("#labels [data-node]").count() < 10
    for _ in range(3):
        page.click("#zoom-in")
    boxes = page.eval_on_selector_all("#labels text", "texts => texts.map((text) => text.getBoundingClientRect())")
    assert len(boxes) > 20
    for a, b in combinations(boxes, 2):
        assert abs(a["y"] - b["y"]) > 12 or a["right"] <= b["left"] + 1 or b["right"] <= a["left"] + 1
    before, middle = view_box(page), in_frame(page)
    page.mouse.move(*middle)
    page.mouse.down()
    page.mouse.move(*middle + np.array([80, 0]), steps=2)
    page.mouse.up()
    assert before[0] - view_box(page)[0] == pytest.approx(80 * before[2] / page.locator("#map").bounding_box()["width"])
    assert page.inner_text("#card") == ""
    page.mouse.move(*drawn(page, ".load")[3])
    assert page.get_attribute("#frame", "title").startswith("Load ")


def test_the_keyboard_reaches_the_map_and_the_tables(large, open_page):
    page = open_page(large.path)
    whole = view_box(page)
    page.press("#fit", "Tab")
    for key in ("+", "+", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    left, _, width, _ = view_box(page)
    assert (width < whole[2] / 2, left + width / 2 > whole[0] + whole[2] / 2) == (True, True)
    assert rows(page, "#lines tr.chosen")[0][1] in page.inner_text("#card")
    for key in ("Escape", "Home"):
        page.keyboard.press(key)
    assert view_box(page) == pytest.approx(whole)
    page.focus(".scroll:has(#lines)")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("ArrowDown")
    assert page.inner_text("#card").startswith("Line {} – {}:".format(*rows(page)[1]))


def test_on_a_phone_two_fingers_move_the_map_and_one_the_page(town, open_page):
    page = open_page(town.path, **PHONE)
    middle, across, up = in_frame(page), np.array([30, 0]), np.array([0, -70])
    whole, top = view_box(page), scrolled(page)
    touch(page, (middle - across, middle - 3 * across), (middle + across, middle + 3 * across))
    page.wait_for_function(f"Math.abs(map.viewBox.baseVal.width * 3 / {whole[2]} - 1) < 0.01")
    near = view_box(page)
    assert near[0] + near[2] / 2 == pytest.approx(whole[0] + whole[2] / 2, abs=0.01 * whole[2])
    touch(page, (middle - across, middle - across + up), (middle + across, middle + across + up))
    page.wait_for_function(f"map.viewBox.baseVal.y > {near[1] + 0.1 * near[3]}")
    assert (scrolled(page), page.evaluate("visualViewport.scale")) == (top, 1)
    moved = view_box(page)
    touch(page, (middle, middle + 2 * up))
    page.wait_for_function(f"scrollY > {top + 80}")
    assert view_box(page) == moved


def test_on_a_phone_a_tap_describes_and_all_text_can_be_read(town, open_page):
    page = open_page(town.path, **PHONE)
    in_frame(page)
    page.touchscreen.tap(*drawn(page, ".source")[0])
    page.wait_for_selector("#card p")
    assert page.inner_text("#card").startswith("Source S")
    assert "two fingers" in page.inner_text("#help")
    heights = page.eval_on_selector_all("svg text", "texts => texts.map((text) => text.getBoundingClientRect().height)")
    assert (min(filter(None, heights)) >= 12, page.evaluate("document.documentElement.scrollWidth")) == (True, 390)


def test_a_crowded_map_moves_as_a_picture_and_is_drawn_when_it_rests(large, tmp_path, open_page):
    text = large.path.read_text("utf-8")
    (tmp_path / "crowded.html").write_text(text.replace("CROWDED_NODES = 3000", "CROWDED_NODES = 100"), "utf-8")
    page = open_page(tmp_path / "crowded.html")
    middle = in_frame(page)
    before = drawn(page, ".source")[0]
    assert (len(drawn(page, ".load")), len(drawn(page, ".line"))) == (0, 700)
    page.mouse.move(*middle)
    page.mouse.down()
    page.mouse.move(*middle + 20)
    assert drawn(page, ".source")[0] == pytest.approx(before + 20, abs=0.5)
    page.mouse.up()
    page.wait_for_function("!sheet.style.transform")
    assert drawn(page, ".source")[0] == pytest.approx(before + 20, abs=0.5)
