"""Public registers' layouts, with made-up rows, and what their columns could be mistaken for."""

import json
import math

import pytest

import maps
from fiveshades.basics import InputError
from fiveshades.geometry.surface import surface_of
from fiveshades.importers.incumbents import IncumbentTableOptions, read_incumbents
from fiveshades.importers.reading import SceneFrame
from fiveshades.scenario import load_scenario
from processes import fiveshades

FIELD = surface_of(maps.sheet(-400, -400, 400, 400, 0), "field")
# A dish 1112.3 m north of the origin, which looks due south.
DISH = {"lat": 50.01, "lon": 8, "height": 18, "azimuth": 180, "gain": 39, "NF": 6}
LINK = {
    "kind": "fixed-link",
    "position_m": (0, 1112.3, 18),
    "azimuth_deg": 270,
    "gain_dbi": 39,
    "noise_figure_db": 6,
}
BAND = {"centre_hz": 7.02e9, "bandwidth_hz": 28e6}
NOISE = {"defaults": {"noise_figure": "6"}}


def dish(*without, **cells):
    return {name: cell for name, cell in DISH.items() if name not in without} | cells


@pytest.fixture
def read(tmp_path):
    """Return a function that reads dictionaries, or a file's text, as unnamed incumbents."""

    def incumbents(*rows, **flags):
        text = rows[0]
        if not isinstance(text, str):
            lines = [rows[0], *({**rows[0], **row}.values() for row in rows)]
            text = "\n".join(";".join(map(str, line)) for line in lines)
        (tmp_path / "table").write_text(text, "utf-8")
        incumbents.notes = []
        reading = IncumbentTableOptions(**flags)
        found = read_incumbents(
            tmp_path / "table", reading, FIELD, SceneFrame((50, 8)), incumbents.notes.append
        )
        return [one.model_dump(exclude_defaults=True, exclude={"name"}) for one in found]

    return incumbents


def test_ised_has_no_header_and_a_row_for_each_direction(read):
    def row(function, frequency_mhz, gain):
        cells = {1: function, 2: frequency_mhz, 11: 28000, 21: -98, 24: gain, 29: 18, 30: 180}
        cells |= {31: -1.5, 34: "XAB1", 41: 50.01, 42: 8, 43: 410, 44: 75, 52: "G"}
        return ",".join(f'"{cells.get(n, "")}"' for n in range(1, 62))

    text = "\n".join([row("TX", 7060, 39), row("RX", 7020, 39), row("RX", 450, 2)])
    flags = NOISE | {"band_hz": (6.9e9, 7.1e9)}
    assert read(text, **flags) == [LINK | BAND | {"elevation_deg": -1.5}]
    assert any("--scene-altitude" in note for note in read.notes)
    assert read(text, scene_altitude_m=100, **flags)[0]["position_m"][2] == 410 - 100 + 18


def test_acma_has_hertz_without_a_unit_and_a_tilt_that_is_up(read):
    row = {"SITE_ID": 7, "LATITUDE": 50.01, "LONGITUDE": 8, "NAME": "Knob", "STATE": "VIC"}
    row |= {"ELEVATION": 3, "FREQUENCY": 7020000000, "BANDWIDTH": 28000000, "CARRIER_FREQ": ""}
    row |= {"EMISSION": "28M0D7W", "DEVICE_TYPE": "R", "TRANSMITTER_POWER_UNIT": "W"}
    row |= {"AZIMUTH": 180, "HEIGHT": 18, "TILT": 0.8, "RECEIVER_THRESHOLD": -55, "GAIN": 39}
    row |= {"CALL_SIGN": "", "STATION_TYPE": "", "EQ_FREQ_RANGE_MIN": "", "ANTENNA_TYPE": "Dish"}
    short_wave = {"FREQUENCY": 7020000, "BANDWIDTH": 3000}
    rows = row, {"DEVICE_TYPE": "T", "FREQUENCY": 7060000000}, short_wave
    flags = NOISE | {"band_hz": (6.9e9, 7.1e9)}
    with pytest.raises(InputError, match="TILT may hold the elevation, as may ELEVATION"):
        read(*rows, **flags)
    assert read(*rows, columns={"elevation": "TILT"}, **flags) == [
        LINK | BAND | {"elevation_deg": 0.8}
    ]


