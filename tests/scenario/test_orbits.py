"""A satellite's elements in each format, and which pass they give."""

import json

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from fiveshades.assembly import registered_positions_m
from fiveshades.basics import InputError
from fiveshades.oracle.incumbents.pools import settings_of
from fiveshades.scenario import Incumbent, elements_of, plugin_digests
from incumbent_scenarios import PARIS


def two_lines(number, orbit):
    lines = [
        f"1 {number}U 26007C   26032.25000000  .00000000  00000-0  21000-3 0  999",
        f"2 {number} {orbit}    1",
    ]
    checksums = (sum(int(c) if c.isdigit() else c == "-" for c in line) % 10 for line in lines)
    return "".join(f"{line}{checksum}\n" for line, checksum in zip(lines, checksums, strict=True))


LOW = two_lines("J0042", " 70.0000  15.0000 0012000  30.0000 100.0000 14.50000000")
OMM = {
    "OBJECT_NAME": "TERN 4",
    "NORAD_CAT_ID": 180042,
    "EPOCH": "2026-02-01T06:00:00",
    "MEAN_MOTION": 14.5,
    "ECCENTRICITY": 0.0012,
    "INCLINATION": 70,
    "RA_OF_ASC_NODE": 15,
    "ARG_OF_PERICENTER": 30,
    "MEAN_ANOMALY": 100,
    "BSTAR": 0.00021,
}
OTHER = OMM | {"OBJECT_NAME": "TERN 5", "NORAD_CAT_ID": 800_000_001, "MEAN_ANOMALY": 200}


def as_csv(*messages, separator=","):
    rows = [messages[0].keys(), *(message.values() for message in messages)]
    return "".join(separator.join(f'"{cell}"' for cell in row) + "\r\n" for row in rows)


def as_xml(*messages):
    fields = ("".join(f"<{k}>{v}</{k}>" for k, v in message.items()) for message in messages)
    body = "".join(f"<omm><body><segment><data>{f}</data></segment></body></omm>" for f in fields)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm xmlns="urn:ccsds">{body}</ndm>'


def as_keys_and_values(*messages):
    lines = (f"{k} = {v}\n" for m in messages for k, v in ({"CCSDS_OMM_VERS": 2} | m).items())
    return "".join(lines).replace("14.5", "14.5 [rev/day]").replace("02-01T", "032T")


def satellite(elements, **more):
    return Incumbent(name="up", kind="satellite", g_over_t_db_per_k=0, tle=elements + "\n", **more)


@pytest.mark.parametrize(
    "text",
    [
        as_csv(OTHER, OMM | {"NORAD_CAT_ID": 180042.0, "EPOCH": "2026/02/01 06:00:00"}),
        "Downloaded today\n\n" + as_csv(OMM, OTHER, separator=";").replace(".", ",").lower(),
        as_csv(dict(zip(("TLE_LINE1", "TLE_LINE2"), LOW.splitlines(), strict=True))),
        json.dumps([OTHER, OMM | {"DECAY_DATE": None, "TLE_LINE1": LOW.splitlines()[0]}]),
        as_xml(OTHER, OMM),
        as_keys_and_values(OTHER, OMM),
    ],
    ids=["CSV", "a spreadsheet's CSV", "CSV of lines", "JSON", "XML", "KVN"],
)
def test_an_omm_gives_the_pass_of_the_same_two_lines(text):
    track_m = registered_positions_m(PARIS, satellite(text, satellite="180042"))
    assert track_m == pytest.approx(registered_positions_m(PARIS, satellite(LOW)), abs=1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_of_elements_is_read_in_any_usual_encoding(encoding, tmp_path):
    path = tmp_path / "elements.txt"
    path.write_text(f"PLÉIADES\n{LOW}", encoding, newline="\r\n")
    incumbent = Incumbent(name="up", kind="satellite", g_over_t_db_per_k=0, tle=str(path))
    elements = elements_of(incumbent)
    assert elements.name == "PLÉIADES"
    assert elements.orbit() == LOW.splitlines()


@pytest.mark.parametrize("wanted", ["180042", "J0042", "j0042", "tern  4"])
def test_a_satellite_is_found_by_either_spelling_of_its_number(wanted):
    lines = f"0 TERN 4\n{LOW}{PARIS.incumbents[3].tle}"
    for text in (lines, as_csv(OTHER, OMM)):
        assert elements_of(satellite(text, satellite=wanted)).name == "TERN 4"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (as_csv(OMM | {"EPOCH": "2/1/2026 6:00"}), "EPOCH .* spreadsheet"),
        (as_csv(OMM | {"EPOCH": "2026-02-01 06:00"}), "with its seconds"),
        (as_csv(OMM | {"MEAN_MOTION": ""}), "has no MEAN_MOTION"),
        (as_csv(OMM | {"ECCENTRICITY": "nan"}), "ECCENTRICITY .* from 0 to"),
        (as_csv(OMM | {"MEAN_ELEMENT_THEORY": "DSST"}), "MEAN_ELEMENT_THEORY is SGP4"),
        (as_csv(OMM | {"REF_FRAME": "EME2000"}), "REF_FRAME is TEME"),
        (as_csv(OMM).replace('"14.5"', "14,5"), "more cells than the header"),
        (json.dumps([OMM])[:-9], "damaged"),
        (as_xml(OMM)[:-9], "damaged"),
        (LOW.replace("-3 0  999", "-3 4  995"), "SGP4-XP"),
    ],
    ids=lambda text: text[-20:],
)
def test_elements_that_would_give_a_wrong_orbit_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        elements_of(satellite(text))


def test_an_eccentric_orbit_gets_its_first_pass_and_no_stored_paths():
    """Skyfield's own search takes this pass and the next, with the gap between them, for one."""
    lines = two_lines("00777", " 63.4000 150.0000 7300000 285.0000  10.0000 02.00600000")
    incumbent = satellite(lines)
    timescale = load.timescale(builtin=True)
    track_m = registered_positions_m(PARIS, incumbent)
    found_deg = np.degrees(np.arcsin(track_m[:, 2] / np.linalg.norm(track_m, axis=1)))

    orbit = EarthSatellite(*lines.splitlines(), ts=timescale)
    days = np.arange(0, 0.6, 1 / 1440)
    seen = (orbit - wgs84.latlon(*PARIS.scene.origin_deg)).at(orbit.epoch + days)
    elevation_deg = seen.altaz()[0].degrees
    changes = np.diff((elevation_deg >= 10).astype(int))
    first = np.flatnonzero(changes == 1)[0]
    last = first + np.flatnonzero(changes[first:] == -1)[0]
    moments = first + 0.5 + (last - first) * (np.arange(32) + 0.5) / 32
    assert found_deg.min() >= 10
    assert found_deg == pytest.approx(np.interp(moments / 1440, days, elevation_deg), abs=1)

    assert "pass_s" in settings_of(PARIS, incumbent)["incumbent"]
    assert "incumbents.up.pass" in plugin_digests(
        PARIS.model_copy(update={"incumbents": (incumbent,)})
    )


def test_a_pass_that_was_right_keeps_its_stored_paths():
    assert "pass_s" not in settings_of(PARIS, PARIS.incumbents[3])["incumbent"]
    assert plugin_digests(PARIS) == {}
