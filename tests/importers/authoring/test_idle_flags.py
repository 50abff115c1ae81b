"""`fiveshades scenario new` acts on each flag, refuses it, or warns that it has no effect."""

import json
import re
from dataclasses import fields

import pytest

from fiveshades.cli.new_flags import NewFlags
from fiveshades.cli.new_idle_flags import IDLE_FLAGS
from processes import fiveshades

# Some of these values are the flags' defaults, which count as typed too.
BUILDINGS = (
    "--default-height=15 --buildings-crs=EPSG:2154 --buildings-layer=a --height-property=h "
    "--base-property=none --keep-untagged"
)
SITES = (
    "--sites-layer=a --column=lat=Y --crs=EPSG:2154 --swap-axes --operator-pattern=a "
    "--tilt-positive=up"
)
INCUMBENTS = (
    "--incumbents-layer=a --incumbent-column=gain=G --incumbents-crs=EPSG:2154 "
    "--incumbents-within=100"
)
TABLES = "--encoding=cp1250 --max-height=400"
SCENE = "--origin=0,0 --area=0,1,0,1 --material=brick --sites-per-operator=3 --min-height=25"
ALL = f"{BUILDINGS} {SITES} {INCUMBENTS} {TABLES} {SCENE} --keep-going"


@pytest.mark.parametrize(
    ("active", "idle", "reason"),
    [
        ("--channels=c.npz", f"{ALL} --operator=A --operators=2 --seed=0", "with --channels"),
        (f"--scene=etoile {SCENE} --operators=2 --seed=1", BUILDINGS, "without --buildings"),
        (f"--scene=etoile --incumbents=i {INCUMBENTS} {TABLES}", SITES, "without --sites"),
        (f"--scene=etoile --sites=s {SITES} {TABLES}", INCUMBENTS, "without --incumbents"),
        (f"--buildings=b {BUILDINGS} --keep-going", TABLES, "without --sites or --incumbents"),
        ("--scene=etoile", "--keep-going", "without --buildings, --sites or --incumbents"),
        (f"--buildings=b --sites=s --incumbents=i {ALL} --operators=2", "--seed=0", "with --sites"),
        ("--scene=etoile --sites=s --operator=A", "--operators=2", "with --operator"),
    ],
)
def test_only_the_idle_flags_get_a_warning(tmp_path, active, idle, reason):
    (tmp_path / "s.yaml").touch()  # which stops the command before it reads any input
    flags = f"{active} {idle}".split()
    done = fiveshades("scenario", "new", *flags, "-o", "s.yaml", cwd=tmp_path, status=2)
    warned = re.findall(r"^Warning: (\S+) has no effect (.*?):", done.stderr, re.MULTILINE)
    assert sorted(warned) == sorted((flag.partition("=")[0], reason) for flag in idle.split())


def test_idle_flags_leave_the_scenario_as_it_is(tmp_path):
    ring = [[0, 0], [0.002, 0], [0.002, 0.002], [0, 0.002], [0, 0]]
    building = {"geometry": {"type": "Polygon", "coordinates": [ring]}, "properties": {}}
    (tmp_path / "b.json").write_text(json.dumps({"features": [building]}))
    command = ["scenario", "new", "--buildings", "b.json", "-o", "s.yaml", "--force"]
    assert "no effect" not in fiveshades(*command, cwd=tmp_path).stderr
    written = (tmp_path / "s.yaml").read_text()
    idle = f"{SITES} {INCUMBENTS} {TABLES}".split()
    assert fiveshades(*command, *idle, cwd=tmp_path).stderr.count("no effect") == len(idle)
    assert (tmp_path / "s.yaml").read_text() == written


def test_no_flag_is_left_out_of_the_table():
    always_active = {"output", "scene", "buildings", "channels", "changes", "force"}
    refused_if_idle = {
        "scene_crs",
        "scene_altitude",
        "sites",
        "site_default",
        "sites_where",
        "incumbents",
        "incumbent_default",
        "incumbents_where",
        "incumbents_band",
    }
    in_table = {name for idle in IDLE_FLAGS for name in idle.names}
    assert in_table == {field.name for field in fields(NewFlags)} - always_active - refused_if_idle