@pytest.mark.parametrize("decimal", [{}, {"Latitude(Deg)": 50.01, "Longitude(Deg)": 8}])
def test_ofcom_has_angles_in_parts_and_the_grounds_height(read, decimal):
    row = {"SID_LAT_N_S": "N", "SID_LAT_DEG": 50, "SID_LAT_MIN": 0, "SID_LAT_SEC": 36}
    row |= {"SID_LONG_E_W": "E", "SID_LONG_DEG": 8, "SID_LONG_MIN": 0, "SID_LONG_SEC": 0}
    row |= {"Frequency": 7020000, "Frequency Type": "kHz", "Station Type": "R"}
    row |= {"Channel Width": 28, "Channel Width type": "MHz", "Height above sea level": 240}
    row |= {"Antenna ERP": 20, "Antenna ERP Unit": "dBW", "Antenna Type": "D", "Antenna Gain": 39}
    row |= {"Antenna AZIMUTH": 180, "Antenna Height": 18, "Antenna Location": "-"}
    row |= {"Antenna Direction": "D", "Antenna Elevation": 0.4, "Antenna Name": "-"}
    row |= {"Feeding Loss": 1.5, "Emission Code": "28M0D7W", "Status": "Live"} | decimal
    assert read(row, {"Station Type": "T", "Frequency": 7060000}, **NOISE) == [
        LINK | BAND | {"elevation_deg": 0.4, "feeder_loss_db": 1.5}
    ]


def test_uke_has_both_ends_and_no_azimuth(read):
    row = {"Dl_geo_Tx": "08E00'00''", "Sz_geo_Tx": "49N54'00''", "H_t_Tx [m npm]": 140}
    row |= {"Dl_geo_Rx": "08E00'00''", "Sz_geo_Rx": "50N00'36''", "H_t_Rx [m npm]": 205}
    row |= {"f [GHz]": "7,02", "Nr_kan": 3, "Szer_kan [MHz]": 28, "Typ_nad": "Box"}
    row |= {"Liczba_szum_Rx [dB]": 6, "Zysk_ant_Tx [dBi]": 44, "H_ant_Tx [m npt]": 70}
    row |= {"Zysk_ant_Rx [dBi]": 39, "H_ant_Rx [m npt]": 18}
    assert read(row) == [LINK | BAND]
    assert read(row, scene_altitude_m=200)[0]["position_m"][2] == 23
    (other,) = read(row, columns={"lat": "Sz_geo_Tx", "lon": "Dl_geo_Tx"}, **NOISE)
    assert (other["position_m"][2], other["azimuth_deg"], other["gain_dbi"]) == (70, 90, 44)


def test_open_afc_aims_a_receiver_at_its_last_repeater(read):
    row = {"Callsign": "WZZ1", "Status": "A", "Radio Service": "CF", "Satellite": "N"}
    row |= {"Rx Callsign": "", "Frequency Number": 1, "1st Segment Length (km)": 9}
    row |= {"Center Frequency (MHz)": 7020, "Bandwidth (MHz)": 28, "Lower Band (MHz)": 7006}
    row |= {"Upper Band (MHz)": 7034, "Tolerance (%)": 0.001, "Tx Lat Coords": 50.1}
    row |= {"Tx Long Coords": 8, "Azimuth Angle Towards Tx (deg)": ""}
    row |= {"Elevation Angle Towards Tx (deg)": 2, "Tx Height to Center RAAT (m)": 66}
    row |= {"Rx Lat Coords": 50.01, "Rx Long Coords": 8, "Rx Ground Elevation (m)": 95}
    row |= {"Rx Ant Midband Gain (dB)": 38.6, "Rx Height to Center RAAT ULS (m)": ""}
    row |= {"Rx Gain ULS (dBi)": 38, "Rx Diversity Height to Center RAAT (m)": 9}
    row |= {"Rx Gain (dBi)": 39, "Rx Height to Center RAAT (m)": 18}
    for n, latitude in enumerate([50.2, 49.9, ""], 1):
        row |= {f"Passive Repeater {n} Lat Coords": latitude}
        row |= {f"Passive Repeater {n} Long Coords": latitude and 8}
    expected = [LINK | BAND | {"elevation_deg": 2}]
    assert read(row, **NOISE) == expected
    assert read(row | {"Azimuth Angle Towards Tx (deg)": 180}, **NOISE) == expected


