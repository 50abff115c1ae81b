import pytest

from fiveshades.model._errors import InputError
from fiveshades.scenario._files import builtin_names, dump_scenario, fingerprint, load_scenario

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


@pytest.mark.parametrize("name", builtin_names())
def test_a_scenario_survives_writing_and_reading(name, tmp_path):
    scenario = load_scenario(name)
    (tmp_path / "s.yaml").write_text(dump_scenario(scenario))
    assert load_scenario(tmp_path / "s.yaml") == scenario
    assert fingerprint(load_scenario(tmp_path / "s.yaml")) == fingerprint(scenario)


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
        (TEXT, "", "is not a scenario"),
    ],
)
def test_a_mistake_gets_its_line_and_its_mend(old, new, message, tmp_path):
    (tmp_path / "s.yaml").write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(InputError) as caught:
        load_scenario(tmp_path / "s.yaml")
    assert message in str(caught.value)
