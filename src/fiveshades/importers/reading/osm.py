"""Buildings from OpenStreetMap: XML, PBF and Overpass's JSON, in any order of their objects."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

import osmium
import shapely

from fiveshades.basics import InputError
from fiveshades.importers.reading import limits
from fiveshades.importers.reading.layers import Layer

Point = tuple[float, float]  # longitude and latitude
Tags = dict[str, str]
_KEYS = {"building", "building:part"}
_FAULTS = (
    RuntimeError,
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    OverflowError,
    SyntaxError,
)


def _point(place: Any) -> Point | None:
    if not place or place.get("lon") is None:
        return None
    lon, lat = float(place["lon"]), float(place["lat"])
    return (lon, lat) if abs(lon) <= 180 and abs(lat) <= 90 else None


@dataclass
class _Objects:
    """Overpass repeats an object with less detail, so a repeat adds to it and removes nothing."""

    nodes: dict[int, Point] = field(default_factory=dict)
    references: dict[int, list[int]] = field(default_factory=dict)  # by way
    lines: dict[int, list[Point | None]] = field(default_factory=dict)  # by way, where given
    way_tags: dict[int, Tags] = field(default_factory=dict)
    roles: dict[int, dict[int, str]] = field(default_factory=dict)  # by relation and way
    relation_tags: dict[int, Tags] = field(default_factory=dict)

    def add(self, element: dict[str, Any]) -> None:
        """An element as Overpass's JSON has it."""
        kind, tags = element["type"], dict(element.get("tags") or {})
        if kind == "node" and (point := _point(element)):
            self.nodes[int(element["id"])] = point
        elif kind == "way":
            self._add_way(int(element["id"]), element)
            self.way_tags.setdefault(int(element["id"]), {}).update(tags)
        elif kind == "relation":
            self.relation_tags.setdefault(int(element["id"]), {}).update(tags)
            roles = self.roles.setdefault(int(element["id"]), {})
            for member in element.get("members") or []:
                if member["type"] == "way":
                    roles[int(member["ref"])] = member.get("role", "")
                    self._add_way(int(member["ref"]), member)

    def _add_way(self, way: int, element: dict[str, Any]) -> None:
        if element.get("nodes"):
            self.references[way] = list(map(int, element["nodes"]))
        if any(line := [_point(place) for place in element.get("geometry") or []]):
            self.lines[way] = line

    def line(self, way: int) -> list[Point]:
        """Empty if the extract lacks any of it."""
        for line in (
            self.lines.get(way),
            [self.nodes.get(n) for n in self.references.get(way, [])],
        ):
            if line and None not in line:
                return [point for point in line if point]
        return []


def _assemble(shapes: list[list[list[Point]]]) -> list[Any]:
    """The area that each set of lines encloses, or None, by osmium's rules for multipolygons."""
    nodes: dict[Point, int] = {}
    ways, relations = list[str](), list[str]()
    for number, lines in enumerate(shapes, 1):
        members = []
        for line in lines:
            references = ",".join(f"n{nodes.setdefault(point, len(nodes) + 1)}" for point in line)
            ways.append(f"w{len(ways) + 1} N{references}\n")
            members.append(f"w{len(ways)}@")
        relations.append(f"r{number} Ttype=multipolygon,building=yes M{','.join(members)}\n")
    points = [f"n{n} x{lon:.7f} y{lat:.7f}\n" for (lon, lat), n in nodes.items()]
    areas: list[Any] = [None] * len(shapes)
    if shapes:
        # osmium wants its objects sorted, with positive ids and no repeats, as they now are.
        text = osmium.io.FileBuffer("".join([*points, *ways, *relations]).encode(), "opl")
        factory = osmium.geom.WKBFactory()
        for item in osmium.FileProcessor(text).with_areas():
            if item.is_area() and not item.from_way() and item.num_rings()[0]:
                areas[item.orig_id() - 1] = shapely.from_wkb(factory.create_multipolygon(item))
    return areas


