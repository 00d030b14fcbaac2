"""How a plan's page responds in Chromium as the plan grows."""

import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import gapower
from tests.benchmarks.figures import figures
from tests.browsing import chromium

REPEATS = 5
_PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def _visit(browser, path):
    page, times_s = browser.new_page(viewport={"width": 1200, "height": 900}), {}
    steps = {
        "opens, s": lambda: page.goto(path.as_uri()),
        "searches, s": lambda: page.fill("#find", "22"),
        "goes to a node, s": lambda: page.press("#find", "Enter"),
        "draws all, s": lambda: page.click("#fit"),
    }
    for name, step in steps.items():
        began_s = time.perf_counter()
        step()
        page.evaluate(_PAINTED)
        times_s[name] = time.perf_counter() - began_s
    page.close()
    return times_s


def with_loads():
    from playwright.sync_api import sync_playwright

    if chromium() is None:
        print("The page is not measured: Chromium is not installed.")
        return
    with sync_playwright() as playwright, TemporaryDirectory() as out:
        browser, path = playwright.chromium.launch(executable_path=chromium()), Path(out, "report.html")
        for loads in (1000, 10_000, 100_000):
            result = gapower.solve(gapower.load_case("uniform", {"synthetic.loads": loads}), "savings", bound_seconds=0)
            gapower.save(result, out, force=True, exports=[])
            visits = [_visit(browser, path) for _ in range(REPEATS)]
            measures = {"MB": path.stat().st_size / 1e6} | {
                key: median(each[key] for each in visits) for key in visits[0]
            }
            yield from figures(f"The page of a plan: medians of {REPEATS} visits", f"{loads:,} loads", measures)
