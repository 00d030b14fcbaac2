"""GeoJSON: one document, or one feature to a line."""

import json
import re
from pathlib import Path
from typing import Any

from gapower.case.projection import WGS84
from gapower.inputs.formats.foreign import refusal
from gapower.inputs.formats.sheet import Sheet, layer
from gapower.system.errors import InputError

# White space includes the record separator of RFC 8142.
_BETWEEN = re.compile(r"\s*")


def json_documents(text: str, path: Path) -> list[Any]:
    decoder, documents, end = json.JSONDecoder(), list[Any](), 0
    try:
        while (gap := _BETWEEN.match(text, end)) and (gap.end() < len(text) or not documents):
            document, end = decoder.raw_decode(text, gap.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not a GeoJSON FeatureCollection") from None
    return documents


def geojson_sheet(documents: list[Any], path: Path) -> Sheet:
    first = documents[0] if isinstance(documents[0], dict) else {}
    if first.get("type") == "Topology":
        raise refusal(path, "TopoJSON")
    if first.keys() & {"geometryType", "spatialReference"}:
        raise refusal(path, "Esri's JSON", "ask its server for f=geojson, or convert it with QGIS or ogr2ogr")
    try:
        crs = first["crs"]["properties"]["name"] if first.get("crs") else WGS84
        features = [feature for document in documents for feature in _features(document)]
        return layer([*map(_properties, features)], [feature.get("geometry") for feature in features], str(crs))
    except (KeyError, TypeError, AttributeError, ValueError):
        raise InputError(f"{path}: not a GeoJSON FeatureCollection") from None


def _features(document: Any) -> list[Any]:
    if "coordinates" in document or "geometries" in document:
        return [{"geometry": document}]
    return [document] if document.get("type") == "Feature" else document["features"]


def _properties(feature: Any) -> dict[str, Any]:
    cells = dict(feature.get("properties") or {})
    if "id" in feature and "id" not in map(str.lower, cells):
        cells["id"] = feature["id"]
    return cells