STATION = {key: value for key, value in LINK.items() if key != "noise_figure_db"} | BAND
STATION |= {"kind": "earth-station", "elevation_deg": 27, "noise_temperature_k": 120}


def test_the_fccs_columns_name_the_kind(read):
    row = {"Earth Station Latitude (Decimal)": 50.01, "Earth Station Longitude (Decimal)": 8}
    row |= {"Lower Frequency (MHz)": 7006, "Upper Frequency (MHz)": 7034}
    row |= {"Pointing Azimuth (degrees)": 180, "Pointing Elevation Angle (degrees)": 27}
    row |= {"Antenna Gain (dBi)": 39, "Earth Station Site Elevation (meters)": 61}
    row |= {"Earth Station Height AGL (meters)": 18, "Earth Station Height AMSL (meters)": 79}
    row |= {"GSO Satellite Longitude (Decimal degrees)": 8}
    assert read(row, defaults={"noise_temperature": "120"}) == [STATION]


def test_winnforum_nests_its_records_and_tilts_down(read):
    place = {"latitude": 50.01, "longitude": 8, "height": 79, "heightType": "AMSL"}
    place |= {"antennaAzimuth": 180, "antennaDowntilt": -27, "antennaGain": 39}
    band = {"operationFrequencyRange": {"lowFrequency": 7006e6, "highFrequency": 7034e6}}
    deployment = [{"installationParam": place, "operationParam": band}]
    records = [{"record": {"id": n, "type": "FSS", "deploymentParam": deployment}} for n in "ab"]
    text = json.dumps({"result": records})
    assert read(text, defaults={"noise_temperature": "120"}, scene_altitude_m=61) == [STATION] * 2


def test_a_dishs_g_over_t_gives_its_noise_temperature(read):
    g_over_t = 39 - 10 * math.log10(120)
    row = dish("NF", el=27, freq=7020, bw="28 MHz") | {"G/T [dB/K]": g_over_t}
    assert read(row) == [STATION]


def test_an_azimuth_follows_from_the_two_ends_as_on_a_sphere(read):
    own, far, east = map(math.radians, (50.01, 50.2, 0.4))
    north = math.cos(own) * math.sin(far) - math.sin(own) * math.cos(far) * math.cos(east)
    bearing = math.degrees(math.atan2(math.sin(east) * math.cos(far), north))
    (found,) = read(dish("azimuth", remote_lat=50.2, remote_lon=8.4))
    assert found["azimuth_deg"] == pytest.approx(90 - bearing, abs=0.1)
    named = {"far_lat": "B1", "far_lon": "B2"}
    assert read(dish("azimuth", B1=50.2, B2=8.4), columns=named) == [found]


def test_an_azimuth_is_checked_against_the_far_end(read):
    backward = dish(azimuth=2, tx_lat=49.9, tx_lon=8)
    with pytest.raises(InputError, match=r"points away.*bearing of 180\.0.*azimuth=none"):
        read(backward)
    assert read(backward, columns={"azimuth": "none"}) == [LINK]
    assert read(backward, columns={"far_lat": "none"})[0]["azimuth_deg"] == 88
    read(backward | {"azimuth": 140})
    assert any("row 2 is 40 degrees off" in note for note in read.notes)
    with pytest.raises(InputError, match="2 of 2 azimuths miss"):
        read(backward | {"azimuth": 140}, {"azimuth": 270})


@pytest.mark.parametrize(
    ("row", "flags"),
    [
        (dish("azimuth") | {"Bearing (mrad)": 1000 * math.pi}, {}),
        (dish("lat", "lon") | {"x [km]": 0, "y [km]": 1.1123}, {}),
        (dish(height=59.055, height_unit="ft"), {}),
        (dish(gain=36.85, gain_unit="dBd"), {}),
        (dish() | {"Antenna tower height": 80, "Elevation": 412}, {}),
        (dish() | {"Threshold (dBW)": -25, "Temperature (°C)": 20, "Tilt": 0}, {}),
        (dish(lat=49.9, rx_lat=50.01, rx_lon=8), {}),
        (dish(height=5, Top=18), {"columns": {"z": "Top"}}),
        (dish("height", "gain"), {"defaults": {"height": "18", "gain": "36.85 dBd"}}),
        (dish(elevation_angle=4), {"columns": {"elevation": "none"}}),
        (dish(TILT=4), {"ignored": ["tilt"]}),
    ],
)
def test_each_column_is_read_as_what_it_means(read, row, flags):
    assert read(row, **flags) == [LINK]


