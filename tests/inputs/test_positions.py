import pytest
from pyproj import Geod, Transformer

import gapower
from tests.builders import distance_m, read, said


def table(header, *cells):
    kinds = ["source", *["load"] * len(cells)]
    return "\n".join([f"id;kind;kW;{header}", *(f"{'SABCDEF'[k]};{kinds[k]};5;{cell}" for k, cell in enumerate(cells))])


def doubts(case):
    return "\n".join(warning for warning in case.warnings if "own load" not in warning)


def projected(crs, *points, flip=False):
    xy = (Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(*point) for point in points)
    return [f"{y:.2f};{x:.2f}" if flip else f"{x:.2f};{y:.2f}" for x, y in xy]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("lat;lon", "33°30'36\"S;70°45'0\"W"),
        ("lat;lon", "33° 30′ 36″ S;70º45´W"),
        ("lat;lon", "S 33 30.6;W 70 45"),
        ("lat;lon", "-33:30:36;-70d45m0s"),
        ("lat;lon", "33,51 S;70,75 Oeste"),
        ("lat;lon", "-33.51°;-70.75 W"),
        ("lat;lon", "南纬33度30分36秒;西经70度45分"),
        ("Y;X", "33°30.6'S;70°45'W"),
        ("Lat (°S);Lon (°W)", "33.51;70.75"),
        ("lat;NS;lon;EW", "33.51;S;70.75;W"),
        ("lat, lon", "-33.51, -70.75"),
        ("Lat/Long", "(-33.51,-70.75)"),
        ("lon lat", "-70.75 -33.51"),
        ("Position (lon, lat)", "-70.75, -33.51"),
        ("Coordinates", "33°30'36\"S 70°45'00\"W"),
        ("Coordinates", "W70.75 S33.51"),
        ("Coordinates", "S 33° 30.6' W 70° 45'"),
        ("WKT", "Point Z (-70.75 -33.51 520)"),
        ("geom", '"SRID=4326;POINT(-70.75 -33.51)"'),
        ("geometry", "MULTIPOLYGON (((-70.76 -33.52, -70.74 -33.52, -70.74 -33.5, -70.76 -33.5, -70.76 -33.52)))"),
    ],
)
def test_ways_to_write_a_place(tmp_path, header, cell):
    case = read(tmp_path, f"id;kW;{header}\nA;5;{cell}", sources=["70°45'W,33°30'S"])
    assert case.nodes[["lon", "lat"]].tolist() == [pytest.approx((-70.75, -33.51)), (-70.75, -33.5)]
    assert case.warnings == ()


def test_a_pair_in_no_stated_order_is_latitude_first_with_a_warning(tmp_path):
    case = read(tmp_path, table("GPS", "6.2 -1.1 301.0 4.5", "6.21 -1.1 300.0 5.0"))
    assert (case.nodes["lat"][0], "read as latitude, longitude" in doubts(case)) == (6.21, True)


@pytest.mark.parametrize(
    ("header", "cells", "keys", "message"),
    [
        ("lat;lon", ["7.3E;9.1N"] * 2, {}, "'7.3E' is a longitude; are the two swapped"),
        ("lat;lon", ["55°10'N;7°20'O"] * 2, {}, "is not a number"),
        ("lat;lon", ["55°70'N;7°20'E"] * 2, {}, "is not a number"),
        ("lat;lon", ["-2.1;30.1", "-2.1;30.2"], {"crs": "EPSG:32736"}, "the values are degrees"),
        ("X;Y", ["30.1;-2.1", "30.2;-2.1"], {"crs": "EPSG:3857"}, "the values are degrees"),
        ("X;Y", ["30.1;-2.1", "30.2;-2.1", "30.3;-2.2", "3021;-2.1"], {}, "look like degrees"),
        ("X;Y", ["190.1;-15.1", "190.2;-15.1"], {}, "look like degrees"),
        ("wkt", ["POINT (0 0)", "POINT (90 40)"], {}, "look like degrees"),
        (
            "X (ft);Y (ft)",
            ["500000;4000000", "501000;4000000"],
            {"crs": "EPSG:32617"},
            "in ft, but EPSG:32617 is in metre",
        ),
        ("X (km);Y (km)", ["30.1;-2.1", "30.2;-2.1"], {"crs": "EPSG:4326"}, "in km, but EPSG:4326 is in degrees"),
        ("X;Y", ["0;0", "900;0"], {"crs": "EPSG:4978"}, "Geocentric CRS, which gives no position"),
        ("X;Y", ["0;0", "900;0"], {"crs": "EPSG:5703"}, "Vertical CRS, which gives no position"),
        ("X (furlong);Y (furlong)", ["0;0", "9;0"], {}, "'furlong' is no unit of x"),
        ("wkt", ["POINT (0 0)", "LINESTRING (0 0, 900 0)"], {}, "not LineString"),
        ("lon;lat", ["36.8;-1.3", "36.81;-1.3", "36.82;-1.31", "0;0"], {}, "row 5.*failed GPS fix"),
        ("lon;lat", ["36.8;-1.3", "36.81;-1.3", "-1.31;36.82"], {}, "row 4.*36.82,-1.31 lies among the loads"),
    ],
)
def test_positions_that_cannot_be_right(tmp_path, header, cells, keys, message):
    with pytest.raises(gapower.InputError, match=message):
        read(tmp_path, table(header, *cells), **keys)


