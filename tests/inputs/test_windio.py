"""Wind farms in windIO."""

import pytest

import gapower
from tests.maps import length_m

SYSTEM = "site: !include parts/site.yaml\nwind_farm: !include parts/farm.yaml"
SITE = """
boundaries: {circle: {center: {x: 0, y: 0}, radius: RADIUS}}
exclusions: {polygons: [{x: [400, 600, 600, 400], y: [-300, -300, 300, 300]}]}
energy_resource: !include wind.nc
"""
FARM = """
layouts:
  - coordinates: {x: [1000, -1000.3], y: [0, 0]}
    turbine_types: [1, 0]
    turbine_identifiers: [East, West]
turbine_types:
  0: !include small.yaml
  1: {performance: {power_curve: {power_values: [0, 1e6, 2e6]}}}
electrical_substations: [{electrical_substation: {coordinates: {x: [0], y: [0]}}}]
"""


def system(folder, farm=FARM, radius="1000", **keys):
    (folder / "parts").mkdir()
    parts = {"site": SITE.replace("RADIUS", radius), "farm": farm, "small": "performance: {rated_power: 500000}"}
    for name, text in parts.items():
        (folder / "parts" / f"{name}.yaml").write_text(text)
    (folder / "system.yaml").write_text(SYSTEM)
    return gapower.load_case(folder / "system.yaml", {"preset": "mv_overhead"} | keys)


@pytest.mark.parametrize(("radius", "has_boundary"), [("1000", True), ("900", False)])
def test_a_system_with_included_files(tmp_path, radius, has_boundary):
    case = system(tmp_path, radius=radius)
    assert dict(zip(case.node_ids, case.nodes["load_kw"], strict=True)) == {"East": 2000, "West": 500, "Substation1": 0}
    assert length_m(case) == pytest.approx(1000.3 + 1200)
    assert (case.ground.boundary is not None, len(case.warnings)) == (has_boundary, 1 - has_boundary)
    assert {path.name for path in case.origin.files} >= {"site.yaml", "farm.yaml", "small.yaml"}


def test_version_one(tmp_path):
    farm = "layouts: {initial_layout: {coordinates: {x: [0, 0], y: [50, 100]}}}\nturbines: {performance: {}}\n"
    case = system(tmp_path, farm + "electrical_substations: {coordinates: {x: [0], y: [0]}}", load_kw=800)
    assert (length_m(case), case.warnings) == (pytest.approx(100), ())


@pytest.mark.parametrize(
    ("farm", "words"),
    [
        (FARM.replace("y: [0, 0]", "y: [0]"), "as many numbers for x as for y"),
        (FARM.replace("small", "lost"), "lost.yaml: cannot be read"),
        (FARM.replace("[1, 0]", "[1]"), "one type for each turbine"),
        ("!include farm.yaml", "not a windIO file that can be read"),
        ("name: none", "it has no layouts"),
    ],
)
def test_refusals(tmp_path, farm, words):
    with pytest.raises(gapower.InputError, match=words):
        system(tmp_path, farm)
