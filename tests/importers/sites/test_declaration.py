"""A site list's columns are read by what they mean, in the units that they state."""

import math

import pytest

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

FIELD = surface_of(maps.sheet(-400, -400, 400, 400, 0), "field")


@pytest.fixture
def read(tmp_path):
    """Return a reader of rows, which lie at the origin unless the header has a position."""

    def entries(header, *rows, **flags):
        if not header.lower().startswith(("x", "lat")):
            header = f"lat|lon|{header}"
            rows = [f"45.0|12.0|{row}" for row in rows]
        (tmp_path / "list").write_text("\n".join([header, *rows]), "utf-8")
        entries.notes = []
        reading = SiteListOptions(**flags)
        return read_sites(tmp_path / "list", reading, maps.ORIGIN, FIELD.box, entries.notes.append)

    return entries


def pointings(entries):
    """Return each antenna's compass bearing and downtilt."""
    return [
        (
            None if sector.azimuth_deg is None else round(90 - sector.azimuth_deg) % 360,
            sector.tilt_deg,
        )
        for entry in entries
        for sector in entry.pointings
    ]


@pytest.mark.parametrize(
    ("header", "row", "flags"),
    [
        ("Height (ft)", "50", {}),
        ("Höhe [cm]", "1524", {}),
        ("Hauteur (pieds)", "50", {}),
        ("RAD center (ft)", "50", {}),
        ("H", "152.4", {"columns": {"height": "H:dm"}}),
        ("height|height_uom", "50|Feet", {}),
        ("Höhe|Einheit", "50|ft", {}),
        ("height|ERP|ERP unit", "15.24|3|kW", {}),
        ("height|Unit|Cable length|Unit", "50|ft|9|m", {}),
        ("H|U", "50|ft", {"columns": {"height": "H:U"}}),
        ("Height (m)|Height (ft)", "15.24|50", {}),
        ("Mast height|Height", "60|15.24", {}),
        ("Masthöhe|Geländehöhe|Höhe über Grund", "60|310|15.24", {}),
        ("Antenna height (m a.s.l.)|Ground elevation (m)", "325.24|310", {}),
        ("height|heightType|Site altitude", "325.24|AMSL|310", {}),
        ("height|heightType", "15.24|AGL", {}),
        ("tx_height|rx_height", "15.24|1.5", {}),
        ("height (ft)", "", {"defaults": {"height": "15.24"}}),
        ("height", "99", {"defaults": {"height": "50 ft"}, "columns": {"height": "none"}}),
    ],
)
def test_a_height_is_the_antennas_above_the_ground_in_metres(read, header, row, flags):
    assert read(header, row, **flags)[0].height_m == pytest.approx(15.24)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Antenna height masl", "140"),
        ("Höhe ü. NN", "140"),
        ("Wysokość [m n.p.m.]", "140"),
        ("height", "140 m AMSL"),
        ("height|Height reference", "140|Mean sea level"),
        ("height|vertical_datum", "140|MSL"),
    ],
)
def test_a_height_above_the_sea_needs_the_scenes(read, header, row):
    with pytest.raises(InputError, match=r"above the sea.*--scene-altitude"):
        read(header, row)
    (entry,) = read(header, row, scene_altitude_m=112)
    assert "Took the scene's z = 0 to be 112 m above the sea." in read.notes
    assert (entry.height_m, entry.z_m) == (None, 28)


def test_a_row_of_units_under_the_names_counts(read):
    (entry,) = read("x|y|height|tilt", "[km]|[km]|(ft)|0.1°", "0.2|0|50|35")
    assert (entry.xy_m, entry.height_m) == ((200, 0), pytest.approx(15.24))
    assert pointings([entry]) == [(None, 3.5)]


def test_a_z_and_a_height_must_agree(read):
    def z_m(row, **flags):
        networks = choose_sites(
            read("x|y|z|height", row, **flags), FIELD.box, SiteSelection(), [].append
        )
        return operator_settings(networks, FIELD, SiteSelection(), [].append)[0]["sites"][0][
            "position_m"
        ][2]

    with pytest.raises(InputError, match=r"z = 96 m, but a height of 21 m.*z=none"):
        z_m("0|0|96|21")
    assert z_m("0|0|21|21") == z_m("0|0|96|21", columns={"z": "none"}) == 21
    assert z_m("0|0|96|21", columns={"z": "z"}) == 96


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("x (km)|y (km)", "0.03048|-0.06096"),
        ("X [ft]|Y [ft]", "100|-200"),
        ("x|x_unit|y|y_unit", "100|ft|-6096|cm"),
        ("lat_rad|lon_rad", "{1!r}|{0!r}".format(*map(math.radians, maps.lon_lat(30.48, -60.96)))),
    ],
)
def test_a_position_is_in_its_unit(read, header, row):
    assert read(header, row)[0].xy_m == pytest.approx((30.48, -60.96), abs=0.01)


