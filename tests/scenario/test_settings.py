"""Changing one setting, and how errors and titles show users' text."""

import pytest

from fiveshades.basics import InputError
from fiveshades.cli.options import chosen_scenario
from fiveshades.cli.output import print_table, say
from fiveshades.scenario import checked, load_scenario, title_of, with_settings

SMALL = load_scenario("paris-small")


def test_a_setting_within_a_list_is_changed():
    changes = [
        "operators.B.name=B.sites",
        "operators.B.sites.0.sectors.1.tilt_deg=3",
        "operators[2].sites[0].position_m.2=40",
        "scene.materials.marble=brick",
    ]
    changed = chosen_scenario("paris-small", changes)
    assert [sector.tilt_deg for sector in changed.operators[1].sites[0].sectors] == [10, 3]
    assert changed.operators[2].sites[0].position_m == (26, -73, 40)
    assert changed.scene.materials == {"marble": "brick"}
    assert with_settings(changed, {"operators.B.sites.array_rows": 2}).operators[1].array_rows == 2


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("operators.B.sites.0.array_rows", "Did you mean operators.NAME.array_rows or radio.array"),
        ("operators.B.tilt_deg", r"Did you mean operators.NAME.sites.0.sectors.0.tilt_deg\?"),
        ("operators.B.sites.1.position_m", "no entry of sites, which has 1"),
        ("operators.B.band_share.x", "band_share has no parts"),
        ("operators.B", "names no key"),
        ("operators.D.array_rows", "names no operator.*one of A, B, C"),
    ],
)
def test_a_setting_that_does_not_exist_names_the_part_that_is_wrong(name, cause):
    with pytest.raises(InputError, match=cause):
        with_settings(SMALL, {name: 4})


@pytest.mark.parametrize(
    ("change", "start"),
    [
        ({"operators": SMALL.model_dump()["operators"] * 3}, "operators has 9 entries, and 8 is"),
        ({"name": "x" * 5000}, "name has 5,000 characters, and 100 is"),
        ({"radio": [SMALL.model_dump()] * 9}, "radio is a list of 9."),
        ({"name": SMALL.model_dump()["radio"]}, "name is a mapping of"),
        ({"\x1b[2J" * 999: 1}, r"unknown key \x1b[2J"),
    ],
)
def test_an_error_about_a_big_value_is_short(change, start):
    with pytest.raises(InputError) as caught:
        checked(SMALL.model_dump() | change)
    assert str(caught.value).startswith(start)
    assert len(str(caught.value)) < 400


def test_control_codes_in_a_name_are_kept_but_never_printed(capsys):
    odd = checked(SMALL.model_dump() | {"name": "Zürich\n\x1b[31m\u202e"})
    assert odd.name == "Zürich\n\x1b[31m\u202e"
    assert title_of(odd) == r"Zürich\n\x1b[31m\u202e"
    say(odd.name)
    print_table([odd.name], [[odd.name]])
    assert capsys.readouterr().out.count(r"\x1b[31m\u202e") == 3


def test_none_turns_off_leakage_and_reported_precoders():
    off = {"radio.aclr_db": None, "radio.acs_db": None, "reports.weak_sounding_db": None}
    scenario = with_settings(load_scenario("paris-nr"), off | {"radio.tdd_pattern": None})
    assert (scenario.radio.aclr_db, scenario.radio.acs_db) == (None, None)
    assert (scenario.reports.weak_sounding_db, scenario.radio.tdd_pattern) == (None, "DDDSU")
