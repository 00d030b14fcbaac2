"""CAD drawings in DXF, through GDAL."""

import re
from pathlib import Path
from typing import Any

from gapower.inputs.context import Findings
from gapower.inputs.formats.gis import read_layers
from gapower.inputs.formats.sheet import Sheet, layer
from gapower.inputs.formats.text import is_valid
from gapower.system.errors import InputError

_START = re.compile(rb"(\xef\xbb\xbf)?\s*(?>999[ \t]*(?:\r\n?|\n)[^\r\n]*\s+)*0\s+SECTION\s")
_UNIT = re.compile(rb"\$INSUNITS\s+70\s+(\d+)")
# A template's inches or millimetres stay in many a drawing that is in metres, so only feet are believed.
_FEET = {b"2": "ft", b"21": "ftus"}
_ANNOTATION = re.compile(r"Text|Attribute|Dimension|Leader|Hatch")
# GDAL chooses its driver by these, and one would follow the links of XML that stands in a comment.
_SNIFFED_BYTES = 4096


def is_drawing(data: bytes) -> bool:
    return bool(_START.match(data[:_SNIFFED_BYTES]))


def drawing_sheet(data: bytes, path: Path, findings: Findings) -> Sheet:
    data = b"\n".join(line.rstrip() for line in data.removeprefix(b"\xef\xbb\xbf").splitlines()) + b"\n"
    plain = data[:_SNIFFED_BYTES].replace(b"<", b"(") + data[_SNIFFED_BYTES:]
    # Newer drawings are in UTF-8, but still name a code page, which GDAL would believe.
    settings = {"DXF_ENCODING": "UTF-8"} if is_valid(data, "utf-8") else {}
    entities = [
        (feature, shape)
        for each in read_layers({"drawing.dxf": plain}, "drawing.dxf", path, settings)
        for feature, shape in zip(each.features, each.shapes, strict=True)
    ]
    # GDAL takes a dimension apart. Its pieces share one handle, and some lie on this layer.
    dimensions = {each.get("EntityHandle") for each, _ in entities if str(each.get("Layer")).lower() == "defpoints"}
    dimensions -= {None, ""}
    drawn = [
        (each, shape) for each, shape in entities if not (_annotates(each) or each.get("EntityHandle") in dimensions)
    ]
    if not drawn:
        raise InputError(f"{path}: holds no points, lines or outlines")
    if count := len(entities) - len(drawn):
        findings.assumptions.append(f"{path}: left out as texts, dimensions, hatches or paper space: {count:,}.")
    unit = _FEET.get(stated[1]) if (stated := _UNIT.search(data)) else None
    return layer([{"Layer": each.get("Layer")} for each, _ in drawn], [shape for _, shape in drawn], None, unit=unit)


def _annotates(feature: dict[str, Any]) -> bool:
    return bool(feature.get("Text") or feature.get("PaperSpace") or _ANNOTATION.search(feature.get("SubClasses") or ""))
