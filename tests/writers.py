"""Rows as files of every format."""

import csv
import gzip
import io
import json
import zipfile
from xml.sax.saxutils import escape, quoteattr

import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import shapely
import xlwt
from openpyxl import Workbook

TABLE_FORMATS = ["csv", "tsv", "csv.gz", "csv.zip", "xlsx", "xls", "ods", "parquet"]
GIS_FORMATS = ["geojson", "shp", "shp.zip", "gpkg", "kml", "kmz", "gpx"]


def save_rows(path, rows, delimiter=","):
    """In the format of the path's suffix. The first row is the header."""
    suffix = path.name.partition(".")[2]
    if suffix == "parquet":
        columns = [[None if cell is None else str(cell) for cell in column] for column in zip(*rows[1:], strict=True)]
        pq.write_table(pa.table(columns, names=rows[0]), path)
    elif suffix == "xlsx":
        book = Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    elif suffix == "xls":
        xls_book({"Sheet": rows}).save(path)
    elif suffix == "ods":
        save_ods(path, "".join(ods_row(map(ods_cell, row)) for row in rows))
    else:
        text = io.StringIO()
        csv.writer(text, delimiter="\t" if suffix == "tsv" else delimiter).writerows(rows)
        content = text.getvalue().encode()
        if suffix == "csv.zip":
            return save_zip(path, {"table.csv": content})
        path.write_bytes(gzip.compress(content) if suffix == "csv.gz" else content)
    return path


def xls_book(sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for down, row in enumerate(rows):
            for across, cell in enumerate(row):
                sheet.write(down, across, cell)
    return book


def ods_cell(value, attributes=""):
    if value is None:
        return f"<table:table-cell {attributes}/>"
    kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
    text = f"<text:p>{escape(str(value))}</text:p>"
    return f"<table:table-cell office:value-type={kind} {attributes}>{text}</table:table-cell>"


def ods_row(cells, attributes=""):
    return f"<table:table-row {attributes}>{''.join(cells)}</table:table-row>"


def save_ods(path, rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "manifest")
    )
    body = f'<office:spreadsheet><table:table table:name="Sheet">{rows}</table:table></office:spreadsheet>'
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": f"<manifest:manifest {spaces}/>",
        "content.xml": f"<office:document-content {spaces}><office:body>{body}</office:body></office:document-content>",
    }
    return save_zip(path, members)


def save_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def kml(placemarks):
    return f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{placemarks}</Document></kml>'


def placemark(shape, **fields):
    data = "".join(f"<Data name={quoteattr(key)}><value>{escape(str(fields[key]))}</value></Data>" for key in fields)
    points = " ".join(f"{x!r},{y!r}" for x, y in shape.coords)
    geometry = f"<{shape.geom_type}><coordinates>{points}</coordinates></{shape.geom_type}>"
    return f"<Placemark><ExtendedData>{data}</ExtendedData>{geometry}</Placemark>"


def save_layer(path, rows, shapes, crs="EPSG:4326", **options):
    """In the GIS format of the path's suffix. The first row is the header."""
    suffix = path.name.partition(".")[2]
    features = [{key: cell for key, cell in zip(rows[0], row, strict=True) if cell is not None} for row in rows[1:]]
    if suffix == "geojson":
        shaped = [
            {"type": "Feature", "properties": feature, "geometry": shape.__geo_interface__}
            for feature, shape in zip(features, shapes, strict=True)
        ]
        path.write_text(json.dumps({"type": "FeatureCollection", "features": shaped}))
    elif suffix in ("kml", "kmz"):
        content = kml("".join(placemark(shape, **feature) for feature, shape in zip(features, shapes, strict=True)))
        save_zip(path, {"doc.kml": content}) if suffix == "kmz" else path.write_text(content, "utf-8")
    else:
        columns = {key: [None if key not in each else str(each[key]) for each in features] for key in rows[0]}
        table = pa.table({key: pa.array(column, pa.string()) for key, column in columns.items()})
        options |= {"GPX_USE_EXTENSIONS": "YES"} if suffix == "gpx" else {}
        shaped = table.append_column("geom", pa.array(shapely.to_wkb(shapes)))
        pyogrio.write_arrow(shaped, path, geometry_name="geom", geometry_type=shapes[0].geom_type, crs=crs, **options)
    return path
