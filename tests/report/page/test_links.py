"""The map, the tables and the messages point at each other."""

import numpy as np
import pytest

import gapower
from gapower.report.maps.places import Places
from tests.browsing import drawn, in_frame, rows, view_box
from tests.builders import write_table


def line_to(report, name):
    return next(line for line in report.lines if line["to"] == name and not line["normally_open"])


def chosen_names(page):
    return page.locator("#labels text.chosen").all_text_contents()


def test_a_row_leads_to_its_place_and_the_place_to_its_row(large, open_page):
    page, line = open_page(large.path), line_to(large, "22")
    whole = view_box(page)
    page.fill("#find", "22")
    page.locator("#lines tbody tr").first.click()
    assert view_box(page)[2] < whole[2] / 3
    assert chosen_names(page) == [line["from"], "22"]
    assert f"Line {line['from']} – 22: {line['conductor']}" in page.inner_text("#card")
    frame = page.locator("#frame").bounding_box()
    assert 0 <= frame["y"] <= 900 - frame["height"]

    # Its neighbours are filtered out, and need not be on the first page.
    last = large.lines[-1]
    page.fill("#find", last["to"])
    page.press("#find", "Enter")
    (spot,) = drawn(page, ".chosen")
    assert spot == pytest.approx(in_frame(page), abs=1)
    page.press("#frame", "Escape")
    page.fill("#find", "22")
    assert (page.inner_text("#card"), rows(page, "tr.chosen")) == ("", [])
    page.mouse.click(*in_frame(page))
    assert [row[:2] for row in rows(page, "#lines tr.chosen")] == [[last["from"], last["to"]]]
    assert (page.input_value("#find"), "rows 501 to 700" in page.inner_text("#lines-pages")) == ("", True)
    row, box = (page.locator(each).bounding_box() for each in ("#lines tr.chosen", ".scroll:has(#lines)"))
    assert box["y"] < row["y"] < box["y"] + box["height"] - row["height"] + 1


def test_the_search_puts_exact_names_first(large, open_page):
    page, line = open_page(large.path), line_to(large, "22")

    def found(text):
        page.fill("#find", text)
        return [tuple(row[:3]) for row in rows(page)]

    ends = [row[:2] for row in found("22")]
    exact = sum("22" in (each["from"], each["to"]) for each in large.lines)
    assert (ends[0], all("22" in pair for pair in ends[:exact])) == ((line["from"], "22"), True)
    assert set(ends) == {(each["from"], each["to"]) for each in large.lines if "22" in f"{each['from']} {each['to']}"}
    for text in ("{from} - {to}", "{to} – {from}", " {from}-{to} "):
        assert found(text.format_map(line)) == [(line["from"], "22", line["conductor"])]
    assert len(found("yjv22-35")) == sum(each["conductor"] == "YJV22-35" for each in large.lines) > 0
    assert (len(found("yjv")), found("V22"), "matches 0 of 700" in page.inner_text("#lines-pages")) == (500, [], True)
    hostile = line_to(large, large.case.node_ids[0])
    assert (hostile["from"], hostile["to"], hostile["conductor"]) in found("ONERROR")
    page.press("#find", "Enter")
    assert hostile["to"] in page.inner_text("#card")


def test_a_long_table_says_what_it_leaves_out_and_has_every_row(large, open_page):
    page = open_page(large.path)
    first = rows(page)
    assert "These are rows 1 to 500 of 700; lines.csv has all." in page.inner_text("#lines-pages")
    page.click("#lines-pages >> text=Next")
    expected = [[line["from"], line["to"], f"{line['cost']:,.2f}", line["feeder"]] for line in large.lines]
    assert [[row[k] for k in (0, 1, -3, -1)] for row in first + rows(page)] == expected
    page.click("#lines-pages >> text=Show all")
    assert (len(rows(page)), page.inner_text("#lines-pages").strip()) == (700, "")


def test_an_outage_shows_its_tie(secure, open_page):
    page, xy = open_page(secure.path), dict(zip(secure.case.node_ids, secure.case.xy_m, strict=True))
    in_frame(page)
    for k, outage in enumerate(secure.summary["contingencies"]):
        page.locator("#contingencies tbody tr").nth(k).click()
        assert f"the tie {outage['tie_from']} – {outage['tie_to']} closes" in page.inner_text("#card")
        (lost,), (tie,) = drawn(page, ".chosen"), drawn(page, ".closing")
        px_a_metre = (
            page.locator("#map").bounding_box()["width"]
            / view_box(page)[2]
            * 1000
            / np.ptp([*xy.values()], axis=0).max()
        )
        assert tie - lost == pytest.approx(
            (xy[outage["tie_from"]] - xy[outage["lost_from"]]) * [1, -1] * px_a_metre, abs=1
        )


