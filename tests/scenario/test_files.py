"""Writing a scenario, and copying a built-in one."""

import pytest

from fiveshades.basics import InputError
from fiveshades.cli.scenario import copy
from fiveshades.oracle.cache import trace_settings
from fiveshades.scenario import builtin_names, dump_scenario, fingerprint, load_scenario


@pytest.mark.parametrize("name", builtin_names())
def test_a_scenario_survives_writing_and_reading(name, tmp_path):
    scenario = load_scenario(name)
    (tmp_path / "s.yaml").write_text(dump_scenario(scenario))
    assert load_scenario(tmp_path / "s.yaml") == scenario
    assert fingerprint(load_scenario(tmp_path / "s.yaml")) == fingerprint(scenario)


@pytest.mark.parametrize("name", builtin_names())
def test_a_copy_is_the_same_scenario_with_the_same_paths(name, tmp_path):
    copy(name, tmp_path / "mine.yaml")
    mine, builtin = load_scenario(tmp_path / "mine.yaml"), load_scenario(name)
    assert mine == builtin
    assert trace_settings(mine) == trace_settings(builtin)
    assert (tmp_path / "mine.yaml").read_text().startswith("# ")


def test_an_edited_copy_is_replaced_only_by_force(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy("munich")
    (path := tmp_path / "munich.yaml").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        copy("munich")
    assert path.read_text() == "mine"
    copy("munich", force=True)
    assert load_scenario(path).name == "munich"
    with pytest.raises(InputError, match=r"called rome\. Choose from: munich"):
        copy("rome")
    for misleading in ("paris", "mine.npz"):
        with pytest.raises(InputError, match=r"end it in \.yaml"):
            copy("paris", path.relative_to(tmp_path).with_name(misleading))
