"""GIS files, through pyogrio.

GDAL follows references and reads special names as addresses, so it only ever sees a copy under a plain name.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from gapower.inputs.context import Findings
from gapower.inputs.formats.sheet import Sheet, layer
from gapower.inputs.formats.text import choose_encoding
from gapower.system.errors import InputError
from gapower.system.extras import install_command
from gapower.system.threads import without_warnings

# Tables that QGIS keeps for itself.
_NOT_DATA = {"layer_styles", "qgis_projects"}
# In a .dbf header: where its records begin, and its code page, of which two values say nothing.
_DBF_RECORDS, _DBF_CODE_PAGE, _DBF_UNSTATED = slice(8, 10), slice(29, 30), (b"\x00", b"\x57")
# In steps of one degree, an arc is short by 13 millionths of its length.
_ARC_STEP = {"OGR_ARC_STEPSIZE": "1"}


class Layer(NamedTuple):
    name: str
    features: list[dict[str, Any]]
    shapes: list[bytes | None]
    crs: str | None


def shapefile(parts: dict[str, bytes], path: Path, name: str | None, encoding: str | None, findings: Findings) -> Sheet:
    """`parts` holds its files by suffix."""
    if missing := [suffix for suffix in (".shp", ".shx", ".dbf") if suffix not in parts]:
        raise InputError(f"{path}: a Shapefile is several files, and its {' and '.join(missing)} must lie beside it")
    if not encoding and ".cpg" not in parts and parts[".dbf"][_DBF_CODE_PAGE] in _DBF_UNSTATED:
        records = parts[".dbf"][int.from_bytes(parts[".dbf"][_DBF_RECORDS], "little") :]
        encoding = choose_encoding(records.replace(b"\x00", b" "), path, findings)
    files = {f"layer{suffix}": content for suffix, content in parts.items()}
    (only,) = read_layers(files, "layer.shp", path, encoding=encoding and encoding.upper())
    return layer(only.features, only.shapes, only.crs, name)


def geopackage(data: bytes, log: bytes | None, path: Path) -> list[Sheet]:
    files = {"layers.gpkg": data} | ({"layers.gpkg-wal": log} if log else {})
    return [
        layer(each.features, each.shapes, each.crs, each.name)
        for each in read_layers(files, "layers.gpkg", path, return_fids=True)
    ]


def read_layers(
    files: Mapping[str, bytes], main: str, path: Path, settings: Mapping[str, str] | None = None, **options: Any
) -> list[Layer]:
    with _copied(files, main, path, settings or {}) as (pyogrio, copy):
        return [
            _layer(name, *pyogrio.read_arrow(copy, layer=index, **options))
            for index, (name, _) in enumerate(pyogrio.list_layers(copy))
            if name not in _NOT_DATA
        ]


def straightened(curves: list[str]) -> list[bytes | None]:
    """From WKT or hexadecimal WKB to WKB without arcs."""
    rows = (f'{row},"{re.sub(r"[^0-9A-Za-z(),.+-]", " ", curve)}"' for row, curve in enumerate(curves))
    files = {"curves.csv": "\n".join(["row,curve", *rows]).encode()}
    with _copied(files, "curves.csv", Path("a shape with arcs"), {}) as (pyogrio, copy):
        return list(pyogrio.raw.read(copy, columns=[], force_2d=True, GEOM_POSSIBLE_NAMES="curve")[2])


@contextmanager
def _copied(
    files: Mapping[str, bytes], main: str, path: Path, settings: Mapping[str, str]
) -> Iterator[tuple[Any, str]]:
    """pyogrio, and the path of the main file's copy. GDAL has these `settings` meanwhile."""
    if not find_spec("pyogrio"):
        raise InputError(f"{path}: GIS files other than GeoJSON need pyogrio; run {install_command('pyogrio')}")
    import pyogrio

    settings = {**_ARC_STEP, **settings}
    # `without_warnings` holds the lock that GDAL's settings need too.
    with TemporaryDirectory(prefix="gapower-") as folder, without_warnings():
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        copy, before = str(Path(folder, main)), {key: pyogrio.get_gdal_config_option(key) for key in settings}
        pyogrio.set_gdal_config_options(settings)
        try:
            yield pyogrio, copy
        except Exception as error:  # A damaged .prj makes pyogrio raise errors of any kind.
            cause = str(error).replace(copy, path.name).split("; It might help")[0]
            raise InputError(f"{path}: not a readable GIS file ({cause})") from None
        finally:
            pyogrio.set_gdal_config_options(before)


def _layer(name: str, facts: dict[str, Any], table: Any) -> Layer:
    column = facts["geometry_name"] or "wkb_geometry"
    features = table.to_pylist()
    shapes = [feature.pop(column, None) for feature in features]
    # A GeoPackage names a system even where it has none.
    crs = None if re.match(r'\w+\["Undefined', facts["crs"] or "") else facts["crs"]
    return Layer(name, features, shapes, crs)