@pytest.mark.parametrize(
    ("row", "flags", "cause"),
    [
        (dish("NF"), {}, "--incumbent-default noise_figure=DB"),
        (dish("height", tower_height=80), {}, "no height .tower_height may not be"),
        (dish("height", height_masl=180), {}, "above the sea"),
        (dish(pitch=-3), {}, "pitch may hold the elevation"),
        (dish(elevation_deg=31), {}, "kind=earth-station"),
        ({"lat": 0, "lon": 0, "elevation": 40} | dish(kind="FSS"), {}, "could be a height"),
        (dish() | {"Tx freq (MHz)": 7020}, {}, "may hold the centre"),
        (dish() | {"Max interference (dBm)": -110}, {}, "may hold the limit"),
        (dish(limit_dbm=-50), {}, "may hold the limit"),
        (dish(threshold=14), {}, "no I/N"),
        (dish(limit="-50 dBm"), {}, "unknown unit for a limit"),
        (dish() | {"P (dBm)": -50}, {"columns": {"limit": "P (dBm)"}}, "is in dBm"),
        (dish(Function="Transmit"), {}, "only rows of transmitters"),
        (dish("lat", "lon", x=900, y=0, z=140), {}, "disagrees with the height"),
        (dish(lat=40), {}, "1,111.3 km away.*lat=lat, lon=lon"),
        (dish(), {"where": [("gain", "40")]}, "gain has 39"),
        (dish(), {"ignored": ["tilt"]}, "no column tilt"),
    ],
)
def test_what_is_in_doubt_stops_and_names_the_mend(read, row, flags, cause):
    with pytest.raises(InputError, match=cause):
        read(row, **flags)


def test_units_may_have_a_row_of_their_own_or_be_split_into_words(read):
    row = dish(height=1800, f=7.02) | {"Bandwidth K Hz": 28000}
    assert read(dict.fromkeys(row, "") | {"height": "cm", "f": "GHz"}, row) == [LINK | BAND]
    assert read(dict.fromkeys(DISH, "--"), DISH) == [LINK]


def test_a_default_yields_to_what_a_row_says_in_another_way(read):
    rows = dish("NF", Tsys=""), {"Tsys": 200}
    assert [one.get("noise_figure_db") for one in read(*rows, **NOISE)] == [6, None]


def test_too_many_incumbents_get_a_short_error(read):
    rows = [dish("lat", "lon", x=500 + n, y=0) for n in range(101)]
    with pytest.raises(InputError, match=r"101 incumbents.*100.*--incumbents-band") as error:
        read(*rows)
    assert len(str(error.value)) < 200


@pytest.mark.slow
def test_the_commands_flags_reach_both_readers(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y,Phase,Yaw,Pitch\n0,0,live,5,5\n90,0,next,5,5\n")
    (tmp_path / "links.csv").write_text(
        "x,y,height,Ground level,azimuth,gain,TILT,f (MHz),BW (MHz),Owner\n"
        "9000,0,20,135,270,39,2,7020,28,us\n"
        "9000,0,20,135,270,39,2,7020,28,them\n"
        "8000,0,20,135,270,2,2,450,1,us\n"
    )
    command = (
        "scenario new --scene etoile -o s.yaml --scene-altitude 35 --sites sites.csv "
        "--sites-where Phase=live --column ignore=Yaw --column ignore=Pitch "
        "--site-default height=90 --site-default azimuth=0,90 --incumbents links.csv "
        "--incumbents-where Owner=us --incumbents-band 6900,7100 --incumbent-column ignore=TILT "
        "--incumbent-default noise_figure=6 --incumbent-default limit=-6"
    )
    fiveshades(*command.split(), cwd=tmp_path)
    made = load_scenario(tmp_path / "s.yaml")
    (site,) = made.operators[0].sites
    assert site.position_m[2] == pytest.approx(90, abs=1)
    assert [sector.azimuth_deg for sector in site.sectors] == [0, 90]
    (link,) = made.incumbents
    assert (link.position_m, link.noise_figure_db, link.limit_db) == ((9000, 0, 120), 6, -6)
