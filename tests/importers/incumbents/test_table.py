"""Incumbents from a table, from a scenario file and from two-line elements."""

import json

import numpy as np
import openpyxl
import pytest

from fiveshades.assembly import check_incumbents, registered_positions_m
from fiveshades.basics import InputError
from fiveshades.geometry import load_surface
from fiveshades.importers.incumbents import IncumbentTableOptions, read_incumbents
from fiveshades.importers.reading import SceneFrame
from fiveshades.scenario import (
    elements_of,
    fingerprint,
    load_scenario,
    plugin_digests,
    with_settings,
)
from incumbent_scenarios import PARIS
from processes import fiveshades

FRAME = SceneFrame((50, 8))
TLE = PARIS.incumbents[3].tle
HEADER = "name,lat,lon,height,azimuth,gain,NF,frequency (MHz),bandwidth (MHz)"
ROW = "Tor,50.01,8,30,100,42,4.5,7010.5,28"
TOR = {
    **{"name": "Tor", "kind": "fixed-link", "position_m": (0, 1112.3, 30), "azimuth_deg": 350},
    **{"gain_dbi": 42, "noise_figure_db": 4.5, "centre_hz": 7010.5e6, "bandwidth_hz": 28e6},
}


@pytest.fixture
def read(tmp_path):
    def incumbents(*lines, file=None, **reading):
        if file is None:
            file = tmp_path / "t.csv"
            file.write_text("\n".join(lines), "utf-8")
        incumbents.notes = []
        flat = load_surface("tr38901-uma")
        found = read_incumbents(
            file, IncumbentTableOptions(**reading), flat, FRAME, incumbents.notes.append
        )
        return [incumbent.model_dump(exclude_defaults=True) for incumbent in found]

    return incumbents


@pytest.mark.parametrize(
    "lines",
    [
        (HEADER, ROW),
        ("Register 2026", "", HEADER.replace(",", ";"), ROW.replace(",", ";").replace(".", ",")),
        (
            "Call sign|Tx Lat|Tx Lon|Rx Lat|Rx Lon|Rx height (ft)|Bearing|Tx gain|Rx gain (dBd)|"
            "Noise figure|FreqGHz|Emission|Ground elevation (m)",
            "Tor|49|7|50°00'36\"N|8°00'00\"E|98.425|100°|30|39.85|4.5 dB|7.0105|28M0D7W|312",
        ),
        ("name,x_m,y_m,z,azimuth,gain,nf,low,high", "Tor,0,1112.3,30,100,42,4.5,6996.5,7024.5"),
        (HEADER.replace(" (MHz)", ""), 'Tor,50.01,8,30,100,42,4.5,"7,010,500",28000 kHz'),
    ],
)
def test_a_link_is_read_however_it_is_written(read, lines):
    assert read(*lines) == [TOR]


def test_workbooks_and_maps_are_read_too(read, tmp_path):
    book = openpyxl.Workbook()
    names = HEADER.split(",")
    cells = ["Tor", *map(float, ROW.split(",")[1:])]
    for row in (names, cells):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    point = {"type": "Point", "coordinates": [8, 50.01]}
    properties = dict(zip(names, cells, strict=True)) | {"lat": 0, "lon": 0}
    feature = {"type": "Feature", "geometry": point, "properties": properties}
    (tmp_path / "t.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    assert read(file=tmp_path / "t.xlsx") == read(file=tmp_path / "t.geojson") == [TOR]


@pytest.mark.parametrize(("value", "form"), [(0.005, "0.0%"), (0.5, "0.0"), (0.5, '0.0"%"')])
def test_a_workbooks_percentage_is_what_its_cell_shows(read, tmp_path, value, form):
    book = openpyxl.Workbook()
    book.active.append([*HEADER.split(","), "time (%)"])
    book.active.append([*ROW.split(","), value])
    book.active["J2"].number_format = form
    book.save(tmp_path / "t.xlsx")
    assert read(file=tmp_path / "t.xlsx") == [TOR | {"time_share": 0.005}]


def test_satellites_need_no_position_and_shares_keep_their_unit(read):
    lines = (
        "name,azimuth,elevation,range (km),G/T,max I/N,% of time",
        "Geo,170,31,38200,-3,-12.2,0.5",
    )
    sky = {"azimuth_deg": 280, "elevation_deg": 31, "distance_m": 38.2e6, "g_over_t_db_per_k": -3}
    assert read(*lines) == [
        {"name": "Geo", "kind": "satellite", "limit_db": -12.2, "time_share": 0.005} | sky
    ]
    assert read(f"{HEADER},time_share", f"{ROW},0.01")[0]["time_share"] == 0.01
    assert "I/N may exceed -10 dB for 1% of the time (assumed)" in read.notes[-1]


def test_north_is_taken_where_the_dish_stands(read):
    (east,) = read(HEADER, "E,50,9,30,0,42,4.5,7000,28")
    assert east["azimuth_deg"] == pytest.approx(90 + np.sin(np.radians(50)), abs=0.01)


def test_far_rows_go_repeated_ones_merge_and_channels_get_names(read):
    found = read(HEADER, ROW, ROW, ROW.replace("7010.5", "7040"), ROW.replace("50.01", "53"))
    assert [(incumbent["name"], incumbent["centre_hz"]) for incumbent in found] == [
        ("Tor", 7010.5e6),
        ("Tor (2)", 7040e6),
    ]
    assert "Dropped 1 row(s) that are not within 100 km" in read.notes[1]


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        (HEADER, ROW.replace("50.01,8", "8,50.01"), "swapped"),
        (HEADER, ROW.replace(",30,", ",,"), "no height"),
        (HEADER, ROW.replace(",30,", ",3000,"), "not plausible"),
        (HEADER, ROW.replace("42", "high"), '"high" under gain is no number'),
        (HEADER, ROW.replace("4.5", ""), "needs noise_figure_db or noise_temperature_k"),
        (HEADER, ROW.replace("Tor", "Tor, Nord"), "more cells than the header"),
        (HEADER, ROW.replace(",28", ",28 MW"), "unknown unit"),
        (f"{HEADER},time", f"{ROW},20", "has no unit"),
        (f"{HEADER},elevation", f"{ROW},35", "could be a height"),
        (f"{HEADER},type", f"{ROW},radar", "no kind of incumbent"),
    ],
)
def test_a_bad_row_stops_the_reading_unless_the_user_gives_it_up(read, header, row, cause):
    with pytest.raises(InputError, match=f"(?s)row 3: .*{cause}.*--keep-going"):
        read(header, ROW, row)
    assert read(header, ROW, row, keep_going=True) == [TOR]
    assert "will not be protected" in read.notes[1]


