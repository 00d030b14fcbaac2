"""Invented extracts of OpenStreetMap, drawn in metres and written in each of its formats."""

import json
from itertools import product
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import shapely

from gapower.case.frame import Frame

FRAME = Frame("EPSG:4326", centre=(31.2, 2.4))


def in_degrees(shape):
    return shapely.transform(shape, FRAME.to_degrees)


class Extract:
    """Ways share a node wherever they share a position."""

    def __init__(self):
        self.ids, self.node_tags, self.ways, self.relations, self.lacking = {}, {}, [], [], set()

    def node(self, at, **tags):
        number = self.ids.setdefault(tuple(map(float, at)), len(self.ids) + 1)
        self.node_tags |= {number: tags} if tags else {}
        return number

    def way(self, *points, **tags):
        self.ways.append({"type": "way", "id": len(self.ways) + 1, "nodes": [*map(self.node, points)], "tags": tags})
        return len(self.ways)

    def box(self, x_m, y_m, width_m=10, height_m=10, **tags):
        return self.way(*shapely.box(x_m, y_m, x_m + width_m, y_m + height_m).exterior.coords, **tags)

    def area(self, outer, inner=(), **tags):
        roles = [(way, "outer") for way in outer] + [(way, "inner") for way in inner]
        members = [{"type": "way", "ref": way, "role": role} for way, role in roles]
        record = {"type": "relation", "id": len(self.relations) + 1, "members": members}
        self.relations.append(record | {"tags": tags | {"type": "multipolygon"}})

    def records(self):
        degrees = FRAME.to_degrees(np.array([*self.ids])).round(7).tolist()
        nodes = [
            {"type": "node", "id": number, "lon": lon, "lat": lat, "tags": self.node_tags.get(number, {})}
            for (at, number), (lon, lat) in zip(self.ids.items(), degrees, strict=True)
            if at not in self.lacking
        ]
        return nodes + self.ways + self.relations

    def write(self, path):
        if path.suffix == ".json":
            path.write_text(json.dumps({"elements": self.records()[::-1]}))
        elif path.suffix == ".osm":
            path.write_bytes(as_xml(self.records()))
        else:
            import osmium

            with osmium.SimpleWriter(str(path)) as writer:
                for each in osmium.FileProcessor(osmium.io.FileBuffer(as_xml(self.records()), "osm")):
                    writer.add(each)
        return path


def as_xml(records):
    root = Element("osm", version="0.6")
    for record in records:
        own = {key: str(record[key]) for key in ("id", "lon", "lat", "action") if key in record}
        element = SubElement(root, record["type"], own)
        for ref in record.get("nodes", ()):
            SubElement(element, "nd", ref=str(ref))
        for member in record.get("members", ()):
            SubElement(element, "member", {key: str(value) for key, value in member.items()})
        for key, value in record.get("tags", {}).items():
            SubElement(element, "tag", k=key, v=value)
    return tostring(root)


def town(buildings, seed=0):
    """Blocks of 100 m with twenty houses each, and a river that every fourth street bridges."""
    rng, extract, side = np.random.default_rng(seed), Extract(), int(np.ceil((buildings / 20) ** 0.5))
    middle = side // 2
    for line, step in product(range(side + 1), range(side)):
        extract.way((100 * line, 100 * step), (100 * line, 100 * step + 100), highway="residential")
        if step != middle or line % 4 == 0:
            bridge = {"bridge": "yes", "layer": "1"} if step == middle else {}
            points = [(100 * step + along, 100 * line) for along in (0, 30, 70, 100)]
            extract.way(*points, highway="residential", **bridge)
    extract.box(100 * middle + 47, -500, 6, 100 * side + 1000, natural="water", water="river")
    plots = [(x, y) for x in (6, 21, 57, 72, 86) for y in (6, 30, 60, 84)]
    for (east, north, (x_m, y_m)), _ in zip(product(range(side), range(side), plots), range(buildings), strict=False):
        extract.box(100 * east + x_m + rng.random(), 100 * north + y_m + rng.random(), 8, 9, building="house")
    return extract
