"""A unit is converted or refused, wherever it stands."""

import math
import re
import shlex

import pytest

import gapower
from tests.builders import distance_m, read, said

CABLE = {
    "name": "Al",
    "section_mm2": 95,
    "ampacity_a": 250,
    "r_ohm_per_km": 0.3,
    "x_ohm_per_km": 0.1,
    "price_per_km": 9,
}


def nodes(header, *cells):
    rows = (f'N{k},load,{900 * k},300,"{cell}"' for k, cell in enumerate(cells, 1))
    return "\n".join([f'id,kind,x_m,y_m,"{header}"', "S,source,0,0,", *rows])


def cables(key, header, *cells):
    others = {name: value for name, value in CABLE.items() if name not in (key, "name")}
    rows = (",".join([f"C{k}", *map(str, others.values()), f'"{cell}"']) for k, cell in enumerate(cells))
    return "\n".join([",".join(["name", *others, f'"{header}"']), *rows])


@pytest.mark.parametrize("by_hand", [False, True])
@pytest.mark.parametrize(
    ("header", "load_kw"),
    [
        *[(header, 2000) for header in ("p_mw", "PeakMW", "MW_peak", "Peak MW 2030", "Load (10³ kW)", "Load/MW")],
        *[(header, 2) for header in ("ratedkW", "LOADKW", "Potência [kW]", "Wirkleistung in kW", "有功负荷千瓦")],
        *[(header, 1.8) for header in ("Puissance souscrite (kVA)", "Demanda máxima kVA", "kVA")],
        ("Load (K Va)", 1.8),
        ("Load (mega-watts)", 2000),
        ("SummerPeakW", 0.002),
        ("Load (hp)", 1.4914),
        ("Load ('000 kW)", 2000),
    ],
)
def test_units_of_loads(tmp_path, header, load_kw, by_hand):
    case = read(tmp_path, nodes(header, 2), columns={"load_kw": header} if by_hand else {})
    assert case.nodes["load_kw"][0] == pytest.approx(load_kw)


@pytest.mark.parametrize(
    "header",
    [
        *("Load (A)", "Load (%)", "Load (foo)", "Load (BTU/h)", "Load (100 kW)", "Load (kW/kVA)", "Load (kvar)"),
        *("Verbrauch kWh/a", "load_mwh", "Demand per year", "Demand (W/m2)", "Energy of 5 kW homes (kWh)"),
        "Load in thousands",
    ],
)
def test_a_load_in_another_unit_is_refused_unless_it_is_scaled(tmp_path, header):
    for columns in ({}, {"load_kw": header}):
        with pytest.raises(gapower.InputError, match="--load-scale"):
            read(tmp_path, nodes(header, 2), columns=columns)
    assert read(tmp_path, nodes(header, 2), columns=columns, load_scale=3).nodes["load_kw"][0] == 6


@pytest.mark.parametrize("header", ["Population", "Load A", "Demand (peak)", "Load (2030)", "Load (residential)"])
def test_a_header_with_no_unit_takes_that_of_the_key(tmp_path, header):
    for key, load_kw in (("load_kw", 2), ("load_kva", 1.8), ("load_mw", 2000)):
        assert read(tmp_path, nodes(header, 2), columns={key: header}).nodes["load_kw"][0] == load_kw


@pytest.mark.parametrize("header", ["Battery (kW)", "Load per phase (kW)", "Losses (kW)"])
def test_not_every_power_is_a_load(tmp_path, header):
    with pytest.raises(gapower.InputError, match=re.escape(f"'{header}' may be the load")):
        read(tmp_path, nodes(header, 2))


@pytest.mark.parametrize(("scale", "load_kw"), [(1000, 2000), (800, 1600), (2, 4000), (0.5, 1000)])
def test_a_scale_that_converts_the_unit_is_not_applied_twice(tmp_path, scale, load_kw):
    case = read(tmp_path, nodes("turbine_MW", 2), columns={"load_kw": "turbine_MW"}, load_scale=scale)
    assert (case.nodes["load_kw"][0], bool(case.warnings)) == (pytest.approx(load_kw), scale > 100)


