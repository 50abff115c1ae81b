"""Where a building begins and ends: its base, its units, and whether it is under the ground."""

import json

import pytest

from fiveshades.basics import InputError
from fiveshades.importers.buildings import FootprintReading, make_blocks, read_footprints

HOUSE = {"building": "house", "height": 9}


@pytest.fixture
def spans(tmp_path):
    def read(*properties, apart=1e-3, **reading):
        """Return each block's bottom and top. The buildings stand in a row."""
        features = []
        for index, tags in enumerate(properties):
            west, east = index * apart, index * apart + 2e-4
            ring = [[west, 0], [east, 0], [east, 2e-4], [west, 2e-4], [west, 0]]
            geometry = {"type": "Polygon", "coordinates": [ring]}
            features.append({"geometry": geometry, "properties": tags})
        (path := tmp_path / "b.geojson").write_text(json.dumps({"features": features}))
        notes = []
        footprints = read_footprints(path, None, notes.append, FootprintReading(**reading))
        read.notes = " ".join(notes)
        blocks = make_blocks(footprints, (0, 0), 15, notes.append)
        return [(round(block.bottom_m, 2), round(block.top_m, 2)) for block in blocks]

    return read


def test_bases_and_roofs_have_the_unit_of_the_heights(spans):
    bridge = {"building": "bridge", "height": 50, "min_height": 25}
    gabled = {"building": "yes", "building:levels": 2, "roof:height": 10}
    marked = {"building": "yes", "height": 50, "min_height": "4 m"}
    found = spans(bridge, gabled, marked, height_property="height:ft")
    assert found == [(7.62, 15.24), (0, 9.05), (4, 15.24)]
    assert "Lifted 2 of 3 outlines off the ground by minheight in feet" in spans.notes
    assert spans(bridge, height_property="height:ft", base_property="min_height:m") == [(25, 40.24)]


def test_a_base_with_no_unit_beside_a_height_in_feet_is_asked_for(spans):
    with pytest.raises(InputError, match="--base-property minheight:ft"):
        spans({"building": "yes", "height_ft": 50, "min_height": 25})
    assert spans({"building": "yes", "height_ft": 50, "min_height_ft": 25}) == [(7.62, 15.24)]


def test_a_column_of_units_that_says_feet_is_not_passed_over(spans):
    with pytest.raises(InputError, match=r"heightunit says feet.*height:ft"):
        spans({"height": 50, "height_unit": "US survey feet"})


def test_the_lowest_point_of_a_surveyed_roof_is_no_base(spans):
    survey = {"Min_Height": 6, "Mean_Height": 11, "Max_Height": 13, "GROUND_ELEV": 80}
    assert spans(survey, height_property="mean_height") == [(0, 11)]
    assert "Did not read the buildings' groundelev, maxheight, minheight" in spans.notes


def test_a_city_floats_only_at_the_users_word(spans):
    city = [{"height": 20, "min_height": 6}, {"height": 12, "min_height": 8}]
    with pytest.raises(InputError, match=r"lift 2 of 2 buildings.*--base-property none"):
        spans(*city)
    assert spans(*city, base_property="none") == [(0, 20), (0, 12)]
    assert spans(*city, base_property="min_height") == [(6, 20), (8, 12)]


@pytest.mark.parametrize(
    "tags",
    [
        {"location": "Underground", "height": 4},
        {"underground": "yes"},
        {"building": "underground"},
        {"building:levels": 0},
        {"building:levels": -2},
        {"building:levels": 0, "building:levels:underground": 3},
        {"num_floors": 0, "num_floors_underground": 3},
        {"level": "-2;-1"},
        {"level": "-3--1"},
        {"layer": -1},
        {"height": -6},
        {"building": "parking", "parking": "underground"},
        {"tunnel": "yes"},
    ],
    ids=str,
)
def test_what_is_under_the_ground_makes_no_block(spans, tags):
    assert spans(HOUSE, {"building": "yes"} | tags) == [(0, 9)]
    assert "Dropped 1 areas that are underground" in spans.notes


@pytest.mark.parametrize(
    ("tags", "span"),
    [
        ({"building:levels:underground": 2}, (0, 15)),
        ({"building": "apartments", "parking": "underground"}, (0, 15)),
        ({"level": "-1-3"}, (0, 15)),
        ({"layer": -1, "building:levels": 2}, (0, 6)),
        ({"height": -1}, (0, 15)),
        ({"tunnel": "building_passage"}, (0, 15)),
        ({"building:levels": 0, "roof:levels": 1}, (0, 3)),
        ({"building": "roof", "building:levels": 0}, (14.7, 15)),
    ],
    ids=str,
)
def test_a_basement_does_not_bury_its_building(spans, tags, span):
    assert spans(HOUSE, {"building": "yes"} | tags) == [(0, 9), span]


def test_zeros_that_fill_a_column_of_levels_bury_nothing(spans):
    assert spans(*({"building:levels": n} for n in (0, 0, 2))) == [(0, 15), (0, 15), (0, 6)]


def test_a_part_with_no_height_is_underground_with_its_building(spans):
    station = {"building": "train_station", "location": "underground"}
    entrance = {"building:part": "yes", "height": 3}
    assert spans(station, {"building:part": "yes"}, entrance, apart=1e-5) == [(0, 3)]