def test_a_source_shows_whom_it_supplies(town, open_page):
    page, strokes = open_page(town.path), "paths => new Set(paths.map((path) => path.style.stroke)).size"
    for k, source in enumerate(town.summary["sources"]):
        page.locator("#sources tbody tr").nth(k).click()
        assert len(drawn(page, ".related")) == sum(line["source"] == source["id"] for line in town.lines)
        assert f"Source {source['id']}. It supplies {source['load_kw']:,.1f} kW" in page.inner_text("#card")
    page.click("#fit")
    for name, count in (("source", 2), ("feeder", min(11, town.summary["feeders"]))):
        page.select_option("#colour", name)
        assert [page.eval_on_selector_all(f"#map {each}", strokes) for each in (".line", ".load")] == [count, count]
        assert page.locator(".legend label:visible").first.inner_text().startswith(f"By {name}")
    page.select_option("#colour", "voltage")
    worst = page.locator("#labels circle.worst").bounding_box()
    darkest = page.locator("#legend-voltage i").last.evaluate(r"(key) => key.getAttribute('style').match(/#\w+/)[0]")
    assert np.abs(drawn(page, f'.load[style*="{darkest}"]') - [worst["x"] + 10, worst["y"] + 10]).max(axis=1).min() < 2


def test_the_worst_node_and_every_broken_limit_are_named_and_marked(town, tmp_path, open_page):
    tight = town.case.varied({"limits.voltage_drop": 0.95 * town.summary["worst_drop"]})
    summary = gapower.save(gapower.check(tight, town.lines), tmp_path, exports=[], bound_seconds=0)
    page, worst = open_page(tmp_path / "report.html"), summary["worst_drop_node"]
    assert page.text_content("#labels text.worst") == f"{worst}: worst drop, {summary['worst_drop']:.2%}"
    assert len(drawn(page, "#highlights path:last-child")) == len(summary["violations"]) > 2
    assert len(rows(page, "#violations tr.broken")) == len(summary["violations"])
    link = page.locator("#verdict a").nth(2)
    link.click()
    assert [f"node {name}" for name in chosen_names(page)] == [link.inner_text()]
    assert f"{link.inner_text()}:" in page.inner_text("#violations tr.chosen")


def test_a_schematic_of_a_plan_that_misses_a_load(cli, tmp_path, open_page):
    write_table(tmp_path / "n.csv", "id,kind,load_kva", [("S", "source", 0), *((name, "load", 80) for name in "ABCD")])
    write_table(tmp_path / "routes.csv", "from,to,length_km", [(*pair, 1) for pair in ("SA", "AB", "AC", "CD")])
    write_table(tmp_path / "lines.csv", "from,to,conductor", [(*pair, "YJV22-25") for pair in ("SA", "AB", "AC")])
    assert cli("check", "n.csv", "lines.csv", "--set", "routes=routes.csv").status == 3
    page = open_page("check/report.html")
    assert "node D is not connected to a source" in page.inner_text("#verdict.bad")
    assert (len(np.unique(drawn(page, ".node"), axis=0)), page.locator("#scale").count()) == (5, 0)
    page.fill("#find", "d")
    page.click("#found")
    assert page.inner_text("#card").startswith("Load without supply D")
    assert drawn(page, ".chosen") == pytest.approx(drawn(page, ".unsupplied"))


def test_without_scripts_the_page_has_its_map_and_tables(secure, open_page):
    page = open_page(secure.path, java_script_enabled=False)
    assert (page.locator(".still").is_visible(), page.locator("#frame").is_visible()) == (True, False)
    assert page.locator("#lines tbody tr").count() == len(secure.lines)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("voltage drop at node 3: 7% against 2%; also node 9, node 12 and 4 more", ["node 3", "node 9"]),
        ("ampacity at line 7 - 0. Add a source near node 8.", ["line 7 - 0", "node 8"]),
        ("these lines are too short: 0 - 7, 5 - 6, 1 - 9", ["0 - 7", "5 - 6"]),
        ("the load '4' is far, in column '5' of row 6", ["4"]),
    ],
)
def test_only_names_become_links(text, names):
    places = Places(gapower.solve(gapower.load_case("yangling"), "exact").best)
    assert [text[start:end] for start, end, _ in places.mentions(text)] == names