@pytest.mark.parametrize(
    ("key", "header", "cell", "value"),
    [
        ("r_ohm_per_km", "R (Ω/1,000 ft)", 0.3048, 1),
        ("r_ohm_per_km", "AC resistance at 90 °C (mΩ/m)", 0.4, 0.4),
        ("r_ohm_per_km", "r_ohm_km", 0.4, 0.4),
        ("r_ohm_per_km", "R/(Ω·km⁻¹)", 0.4, 0.4),
        ("r_ohm_per_km", "Résistance", "1.609344 ohm/mile", 1),
        ("x_ohm_per_km", "Induktivität (µH/m)", 1, 0.1 * math.pi),
        ("ampacity_a", "Current rating in ground (A)", 300, 300),
        ("ampacity_a", "Ampacity", "0.3 kA", 300),
        ("section_mm2", "Querschnitt (mm²)", 70, 70),
        ("section_mm2", "Section (mm²)", "3x95/16", 95),
        ("section_mm2", "Size (AWG)", "4/0", 107.2),
        ("section_mm2", "Size (AWG)", "00", 67.43),
        ("section_mm2", "Size (AWG/kcmil)", 336.4, 170.5),
        ("section_mm2", "Size (kcmil)", 250, 126.7),
        ("section_mm2", "Size", "#2", 33.63),
        ("section_mm2", "section_mm2", "1/0 AWG", 53.48),
        ("section_mm2", "Size", "500 MCM", 253.4),
        *[("price_per_km", header, 2, 2000) for header in ("Price (k€/km)", "Preis (T€/km)", "Price per m (USD)")],
        *[("price_per_km", header, 2, 2000) for header in ("Price (1000 EUR/km)", "Costo (miles de USD/km)")],
        *[("price_per_km", header, 2, 2000) for header in ("Preço (R$/m)", "cost_kes_m", "Price ($'000/km)")],
        ("price_per_km", "Price (thousand USD/mile)", 1.609344, 1000),
        ("price_per_km", "Price ($/Mft)", 304.8, 1000),
        ("price_per_km", "Cost M€/km", 0.2, 200_000),
        ("price_per_km", "Price (EUR/100 m)", 2, 20),
        ("price_per_km", "单价(万元/km)", 2, 20_000),
        ("price_per_km", "Price per m", "$1,200.50", 1_200_500),
        ("price_per_km", "Price (USD/m) ($)", 2, 2000),
        ("price_per_km", "Price per km", "12k", 12_000),
        ("price_per_km", "Price", "8 €/m", 8000),
    ],
)
def test_units_of_conductors(tmp_path, key, header, cell, value):
    for columns in ({}, {f"conductors.{key}": header}):
        case = read(tmp_path, conductors=cables(key, header, cell), columns=columns)
        assert case.conductors[key][0] == pytest.approx(value, rel=5e-4)


@pytest.mark.parametrize(
    ("key", "header"),
    [
        *[("r_ohm_per_km", header) for header in ("R (ohm)", "R (kohm/km)", "R (ohm/furlong)")],
        *[("price_per_km", header) for header in ("Price (EUR)", "Price (cents/ft)", "Price (EUR/kg)")],
        ("ampacity_a", "Rating (MVA)"),
    ],
)
def test_units_that_do_not_convert_are_refused_also_under_column(tmp_path, key, header):
    for columns in ({}, {key: header}):
        with pytest.raises(gapower.InputError, match=f"is no unit of {key}"):
            read(tmp_path, conductors=cables(key, header, 2), columns=columns)


@pytest.mark.parametrize(
    ("key", "header", "unit", "value"),
    [
        ("r_ohm_per_km", "r_per_length", "ohm/kft", 2 / 0.3048),
        ("ampacity_a", "i_nom", "kA", 2000),
        ("price_per_km", "Price (EUR)", "EUR/m", 2000),
        ("price_per_km", "Material (EUR/ft)", None, 2000 / 0.3048),
    ],
)
def test_the_advice_leads_to_the_right_value(tmp_path, key, header, unit, value):
    with pytest.raises(gapower.InputError) as refusal:
        read(tmp_path, conductors=cables(key, header, 2))
    words, keys = shlex.split(str(refusal.value).split("pass ", 1)[1].replace(", or", " or")), {}
    for flag, section in (("--column", "columns"), ("--unit", "units")):
        if flag in words:
            name, text = words[words.index(flag) + 1].split("=")
            keys[f"{section}.{name}"] = unit if text == "UNIT" else text
    assert read(tmp_path, conductors=cables(key, header, 2), **keys).conductors[key][0] == pytest.approx(value)


