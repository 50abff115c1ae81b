"""Regulators' lists: operators' names, heights, and where antennas point."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import maps
from fiveshades.basics import InputError
from fiveshades.geometry.surface import surface_of
from fiveshades.importers.sites import (
    SiteListOptions,
    SiteSelection,
    choose_sites,
    operator_settings,
    read_sites,
)

FIELD = surface_of(maps.sheet(-900, -900, 900, 900, 0), "field")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Return a function that reads a list's text as each operator's sites."""
    path = tmp_path_factory.mktemp("lists") / "list"

    def read(text, notes=None, **flags):
        note = ([] if notes is None else notes).append
        choice = SiteSelection(keep_going=flags.get("keep_going"))
        path.write_text(text, "utf-8")
        entries = read_sites(path, SiteListOptions(**flags), maps.ORIGIN, FIELD.box, note)
        networks = choose_sites(entries, FIELD.box, choice, note)
        return {o["name"]: o["sites"] for o in operator_settings(networks, FIELD, choice, note)}

    return read


def listed(column, *cells):
    """Return a list with a site for each cell, 50 m apart."""
    return f"x\ty\t{column}\n" + "".join(f"{50 * n}\t0\t{cell}\n" for n, cell in enumerate(cells))


def heights(operators):
    return [s["position_m"][2] for s in sorted(operators["A"], key=lambda s: s["position_m"])]


def sectors(operators):
    (site,) = operators["A"]
    return [(sector["azimuth_deg"], sector["tilt_deg"]) for sector in site["sectors"]]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (
            ["Nord, Inc.", "Nord", "Sul S/A", "Ost AG & Co. KG"],
            ["Nord", "Nord, Inc.", "Ost AG & Co. KG", "Sul S/A"],
        ),
        (
            ["Cell Partners d/b/a Red", "Smith & Jones"],
            ["Cell Partners d/b/a Red", "Smith & Jones"],
        ),
        (["Red / Blue", "Red", "Green;Red"], ["Blue", "Green", "Red"]),
        (
            ["日本通信", "한국통신", "Связь", "जियो", "जाया"],
            ["Связь", "जाया", "जियो", "한국통신", "日本通信"],
        ),
        (["FREE NET", "Free Net", "free-net"], ["Free Net"]),
    ],
)
def test_operators_keep_their_names(cells, expected, read):
    assert list(read(listed("operator", *cells))) == expected


def test_stations_are_not_taken_for_operators(read):
    text = listed("operator", "Red 001", "Red 002", "Blue N4", "Blue S7", "Blue S8")
    with pytest.raises(InputError, match="Nearly every row names another operator"):
        read(text)
    assert {n: len(s) for n, s in read(text, operator_pattern=r"^\S+").items()} == {
        "Blue": 3,
        "Red": 2,
    }
    assert len(read(text, operator_pattern=".+")) == 5


def test_a_list_whose_rows_mostly_name_nobody_stops(read):
    with pytest.raises(InputError, match="2 of 3 would be dropped: rows without an operator"):
        read(listed("operator", "Red", "", "n/a"))


@pytest.mark.parametrize(
    "text",
    [
        'x,y,street\n1,2,"Old Mill\n300,4,High Street\n600,6,Quay\n',
        'x,y,street\n1,2,"Old Mill\n300,4,High Street\n600,6,"Quay"\n900,8,Park\n',
    ],
)
def test_an_open_quote_is_named_by_its_line(text, read):
    with pytest.raises(InputError, match="line 2: a quote"):
        read(text)


def test_an_address_of_two_lines_is_one_cell(read):
    assert len(read('x,y,street\n1,2,"Old Mill\n7, High Street, Town"\n300,4,Quay\n')["A"]) == 2


@pytest.mark.parametrize(
    "text",
    [
        "Szerokość geogr.;Długość geogr.\n45N00'10'';12E00'09''\n",
        "LATITUDE,LONGITUDE\n450010N,0120009E\n",
        "lat,lon\n45-00-10.0 N,012-00-09.0 E\n",
        "lat_degrees|lat_minutes|lat_seconds|lat_direction|long_degrees|long_minutes|long_seconds|long_direction\n45|0|10|N|12|0|9|E\n",
        "LatD,LatM,LatS,LonD,LonM,LonS\n45,0,10,12,0,9\n",
        "lat,lat_min,lat_max,lon\n45.0027778,44,46,12.0025\n",
        "UMTS,222,1,5,77,0,12.0025,45.0027778,900,3,1,1500000000,1600000000,0\n",
    ],
    ids=range(7),
)
def test_forms_of_a_position(text, read):
    ((site,),) = read(text).values()
    assert site["position_m"][:2] == pytest.approx((197.1, 308.7), abs=0.15)


def test_a_hemisphere_in_its_own_column_counts(read):
    with pytest.raises(InputError, match=r"nearest is 9,969\.9 km"):
        read("lat,lat_dir,lon,lon_dir\n45,S,12,E\n")


def test_two_columns_that_could_be_meant_stop(read):
    text = "tx_lat,tx_lon,rx_lat,rx_lon\n45,12,46,13\n"
    with pytest.raises(InputError, match="tx_lat or rx_lat"):
        read(text)
    assert read(text, columns={"lat": "tx_lat", "lon": "tx_lon"})["A"][0]["position_m"] == (
        0,
        0,
        25,
    )


