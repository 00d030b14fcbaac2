"""`gapower init`."""

from argparse import Namespace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from gapower.case.frame import Frame
from gapower.commands import DONE
from gapower.configs.presets import preset
from gapower.ground.model import Shape
from gapower.ground.town import town, village_m
from gapower.inputs.equipment.presets import CATALOGUES, PRESETS, preset_values
from gapower.report.exports.geography import pins_kml
from gapower.report.exports.spreadsheets import csv_bytes
from gapower.report.html import render_text
from gapower.system.errors import InputError
from gapower.system.files import OutputFolder, json_bytes
from gapower.system.folders import CONF_DIR, DATA_DIR
from gapower.system.shell import quoted

# Where the town's south-west corner is put on the globe.
_TOWN_FRAME = Frame.about(np.array([30.0]), np.array([-2.0]))
_VILLAGE_HOUSES, _VILLAGE_HOUSE_KW = 80, 0.4
_HOUSES = """id,kind,x_m,y_m,load_kva
Transformer,source,500,500,0
House 1,load,540,515,3
House 2,load,585,490,3
House 3,load,630,520,3
Shop,load,560,570,8
Pump,load,350,590,11
"""


def init(options: Namespace) -> int:
    site, folder = "town" if options.town else "village" if options.village else None, options.folder
    if site and options.preset:
        raise InputError(f"--{site} writes no case; pass --preset to gapower plan")
    files = _town_files() if options.town else _village_files() if site else _case_files(options.preset)
    # Once edited, these are the planner's own data.
    originals = [files] if site else [_case_files(name) for name in (None, *PRESETS)]
    kinds = {name: partial(_is_one_of, [each[name] for each in originals]) for name in files}
    OutputFolder(folder, kinds, files, options.force).write(files)
    if options.town:
        streets, rest = quoted(folder / "streets.geojson"), "--preset lv_aerial --new-sources --load-kw 1.5"
        advice = f"Try:\n  gapower plan {quoted(folder / 'houses.kml')} --streets {streets} {rest}"
    elif site:
        advice = f"Try:\n  gapower plan {quoted(folder / 'houses.csv')} --preset lv_village"
    else:
        advice = f"Edit them, then run:\n  gapower plan {quoted(folder / 'case.yaml')}"
    print(f"Wrote {', '.join(files)} in {folder}. {advice} --out plan")
    return DONE


def _is_one_of(contents: list[bytes], path: Path) -> bool:
    return path.read_bytes() in contents


def _case_files(name: str | None) -> dict[str, bytes]:
    """Without a preset, the Yangling case."""
    values = preset_values(name) if name is not None else None
    catalogue = values["conductors"] if values else "yjv22"
    nodes = (CONF_DIR / "case" / "yangling" / "nodes.csv").read_bytes()
    return {
        "case.yaml": render_text("starter.yaml", name=name, preset=values, prices=CATALOGUES[catalogue]).encode(),
        "nodes.csv": _HOUSES.encode() if values and values["voltage_kv"] < 1 else nodes,
        "conductors.csv": (DATA_DIR / f"{catalogue}.csv").read_bytes(),
    }


def _town_files() -> dict[str, bytes]:
    """The built-in town, as a survey and a map would give it."""
    site = preset("case", "town")["synthetic"]
    streets, lake, houses_m = town(np.random.default_rng(site["seed"]), site["loads"])
    houses = {f"House {number}": at for number, at in enumerate(_TOWN_FRAME.to_degrees(houses_m).tolist(), 1)}
    return {"houses.kml": pins_kml(houses), "streets.geojson": _geojson(*streets), "lake.geojson": _geojson(lake)}


def _village_files() -> dict[str, bytes]:
    """With a plant in its middle."""
    houses_m = village_m(np.random.default_rng(0), _VILLAGE_HOUSES)
    plant, *houses = _TOWN_FRAME.to_degrees(np.vstack([np.median(houses_m, axis=0), houses_m])).round(7).tolist()
    rows = [("Plant", "source", *plant, 0)]
    rows += [(f"House {number}", "load", *at, _VILLAGE_HOUSE_KW) for number, at in enumerate(houses, 1)]
    header = "id", "kind", "lon", "lat", "load_kw"
    return {"houses.csv": csv_bytes([dict(zip(header, row, strict=True)) for row in rows])}


def _geojson(*shapes_m: Shape) -> bytes:
    shapes = shapely.transform(shapes_m, lambda xy_m: _TOWN_FRAME.to_degrees(xy_m).round(7))
    features = [{"type": "Feature", "properties": {}, "geometry": shape.__geo_interface__} for shape in shapes]
    return json_bytes({"type": "FeatureCollection", "features": features}, None)
