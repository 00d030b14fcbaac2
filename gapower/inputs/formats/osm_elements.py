"""OpenStreetMap's nodes, ways and areas, from XML, Overpass's JSON or PBF.

GDAL would close a way over the nodes that an extract lacks. It and osmium refuse what Overpass and JOSM write, which is
unsorted or has negative ids, so text goes through Python's own parsers.
"""

from collections.abc import Collection, Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError, XMLPullParser

from gapower.inputs.context import Findings
from gapower.system.errors import InputError
from gapower.system.extras import install_command

Position = tuple[float, float] | None
_AREAS, _RINGS = ("multipolygon", "boundary"), ("outer", "inner", "")
_CHUNK_CHARACTERS = 1 << 16


class Element(NamedTuple):
    kind: str
    id: int
    tags: dict[str, str]
    # One for a node or a way, and one for each way of an area. None stands for what the file lacks.
    runs: list[list[Position]]


def is_pbf(data: bytes) -> bool:
    return data[4:15] == b"\x0a\x09OSMHeader"


def from_pbf(data: bytes, path: Path, keys: Collection[str]) -> Iterator[Element]:
    """Those with a tag of one of these keys."""
    if not find_spec("osmium"):
        raise InputError(f"{path}: a .pbf needs osmium, which OSM XML does not; run {install_command('osmium')}")
    import osmium
    from osmium import osm
    from osmium.filter import EntityFilter, IdFilter, KeyFilter

    def read(kinds: Any) -> Any:
        return osmium.FileProcessor(osmium.io.FileBuffer(data, "pbf"), kinds)

    def run(nodes: Iterable[Any]) -> list[Position]:
        return [(at.lon, at.lat) if (at := node.location).valid() else None for node in nodes]

    try:
        for each in read(osm.NODE | osm.WAY).with_locations().with_filter(KeyFilter(*keys)):
            kind, nodes = ("node", [each]) if each.is_node() else ("way", each.nodes)
            yield Element(kind, each.id, dict(each.tags), [run(nodes)])
        areas = [
            (each.id, dict(each.tags), [part.ref for part in each.members if part.type == "w" and part.role in _RINGS])
            for each in read(osm.RELATION).with_filter(KeyFilter(*keys))
            if each.tags.get("type") in _AREAS
        ]
        ways = {}
        if members := {ref for *_, refs in areas for ref in refs if ref > 0}:
            rings = read(osm.NODE | osm.WAY).with_locations().with_filter(EntityFilter(osm.WAY))
            ways = {each.id: run(each.nodes) for each in rings.with_filter(IdFilter(members))}
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{path}: not a readable .pbf file ({error})") from None
    for number, tags, refs in areas:
        yield Element("relation", number, tags, [ways.get(ref, [None]) for ref in refs])


def from_xml(text: str, path: Path, findings: Findings, keys: Collection[str]) -> Iterator[Element]:
    return from_records(_records(text, path, findings), path, keys)


def _records(text: str, path: Path, findings: Findings) -> Iterator[dict[str, Any]]:
    """As Overpass's JSON has them."""
    parser: Any = XMLPullParser()
    try:
        for start in range(0, len(text), _CHUNK_CHARACTERS):
            parser.feed(text[start : start + _CHUNK_CHARACTERS])
            for _, each in parser.read_events():
                if each.tag == "remark":
                    note_remark(each.text, path, findings)
                if each.tag in ("node", "way", "relation"):
                    if each.get("action") != "delete" and each.get("visible") != "false":
                        yield _record(each) | {"type": each.tag}
                    each.clear()
        parser.close()
    except ParseError as error:
        raise InputError(f"{path}: not valid OSM XML: {error}") from None


def _record(element: Any) -> dict[str, Any]:
    record = dict(element.attrib)
    for child in element:
        if child.tag == "tag":
            record.setdefault("tags", {})[child.attrib["k"]] = child.attrib["v"]
        elif child.tag == "nd":
            record.setdefault("geometry", []).append(child.attrib)
        elif child.tag == "member":
            record.setdefault("members", []).append(_record(child))
        elif child.tag == "center":
            record["center"] = child.attrib
    return record


def note_remark(remark: object, path: Path, findings: Findings) -> None:
    if "error" in str(remark):
        findings.warnings.append(f"{path}: may be incomplete, since Overpass says: {str(remark).strip()}")


def from_records(records: Iterable[Any], path: Path, keys: Collection[str]) -> Iterator[Element]:
    """Those with a tag of one of these keys. A way may come before its nodes, or bring their positions itself."""
    nodes, ways, tagged = dict[int, Position](), dict[int, list[Any]](), dict[tuple[str, int], Any]()

    def placed(points: list[Any]) -> list[Position]:
        return [nodes.get(point) if isinstance(point, int) else point for point in points]

    try:
        for record in records:
            kind, number = record["type"], int(record["id"])
            if kind == "node":
                nodes[number] = _point(record) or nodes.get(number)
            elif kind == "way":
                ways[number] = _points(record) or ways.get(number, [])
            if any(key in (record.get("tags") or ()) for key in keys):
                tagged[kind, number] = record
        for (kind, number), record in tagged.items():
            if kind == "node":
                runs = [[nodes[number]]]
            elif kind == "way":
                runs = [placed(ways[number])]
            elif record["tags"].get("type") in _AREAS:
                rings = (
                    each
                    for each in record.get("members", ())
                    if each["type"] == "way" and each.get("role", "") in _RINGS
                )
                runs = [placed(_points(each) or ways.get(int(each["ref"]), [None])) for each in rings]
            else:
                continue
            if "center" in record and not any(map(any, runs)):
                runs = [[_point(record["center"])]]
            yield Element(kind, number, {str(key): str(value) for key, value in record["tags"].items()}, runs)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: not valid OpenStreetMap data ({type(error).__name__}: {error})") from None


def _point(record: Any) -> Position:
    if not record or "lon" not in record:
        return None
    lon, lat = float(record["lon"]), float(record["lat"])
    return (lon, lat) if abs(lon) <= 180 and abs(lat) <= 90 else None


def _points(way: Any) -> list[Any]:
    """Each is a position, or the id of a node."""
    own = [_point(each) or (int(each["ref"]) if each and "ref" in each else None) for each in way.get("geometry", ())]
    return own or [*map(int, way.get("nodes", ()))]
