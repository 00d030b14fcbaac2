"""Every output carries the true courses."""

import json
from xml.etree import ElementTree

import numpy as np
import pandapower as pp
import pytest
import shapely
from pyproj import Transformer

import gapower
from gapower.experiment.results import Results
from tests.browsing import drawn
from tests.builders import read_csv, wind_farm, write_shapes, write_table

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
NAME = "<b>A</b> & \x01"
ROAD = np.array([(0, 0), (200, 0), (200, 200), (400, 200)])


def by_road(folder, origin, step, header="lon,lat", **keys):
    """A load at the end of a road with two bends, and a junction that nothing needs."""
    road = origin + step * ROAD
    road[:, 0] -= 360 * (abs(road[:, 0] - 180) < 1) * (road[:, 0] > 180)
    rows = [("S", "source", *road[0], 0), (NAME, "load", *road[-1], 50), ("X", "junction", *road[1], 0)]
    nodes = write_table(folder / "nodes.csv", f"id,kind,{header},load_kw", rows)
    routes = write_table(
        folder / "routes.csv", "from,to,wkt", [("S", NAME, shapely.linestrings(road).wkt), ("S", "X", "")]
    )
    return gapower.solve(gapower.load_case(nodes, {"routes": str(routes)} | keys), "exact"), road


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632"])
def test_files_hold_the_course_in_their_own_coordinates(tmp_path, crs):
    frame = ([9.0, 48.0], 1e-5) if crs == "EPSG:4326" else ([500_000.0, 5_300_000.0], 1, "x_m,y_m")
    (result, road), out = by_road(tmp_path, *frame, crs=crs), tmp_path / "plan"
    assert gapower.save(result, out)["warnings"] == []
    degrees = pytest.approx(np.array(Transformer.from_crs(crs, 4326, always_xy=True).transform(*road.T)).T, abs=1e-8)
    assert shapely.get_coordinates(shapely.from_wkt(read_csv(out / "lines.csv")[0]["wkt"])) == pytest.approx(
        road, rel=1e-11
    )
    line, *nodes = json.loads((out / "plan.geojson").read_text())["features"]
    assert (np.array(line["geometry"]["coordinates"]), len(nodes)) == (degrees, 2)
    net = pp.from_json(str(out / "pandapower.json"))
    assert (np.array(json.loads(net.line.geo[0])["coordinates"]), list(net.bus.name)) == (degrees, [NAME, "S"])
    mark = ElementTree.parse(out / "plan.kml").find(".//{*}Placemark")
    assert np.array([at.split(",") for at in mark.findtext(".//{*}coordinates").split()], float) == degrees
    assert mark.findtext("{*}description").startswith("S - &lt;b&gt;A&lt;/b&gt; &amp; \ufffd: YJV22-25")
    for name in ("lines.csv", "plan.geojson"):
        assert gapower.check(result.best.case, out / name).cost_total == pytest.approx(result.cost_total)


def test_a_bent_line_is_cut_at_the_date_line(tmp_path):
    gapower.save(by_road(tmp_path, [179.997, -17.0], 1e-5)[0], tmp_path / "plan")
    west, east = json.loads((tmp_path / "plan" / "plan.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    assert ([lon for lon, _ in west], [lon for lon, _ in east]) == ([179.997, 179.999, 179.999, 180], [-180, -179.999])


def test_a_kml_of_ours_is_replaced_and_can_be_checked(tmp_path):
    rows = [("S", "source", 9, 48, 0), ("A", "load", 9.004, 48, 50)]
    lake = write_shapes(tmp_path / "lake.csv", shapely.box(9.001, 47.999, 9.002, 48.002))
    case = gapower.load_case(write_table(tmp_path / "n.csv", "id,kind,lon,lat,load_kw", rows), {"obstacles": lake})
    result, out = gapower.solve(case, "exact"), tmp_path / "plan"
    for _ in range(2):
        assert gapower.save(result, out, force=True)["warnings"] == []
    again = gapower.check(case, out / "plan.kml")
    assert (again.feasible, again.cost_total) == (True, pytest.approx(result.cost_total))


def test_the_map_draws_courses_over_the_ground(tmp_path, open_page):
    result = gapower.solve(gapower.load_case("town", {"synthetic.loads": 40}), "savings")
    summary = gapower.save(result, tmp_path)
    page = open_page(tmp_path / "report.html")
    kinds = page.eval_on_selector_all("#map path", "paths => paths.map((path) => path.classList.value)")
    assert (kinds[:2], len(drawn(page, ".load"))) == (["ground obstacle", "ground street"], 40)
    length = page.eval_on_selector_all(
        "#map .line", "paths => paths.reduce((sum, path) => sum + path.getTotalLength(), 0)"
    )
    assert length * page.evaluate("data.metresPerUnit") == pytest.approx(1000 * summary["length_km"], rel=1e-4)
    assert page.inner_text("#crossings") == str(summary["crossings"])


def test_a_sweep_stores_its_ground_and_courses(tmp_path, cli, no_plots):
    case = wind_farm(tmp_path, 1)[0]
    keys = "nodes: nodes.csv\nconductors: cable.csv\nboundary: boundary.csv\nobstacles: obstacles.csv\nvoltage_kv: 10\n"
    (tmp_path / "case.yaml").write_text(keys + "economics: {annuity: 1, energy_price: 0, loss_hours: 0}\n")
    arguments = [
        "run",
        "-m",
        "case=case.yaml,town",
        "case.limits.no_crossings=false",
        "algo=savings",
        "n_jobs=1",
        "out=runs",
    ]
    assert cli(*arguments).status == 0
    stored = (tmp_path / "runs" / "trials.parquet").read_bytes()
    assert (cli(*arguments).status, (tmp_path / "runs" / "trials.parquet").read_bytes()) == (0, stored)
    for name in ("boundary.csv", "obstacles.csv"):
        (tmp_path / name).unlink()
    results = Results(tmp_path / "runs")
    for trial in results.trials().to_pylist():
        kept, lines = results.case(trial["case_id"]), results.rows("lines", [trial["trial_id"]]).to_pylist()
        assert kept.digest == trial["case_id"]
        assert kept.has_streets or kept.ground == case.ground
        assert gapower.check(kept, lines).cost_total == pytest.approx(trial["cost_total"])
    assert cli("compare", "runs", "--out", "report").status == 0
    assert len([*(tmp_path / "report").glob("*network_1.png")]) == 2