def test_flags_reach_every_table(cli, tmp_path):
    (tmp_path / "n.csv").write_text("id,kind,x,y,Max. load\nS,source,0,0,\nA,load,1,0,0.2")
    (tmp_path / "c.csv").write_text("Ref,Imax,r,x,Tariff\nAl,200,0.3048,0.1,3")
    (tmp_path / "r.csv").write_text("P1,P2,Run\nS,A,2000")
    (tmp_path / "p.csv").write_text("U,V,W,Run\nS,A,Al,3")
    flags = """--set conductors=c.csv --set routes=r.csv --unit 'Max. load=MW' --unit x=km --unit y=km
        --column conductors.name=Ref --unit r=ohm/kft --unit conductors.x=ohm/km --column price_per_km=Tariff
        --unit Tariff=CNY/m --column routes.from=P1 --column routes.to=P2 --column routes.length_m=Run
        --column lines.from=U --column lines.to=V --column lines.conductor=W --column lines.length_km=Run"""
    ended = cli("check", "n.csv", "p.csv", *shlex.split(flags))
    assert ended.status == 0, ended.err
    line = (tmp_path / "check" / "lines.csv").read_text().splitlines()[1].split(",")
    assert [float(line[at]) for at in (4, 7, 8)] == pytest.approx([3, 3 * (200 / 0.9) ** 2 / 1e5, 9000])


@pytest.mark.parametrize(
    ("units", "message"), [({"Eastin": "ft"}, "no column of that header"), ({"x_m": "ells"}, "not a known unit")]
)
def test_a_slip_in_unit_is_refused(tmp_path, units, message):
    with pytest.raises(gapower.InputError, match=message):
        read(tmp_path, units=units)


def test_units_in_cells_and_in_a_column_of_their_own(tmp_path):
    assert list(read(tmp_path, nodes("Load", "0.2 MW", "300kW", 0)).nodes["load_kw"]) == [200, 300, 0, 0]
    beside = "id,kind,x_m,y_m,Load,Unit\nS,source,0,0,,\nA,load,900,0,0.2,MW\nB,load,0,900,300,kW"
    assert list(read(tmp_path, beside).nodes["load_kw"]) == [200, 300, 0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (nodes("Load", "0.2 MW", 300), "'300' has no unit"),
        (nodes("load_kw", "300 kWh"), "'300 kWh' is in a unit that does not convert"),
        (nodes("load_kw", "<300 kW"), "is not a number"),
        ("id,kind,X,Y,kW\nS,source,0,0,\nA,load,1.2 km,0.5 km,5\nB,load,300,0.2 km,5", "'300' has no unit"),
        ("id,kind,x_m,y_m,kW\n,,km,km,\nS,source,0,0,\nA,load,1.2,0.5,5", "is no unit of x"),
        ("id,kind,x_m,y_m,load_kw\n,,,,MW\nS,source,0,0,\nA,load,900,0,5", "has no known unit of power"),
        ("id,kind,X (km),Y,kW\nS,source,0,0,\nA,load,1.2,0.5,5", "give both one unit"),
        ("Unit,id,kind,x_m,y_m,load_kw\n,S,source,0,0,\nMW,A,load,900,0,2", "says MW, unlike 'load_kw'"),
    ],
)
def test_units_that_contradict_each_other(tmp_path, table, message):
    with pytest.raises(gapower.InputError, match=message):
        read(tmp_path, table)


@pytest.mark.parametrize(
    "header",
    [
        "id,kind,X,Y,Load\n,,[km],[km],[MW]",
        "id,kind,X,Y,Load\n-,-,km,km,MW",
        "id,kind,x_km,y_km,load_mw\n,,km,km,MW",
        "id,kind,x_km,y_km,load_mw\n,,,,-",
        ",,km,km,MW\nid,kind,X,Y,Load",
        "Coordinates in km and loads in MW\n\nid,kind,X,Y,Load",
        "id,kind,Position,,Load\n,,X (km),Y (km),MW",
        ",,Position (km),,\nid,kind,X,Y,Load\n,,,,MW",
        "id,kind,Position,,Load\n,,X,Y,\n,,km,km,MW",
    ],
)
def test_units_in_other_rows_of_the_header(tmp_path, header):
    case = read(tmp_path, f"{header}\nS,source,0,0,\nA,load,3,4,0.2")
    assert (distance_m(case, "S", "A"), case.nodes["load_kw"][0], case.warnings) == (5000, 200, ())


