from dataclasses import replace
from itertools import combinations

import pytest

import gapower
from tests.builders import write_table


def view_box(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(done))")
    return [float(number) for number in page.locator("#map").get_attribute("viewBox").split()]


@pytest.mark.slow
def test_a_large_map_zooms_pans_and_labels_without_overlap(tmp_path, open_page):
    case = gapower.load_case("clustered", {"synthetic.loads": 1500})
    summary = gapower.save(gapower.solve(case, "savings"), tmp_path)
    page = open_page(tmp_path / "report.html")
    assert f"{summary['cost_total']:,.2f}" in page.locator("#verdict").inner_text()
    assert page.locator("#map .line").count() == page.locator("#lines tbody tr").count() == 1500

    whole = view_box(page)
    page.locator("#map .source").first.scroll_into_view_if_needed()
    source = page.locator("#map .source").first.bounding_box()
    page.mouse.move(source["x"] + source["width"] / 2, source["y"] + source["height"] / 2)
    for _ in range(9):
        page.mouse.wheel(0, -100)
    page.wait_for_function(f"map.viewBox.baseVal.width < {whole[2] / 7}")
    near, boxes = view_box(page), [label.bounding_box() for label in page.locator("#labels text").all()[:-1]]
    assert len(boxes) > 3
    for a, b in combinations(boxes, 2):
        assert abs(a["y"] - b["y"]) > 12 or a["x"] + a["width"] <= b["x"] + 3 or b["x"] + b["width"] <= a["x"] + 3

    page.mouse.down()
    page.mouse.move(source["x"] + 80, source["y"])
    page.mouse.up()
    assert view_box(page)[0] < near[0]
    page.click("#fit")
    assert view_box(page) == pytest.approx(whole)

    stroke = "getComputedStyle(document.querySelector('#map .line')).stroke"
    by_conductor = page.evaluate(stroke)
    page.select_option("#colour", "loading")
    assert page.evaluate(stroke) != by_conductor
    assert page.locator("#legend-loading").is_visible()
    page.fill("#find", "S2")
    assert 0 < page.locator("#lines tbody tr:visible").count() < 100


def test_a_schematic_of_a_plan_that_misses_a_load(cli, tmp_path, open_page):
    write_table(tmp_path / "n.csv", "id,kind,load_kva", [("S", "source", 0), *((name, "load", 80) for name in "ABCD")])
    write_table(tmp_path / "routes.csv", "from,to,length_km", [(*pair, 1) for pair in ("SA", "AB", "AC", "CD")])
    write_table(tmp_path / "lines.csv", "from,to,conductor", [(*pair, "YJV22-25") for pair in ("SA", "AB", "AC")])
    assert cli("check", "n.csv", "lines.csv", "--set", "routes=routes.csv").status == 3
    page = open_page(tmp_path / "check" / "report.html")
    assert "node D is not connected to a source" in page.locator("#verdict.bad").inner_text()
    assert len({node.get_attribute("d") for node in page.locator("#map .node").all()}) == 5
    assert page.locator("#map .unsupplied").get_attribute("data-name") == "D"


def test_a_plan_too_large_for_an_element_a_line(tmp_path, open_page, monkeypatch):
    monkeypatch.setattr("gapower.report.bundle.MOST_LINES_ONE_BY_ONE", 100)
    case = gapower.load_case("uniform", {"synthetic.loads": 700})
    case = replace(case, node_ids=("</script><img src=x onerror=alert(1)>", *case.node_ids[1:]))
    result = gapower.solve(case, "savings", bound_seconds=0)
    gapower.save(result, tmp_path)
    page, (line,) = open_page(tmp_path / "report.html"), [row for row in result.best.lines if "<" in row["to"]]
    assert page.locator("#map .line").count() < 50
    assert page.evaluate("[...map.querySelectorAll('.line')].map((e) => e.getAttribute('d')).join()").count("M") == 700
    assert page.locator("#lines tbody tr").count() == 500
    assert "The first 500 of 700 lines" in page.inner_text("#shown")
    page.fill("#find", "ONERROR")
    cells = page.locator("#lines tbody tr").first.locator("td").all_inner_texts()
    assert cells[:5] == [line["from"], line["to"], line["conductor"], "new", f"{line['length_km']:.3f}"]
    assert cells[-1] == f"{line['cost']:,.2f}"
    page.locator("#map").scroll_into_view_if_needed()
    at = "() => new DOMPoint(data.nodes.x[0], data.nodes.y[0]).matrixTransform(map.getScreenCTM()).toJSON()"
    page.mouse.move(*(page.evaluate(at)[axis] for axis in "xy"))
    assert f"{line['from']} – {line['to']}: {line['conductor']}" in page.get_attribute("#frame", "title")
