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

LonLat = tuple[float, float]
Tags = dict[str, str]
_BUILDING_KEYS = {"building", "building:part"}
_DAMAGE_ERRORS = (
    RuntimeError,
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    OverflowError,
    SyntaxError,
)


def _point(place: Any) -> LonLat | None:
    if not place or place.get("lon") is None:
        return None
    lon = float(place["lon"])
    lat = float(place["lat"])
    return (lon, lat) if abs(lon) <= 180 and abs(lat) <= 90 else None


@dataclass
class _OsmObjects:
    """The nodes, ways and relations of an extract, by their ids.

    Overpass repeats an object with less detail, so a repeat adds to it and removes nothing.
    """

    nodes: dict[int, LonLat] = field(default_factory=dict)
    references: dict[int, list[int]] = field(default_factory=dict)  # each way's node ids
    lines: dict[int, list[LonLat | None]] = field(default_factory=dict)  # ways' inline points
    way_tags: dict[int, Tags] = field(default_factory=dict)
    roles: dict[int, dict[int, str]] = field(default_factory=dict)  # by relation and way
    relation_tags: dict[int, Tags] = field(default_factory=dict)

    def add(self, element: dict[str, Any]) -> None:
        """Add an element, in the form that Overpass's JSON has."""
        kind = element["type"]
        tags = dict(element.get("tags") or {})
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
        line = [_point(place) for place in element.get("geometry") or []]
        if any(line):
            self.lines[way] = line

    def line(self, way: int) -> list[LonLat]:
        """Return a way's points, or an empty list if the extract lacks any of them."""
        from_nodes = [self.nodes.get(node) for node in self.references.get(way, [])]
        for line in (self.lines.get(way), from_nodes):
            if line and None not in line:
                return [point for point in line if point]
        return []


def _as_opl(shapes: list[list[list[LonLat]]]) -> bytes:
    """Return each set of lines as a relation in osmium's text format, numbered from 1.

    osmium wants its objects sorted, with positive ids and no repeats, so all are numbered anew.
    """
    node_ids: dict[LonLat, int] = {}
    ways: list[str] = []
    relations: list[str] = []
    for relation_id, lines in enumerate(shapes, 1):
        members = []
        for line in lines:
            ids = [node_ids.setdefault(point, len(node_ids) + 1) for point in line]
            references = ",".join(f"n{node}" for node in ids)
            ways.append(f"w{len(ways) + 1} N{references}\n")
            members.append(f"w{len(ways)}@")
        relations.append(f"r{relation_id} Ttype=multipolygon,building=yes M{','.join(members)}\n")
    nodes = [f"n{node} x{lon:.7f} y{lat:.7f}\n" for (lon, lat), node in node_ids.items()]
    return "".join([*nodes, *ways, *relations]).encode()


def _assemble(shapes: list[list[list[LonLat]]]) -> list[Any]:
    """Return the area that each set of lines encloses, or None, by the rules for multipolygons."""
    areas: list[Any] = [None] * len(shapes)
    if shapes:
        text = osmium.io.FileBuffer(_as_opl(shapes), "opl")
        factory = osmium.geom.WKBFactory()
        for item in osmium.FileProcessor(text).with_areas():
            if item.is_area() and not item.from_way() and item.num_rings()[0]:
                areas[item.orig_id() - 1] = shapely.from_wkb(factory.create_multipolygon(item))
    return areas


def _layer(objects: _OsmObjects, name: str) -> Layer:
    """Return the buildings. An outline that is open or cut off has no geometry."""
    properties = []
    shapes = []
    way_tags = objects.way_tags
    for relation, roles in sorted(objects.roles.items()):
        tags = objects.relation_tags[relation]
        if tags.get("type") != "multipolygon":
            continue
        # An older style tags the outer way. The relation, which has the courtyards, replaces it.
        for way, role in roles.items():
            if len(tags) == 1:  # the relation has no tag but its type
                is_outline = role != "inner"
            else:
                is_outline = role == "outer" and "building" in tags
            if is_outline and "building" in way_tags.get(way, {}):
                tags = way_tags.pop(way) | tags
        if _BUILDING_KEYS & tags.keys():
            lines = [objects.line(way) for way in roles]
            properties.append(tags)
            shapes.append(lines if all(lines) else [])
    geometries = _assemble(shapes)
    for way, tags in sorted(way_tags.items()):
        if _BUILDING_KEYS & tags.keys():
            line = objects.line(way)
            properties.append(tags)
            is_closed = len(line) > 3 and line[0] == line[-1]
            geometries.append(shapely.Polygon(line) if is_closed else None)
    limits.check_rows(name, len(properties))
    return Layer(properties, geometries)


def from_elements(elements: Iterable[dict[str, Any]], name: str) -> Layer:
    """Return the buildings among elements in the form that Overpass's JSON has."""
    objects = _OsmObjects()
    try:
        for element in elements:
            objects.add(element)
        return _layer(objects, name)
    except InputError:
        raise
    except _DAMAGE_ERRORS as error:
        raise InputError(
            f"{name} is damaged OpenStreetMap data ({error}): export it again."
        ) from error


def check_remark(remark: object, name: str) -> None:
    """Refuse the partial answer that Overpass gives when a query runs out of time or memory."""
    if "error" in str(remark):
        raise InputError(f"{name} is incomplete, as Overpass says: {remark} Export a smaller area.")


def xml_elements(text: str, name: str) -> Iterator[dict[str, Any]]:
    """Yield the elements of OpenStreetMap's XML, in the form that Overpass's JSON has.

    osmium is of no use here: it refuses Overpass's `out geom`, and keeps what JOSM has deleted.
    """
    parents: list[ElementTree.Element] = []
    for event, item in ElementTree.iterparse(io.StringIO(text), ("start", "end")):
        if event == "start":
            parents.append(item)
            limits.check_depth(name, len(parents))
            continue
        parents.pop()
        # Only the root's children are elements. Clearing the root frees those that were read.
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
    """Yield only the elements of a PBF file that buildings need, as a city has millions more."""
    member_ways = set()
    for item in osmium.FileProcessor(osmium.io.FileBuffer(raw, "pbf"), osmium.osm.RELATION):
        if item.tags.get("type") == "multipolygon":
            ways = [
                {"type": "way", "ref": member.ref, "role": member.role}
                for member in item.members
                if member.type == "w"
            ]
            member_ways |= {way["ref"] for way in ways}
            yield {"type": "relation", "id": item.id, "tags": dict(item.tags), "members": ways}
    nodes = set()
    for item in osmium.FileProcessor(osmium.io.FileBuffer(raw, "pbf"), osmium.osm.WAY):
        if item.id in member_ways or any(key in item.tags for key in _BUILDING_KEYS):
            references = [node.ref for node in item.nodes]
            nodes.update(references)
            line = [
                {"lon": node.lon, "lat": node.lat} if node.location.valid() else None
                for node in item.nodes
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
