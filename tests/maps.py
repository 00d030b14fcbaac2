"""Small maps. Unless they say otherwise, the street is a U of 500 m, and the load lies 20 m beyond its end."""

import json
from pathlib import Path

import shapely

import gapower
from tests.builders import write_nodes

FOLDER = Path(__file__).parent / "fixtures" / "maps"
U, SHORT_CUT = "LINESTRING (0 0, 0 100, 300 100, 300 0)", "LINESTRING (0 0, 300 0)"


def write_map(path, *features):
    """Each is a shape, or a shape and its attributes."""
    rows = []
    for shape, attributes in (each if isinstance(each, tuple) else (each, {}) for each in features):
        shape = shapely.from_wkt(shape) if isinstance(shape, str) else shape
        geometry = getattr(shape, "__geo_interface__", shape)
        rows.append({"type": "Feature", "properties": attributes, "geometry": geometry})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": rows}))
    return str(path)


def write_drawing(path, *entities, unit=0):
    """Each is a CAD layer, a point, a line or a text, and perhaps a handle."""
    codes = [0, "SECTION", 2, "HEADER", 9, "$INSUNITS", 70, unit, 0, "ENDSEC", 0, "SECTION", 2, "ENTITIES"]
    for layer, shape, *handle in entities:
        if "(" not in shape:
            codes += [0, "TEXT", 8, layer, 10, 5, 20, 5, 40, 1, 1, shape]
            continue
        xy = shapely.get_coordinates(shapely.from_wkt(shape)).tolist()
        codes += [0, "POINT", 8, layer] if len(xy) == 1 else [0, "LWPOLYLINE", 8, layer, 90, len(xy), 70, 0]
        codes += [5, *handle] if handle else []
        codes += [code for x, y in xy for code in (10, x, 20, y)]
    path.write_text("".join(f"{code}\n" for code in [*codes, 0, "ENDSEC", 0, "EOF"]), "utf-8")
    return str(path)


def along(folder, streets, nodes=None, **keys):
    """The case on these streets, which are a file or features."""
    streets = write_map(folder / "streets.geojson", *streets) if isinstance(streets, list) else str(streets)
    nodes = write_nodes(folder / "nodes.csv", **nodes or {"S": (0, 0), "A": (300, -20, 10)})
    return gapower.load_case(nodes, {"preset": "lv_cable", "crs": "local", "streets": streets} | keys)


def length_m(case, algo="savings"):
    return 1000 * gapower.solve(case, algo, bound_seconds=0).best.figures["length_km"].sum()
