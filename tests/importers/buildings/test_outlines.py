"""The coordinates of outlines, and the lengths in their tags."""

import json

import pytest

from fiveshades.basics import InputError
from fiveshades.importers.buildings import make_blocks, read_footprints
from fiveshades.importers.reading import metres


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("12 m", 12),
        ("3m", 3),
        ("2,4", 2.4),
        (21.0, 21),
        ("40 ft", 12.192),
        ("7'6\"", 2.286),
        ("10;15", 15),
        ("4-5", 5),
        ("~9", 9),
        ("tall", None),
        ("-3", None),
        ("", None),
    ],
)
def test_lengths_as_people_type_them(text, expected):
    assert metres(text) == pytest.approx(expected)


def test_projected_footprints_need_their_system(tmp_path):
    ring = [[500_000 + x, 5_000_000 + y] for x, y in [(0, 0), (10, 0), (10, 10), (0, 10), (0, 0)]]
    (tmp_path / "b.json").write_text(
        json.dumps({"features": [{"geometry": {"type": "Polygon", "coordinates": [ring]}}]})
    )
    with pytest.raises(InputError, match="--buildings-crs"):
        read_footprints(tmp_path / "b.json", None, print)
    (block,) = make_blocks(
        read_footprints(tmp_path / "b.json", "EPSG:32632", print), (45.1535, 9), 8, print
    )
    assert (block.polygon.area, block.top_m) == (pytest.approx(100, rel=0.01), 8)