NEW_YORK, HUNAN, WARSAW = [(-74, 40.7), (-73.99, 40.71)], [(114, 30), (114.01, 30.01)], [(21, 52.2), (21.01, 52.21)]


@pytest.mark.parametrize(
    ("header", "crs", "points", "flip"),
    [
        ("X;Y", "EPSG:2263", NEW_YORK, False),
        ("X (ft);Y (ft)", "EPSG:2263", NEW_YORK, False),
        ("X;Y", "EPSG:2263+6360", NEW_YORK, False),
        ("X;Y", "EPSG:4547", HUNAN, False),
        ("X;Y", "EPSG:4547", HUNAN, True),
        ("Northing;Easting", "EPSG:4547", HUNAN, True),
        ("Easting;Northing", "EPSG:2180", WARSAW, False),
        ("lon;lat", "EPSG:32650", HUNAN, False),
    ],
)
def test_the_unit_and_order_of_a_system(tmp_path, header, crs, points, flip):
    first, second = projected(crs, *points, flip=flip)
    source = first.replace(";", ",") if header != "Northing;Easting" else ",".join(first.split(";")[::-1])
    case = read(tmp_path, f"id;kW;{header}\nA;5;{second}", crs=crs, sources=[source])
    assert distance_m(case, "S1", "A") == pytest.approx(Geod(ellps="WGS84").inv(*points[0], *points[1])[2], rel=1e-4)
    assert case.warnings == ()


@pytest.mark.parametrize(
    ("header", "cells", "keys", "message"),
    [
        ("X;Y", projected("EPSG:2180", *WARSAW), {"crs": "EPSG:2180"}, "though EPSG:2180 has north first"),
        ("X;Y", projected("EPSG:32650", *HUNAN, flip=True), {"crs": "EPSG:32650"}, "inside it if swapped"),
        ("X;Y", ["500000;4000000", "501000;4000000"], {"crs": "EPSG:27700"}, "outside the area of EPSG:27700"),
        ("E;N;lon;lat", ["500000;0;27;0", "501000;0;27.009;0"], {"crs": "EPSG:32636"}, "not where 'E' and 'N' put"),
        ("x_m;y_m", ["0;0", "500000;4000000", "500300;4000000"], {}, "row 2, column 'x_m': 0,0 lies 4,031.1 km"),
        ("x_m;y_m", ["5000;900", "5300;900", "5000;700", "53000;900"], {}, "row 5, column 'x_m': 53000,900 lies 47"),
        ("x_m;y_m", ["300;300", "0;0", "0;0", "500;400"], {}, "rows 3, 4, column 'x_m': several loads lie at 0,0"),
        ("lon;lat", ["6.2;1.1", "0;0", "0;0", "0;0", "6.21;1.1"], {}, "row 5, column 'lon': 0,0 lies"),
        ("lon;lat", ["9.1;7.3", "7.3;9.1"], {}, "281.0 km from the other nodes"),
        ("lon;lat", ["9.1;7.3", "9.11;7.3", "7.3;9.1", "7.31;9.1"], {}, "row 4, column 'lon': 7.3,9.1 lies 281"),
        ("X;Y", ["3420.1;512.2", "3420.9;512.3"], {}, "the whole site spans 0.8 m"),
    ],
)
def test_positions_that_are_questioned(tmp_path, header, cells, keys, message):
    assert message in doubts(read(tmp_path, table(header, *cells), **keys))


@pytest.mark.parametrize("cells", [["0;0", "9000;0"], ["0;0", "50;0", "2500;0"], ["0;0", "0;0", "8000;0", "9000;900"]])
def test_spread_out_sites_are_not(tmp_path, cells):
    assert doubts(read(tmp_path, table("x_m;y_m", *cells))) == ""


@pytest.mark.parametrize("name", ["yangling", "uniform", "clustered", "roads"])
def test_no_built_in_site_is_questioned_as_a_table(tmp_path, name):
    site = gapower.load_case(name)
    rows = (f"{x},{y},5" for x, y in site.xy_m)
    assert read(tmp_path, "\n".join(["x_m,y_m,kW", *rows]), sources=["2"]).warnings[1:] == ()


def test_degrees_under_headers_in_metres_can_still_be_declared(tmp_path):
    case = read(tmp_path, table("x_m;y_m", "30.1;-2.1", "30.101;-2.1"), crs="EPSG:4326")
    assert (round(distance_m(case, "S", "A")), "headed as metres" in said(case)) == (111, True)