def _layer(objects: _Objects, name: str) -> Layer:
    """An outline that is open, or that the extract cuts off, has no geometry."""
    properties, shapes, way_tags = [], [], objects.way_tags
    for relation, roles in sorted(objects.roles.items()):
        tags = objects.relation_tags[relation]
        if tags.get("type") != "multipolygon":
            continue
        # An older style tags the outer way. The relation, which has the courtyards, replaces it.
        for way, role in roles.items():
            is_same = role != "inner" if len(tags) == 1 else role == "outer" and "building" in tags
            if is_same and "building" in way_tags.get(way, {}):
                tags = way_tags.pop(way) | tags
        if _KEYS & tags.keys():
            lines = [objects.line(way) for way in roles]
            properties.append(tags)
            shapes.append(lines if all(lines) else [])
    geometries = _assemble(shapes)
    for way, tags in sorted(way_tags.items()):
        if _KEYS & tags.keys():
            line = objects.line(way)
            properties.append(tags)
            geometries.append(shapely.Polygon(line) if line[3:] and line[0] == line[-1] else None)
    limits.check_rows(name, len(properties))
    return Layer(properties, geometries)


def from_elements(elements: Iterable[dict[str, Any]], name: str) -> Layer:
    """The buildings among elements as Overpass's JSON has them."""
    objects = _Objects()
    try:
        for element in elements:
            objects.add(element)
        return _layer(objects, name)
    except InputError:
        raise
    except _FAULTS as error:
        raise InputError(
            f"{name} is damaged OpenStreetMap data ({error}): export it again."
        ) from error


def check_remark(remark: object, name: str) -> None:
    """Overpass answers a query that ran out of time or memory with a part, and says so."""
    if "error" in str(remark):
        raise InputError(f"{name} is incomplete, as Overpass says: {remark} Export a smaller area.")


def xml_elements(text: str, name: str) -> Iterator[dict[str, Any]]:
    """osmium refuses the XML of Overpass's `out geom`, and keeps what JOSM marks as deleted."""
    parents: list[ElementTree.Element] = []
    for event, item in ElementTree.iterparse(io.StringIO(text), ("start", "end")):
        if event == "start":
            parents.append(item)
            limits.check_depth(name, len(parents))
            continue
        parents.pop()
        if len(parents) != 1:
            continue
        parents[0].clear()
        if item.tag == "remark":
            check_remark((item.text or "").strip(), name)
        if item.get("action") != "delete" and item.get("visible") != "false":
            corners = item.findall("nd")
            yield item.attrib | {
                "type": item.tag,
                "tags": {tag.get("k"): tag.get("v") for tag in item.findall("tag")},
                "nodes": [corner.get("ref") for corner in corners if "ref" in corner.attrib],
                "geometry": [corner.attrib for corner in corners],
                "members": [
                    member.attrib | {"geometry": [corner.attrib for corner in member]}
                    for member in item.findall("member")
                ],
            }


def pbf_elements(raw: bytes) -> Iterator[dict[str, Any]]:
    """Only buildings and their ways, as a city has millions of other objects."""
    wanted = set()
    for item in osmium.FileProcessor(osmium.io.FileBuffer(raw, "pbf"), osmium.osm.RELATION):
        if item.tags.get("type") == "multipolygon":
            ways = [
                {"type": "way", "ref": m.ref, "role": m.role} for m in item.members if m.type == "w"
            ]
            wanted |= {way["ref"] for way in ways}
            yield {"type": "relation", "id": item.id, "tags": dict(item.tags), "members": ways}
    nodes = set()
    for item in osmium.FileProcessor(osmium.io.FileBuffer(raw, "pbf"), osmium.osm.WAY):
        if item.id in wanted or any(key in item.tags for key in _KEYS):
            references = [node.ref for node in item.nodes]
            nodes.update(references)
            line = [
                {"lon": n.lon, "lat": n.lat} if n.location.valid() else None for n in item.nodes
            ]
            yield {
                "type": "way",
                "id": item.id,
                "tags": dict(item.tags),
                "nodes": references,
                "geometry": line,
            }
    for item in osmium.FileProcessor(osmium.io.FileBuffer(raw, "pbf"), osmium.osm.NODE):
        if item.id in nodes and item.location.valid():
            yield {"type": "node", "id": item.id, "lon": item.lon, "lat": item.lat}
