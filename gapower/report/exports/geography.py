"""A plan on the globe: GeoJSON for a GIS, and KML for Google Earth."""

import html
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.report.maps.colours import conductor_colours
from gapower.report.maps.layout import course_points
from gapower.report.maps.levels import all_node_rows, line_rows, nodes_by_level, size_name, sizes_of
from gapower.report.summary import Row
from gapower.report.words import fit_for_xml, number

Points = list[list[float]]
KML_MARK, _KML_NAMESPACE = "gapower-plan", "http://www.opengis.net/kml/2.2"
# A tenth of a millimetre, so that lines which touch still do when they are read back.
_DEGREE_DECIMALS = 9
_ICON_SCALES = {"source": 1.2, "load": 0.5, "junction": 0.3, "pole": 0.6, "off_grid": 0.5}
# As KML has them: opacity, blue, green and red.
_ICON_COLOURS = {"pole": "ff2b5a8b", "off_grid": "ff999999"}
_LABEL_SCALES = {"source": 1, "pole": 0.6}


def in_degrees(plan: Assessment) -> tuple[Points, list[Points]]:
    """The longitude and latitude of every node, and of the points of each line."""
    case, courses_m = plan.case, course_points(plan)
    nodes = np.column_stack([case.nodes["lon"], case.nodes["lat"]]).round(_DEGREE_DECIMALS).tolist()
    bends_m = np.concatenate([np.zeros((0, 2)), *(course[1:-1] for course in courses_m)])
    bends = iter(case.origin.frame.to_degrees(bends_m).round(_DEGREE_DECIMALS).tolist() if len(bends_m) else ())
    return nodes, [
        [nodes[start], *(next(bends) for _ in course[2:]), nodes[end]]
        for (start, end), course in zip(plan.plan[["start", "end"]].tolist(), courses_m, strict=True)
    ]


def _features(plan: Assessment) -> tuple[list[tuple[Row, Points]], list[tuple[Row, list[float]]]]:
    points, courses = [], []
    for level, used in nodes_by_level(plan):
        nodes, lines = in_degrees(level)
        points += [nodes[node] for node in used]
        courses += lines
    return [*zip(line_rows(plan), courses, strict=True)], [*zip(all_node_rows(plan), points, strict=True)]


def geojson(plan: Assessment) -> dict[str, Any]:
    def feature(properties: Row, kind: str, coordinates: Any) -> dict[str, Any]:
        return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}

    lines, nodes = _features(plan)
    features = []
    for row, points in lines:
        parts = _cut_at_date_line(points)
        features.append(
            feature(row, "LineString", points) if len(parts) == 1 else feature(row, "MultiLineString", parts)
        )
    return {"type": "FeatureCollection", "features": features + [feature(row, "Point", at) for row, at in nodes]}


def _cut_at_date_line(points: Points) -> list[Points]:
    """Or maps would draw the line round the world."""
    parts = [points[:1]]
    for start, end in pairwise(points):
        if abs(start[0] - end[0]) > 180:
            edge = float(np.copysign(180, start[0]))
            lat = start[1] + (end[1] - start[1]) * (edge - start[0]) / ((end[0] + 2 * edge - start[0]) or 1)
            parts[-1].append([edge, lat])
            parts.append([[-edge, lat]])
        parts[-1].append(end)
    return parts


def kml(plan: Assessment) -> bytes:
    """A folder for each conductor, in the colours of the report, and one for each kind of node."""
    root = ElementTree.Element("kml", xmlns=_KML_NAMESPACE)
    document = ElementTree.SubElement(root, "Document", id=KML_MARK)
    _add(document, "name", plan.case.name)
    for size, colour in conductor_colours(plan).items():
        blue_green_red = colour[5:] + colour[3:5] + colour[1:3]
        _style(document, f"line-{size}", LineStyle={"color": f"ff{blue_green_red}", "width": 3})
        _style(document, f"tie-{size}", LineStyle={"color": f"80{blue_green_red}", "width": 7})
    lines, nodes = _features(plan)
    for kind, scale in _ICON_SCALES.items():
        if kind not in _ICON_COLOURS or any(row["kind"] == kind for row, _ in nodes):
            icon = {"color": _ICON_COLOURS[kind]} if kind in _ICON_COLOURS else {}
            _style(document, kind, IconStyle=icon | {"scale": scale}, LabelStyle={"scale": _LABEL_SCALES.get(kind, 0)})
    folders: dict[str, ElementTree.Element] = {}

    def placemark(folder: str, name: str, text: str, style: str, row: Row) -> ElementTree.Element:
        if folder not in folders:
            folders[folder] = _add(document, "Folder")
            _add(folders[folder], "name", folder)
        mark = _add(folders[folder], "Placemark")
        _add(mark, "name", name)
        _add(mark, "description", html.escape(f"{name}: {text}"))
        _add(mark, "styleUrl", f"#{style}")
        data = _add(mark, "ExtendedData")
        for key, value in row.items():
            cell = str(value).lower() if isinstance(value, bool) else value
            _add(ElementTree.SubElement(data, "Data", name=key), "value", cell)
        return mark

    for (row, points), size in zip(lines, sizes_of(plan).tolist(), strict=True):
        state = "normally open" if row["normally_open"] else f"loading {row['loading']:.1%}"
        text = f"{size_name(plan, size)}, {number(row['length_km'], 3)} km, {state}"
        text += f", phase {row['phase']}" if row.get("phase") else ""
        name, style = f"{row['from']} - {row['to']}", f"{'tie' if row['normally_open'] else 'line'}-{size}"
        shape = _add(placemark(f"Lines of {size_name(plan, size)}", name, text, style, row), "LineString")
        _add(shape, "tessellate", 1)
        _add(shape, "coordinates", _coordinates(points))
    for row, at in nodes:
        folder = "Loads off the grid" if row["kind"] == "off_grid" else f"{row['kind'].title()}s"
        text = f"{row['pole']} pole" if row.get("pole") else f"{number(row['load_kw'], 1)} kW"
        mark = placemark(folder, row["id"], text, row["kind"], row)
        _add(_add(mark, "Point"), "coordinates", _coordinates([at]))
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)


def pins_kml(pins: dict[str, list[float]]) -> bytes:
    """Named points, as Google Earth saves them."""
    root = ElementTree.Element("kml", xmlns=_KML_NAMESPACE)
    document = _add(root, "Document")
    for name, at in pins.items():
        _add(mark := _add(document, "Placemark"), "name", name)
        _add(_add(mark, "Point"), "coordinates", _coordinates([at]))
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)


def _add(parent: ElementTree.Element, tag: str, text: object = None) -> ElementTree.Element:
    child = ElementTree.SubElement(parent, tag)
    child.text = None if text is None else fit_for_xml(str(text))
    return child


def _style(document: ElementTree.Element, name: str, **parts: Row) -> None:
    style = ElementTree.SubElement(document, "Style", id=name)
    # A balloon is a web page. This one shows only the description, in which users' text is escaped.
    for tag, values in (parts | {"BalloonStyle": {"text": "$[description]"}}).items():
        part = _add(style, tag)
        for key, value in values.items():
            _add(part, key, value)


def _coordinates(points: Points) -> str:
    return " ".join(f"{lon:.{_DEGREE_DECIMALS}f},{lat:.{_DEGREE_DECIMALS}f}" for lon, lat in points)
