"""One case, written in random units, headers and formats, is read back as itself."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer
from shapely import Point

import gapower
from tests.writers import GIS_FORMATS, TABLE_FORMATS, save_layer, save_rows

FOOT_M, MILE_M, OHM_PER_MH = 0.3048, 1609.344, 2 * math.pi * 50 / 1000
IDS, KINDS = ["007", "1.10", "Mühle", "Plant"], ["load", "load", "load", "source"]
LON_LAT = [(-73.991, 40.702), (-73.984, 40.711), (-73.972, 40.706), (-73.998, 40.713)]
LOADS_KW = [120.5, 48, 1300, None]
CABLES = {"name": ["Thin", "Thick"], "mm2": [50, 150], "a": [170, 345], "r": [0.641, 0.206], "x": [0.13, 0.11]}
PRICES = [14_000, 31_500]
ROUTES = {"from": ["Plant", "007", "1.10"], "to": ["007", "1.10", "Mühle"], "km": [1.6, 1.35, 2.2]}

# Headers, and for a quantity how many of the case's own unit make one of each other unit.
NAMES = {
    "id": ["id", "Node", "Knoten", "Nœud", "Nodo", "Nó", "节点"],
    "kind": ["kind", "Type", "Typ", "Tipo"],
    "load": ["Load", "Peak demand", "rated_power", "Leistung", "Puissance", "Potência", "P"],
    "name": ["name", "Cable type", "std_type", "Bezeichnung", "Nombre"],
    "mm2": ["Section", "Querschnitt", "Sección", "Size"],
    "a": ["Ampacity", "max_i", "Strombelastbarkeit", "Corriente admisible"],
    "r": ["R", "AC resistance", "Widerstand", "Résistance"],
    "x": ["X", "Reactance", "Reatância"],
    "l": ["L", "Inductance", "Induktivität"],
    "price": ["Price", "Unit cost", "Preis", "Prix", "Custo"],
    "from": ["from", "from_bus", "Von", "Desde", "Origem"],
    "to": ["to", "to_bus", "Nach", "Hasta", "Destino"],
    "km": ["Length", "cable_length", "Länge", "Longueur", "Comprimento"],
}
_OHMS = {"ohm/km": 1, "Ω/m": 1000, "mΩ/m": 1, "ohm/kft": 1 / FOOT_M, "ohms per mile": 1000 / MILE_M}
UNITS = {
    "load": {"kW": 1, "MW": 1000, "W": 0.001, "hp": 0.7457, "kVA": 0.9, "MVA": 900},
    "mm2": {"mm2": 1, "mm²": 1, "kcmil": 0.506707479},
    "a": {"A": 1, "kA": 1000},
    "r": _OHMS,
    "x": _OHMS,
    "l": {"mH/km": OHM_PER_MH, "mH/kft": OHM_PER_MH / FOOT_M, "H/km": 1000 * OHM_PER_MH},
    "price": {"CNY/km": 1, "¥/m": 1000, "kCNY/km": 1000, "RMB/ft": 1000 / FOOT_M, "thousand CNY/mi": 1e6 / MILE_M},
    "km": {"km": 1, "m": 0.001, "ft": FOOT_M / 1000, "miles": MILE_M / 1000},
}
STYLES = ["{} ({})", "{} [{}]", "{}_{}", "{} in {}", "second row", "cells", "by hand", "by flag"]


class Writer:
    """Draws how one table is written, and gathers the keys that its case then needs."""

    def __init__(self, draw, table, formats, keys):
        self.draw, self.table, self.keys, self.columns = draw, table, keys, []
        self.format = draw(st.sampled_from(formats))
        self.comma = self.format in TABLE_FORMATS and draw(st.booleans())
        self.as_text = self.comma or draw(st.booleans())

    def pick(self, options):
        return self.draw(st.sampled_from(list(options)))

    def number(self, value):
        # Never three decimals, which could be thousands.
        return f"{value:.10f}".replace(".", "," if self.comma else ".") if self.as_text else value

    def text(self, role, cells):
        # These formats have room only for short, plain names.
        self.columns.append([NAMES[role][0] if self.is_narrow else self.pick(NAMES[role]), None, *cells])

    @property
    def is_narrow(self):
        return self.format in ("shp", "shp.zip", "gpx")

    def quantity(self, role, key, values):
        has_rows = self.format in TABLE_FORMATS and self.format != "parquet"
        styles = ["{}_{}", "cells"] if self.is_narrow else [each for each in STYLES if has_rows or each != "second row"]
        name = NAMES[role][0] if self.is_narrow else self.pick(NAMES[role])
        unit, style = self.pick(UNITS[role]), self.pick(styles)
        cells = [value and self.number(value / UNITS[role][unit]) for value in values]
        if style == "cells":
            self.columns.append([name, None, *(cell and f"{cell} {unit}" for cell in cells)])
        elif style == "second row":
            self.columns.append([name, unit, *cells])
        elif style == "by flag":
            self.columns.append([name, None, *cells])
            self.keys[f"units.{self.table}.{name}"] = unit
        elif style == "by hand":
            self.columns.append([header := f"Our {role} figure ({unit})", None, *cells])
            self.keys[f"columns.{self.table}.{key}"] = header
        else:
            self.columns.append([style.format(name, unit), None, *cells])

    def positions(self):
        form = self.pick(["degrees", "dms", "pair", "wkt", "utm", "feet"])
        if form == "degrees":
            columns = {
                "Longitude": [self.number(at[0]) for at in LON_LAT],
                "lat": [self.number(at[1]) for at in LON_LAT],
            }
        elif form == "dms":
            columns = {"lon": [dms(at[0], "EW") for at in LON_LAT], "Latitud": [dms(at[1], "NS") for at in LON_LAT]}
        elif form == "pair":
            columns = {"lat, lon": [f"{lat}, {lon}" for lon, lat in LON_LAT]}
        elif form == "wkt":
            columns = {"WKT": [Point(at).wkt for at in LON_LAT]}
        else:
            self.keys["crs"] = "EPSG:32618" if form == "utm" else "EPSG:2263"
            unit, size = self.pick([("", 1), (" (m)", 1), ("_km", 1000)] if form == "utm" else [("", 1), (" (ft)", 1)])
            xy = Transformer.from_crs("EPSG:4326", self.keys["crs"], always_xy=True).transform(*np.array(LON_LAT).T)
            names = self.pick([("X", "Y"), ("Easting", "Northing"), ("Rechtswert", "Hochwert")])
            columns = {
                name + unit: [self.number(float(at) / size) for at in own] for name, own in zip(names, xy, strict=True)
            }
        self.columns += [[header, None, *cells] for header, cells in columns.items()]

    def save(self, folder):
        header, units, *rows = map(list, zip(*self.draw(st.permutations(self.columns)), strict=True))
        path = folder / f"{self.table}.{self.format}"
        if self.format in GIS_FORMATS:
            return str(save_layer(path, [header, *rows], [Point(at) for at in LON_LAT]))
        return str(save_rows(path, [header, *[units] * any(units), *rows], ";" if self.comma else ","))


def dms(degrees, sides):
    minutes, seconds = divmod(round(abs(degrees) * 3600, 4), 60)
    return f"{minutes // 60:.0f}°{minutes % 60:.0f}'{seconds:.4f}\"{sides[degrees < 0]}"


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    tables = {
        "nodes": ("id kind lon lat load_kw", IDS, KINDS, *zip(*LON_LAT, strict=True), LOADS_KW),
        "conductors": ("name section_mm2 ampacity_a r_ohm_per_km x_ohm_per_km price_per_km", *CABLES.values(), PRICES),
        "routes": ("from to length_km", *ROUTES.values()),
    }
    paths = {
        table: str(save_rows(folder / f"{table}.csv", [header.split(), *zip(*columns, strict=True)]))
        for table, (header, *columns) in tables.items()
    }
    return gapower.load_case(paths.pop("nodes"), paths)


@settings(max_examples=150)
@given(st.data())
def test_a_case_comes_back_as_itself(tmp_path_factory, expected, data):
    folder, keys = tmp_path_factory.mktemp("case"), {}
    nodes = Writer(data.draw, "nodes", TABLE_FORMATS + GIS_FORMATS, keys)
    nodes.text("id", IDS)
    nodes.text("kind", KINDS)
    nodes.quantity("load", "load_kw", LOADS_KW)
    if nodes.format in TABLE_FORMATS:
        nodes.positions()

    cables = Writer(data.draw, "conductors", TABLE_FORMATS, keys)
    cables.text("name", CABLES["name"])
    for role, key in (("mm2", "section_mm2"), ("a", "ampacity_a"), ("r", "r_ohm_per_km")):
        cables.quantity(role, key, CABLES[role])
    cables.quantity(cables.pick("xl"), "x_ohm_per_km", CABLES["x"])
    cables.quantity("price", "price_per_km", PRICES)

    routes = Writer(data.draw, "routes", TABLE_FORMATS, keys)
    routes.text("from", ROUTES["from"])
    routes.text("to", ROUTES["to"])
    routes.quantity("km", "length_km", ROUTES["km"])

    case = gapower.load_case(
        nodes.save(folder), keys | {"conductors": cables.save(folder), "routes": routes.save(folder)}
    )
    assert (case.node_ids, case.conductor_names, case.warnings) == (expected.node_ids, expected.conductor_names, ())
    for table in ("nodes", "conductors", "routes"):
        for name in getattr(case, table).dtype.names:
            slack_m = 0.01 if name in ("x_m", "y_m") else 0
            np.testing.assert_allclose(getattr(case, table)[name], getattr(expected, table)[name], 1e-6, slack_m)
