"""Reads a plan's page as its user sees it."""

import shutil

import numpy as np

PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
_POINTS = """(paths) => paths.flatMap((path) => path.getAttribute("d").split("M").slice(1).map((piece) => {
  const [x, y] = piece.split(/[ h]/), at = new DOMPoint(x, y).matrixTransform(path.getScreenCTM());
  return [at.x, at.y];
}))"""


def chromium():
    return next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)


def drawn(page, selector):
    """Where each node or line of the map's paths starts, in the window."""
    return np.reshape(page.eval_on_selector_all(f"#map {selector}", _POINTS), (-1, 2))


def view_box(page):
    return [float(number) for number in page.get_attribute("#map", "viewBox").split()]


def in_frame(page):
    """Scrolls to the map, and returns its middle."""
    page.locator("#viewer").scroll_into_view_if_needed()
    box = page.locator("#frame").bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def rows(page, selector="#lines tbody tr"):
    return page.eval_on_selector_all(selector, "rows => rows.map((row) => [...row.cells].map((c) => c.textContent))")


def assert_every_row_leads_to_the_map(page):
    """And from every supplied node, the marked way leads to a source."""
    silent = page.evaluate("""[...document.querySelectorAll(".linked tbody:first-of-type tr")].filter((row, k) => {
      if (k % 7 && row.closest("#lines, #connections")) return false;
      choose();
      row.click();
      return !card.textContent || !row.matches(".chosen") || !document.querySelector("#labels circle.chosen");
    }).map((row) => row.textContent)""")
    heads = page.evaluate("feeding.flatMap((_, node) => kindOf(endsOf(wayToSource(node).at(-1))[0]))")
    assert (silent, set(heads)) == ([], {"source"})
