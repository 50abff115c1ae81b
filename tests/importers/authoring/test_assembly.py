"""`fiveshades scenario new`, from a town's files to a scenario with masts on its roofs."""

import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml

from fiveshades.geometry import load_surface
from fiveshades.scenario import load_scenario
from processes import fiveshades

# Metres per degree, on the equator.
EAST_M = 111_319.5
NORTH_M = 110_574.3


def square(x, y, side):
    corners = [(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)]
    return [(east / EAST_M, north / NORTH_M) for east, north in corners]


# Each outline's rings and tags: a courtyard, a podium with a tower, levels, and no height.
TOWN = [
    ([square(-100, -100, 60), square(-80, -80, 20)], {"building": "yes", "height": "12 m"}),
    ([square(40, 40, 60)], {"building": "yes", "height": "10"}),
    ([square(60, 60, 20)], {"building:part": "yes", "height": "100 ft"}),
    ([square(-100, 60, 30)], {"building": "house", "building:levels": "2,4"}),
    ([square(60, -100, 30)], {"building": "yes", "height": "tall"}),
    ([square(-20, -20, 40)], {"leisure": "park"}),
    ([square(-20, 60, 20)], {"building": "parking", "location": "underground"}),
]
ROOFS = {
    (-90, -90): 12,
    (-70, -70): 0,
    (50, 50): 10,
    (70, 70): 30.48,
    (-90, 70): 7.2,
    (70, -90): 15,
    (0, 0): 0,
    (-10, 70): 0,
}


def town_geojson():
    features = [
        {"geometry": {"type": "Polygon", "coordinates": r}, "properties": t | {"name": None}}
        for r, t in TOWN
    ]
    return json.dumps(
        {"features": [*features, {"geometry": {"type": "Point", "coordinates": [0, 0]}}]}
    )


def town_osm():
    """Return the town with relations first, negative ids, and an outer ring in two ways."""
    nodes, ways, relations = {}, [], []

    def way(points, tags=""):
        refs = "".join(f'<nd ref="{nodes.setdefault(p, -1 - len(nodes))}"/>' for p in points)
        ways.append(f'<way id="{-1 - len(ways)}">{refs}{tags}</way>')
        return -len(ways)

    for rings, properties in TOWN:
        tags = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in properties.items())
        if len(rings) == 1:
            way(rings[0], tags)
            continue
        roles = {way(rings[0][:3]): "outer", way(rings[0][2:]): "outer", way(rings[1]): "inner"}
        members = "".join(
            f'<member type="way" ref="{ref}" role="{role}"/>' for ref, role in roles.items()
        )
        relations.append(
            f'<relation id="-1">{members}<tag k="type" v="multipolygon"/>{tags}</relation>'
        )
    ways.append(
        '<way id="9"><nd ref="-1"/><nd ref="404"/><nd ref="-1"/><tag k="building" v="yes"/></way>'
    )
    points = [
        f'<node id="{n}" lon="{lon:.7f}" lat="{lat:.7f}"/>' for (lon, lat), n in nodes.items()
    ]
    return f'<?xml version="1.0"?><osm version="0.6">{"".join(relations + ways + points)}</osm>'


@pytest.mark.slow
@pytest.mark.parametrize(("name", "content"), [("t.osm", town_osm), ("t.geojson", town_geojson)])
def test_a_town_becomes_a_scene_with_masts_on_its_roofs(name, content, tmp_path):
    (tmp_path / name).write_text(content())
    (tmp_path / "s.csv").write_text("x,y,operator,height\n70,70,Red,\n-90,-90,Blue,18\n50,50,7,4\n")
    command = [
        "scenario",
        "new",
        "--buildings",
        name,
        "--sites",
        "s.csv",
        "--origin",
        "0,0",
        "-o",
        "out/my.yaml",
    ]
    notes = fiveshades(*command, cwd=tmp_path).stdout
    assert (
        "1 with the default of 15 m (--default-height), 1 of them for an unreadable value" in notes
    )
    assert "--force" in fiveshades(*command, cwd=tmp_path, status=2).stderr

    moved = (tmp_path / "out").rename(tmp_path / "elsewhere") / "my.yaml"
    scenario = load_scenario(moved)
    ground, top = load_surface(scenario.scene.source).heights_m(np.array(list(ROOFS), float))
    assert ground.tolist() == [0] * len(ROOFS)
    assert top == pytest.approx(list(ROOFS.values()), abs=0.01)
    masts = {operator.name: operator.sites[0].position_m for operator in scenario.operators}
    assert masts == {"7": (50, 50, 15), "Blue": (-90, -90, 18), "Red": (70, 70, 35.5)}
    schema = json.loads((Path(__file__).parents[3] / "docs/scenario.schema.json").read_text())
    jsonschema.validate(yaml.safe_load(moved.read_text()), schema)


@pytest.mark.slow
def test_rooftop_sites_follow_the_seed_and_are_drawn(tmp_path):
    def sites(seed):
        fiveshades(
            "scenario",
            "new",
            "--scene",
            "etoile",
            "--seed",
            seed,
            "--operators",
            2,
            "--force",
            "-o",
            tmp_path / "s.yaml",
        )
        return np.array(
            [s.position_m for o in load_scenario(tmp_path / "s.yaml").operators for s in o.sites]
        )

    first = sites(1)
    ground, top = load_surface("etoile").heights_m(first[:, :2])
    assert (top > ground + 5).all()
    assert (first[:, 2] >= top + 4.9).all()
    assert len(first) == 6
    assert not np.array_equal(first, sites(2))
    assert (
        "C-1-2" in fiveshades("scenario", "show", "paris-small", "-o", tmp_path / "map.png").stdout
    )
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
