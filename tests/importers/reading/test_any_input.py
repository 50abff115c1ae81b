"""Whatever a file holds, a reader gives a value or an `InputError`."""

import json
import math
from contextlib import suppress

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import maps
from fiveshades.basics import InputError
from fiveshades.importers.buildings import centre_of, make_blocks, read_footprints, scene_files
from fiveshades.importers.reading import degrees, metres
from fiveshades.importers.sites import SiteListOptions, read_sites
from fiveshades.scenario import dump_scenario, load_scenario, with_settings, write_yaml
from fiveshades.scenario.parsing import parse_scenario
from fiveshades.scenario.yaml_text import read_yaml

ITEMS = [
    (shapely.box(0, 0, 20, 10), {"height": 12.0, "operator": "Red"}),
    (shapely.Point(5, 5), {"height": 30.0, "operator": "Blue"}),
]
OSM = (
    b'<osm><node id="1" lat="45" lon="12"/><node id="2" lat="45.001" lon="12"/><node id="3" '
    b'lat="45" lon="12.001"/><way id="4"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="1"/></way>'
    b'<relation id="5"><member type="way" ref="4" role="outer"/><tag k="type" v="multipolygon"/>'
    b'<tag k="building" v="yes"/></relation></osm>'
)
SAMPLES = [
    b'operator;lat;lon;height;azimuth;tilt\n"Red, Inc";45N00\'01";12,001;30 m;0/120;4\n',
    b'x,y,geometry\n1,2,"POLYGON((12 45, 12.001 45, 12 45.001, 12 45))"\n',
    OSM,
    maps.geojson(ITEMS),
    maps.kml(ITEMS),
    maps.geoparquet(ITEMS),
    maps.zipped({"a": maps.geojson(ITEMS)}),
    "\n".join(map(json.dumps, maps.features(ITEMS))).encode(),
]
SIGNS = st.binary(max_size=4) | st.sampled_from(
    [sign.encode() for sign in [*'"\n,;[]{}<>&*:-!', "1e999", "NaN", "null", "9" * 30, "\\ud800"]]
)


@st.composite
def damaged(draw, samples):
    content = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)))
        content = content[:at] + draw(SIGNS) + content[at + draw(st.integers(0, 6)) :]
    return content


WORDS = st.sampled_from(
    [
        "type",
        "features",
        "geometry",
        "coordinates",
        "properties",
        "crs",
        "name",
        "Polygon",
        "Point",
        "elements",
        "way",
        "nodes",
        "tags",
        "id",
        "lat",
        "lon",
        "height",
        "building",
    ]
)
VALUES = st.recursive(
    st.none() | st.floats() | st.integers() | WORDS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS, inner, max_size=4),
    max_leaves=12,
)
FILES = damaged(SAMPLES) | st.binary() | VALUES.map(lambda value: json.dumps(value).encode())


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("any") / "file"


@given(FILES)
def test_sites(path, content):
    path.write_bytes(content)
    with suppress(InputError):
        for entry in read_sites(
            path, SiteListOptions(), maps.ORIGIN, (-500, 500, -500, 500), [].append
        ):
            assert max(map(abs, entry.xy_m)) <= 500
            assert entry.height_m is None or 0 < entry.height_m <= 400


@given(FILES)
def test_buildings(path, content):
    path.write_bytes(content)
    with suppress(InputError):
        footprints = read_footprints(path, None, [].append)
        blocks = make_blocks(footprints, centre_of(footprints), 15, [].append)
        assert all(block.polygon.is_valid and block.bottom_m < block.top_m for block in blocks)
        assert scene_files(blocks)["buildings.ply"].startswith(b"ply")


@given(damaged([dump_scenario(load_scenario("paris-small")).encode()]) | st.binary())
def test_scenarios(path, content):
    with suppress(InputError):
        scenario = parse_scenario(content, path)
        assert parse_scenario(dump_scenario(scenario).encode(), path) == scenario


@given(
    st.text()
    | st.from_regex(r"\A[-+0-9.:_eoxn]{1,6}\Z")
    | st.floats(allow_nan=False, allow_infinity=False)
)
def test_a_value_survives_yaml(value):
    for one_line in (False, True):
        assert read_yaml(write_yaml({"a": value}, one_line=one_line), "")[1] == {"a": value}


def test_a_material_by_its_values_survives_yaml(path):
    materials = {"brick": {"permittivity": 4, "conductivity_s_per_m": 1e-6}, "no": "wood"}
    scenario = with_settings(load_scenario("paris-small"), {"scene.materials": materials})
    assert parse_scenario(dump_scenario(scenario).encode(), path) == scenario


@given(st.text("0123456789 .,-'\"°NSEWmft;/e", max_size=20))
def test_numbers(text):
    assert all(value is None or math.isfinite(value) for value in (degrees(text), metres(text)))


@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 59), st.sampled_from("NSEW"))
def test_every_spelling_of_an_angle(whole, minutes, seconds, side):
    expected = (whole + minutes / 60 + seconds / 3600) * (-1 if side in "SW" else 1)
    for form in (
        "{0}°{1}'{2}\"{3}",
        "{3} {0} {1} {2}",
        "{0}{3}{1:02}'{2:02}''",
        "{0:02}{1:02}{2:02}{3}",
    ):
        assert degrees(form.format(whole, minutes, seconds, side)) == pytest.approx(expected)