def test_a_first_row_without_plain_numbers_is_no_header(tmp_path):
    table = "lat,lon,Size\n55°10'N,7°20'E,630 kVA\n55°11'N,7°20'E,400 kVA"
    case = read(tmp_path, table, sources=["7.33,55.17"], columns={"load_kw": "Size"})
    assert list(case.nodes["load_kw"]) == [567, 360, 0]


@pytest.mark.parametrize("unit", ["kWh", "kVA"])
def test_a_column_of_units_that_do_not_convert(tmp_path, unit):
    table = f"id,kind,x_m,y_m,Size,Unit\nS,source,0,0,,\nA,load,900,0,2,kW\nB,load,0,900,300,{unit}"
    with pytest.raises(gapower.InputError, match=f"says {unit}, unlike 'Size'"):
        read(tmp_path, table, columns={"load_kw": "Size"})


def test_metres_said_twice_are_not_millimetres(tmp_path):
    assert distance_m(read(tmp_path, "id,kind,x_m,y_m,kW\n,,m,m,\nS,source,0,0,\nA,load,300,400,2"), "S", "A") == 500


def test_a_title_that_only_mentions_a_unit_is_not_obeyed_but_warned_of(tmp_path):
    case = read(tmp_path, "Farms within 5 km\nid,kind,X,Y,kW\nS,source,0,0,\nA,load,300,400,2")
    assert (distance_m(case, "S", "A"), "'Farms within 5 km' stands above" in said(case)) == (500, True)


def test_a_catalogue_with_a_row_of_units_and_a_comment(tmp_path):
    table = """name;U_n;I_max_th;R_per_km;L_per_km;C_per_km;cost
#-;kV;A;ohm/km;mH/km;uF/km;kEUR/km
# Figures are from the maker's data sheet
Al;6;357;0.16;0.4;0.4;30"""
    case = read(tmp_path, conductors=table, frequency_hz=60)
    assert case.conductors[0].tolist()[1:5] == pytest.approx([357, 0.16, 0.048 * math.pi, 30_000])
    for note in ("frequency_hz=60", "comments: row 3", "not used: U_n (kV)", "below voltage_kv=10"):
        assert note in said(case)


@pytest.mark.parametrize(
    ("sizes", "sections_mm2"),
    [
        ([(6, 60, 3.08), (10, 80, 1.83)], [6, 10]),
        ([(300, 470, 0.1), (400, 530, 0.078)], [300, 400]),
        ([(2, 184, 0.85)], [33.63]),
        ([(2, 184, 0.85), ("1/0", 242, 0.53), (336.4, 530, 0.17)], [33.63, 53.48, 170.5]),
    ],
)
def test_sizes_without_a_unit_go_by_the_other_figures(tmp_path, sizes, sections_mm2):
    rows = (f"{size},{ampacity},{r},0.1,9" for size, ampacity, r in sizes)
    case = read(tmp_path, conductors="\n".join(["Size,Ampacity,R (ohm/km),X (ohm/km),Price/km", *rows]))
    assert case.conductors["section_mm2"] == pytest.approx(sections_mm2, rel=5e-4)
    assert ("read as AWG" in said(case)) == (sections_mm2[0] != sizes[0][0])


def test_currencies(tmp_path):
    dollars = cables("price_per_km", "Price ($/km)", 9)
    assert not read(tmp_path, conductors=dollars, **{"economics.currency": "CAD"}).warnings
    routes = "from,to,Fixed cost (k€)\nS,A,2\nA,B,0"
    case = read(tmp_path, conductors=dollars, routes=routes, **{"economics.currency": "units"})
    assert (case.routes["fixed_cost"][0], "is in €, but" in said(case)) == (2000, True)
    with pytest.raises(gapower.InputError, match="mixes EUR and USD"):
        read(tmp_path, conductors=cables("price_per_km", "Price/km", "9 USD", "9 EUR"))


def test_only_a_borrowed_limit_on_current_density_gives_way(tmp_path):
    table = cables("section_mm2", "Remark", "none")
    assert read(tmp_path, conductors=table).settings.limits.current_density is None
    with pytest.raises(gapower.InputError, match="no column section_mm2"):
        read(tmp_path, conductors=table, **{"limits.current_density": 2.5})
