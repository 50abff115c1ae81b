import subprocess
from pathlib import Path

import pytest
import yaml

from fiveshades.scenario import dump_scenario
from helpers import small_scenario
from processes import COMMAND, contents, fiveshades

ROOT = Path(__file__).parents[2]


def assert_valid(path):
    check = [Path(COMMAND).with_name("check-jsonschema"), "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, path], check=True)


def test_the_committed_file_is_the_generated_one():
    assert fiveshades("compose", cwd=ROOT).stdout == (ROOT / "compose.yaml").read_text()
    assert_valid(ROOT / "compose.yaml")


@pytest.mark.parametrize(("group", "containers"), [("bs", 27), ("site", 9), ("operator", 3)])
def test_operators_get_only_their_own_network_and_keys(group, containers):
    services = yaml.safe_load(fiveshades("compose", "--group", group, cwd=ROOT).stdout)["services"]
    assert sum(name.startswith("precoder") for name in services) == containers
    keys = []
    for name, service in services.items():
        if name.startswith(("ric", "precoder")):
            assert service["networks"] == [f"operator-{name.split('-')[1]}"]
            keys += service["volumes"]
            assert all(
                v.startswith(name.replace("precoders", "precoder")) for v in service["volumes"]
            )
    assert len(set(keys)) == len(keys) == 30
    assert [name for name, s in services.items() if "storage" in s.get("networks", [])] == [
        "redis",
        "broker",
    ]


def test_a_users_file_is_mounted_and_its_name_stays_text(tmp_path):
    path = tmp_path / 'my $HOME: "city".yaml'
    path.write_text(dump_scenario(small_scenario(scene__source="scene/city.xml")))
    fiveshades("compose", "--scenario", path, "--source", ROOT, "-o", tmp_path / "compose.yaml")
    assert_valid(tmp_path / "compose.yaml")
    oracle = yaml.safe_load((tmp_path / "compose.yaml").read_text())["services"]["oracle"]
    binds = {v["source"]: v["target"] for v in oracle["volumes"] if isinstance(v, dict)}
    assert binds == {
        './my $$HOME: "city".yaml': oracle["environment"]["FIVESHADES_SCENARIO"],
        "./scene": str(tmp_path / "scene"),
    }
    assert "--source" in fiveshades("compose", cwd=tmp_path, status=2).stderr


def test_a_users_file_or_the_scenario_is_replaced_only_with_force(tmp_path):
    scenario, mine = tmp_path / "s.yaml", tmp_path / "compose.yaml"
    scenario.write_text(dump_scenario(small_scenario()))
    mine.write_text("services: {}")
    before, command = contents(tmp_path), ("compose", "--scenario", scenario, "--source", ROOT)
    for output in (mine, scenario):
        assert "--force" in fiveshades(*command, "-o", output, status=2).stderr
    assert contents(tmp_path) == before
    fiveshades(*command, "-o", mine, "--force")
    fiveshades(*command, "-o", mine, "--group", "site")
    assert "precoders-a-1:" in mine.read_text()
