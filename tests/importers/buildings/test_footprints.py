"""Which outlines are buildings, and how high they are."""

import json

import osmium
import pytest
import shapely

import maps
from fiveshades.basics import InputError
from fiveshades.importers.buildings import FootprintReading, make_blocks, read_footprints
from processes import fiveshades


def blocks(folder, content, **flags):
    """Return each block's area, bottom and top."""
    (folder / "b").write_bytes(content if isinstance(content, bytes) else content.encode())
    footprints = read_footprints(folder / "b", None, [].append, FootprintReading(**flags))
    made = make_blocks(footprints, maps.ORIGIN, 15, [].append)
    return sorted(
        (round(b.polygon.area, -1), round(b.bottom_m, 1), round(b.top_m, 1)) for b in made
    )


def row_of(*properties):
    return maps.geojson(
        [(shapely.box(30 * n, 0, 30 * n + 10, 10), p) for n, p in enumerate(properties)]
    )


@pytest.mark.parametrize(
    ("tags", "bottom", "top"),
    [
        ({"building:levels": 3, "roof:height": "8 m", "roof:levels": 1}, 0, 17),
        ({"height": 30, "roof:height": 8}, 0, 30),
        ({"building": "bridge", "min_height": 18}, 18, 33),
        ({"building:min_level": 2, "building:levels": 5}, 6, 15),
        ({"building": "roof", "height": 6}, 5.7, 6),
        ({"building": "roof", "min_height": 4}, 4, 4.3),
        ({"height": -1}, 0, 15),
        ({"HEIGHT_FT": 100}, 0, 30.5),
        ({"HEIGHTROOF": 200}, 0, 61),
        ({"other_tags": '"building:levels"=>"7"'}, 0, 21),
        ({"tags": {"height": "11"}}, 0, 11),
    ],
    ids=str,
)
def test_bottom_and_top(tags, bottom, top, tmp_path):
    assert blocks(tmp_path, row_of(tags)) == [(100, bottom, top)]


def test_a_property_that_may_be_the_height_is_asked_about(tmp_path):
    content = row_of({"BLDG_HGT": 50}, {"BLDG_HGT": "20 m"})
    with pytest.raises(InputError, match="--height-property bldghgt:m or"):
        blocks(tmp_path, content)
    for flag, tops in {"bldghgt:m": [20, 50], "BLDG_HGT:ft": [15.2, 20], "none": [15, 15]}.items():
        assert [top for *_, top in blocks(tmp_path, content, height_property=flag)] == tops
    with pytest.raises(InputError, match="They have: bldghgt"):
        blocks(tmp_path, content, height_property="h")


def test_heights_in_a_system_of_feet_are_asked_about(tmp_path):
    feet = "+proj=utm +zone=33 +datum=WGS84 +units=us-ft"
    content = maps.geoparquet([(shapely.box(0, 0, 10, 10), {"height": 100})], feet)
    with pytest.raises(InputError, match="--height-property height:ft"):
        blocks(tmp_path, content)
    assert blocks(tmp_path, content, height_property="height:ft") == [(100, 0, 30.5)]


def test_areas_without_a_building_tag(tmp_path):
    assert len(blocks(tmp_path, row_of({"building": "4711"}, {}, {}))) == 3
    mixed = row_of({"building": "yes"}, {"height": 9}, {"natural": "wood", "height": 20}, {})
    assert blocks(tmp_path, mixed) == [(100, 0, 9), (100, 0, 15)]
    mostly = row_of({"building": "yes"}, {}, {})
    with pytest.raises(InputError, match=r"2 of 3 would be dropped.*--keep-untagged"):
        blocks(tmp_path, mostly)
    assert len(blocks(tmp_path, mostly, keep_untagged=True)) == 3
    assert len(blocks(tmp_path, mostly, keep_going=True)) == 1


@pytest.mark.parametrize(
    "part", [{"type": "building_part"}, {"building_id": "w"}, {"building:part": "yes"}]
)
def test_parts_replace_their_building(part, tmp_path):
    whole, low, high = (
        shapely.box(0, 0, 40, 10),
        shapely.box(0, 0, 30, 10),
        shapely.box(30, 0, 40, 10),
    )
    items = [(whole, {"id": "w", "height": 90}), (low, part | {"height": 8}), (high, part)]
    assert blocks(tmp_path, maps.geojson(items)) == [(100, 0, 90), (300, 0, 8)]


