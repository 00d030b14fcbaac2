"""KML placemarks and GPX waypoints.

GDAL reads their shapes. Their fields are taken from the XML, since GDAL would rename "Länge", drop a field called
"end", and make 7 of the id 007 and 5 of "5 MW".
"""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, TreeBuilder, tostring
from xml.parsers.expat import ExpatError, ParserCreate

from gapower.case.projection import WGS84
from gapower.inputs.context import Findings
from gapower.inputs.formats.gis import read_layers
from gapower.inputs.formats.sheet import Sheet, layer
from gapower.system.errors import InputError

_KML_SHAPES = {"Point", "LineString", "LinearRing", "Polygon", "MultiGeometry"}
_ATTRIBUTES = ("name", "lat", "lon")
_KML = "http://www.opengis.net/kml/2.2"


def placemark_sheet(text: str, kind: str, path: Path, findings: Findings) -> Sheet:
    """`kind` is kml or gpx. All folders make one table."""
    try:
        root = _without_namespaces(re.sub(r"^\s*<\?xml[^>]*>", "", text))
        marks = list(root.iter("Placemark" if kind == "kml" else "wpt"))
        bare = tostring(_bare_kml(marks) if kind == "kml" else _bare_gpx(marks))
    except (ExpatError, RecursionError) as error:
        raise InputError(f"{path}: not valid {kind.upper()}: {error}") from None
    if not marks:
        raise InputError(f"{path}: holds no {'placemarks' if kind == 'kml' else 'waypoints'}")
    if root.find(".//NetworkLink") is not None:
        findings.warnings.append(f"{path}: links to other files, which are not read")
    if root.find("trk") is not None or root.find("rte") is not None:
        findings.warnings.append(f"{path}: only its waypoints are read; tracks and routes are left out")
    shapes: list[bytes | None] = [None] * len(marks)
    for each in read_layers({f"places.{kind}": bare}, f"places.{kind}", path):
        for feature, shape in zip(each.features, each.shapes, strict=True):
            shapes[int(feature.get("Name") or feature["name"])] = shape
    if kind == "gpx":
        return layer([*map(_gpx_fields, marks)], shapes, WGS84)
    folders = _folders(root)
    return layer([folders.get(mark, {}) | _kml_fields(mark) for mark in marks], shapes, WGS84)


def _folders(root: Element) -> dict[Element, dict[str, Any]]:
    """For each placemark in one, its folders from the innermost. The document at the top is the file itself."""
    found: dict[Element, dict[str, Any]] = {}
    top = root.findall("Document")
    for folder in root.iter():
        is_folder = folder.tag == "Folder" or (folder.tag == "Document" and [folder] != top)
        if is_folder and (name := (folder.findtext("name") or "").strip()):
            for mark in folder.iter("Placemark"):
                found.setdefault(mark, {"folder": []})["folder"].insert(0, name)
    return found


def _without_namespaces(text: str) -> Element:
    """Google Earth accepts a prefix that is never declared, and ElementTree's own parser does not."""
    builder, parser = TreeBuilder(), ParserCreate()

    def start(tag: str, attributes: dict[str, str]) -> None:
        builder.start(tag.rpartition(":")[2], {key: text for key, text in attributes.items() if key in _ATTRIBUTES})

    parser.StartElementHandler, parser.CharacterDataHandler = start, builder.data
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.Parse(text, True)
    return builder.close()


def _bare_kml(placemarks: list[Element]) -> Element:
    """Only their shapes, each named by its place in the list."""
    root = Element("kml", xmlns=_KML)
    document = SubElement(root, "Document")
    for index, placemark in enumerate(placemarks):
        bare = SubElement(document, "Placemark")
        SubElement(bare, "name").text = str(index)
        bare.extend([child for child in placemark if child.tag in _KML_SHAPES][:1])
    return root


def _bare_gpx(waypoints: list[Element]) -> Element:
    root = Element("gpx", version="1.1")
    for index, waypoint in enumerate(waypoints):
        position = {key: waypoint.get(key, "") for key in ("lat", "lon")}
        # GDAL would read anything else as far as it is a number.
        if all(re.fullmatch(r"\s*[-+]?[\d.]+([eE][-+]?\d+)?\s*", text) for text in position.values()):
            SubElement(SubElement(root, "wpt", position), "name").text = str(index)
    return root


def _kml_fields(placemark: Element) -> dict[str, Any]:
    fields = {key: placemark.findtext(key) for key in ("name", "description")}
    for data in placemark.iterfind("ExtendedData//*[@name]"):
        name = data.attrib["name"]
        fields[name.lower() if name.lower() == "name" else name] = data.findtext("value", data.text)
    return {key: text for key, text in fields.items() if text and text.strip()}


def _gpx_fields(waypoint: Element) -> dict[str, Any]:
    leaves = (*waypoint, *waypoint.iterfind("extensions/*"))
    return {leaf.tag: leaf.text for leaf in leaves if leaf.text and leaf.text.strip()}