def test_columns_that_are_in_doubt_must_be_named(read):
    lines = f"{HEADER},antenna gain", f"{ROW},38"
    with pytest.raises(InputError, match="--incumbent-column gain=NAME"):
        read(*lines)
    assert read(*lines, columns={"gain": "antenna gain"})[0]["gain_dbi"] == 38
    with pytest.raises(InputError, match="has a header but no incumbents"):
        read(HEADER)


def test_scenario_new_writes_them_with_a_pass_from_a_file(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/all.txt").write_text(f"0 MADE UP\r\n{TLE}\r\n", "utf-8-sig")
    rows = ROW.replace("50.01,8", "48.9,2.3"), "Up: 1.5,,,,,,,,,all.txt,made up,3"
    table = "\n".join([f"{HEADER},tle,satellite,G/T", *rows])
    (tmp_path / "data/t.csv").write_text(table)
    fiveshades(
        "scenario",
        "new",
        "--scene",
        "etoile",
        "--incumbents",
        "data/t.csv",
        "-o",
        "s.yaml",
        cwd=tmp_path,
    )
    assert "tle: data/all.txt" in (tmp_path / "s.yaml").read_text()
    made = load_scenario(tmp_path / "s.yaml")
    assert made.incumbents[0].position_m == pytest.approx((237, 2953, 30), abs=1)
    assert list(elements_of(made.incumbents[1])) == ["MADE UP", *TLE.splitlines()]
    assert list(plugin_digests(made)) == ["incumbents.Up: 1.5.tle"]
    assert fingerprint(made) != fingerprint(with_settings(made, {"incumbents.Tor.limit_db": -6}))


def test_a_pass_rises_and_sets_on_a_sphere_of_the_orbits_radius():
    track_m = registered_positions_m(PARIS, PARIS.incumbents[3])
    elevation_deg = np.degrees(np.arcsin(track_m[:, 2] / np.linalg.norm(track_m, axis=1)))
    assert elevation_deg[[0, -1]] == pytest.approx(10.6, abs=0.3)
    radius_m = (3.986e14 / (2 * np.pi * 14.89 / 86_400) ** 2) ** (1 / 3)
    assert np.linalg.norm(track_m + np.array([0, 0, 6.366e6]), axis=1) == pytest.approx(
        radius_m, 2e-3
    )
    east_m, north_m, _ = track_m[-1] - track_m[0]
    assert east_m < 0 < abs(north_m) - abs(east_m)  # a polar orbit that leans west
    turned = registered_positions_m(
        with_settings(PARIS, {"scene.north_deg": 0}), PARIS.incumbents[3]
    )
    assert turned[:, 0] == pytest.approx(track_m[:, 1])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"3.tle": TLE.replace("97.8", "98.8")}, "checksum"),
        ({"3.tle": TLE.replace("  97.8", " 97.8")}, "69 columns"),
        ({"3.tle": "nothing\nhere"}, "no two-line elements"),
        ({"3.tle": "missing.tle"}, "Cannot read"),
        ({"3.satellite": "25544"}, "0 sets of elements"),
        ({"3.after": "2027-01-01"}, "over 30 days"),
        ({"3.after": "soon"}, "write the time as"),
        ({"3.min_elevation_deg": 89.9}, "does not rise"),
        ({"3.gain_dbi": 30}, "no meaning for a satellite"),
        ({"2.diameter_m": 0.5}, "A dish of 0.5 m has"),
        ({"2.noise_figure_db": 1}, "beside a noise figure"),
        ({"0.bandwidth_hz": None}, "both centre_hz and bandwidth_hz"),
        ({"0.name": "teleport"}, "two incumbents are called"),
        ({"radar.limit_db": 0}, "names no incumbent"),
    ],
)
def test_figures_that_cannot_be_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        check_incumbents(with_settings(PARIS, {f"incumbents.{k}": v for k, v in settings.items()}))