def test_a_file_far_wider_than_a_scene_needs_an_origin(tmp_path):
    houses = [(shapely.box(x, 0, x + 20, 20), {}) for x in range(-9000, 9001, 1000)]
    (tmp_path / "b").write_bytes(maps.geojson(houses))
    command = ["scenario", "new", "--buildings", tmp_path / "b", "-o", tmp_path / "s.yaml"]
    assert "Only 3 of 19 buildings" in fiveshades(*command, status=2).stderr


# A block with two courtyards that touch. A tower fills the first.
RINGS = {1: (0, 0, 50, 40), 2: (10, 10, 20, 30), 3: (20, 10, 40, 30)}
CORNERS = {
    way: [maps.lon_lat(*xy) for xy in shapely.box(*b).exterior.coords] for way, b in RINGS.items()
}
NODES = {p: n for n, p in enumerate(dict.fromkeys(p for ring in CORNERS.values() for p in ring), 1)}
BLOCK = {"type": "multipolygon", "building": "yes", "height": "20"}
TOWER = {"building": "yes", "height": "50"}


def overpass(*, geometry):
    """Return the answer to `out geom`, or to `out body; >; out skel`, which repeats the tower."""

    def line(way):
        if geometry:
            return {"geometry": [{"lon": lon, "lat": lat} for lon, lat in CORNERS[way]]}
        return {"nodes": [NODES[point] for point in CORNERS[way]]}

    members = [
        {"type": "way", "ref": way, "role": "inner" if way > 1 else "outer"}
        | (line(way) if geometry else {})
        for way in RINGS
    ]
    elements = [
        {"type": "way", "id": 2, "tags": TOWER} | line(2),
        {"type": "relation", "id": 7, "tags": BLOCK, "members": members},
    ]
    if not geometry:
        elements += [{"type": "way", "id": way} | line(way) for way in RINGS]
        elements += [{"type": "node", "id": n, "lon": p[0], "lat": p[1]} for p, n in NODES.items()]
    return elements


def as_xml(element, name=None):
    inner = [f'<nd ref="{node}"/>' for node in element.get("nodes", [])]
    inner += [as_xml(place, "nd") for place in element.get("geometry", [])]
    inner += [as_xml(member, "member") for member in element.get("members", [])]
    inner += [f'<tag k="{k}" v="{v}"/>' for k, v in element.get("tags", {}).items()]
    attributes = " ".join(
        f'{k}="{v}"' for k, v in element.items() if not isinstance(v, list | dict)
    )
    name = name or element["type"]
    return f"<{name} {attributes}>{''.join(inner)}</{name}>"


EXPECTED = [(200, 0, 50), (1400, 0, 20)]


@pytest.mark.parametrize("geometry", [False, True])
def test_overpass_answers(geometry, tmp_path):
    elements = overpass(geometry=geometry)
    assert blocks(tmp_path, json.dumps({"elements": elements})) == EXPECTED
    deleted = as_xml(elements[0] | {"id": -5, "action": "delete"})
    assert blocks(tmp_path, f"<osm>{deleted}{''.join(map(as_xml, elements))}</osm>") == EXPECTED


def test_pbf(tmp_path):
    with osmium.SimpleWriter(tmp_path / "t.osm.pbf") as writer:
        for point, node in NODES.items():
            writer.add_node(osmium.osm.mutable.Node(id=node, location=point))
        for way, ring in CORNERS.items():
            nodes, tags = [NODES[point] for point in ring], TOWER if way == 2 else {}
            writer.add_way(osmium.osm.mutable.Way(id=way, nodes=nodes, tags=tags))
        members = [("w", way, "") for way in RINGS]
        writer.add_relation(osmium.osm.mutable.Relation(id=7, members=members, tags=BLOCK))
    assert blocks(tmp_path, (tmp_path / "t.osm.pbf").read_bytes()) == EXPECTED
