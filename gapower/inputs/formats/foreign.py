"""Formats that are not read, so that a refusal can name them."""

import re
from pathlib import Path

from gapower.system.errors import InputError

_CONVERT = "convert it to GeoJSON or a GeoPackage, such as with QGIS or ogr2ogr"
_VECTORS, _UNPACK = "give a map of points, lines or polygons", "unpack it"
_AS_DXF, _AS_PBF = "save it as a text DXF", "convert it to .osm.pbf, such as with osmium"
# What a file is and what to do about it, by how it begins and by its suffixes.
_FORMATS = {
    ("an AutoCAD DWG drawing", _AS_DXF): (rb"AC10\d\d\x00", ".dwg"),
    ("a binary DXF drawing", _AS_DXF): (rb"AutoCAD Binary DXF", ".dxb"),
    ("a MicroStation drawing", _AS_DXF): (None, ".dgn"),
    ("OpenStreetMap's o5m", _AS_PBF): (rb"\xff\xe0\x04o5[mc]", ".o5m"),
    ("a FlatGeobuf file", _CONVERT): (rb"fgb.fgb", ".fgb"),
    ("an Esri geodatabase", _CONVERT): (rb"....Standard (Jet|ACE) DB", ".gdb .gdbtable"),
    ("a MapInfo table", _CONVERT): (rb"(?i:!table\s+!version|version \d+\s+charset)", ".mif"),
    ("an Arrow file", "save it as Parquet"): (rb"ARROW1\x00", ""),
    ("a QGIS project", "give the file of one of its layers"): (None, ".qgs .qgz"),
    ("a set of map tiles", _CONVERT): (rb"PMTiles\x03", ".mbtiles .pmtiles .mvt"),
    ("a TIFF or GeoTIFF raster", _VECTORS): (rb"II[*+]\x00|MM\x00[*+]", ""),
    ("a picture", _VECTORS): (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", ".jp2"),
    ("a PDF", "give the table or map that it was printed from"): (rb"%PDF-", ""),
    ("a NetCDF or HDF file", _VECTORS): (rb"CDF[\x01\x02\x05]|\x89HDF", ""),
    ("a point cloud", _VECTORS): (None, ".las .laz"),
    ("an archive other than zip, gzip or bzip2", _UNPACK): (
        rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar[\x00 ]",
        "",
    ),
}
_ROOTS = {
    "featurecollection": ("a GML file", _CONVERT),
    "html": ("a web page", "the download may have failed"),
    "osmchange": ("a list of changes to OpenStreetMap", "give an extract"),
    "svg": ("a picture", _VECTORS),
    "workbook": ("an Excel 2003 XML workbook", "save it as .xlsx"),
}


def refusal(path: Path, kind: str, fix: str = _CONVERT) -> InputError:
    return InputError(f"{path}: is {kind}, a format that gapower does not read; {fix}")


def refuse_known(head: bytes, name: str, path: Path) -> None:
    """`name` is that of the file itself, which may lie inside `path`."""
    for (kind, fix), (sign, suffixes) in _FORMATS.items():
        if (sign and re.match(sign, head, re.DOTALL)) or name.lower().endswith(tuple(suffixes.split())):
            raise refusal(path, kind, fix)


def refuse_markup(text: str, root: str, path: Path) -> None:
    """A table's first header may be in angle brackets too."""
    if root.lower() in _ROOTS or text.lstrip().startswith("<?xml"):
        raise refusal(path, *_ROOTS.get(root.lower(), (f"XML with the root <{root}>", _CONVERT)))
