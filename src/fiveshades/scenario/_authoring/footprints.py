"""Outlines with their tags, from OpenStreetMap or GeoJSON, in longitude and latitude."""

import bz2
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import osmium
import shapely

from fiveshades.model._errors import InputError
from fiveshades.scenario._authoring.projection import are_degrees, to_lon_lat
from fiveshades.scenario._authoring.text import Note, decode, plain, read_bytes, read_features, tidy

_BUILDING_KEYS = {"building", "buildingpart"}


@dataclass(frozen=True)
class Footprint:
    """An area, with its tags under `plain` keys."""

    area: Any
    tags: dict[str, str]


def _tags(pairs: Any) -> dict[str, str]:
    return {plain(key): tidy(value) for key, value in pairs if tidy(value)}


def _from_osm(buffer: Any, path: Path, note: Note) -> list[Footprint]:
    """Areas are put together here, since Overpass and JOSM write objects in any order."""
    nodes, ways, way_tags, relations = {}, {}, {}, []
    items: Any = osmium.FileProcessor(buffer)
    try:
        for item in items:
            if item.is_node() and item.location.valid():
                nodes[item.id] = (item.lon, item.lat)
            elif item.is_way():
                ways[item.id], way_tags[item.id] = [n.ref for n in item.nodes], _tags(item.tags)
                nodes |= {n.ref: (n.lon, n.lat) for n in item.nodes if n.location.valid()}
            elif item.is_relation() and item.tags.get("type") == "multipolygon":
                roles = {member.ref: member.role for member in item.members if member.type == "w"}
                relations.append((roles, _tags(item.tags)))
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path} is no OpenStreetMap or GeoJSON file ({error}): export it again."
        ) from error

    outlines = []
    for roles, tags in relations:
        # An older style tags the outer way. The relation, which has the courtyards, replaces it.
        for way in (way for way, role in roles.items() if role != "inner"):
            own = way_tags.get(way, {})
            if "building" in own and ("building" in tags or tags.keys() <= {"type"}):
                tags = way_tags.pop(way) | tags
        outlines.append((list(roles), tags))
    outlines += [([way], tags) for way, tags in way_tags.items()]

    footprints, broken = [], 0
    for members, tags in outlines:
        if _BUILDING_KEYS & tags.keys():
            lines = [[nodes.get(node) for node in ways.get(way, [])] for way in members]
            whole = [
                shapely.LineString(line) for line in lines if None not in line and len(line) > 1
            ]
            area = shapely.build_area(shapely.union_all(whole))
            if len(whole) < len(lines) or area.is_empty:
                broken += 1
            else:
                footprints.append(Footprint(area, tags))
    if broken:
        note(f"Dropped {broken} outlines that are not closed, or that the extract cuts off.")
    return footprints


def _from_geojson(text: str, path: Path, crs: str | None, note: Note) -> list[Footprint]:
    features, own_crs = read_features(text, path)
    footprints, crs = [], crs or own_crs
    for feature in features:
        try:
            geometry = shapely.force_2d(shapely.geometry.shape(feature["geometry"]))
        except (AttributeError, KeyError, TypeError, ValueError, shapely.errors.ShapelyError):
            continue
        if shapely.get_dimensions(geometry) == 2 and 0 < geometry.length < math.inf:
            properties = feature["properties"]
            nested = properties["tags"] if isinstance(properties.get("tags"), dict) else {}
            area = shapely.transform(geometry, lambda xy: to_lon_lat(xy, crs)) if crs else geometry
            footprints.append(Footprint(area, _tags((properties | nested).items())))
    if len(footprints) < len(features):
        note(f"Dropped {len(features) - len(footprints)} features that are not well-formed areas.")
    if not are_degrees(shapely.get_coordinates([footprint.area for footprint in footprints])):
        raise InputError(
            f"{path} is not in longitude and latitude: name its system, as in --buildings-crs "
            "EPSG:25833."
        )
    # In an export of all of OpenStreetMap, parks and squares are areas too.
    tagged = [footprint for footprint in footprints if _BUILDING_KEYS & footprint.tags.keys()]
    if tagged and len(tagged) < len(footprints):
        note(f"Dropped {len(footprints) - len(tagged)} areas without a `building` tag.")
    return tagged or footprints


def read_footprints(path: Path, crs: str | None, note: Note) -> list[Footprint]:
    """Read .osm, .osm.pbf or GeoJSON, packed or not."""
    raw = read_bytes(path)
    raw = bz2.decompress(raw) if raw.startswith(b"BZh") else raw
    if b"OSMHeader" in raw[:32]:
        return _from_osm(osmium.io.FileBuffer(raw, "pbf"), path, note)
    declared = re.match(rb"<\?xml[^>]*encoding=.([\w-]+)", raw)
    text = decode(raw, path, note, declared[1].decode() if declared else None).lstrip()
    if text.startswith("{"):
        return _from_geojson(text, path, crs, note)
    xml = re.sub(r"^<\?xml[^>]*>", "", text).encode()
    return _from_osm(osmium.io.FileBuffer(xml, "osm"), path, note)
