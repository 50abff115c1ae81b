"""The JSON Schema of scenario files, from which the manual's reference is made."""

from pathlib import Path

from fiveshades.scenario import Scenario
from processes import fiveshades


def test_the_published_schema_is_current():
    assert (
        fiveshades("scenario", "schema").stdout
        == (Path(__file__).parents[2] / "docs/scenario.schema.json").read_text()
    )


UNIT_WORDS = {
    "_dbm_per_hz": "dBm/Hz",
    "_bps_per_hz": "bit/s/Hz",
    "_db_per_k": "dB/K",
    "_s_per_m": "S/m",
    "_m": "metres",
    "_s": "seconds",
    "_k": "kelvin",
    "_hz": "Hz",
    "_deg": "degrees",
    "_db": "dB",
    "_dbi": "dBi",
    "_dbm": "dBm",
    "_mw": "mW",
    "_kmh": "km/h",
    "_mbps": "Mbit/s",
    "_bytes": "bytes",
}


def test_every_setting_is_described_with_its_unit():
    schema = Scenario.model_json_schema()
    for section in (schema, *schema["$defs"].values()):
        for key, details in section["properties"].items():
            description = " ".join(details["description"].split())
            assert description.endswith("."), key
            units = [unit for suffix, unit in UNIT_WORDS.items() if key.endswith(suffix)]
            assert not units or f"in {units[0]}" in description, key
