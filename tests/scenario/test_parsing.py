"""How a scenario's YAML is read, and what a mistake in it is answered with."""

import pytest

from fiveshades.basics import InputError
from fiveshades.cli.options import read_changes
from fiveshades.scenario import (
    load_scenario,
    read_setting,
)

TEXT = """\
version: 1
name: Zürich
scene: {source: etoile}
ues: {x_m: [0, 9], y_m: [0, 9]}
radio:
  carrier_hz: 3.5e9
operators:
  - name: A
    sites:
      - position_m: [1, 2, 30]
"""

BOMB = "[&a0 [1, 1], " + ", ".join(f"&a{n + 1} [*a{n}, *a{n}, *a{n}]" for n in range(25)) + "]"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it(encoding, tmp_path):
    (tmp_path / "s.yaml").write_text(TEXT, encoding, newline="\r\n")
    scenario = load_scenario(tmp_path / "s.yaml")
    assert (scenario.name, scenario.radio.carrier_hz) == ("Zürich", 3.5e9)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "carrier_hz",
            "carier_hz",
            "line 6: unknown key radio.carier_hz. Did you mean carrier_hz?",
        ),
        ("3.5e9", "3.5", "line 6: radio.carrier_hz is 3.5. Input should be greater"),
        ("3.5e9", ".nan", "line 6: radio.carrier_hz is nan"),
        ("position_m", "position", "Did you mean position_m?"),
        ("[1, 2, 30]", "[1, 2]", "line 10: operators[0].sites[0].position_m[2] is missing"),
        ("x_m: [0, 9]", "x_m: [9, 0]", "line 4: ues: x_m must be [low, high]"),
        ("version: 1", "version: 2", "upgrade fiveshades"),
        ("version: 1", "", "version is missing"),
        ("radio:", "name: again\nradio:", "line 5: name is given twice"),
        ("  carrier", "\tcarrier", "line 6: not valid YAML"),
        (
            "version: 1",
            'version: "1"',
            "line 1: version is '1': write `version: 1`, with no quotes",
        ),
        ("3.5e9", "3,5 GHz", "is '3,5 GHz'. Write a number there"),
        ("30]\n", "30]\n---\n", "line 11: `---` starts a second document"),
        ("Zürich", "[" * 3000, "line 2: values nest more than 32 deep"),
        ("Zürich", "&a [*a]", "holds itself"),
        ("Zürich", BOMB, "line 2: with its aliases spelt out it has over 500,000 values"),
        ("name: A", 'name: "A\\nB"', "operators[0].name: write it on one line"),
        ("etoile", "etoile, material: {permitivity: 3}", "Did you mean permittivity?"),
        (TEXT, "", "is not a scenario"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_gets_its_line_and_its_mend(old, new, message, tmp_path):
    (tmp_path / "s.yaml").write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(InputError) as caught:
        load_scenario(tmp_path / "s.yaml")
    assert message in str(caught.value)


def test_it_is_yaml_1_2(tmp_path):
    sectors = "30]\n        sectors: [&s {azimuth_deg: 070}, {<<: *s, tilt_deg: 1e1}]"
    text = TEXT.replace("30]", sectors).replace("name: A", "name: NO")
    (tmp_path / "s.yaml").write_text(f"{text}tracing: {{diffraction: no}}\n", "utf-8")
    scenario = load_scenario(tmp_path / "s.yaml")
    (operator,) = scenario.operators
    assert [sector.azimuth_deg for sector in operator.sites[0].sectors] == [70, 70]
    assert (operator.name, scenario.tracing.diffraction) == ("NO", False)


@pytest.mark.parametrize("name", ["2030", "1.10", "08", "1e3", "2030-13-45", "true"])
def test_a_name_is_the_text_that_was_typed(name, tmp_path):
    (tmp_path / "s.yaml").write_text(TEXT.replace("Zürich", name))
    assert load_scenario(tmp_path / "s.yaml").name == name
    assert read_changes([f"scene.credit={name}"]) == {"scene.credit": name}


@pytest.mark.parametrize("name", ["scheduler.plugin", "precoder.plugin", "traffic.arrivals"])
def test_null_takes_back_an_optional_text_unless_it_is_quoted(name):
    assert read_setting(name, "null") is None
    assert read_setting(name, "'null'") == "null"