@pytest.mark.parametrize(
    ("header", "row", "flags"),
    [
        ("Bearing [radians]|Downtilt (rad)", f"{math.radians(70)}|{math.radians(7)}", {}),
        ("Azimut (1/10°)|Tilt in tenths of a degree", "700|70", {}),
        ("Azimut (gon)|tilt|tilt unit", "77.78|700|0.01 deg", {}),
        ("azimuth|M-Tilt|E-Tilt (0.1°)", "70|2|50", {}),
        ("TX_AZIM|TX_ELEV_ANGLE|RX_AZIM|RX_ELEV_ANGLE", "70|-7|75|-2", {}),
        ("azimuthdeg|Tilt [deg/10]|Has RET", "70|70|1", {}),
        ("azimuth|MDT|EDT", "70|2|5", {}),
        ("azimuth|Tilt_M|Tilt_E|Downtilt", "70|2|5|7", {}),
        ("azimuth|MECHTILT|ELECTTILT|TOTLETILT", "70|2|5|7", {}),
        ("azimuth|Elevation angle|Elevation", "70|-7|212", {}),
        ("Azimuth|Azimuth (magnetic)|Azimuth beamwidth|Tilt 800 MHz|Max tilt", "70|74|65|7|12", {}),
        ("azimuth|tilt", "700|70", {"columns": {"azimuth": "azimuth:0.1deg", "tilt": "tilt:ddeg"}}),
        (
            "Heading|tilt",
            "3|",
            {"ignored": ["heading"], "defaults": {"azimuth": "70", "tilt": "7"}},
        ),
    ],
)
def test_angles_are_in_degrees_and_each_tilt_counts_once(read, header, row, flags):
    assert pointings(read(header, row, **flags)) == [(70, pytest.approx(7))]


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        ("azimuth|Bearing", ["70|250"], "azimuth or Bearing"),
        ("Height|Height", ["20|45"], "Height or Height"),
        ("Orientation", ["70"], "Orientation may hold the azimuth.*ignore=Orientation"),
        ("Azimuth (mils)", ["1200"], "may hold the azimuth"),
        ("Azimuth from east", ["20"], "may hold the azimuth"),
        ("azimuth", ["0.524", "2.618"], "azimuth=azimuth:rad"),
        ("azimuth", ["240,60"], "one azimuth or two"),
        ("Pitch", ["4"], "Pitch may hold the tilt"),
        ("Tilt x10", ["20"], "may hold the tilt"),
        ("tilt", ["40", "65"], "tilt=tilt:0.1deg"),
        ("Mech tilt|Elec tilt|Tilt", ["2|5|9"], "how Mech tilt, Elec tilt, Tilt make up"),
        ("Mech tilt|Tilt", ["2|5"], "make up the tilt"),
        ("Height (floors)", ["6"], "may hold the height"),
        ("height|height unit", ["6|cubits"], '"cubits" under height unit'),
        ("height (m)|height unit", ["6|ft"], "against its column's name"),
        ("x|y|height|units", ["1|2|30|ft"], "units could hold the unit of x or y or height"),
        ("height|Cable length|Unit", ["30|90|ft"], "Unit could hold the unit of height"),
        ("Remark", ["", "Dismantled"], "--sites-where Remark=,"),
        ("RET status", ["Active", "Inactive"], "mean: Active, Inactive"),
        ("Carrier", ["F1", "F2"], "may name radio carriers"),
        ("Status", ["Live", "Planned"], "Live, Planned.*--sites-where Status=Live"),
        ("Status", ["Dismantled"], "only rows out of service.*ignore=Status"),
        ("Site type", ["T", "R"], "mean: R, T"),
    ],
)
def test_what_is_in_doubt_stops_and_names_the_columns(read, header, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(header, *rows)


def test_a_named_column_must_have_a_unit_that_fits(read):
    with pytest.raises(InputError, match=r"W \(MHz\) is in MHz, but the height needs"):
        read("W (MHz)", "20", columns={"height": "W (MHz)"})


def test_commas_part_two_azimuths_where_other_cells_show_it(read):
    found = read("azimuth|tilt", "240,60|3,5", "10,130,250|4")
    assert pointings(found) == [(240, 3), (60, 5), (10, 4), (130, 4), (250, 4)]
    assert pointings(read("lat|lon|azimuth", "45,0|12,0|240,60")) == [(241, None)]


@pytest.mark.parametrize(
    ("column", "cells", "flags"),
    [
        ("On air", ["Y", "N"], {}),
        ("Aktiv", ["1", "0"], {}),
        ("is_deleted", ["false", "true"], {}),
        ("Licence status", ["Granted", "Expired"], {}),
        ("État", ["En service", "Hors service"], {}),
        ("DEVICE_TYPE", ["T", "R"], {}),
        ("Richtung", ["TX", "RX"], {}),
        ("Status", ["G", "11"], {"where": [("status", "g")]}),
    ],
)
def test_only_transmitters_in_service_count(read, column, cells, flags):
    lines = f"height|{column}", f"20|{cells[0]}", f"50|{cells[1]}"
    assert [entry.height_m for entry in read(*lines, **flags)] == [20]
    assert len(read(*lines, ignored=[column])) == 2


def test_texas_is_no_transmitter_and_a_radio_carrier_no_operator(read):
    found = read("State|Carrier|MCC|MNC", "TX|n78|1|7", "TX|n28|1|8")
    assert [entry.operators for entry in found] == [("001-07",), ("001-08",)]
    assert read.notes[-1] == "Did not read State, Carrier."


def test_a_default_that_no_row_needs_is_told(read):
    read("height", "20", defaults={"height": "30"})
    assert "no row needed --site-default height=30" in read.notes[-1]


def test_a_site_beside_the_scene_is_placed_against_its_edge(read):
    with pytest.raises(InputError, match=r"x = -400 to 400 m.* 12\.0 m beyond.*x=x_m, y=y_m"):
        read("x_m|y_m", "412|30")
