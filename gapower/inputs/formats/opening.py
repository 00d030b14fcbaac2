"""Telling a file's format by its content, and unpacking it where it is packed."""

import bz2
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath

from gapower.inputs.context import Findings
from gapower.inputs.formats import foreign, gis, osm_elements, workbooks
from gapower.inputs.formats.drawings import drawing_sheet, is_drawing
from gapower.inputs.formats.geojson import geojson_sheet, json_documents
from gapower.inputs.formats.networks import EXCEL, network_format
from gapower.inputs.formats.osm import osm_sheets
from gapower.inputs.formats.placemarks import placemark_sheet
from gapower.inputs.formats.plain import delimited_sheets, parquet_sheet
from gapower.inputs.formats.sheet import Sheet, Wanted
from gapower.inputs.formats.text import decode, read_bytes
from gapower.inputs.formats.windio import is_windio, windio_sheets
from gapower.system.errors import InputError, listing

MAX_UNPACKED_BYTES = 500_000_000
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_PACKED_TABLES = (
    ".csv .tsv .txt .geojson .geojsonl .json .gpkg .gpx .kml .parquet .geoparquet .xls .dxf .osm .pbf".split()
)
_ZIP, _GZIP, _OLD_EXCEL, _SHAPEFILE = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"\x00\x00\x27\x0a"
_BZIP2 = re.compile(rb"BZh\d1AY&SY")
_Reader = Callable[[bytes, str], list[Sheet]]
_ROOT = re.compile(r"<(?:[\w.-]+:)?([\w.-]+)[\s/>]")


def open_sheets(path: Path, encoding: str | None, findings: Findings, wanted: Wanted | None = None) -> list[Sheet]:
    foreign.refuse_known(b"", path.name, path)
    data, name = read_bytes(path, findings), path.name
    # A workbook of pandapower's is made of tables, and so can serve as one.
    if (kind := network_format(data, path)) not in (None, EXCEL):
        raise InputError(f"{path}: is a {kind}, and no table; give it as the case, or under the key network")
    if data.startswith(_SHAPEFILE) or path.suffix.lower() in _SHAPEFILE_PARTS[1:]:
        beside = (each for each in path.parent.iterdir() if each.stem.lower() == path.stem.lower())
        parts = {each.suffix.lower(): each for each in beside if each.suffix.lower() in _SHAPEFILE_PARTS}
        content = {suffix: read_bytes(part, findings) for suffix, part in parts.items()}
        return [gis.shapefile(content, path, None, encoding, findings)]
    if data.startswith(_GZIP) or _BZIP2.match(data):
        data, name = _inflated(data, path), path.stem
    unpacked = partial(_unpacked, path, encoding, findings, wanted or Wanted())
    return _archive(data, path, encoding, findings, unpacked) if data.startswith(_ZIP) else unpacked(data, name)


def _unpacked(
    path: Path, encoding: str | None, findings: Findings, wanted: Wanted, data: bytes, name: str
) -> list[Sheet]:
    foreign.refuse_known(data, name, path)
    if osm_elements.is_pbf(data):
        return osm_sheets(partial(osm_elements.from_pbf, data, path), path, wanted, findings)
    if is_drawing(data):
        return [drawing_sheet(data, path, findings)]
    if data.startswith(b"PAR1"):
        return [parquet_sheet(data, path)]
    if data.startswith(_OLD_EXCEL):
        return workbooks.other_workbook(data, path)
    if data.startswith(b"SQLite format 3"):
        # Edits that a GIS has saved but not yet folded in lie beside the file.
        log = path.with_name(f"{path.name}-wal")
        return gis.geopackage(data, read_bytes(log, findings) if log.is_file() else None, path)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?:iso|windows|gb|big|shift|euc)[\w-]*)""", data, re.I)
    text = decode(data, path, encoding or (declared[1].decode() if declared else None), findings)
    if text.lstrip().startswith("<") and (root := re.search(r"<(?:\w+:)?(kml|gpx)[\s>]", text)):
        return [placemark_sheet(text, root[1], path, findings)]
    if text.lstrip().startswith("<") and (root := _ROOT.search(text)):
        if root[1] == "osm":
            return osm_sheets(partial(osm_elements.from_xml, text.lstrip(), path, findings), path, wanted, findings)
        foreign.refuse_markup(text, root[1], path)
    if is_windio(text, name):
        return windio_sheets(text, path, wanted, findings)
    if name.lower().endswith((".geojson", ".json")) or text.lstrip().startswith("{"):
        first, *others = json_documents(text, path)
        if isinstance(first, dict) and "elements" in first:
            osm_elements.note_remark(first.get("remark"), path, findings)
            return osm_sheets(partial(osm_elements.from_records, first["elements"], path), path, wanted, findings)
        return [geojson_sheet([first, *others], path)]
    return delimited_sheets(text, path)


def _too_large(path: Path) -> InputError:
    return InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")


def _inflated(data: bytes, path: Path) -> bytes:
    kind, opened = ("gzip", gzip.open) if data.startswith(_GZIP) else ("bzip2", bz2.open)
    try:
        unpacked = opened(io.BytesIO(data)).read(MAX_UNPACKED_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: not a readable {kind} file ({error})") from None
    if len(unpacked) > MAX_UNPACKED_BYTES:
        raise _too_large(path)
    return unpacked


def _archive(data: bytes, path: Path, encoding: str | None, findings: Findings, unpacked: _Reader) -> list[Sheet]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise _too_large(path)
        names = archive.namelist()
        if "xl/workbook.bin" in names:
            return workbooks.other_workbook(data, path)
        if "[Content_Types].xml" in names:
            return workbooks.xlsx(data, archive, path)
        if "content.xml" in names:
            return workbooks.ods(data, archive, path)
        # macOS adds a hidden twin of every file.
        members = [PurePosixPath(name) for name in names if not PurePosixPath(name).name.startswith(".")]
        return _packed_tables(archive, members, path, encoding, findings, unpacked)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, KeyError, ValueError, OSError) as error:
        raise InputError(f"{path}: not a readable .xlsx workbook or zip file ({error})") from None


def _packed_tables(
    archive: zipfile.ZipFile,
    members: list[PurePosixPath],
    path: Path,
    encoding: str | None,
    findings: Findings,
    unpacked: _Reader,
) -> list[Sheet]:
    sheets = []
    for main in (member for member in members if member.suffix.lower() == ".shp"):
        own = (member for member in members if member.with_suffix("") == main.with_suffix(""))
        parts = {
            part.suffix.lower(): archive.read(str(part)) for part in own if part.suffix.lower() in _SHAPEFILE_PARTS
        }
        sheets.append(gis.shapefile(parts, path, main.stem, encoding, findings))
    if sheets:
        return sheets
    tables = [member for member in members if member.suffix.lower() in _PACKED_TABLES]
    tables = [member for member in tables if member.suffix.lower() != ".txt"] or tables
    tables = [member for member in tables if str(member) == "doc.kml"] or tables
    for member in [] if tables else members:
        foreign.refuse_known(b"", member.name, path)
    if len(tables) != 1:
        held = f"several tables ({listing(tables)}); unpack the one that you mean" if tables else "no table"
        raise InputError(f"{path}: holds {held}")
    return unpacked(archive.read(str(tables[0])), tables[0].name)