@pytest.mark.parametrize(
    ("column", "cells", "flags", "expected"),
    [
        ("TX_ANT_HT", ["33", "ca. 41", "12 m AGL"], {}, [33, 41, 12]),
        ("Height above ground (ft)", ["100", "20 m", ""], {}, [30.5, 20, 25]),
        ("H", ["100"], {"columns": {"height": "H:ft"}}, [30.5]),
        ("ground_height", ["100"], {}, [25]),
        ("height", ["3100", "-4", "40"], {"keep_going": True}, [25, 25, 40]),
        ("height", ["450"], {"max_height_m": 500}, [450]),
    ],
)
def test_heights(column, cells, flags, expected, read):
    assert heights(read(listed(column, *cells), **flags)) == expected


@pytest.mark.parametrize("cell", ["3100", "-4", "1,050"])
def test_a_height_that_is_not_plausible_stops(cell, read):
    with pytest.raises(InputError, match=f'row 3: "{cell}".*--keep-going'):
        read(listed("height", "30", cell))


def test_heights_that_are_missing_are_told(read):
    read(listed("height", "30", "roof", "31"), notes := [])
    assert 'Dropped 1 unreadable heights (row 3: "roof").' in notes
    read(listed("name", "a"), notes := [])
    assert "Found no column of antenna heights (--column height=NAME)." in notes


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("azimuth;tilt\n0;2\n90;4\n92;6\n90;8\n225;\n", {}, [(0, 6), (90, 2), (225, 10)]),
        ("Azymuty\n30, 150, 270\n", {}, [(60, 10), (180, 10), (300, 10)]),
        ("azimut\n112,5\n", {}, [(337.5, 10)]),
        ("az1;az2;az3;tilt1;tilt2;tilt3\n0;180;;3;5;\n", {}, [(90, 3), (270, 5)]),
        ("bearing;Mech. tilt;Elec. tilt\n360;2;4,5\n", {}, [(90, 6.5)]),
        ("azimuth;tilt\n0;-6\n", {"tilt_positive": "up"}, [(90, 6)]),
        ("azimuth\nOmni\nND\n", {}, [(0, 10), (120, 10), (240, 10)]),
        ("tilt\n4\n", {}, [(0, 4), (120, 4), (240, 4)]),
        ("azimuth\n45\n", {"columns": {"azimuth": "none"}}, [(0, 10), (120, 10), (240, 10)]),
        ("azimuth\n0\n", {"scene_crs": maps.UTM}, [(87.9, 10)]),
    ],
)
def test_sectors_take_compass_bearings_and_tilts(text, flags, expected, read):
    header, *rows = text.splitlines()
    text = "\n".join([f"lat;lon;{header}", *(f"45;12;{row}" for row in rows)])
    assert sectors(read(text, **flags)) == expected


def test_negative_tilts_are_asked_about(read):
    with pytest.raises(InputError, match="--tilt-positive up"):
        read(listed("tilt", "-4", "-6", "0"))


def test_a_scene_on_a_grid(read):
    x, y = np.subtract(
        *(maps.on_earth(maps.shapely.Point(p), maps.UTM).coords[0] for p in [(400, 500), (0, 0)])
    )
    lon, lat = maps.lon_lat(400, 500)
    (site,) = read(f"lat,lon\n{lat},{lon}\n", scene_crs=maps.UTM)["A"]
    assert site["position_m"][:2] == pytest.approx((x, y), abs=0.06)
    assert abs(x - 400) > 15


ROWS = st.lists(
    st.tuples(
        st.sampled_from([-300, -15, 0, 12, 15, 30, 300]),
        st.sampled_from([-15, 0, 15, 120]),
        st.sampled_from(["Red", "RED", "Blue", "Red, Blue", "Green, Ltd"]),
        st.sampled_from(["", "0", "8", "42"]),
        st.sampled_from(["", "0", "8", "16", "120", "355"]),
        st.sampled_from(["", "2", "7"]),
    ),
    min_size=1,
    max_size=12,
)


@given(ROWS.flatmap(lambda rows: st.tuples(st.just(rows), st.permutations(rows))))
def test_the_order_of_the_rows_does_not_matter(read, orders):
    first, second = (
        read("x;y;operator;height;azimuth;tilt\n" + "\n".join(";".join(map(str, r)) for r in rows))
        for rows in orders
    )
    assert list(first.items()) == list(second.items())


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("lat,lon\n{lat},{lon}\n", "lat=lat, lon=lon"),
        ("lon\tlat\n{lon}\t{lat}\n", "lat=lat, lon=lon"),
        ("Lat Long\n{lat} {lon}\n", "lat=Lat, lon=Long"),
        ("lat,lon\n{lat},{lon},\n", "lat=lat, lon=lon"),
        ("site,lat,lon\nMill,{lat},{lon}\n", "lat=lat, lon=lon"),
        ("Tower location\nname;lat;lon\nMill;{lat};{lon}\n", "lat=lat, lon=lon"),
        ("GPS;;\nname;lat;lon\nMill;{lat};{lon}\n", "lat=lat, lon=lon"),
        # These rows have both coordinates in one cell.
        ("location\n{lat},{lon}\n", "latlon=location"),
        ('lat,lon\n"{lat},{lon}"\n', "latlon=lat,lon"),
        ("lat,lon\n({lat}, {lon})\n", "latlon=lat,lon"),
        ("lat lon\n{lat},{lon}\n", "latlon=lat lon"),
        ("Lat Lon (WGS84)\n{lat} / {lon}\n", "latlon=Lat Lon (WGS84)"),
    ],
)
def test_a_header_is_one_column_only_if_its_rows_are(read, text, columns):
    place = {"lat": maps.ORIGIN[0] + 0.001, "lon": maps.ORIGIN[1] + 0.002}
    notes = []
    sites = read(text.format(**place), notes)
    assert sites == read("lat;lon\n{lat};{lon}\n".format(**place))
    assert f"Columns: {columns} (--column)." in notes[0]
