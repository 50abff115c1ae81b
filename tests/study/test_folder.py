"""A study goes on only with cells that today's inputs would give, and says how to get there."""

import json
import shlex
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from fiveshades.basics import InputError
from fiveshades.cli.options import chosen_scenario
from fiveshades.scenario import builtin_names, load_scenario, with_settings
from fiveshades.study.sweep import SnapshotGrid, StudyFolder
from fiveshades.study.sweep.provenance import SCENARIO_FILE, plugin_copies
from helpers import small_scenario
from processes import fiveshades, run_results

SOURCE = SimpleNamespace(settings={}, provenance={})
TINY = "--drops 1 --shade S3 --mu 0.5 --layers 2 --no-top-k --sounding-drops 0 --cores 1"
STUDY = ["study", "--scenario", "paris-small", *TINY.split(), "--states", "sample:10"]
PLUGIN = """
from pathlib import Path
import numpy as np

def precode(problem):
    power = float(Path(__file__).with_name("weights.txt").read_text())
    beams = np.linalg.eigh(problem.covariances)[1][..., -1]
    return beams * np.sqrt(power / len(beams))
"""


def advice(folder, stored, given):
    """The flags that the refusal of `given` names, in a folder with a study of `stored`."""
    StudyFolder(folder).write_manifest(stored, SnapshotGrid(), SOURCE)
    (folder / SCENARIO_FILE).unlink()  # earlier releases wrote none
    before = (folder / "study.json").read_bytes()
    with pytest.raises(InputError, match="another scenario") as refusal:
        StudyFolder(folder).write_manifest(given, SnapshotGrid(), SOURCE)
    assert (folder / "study.json").read_bytes() == before
    return shlex.split(str(refusal.value).rpartition(": ")[2])


@pytest.mark.parametrize(
    "name",
    [n if n == "paris-field" else pytest.param(n, marks=pytest.mark.slow) for n in builtin_names()],
)
def test_a_built_in_scenario_that_changed_is_restored_by_the_flags_named(name, tmp_path):
    today = load_scenario(name)
    earlier = {"sounding.sequences": 95, "sounding.repetitions": 3, "ues.x_m": [-300, 200.5]}
    stored = with_settings(today, earlier | {"operators.0.tx_power_dbm": 33})
    flags = advice(tmp_path, stored, today)
    assert flags[::2] == ["--set"] * 4
    assert chosen_scenario(name, flags[1::2]) == stored
    StudyFolder(tmp_path).write_manifest(chosen_scenario(name, flags[1::2]), SnapshotGrid(), SOURCE)


def test_a_setting_that_was_added_since_is_taken_back(tmp_path):
    flags = advice(tmp_path, small_scenario(), small_scenario(sounding__sequences=8))
    assert flags == ["--set", "sounding.sequences=null"]


def test_a_scenario_that_no_flags_restore_is_given_as_a_file(tmp_path):
    given = small_scenario()
    stored = given.model_copy(update={"operators": given.operators[:2]})
    flag, file = advice(tmp_path / "my study", stored, given)
    assert (flag, load_scenario(file)) == ("--scenario", stored)


def test_cells_of_an_unknown_scenario_are_not_adopted(tmp_path):
    (tmp_path / "cells").mkdir()
    (tmp_path / "cells/a.json.gz").touch()
    with pytest.raises(InputError, match=r"no study\.json"):
        StudyFolder(tmp_path).write_manifest(small_scenario(), SnapshotGrid(), SOURCE)


def test_a_plugins_module_is_copied_without_being_run(tmp_path, monkeypatch):
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs/__init__.py").write_text("raise SystemExit")
    (tmp_path / "theirs/turns.py").write_text("# the source")
    monkeypatch.syspath_prepend(tmp_path)
    scenario = small_scenario(scheduler__plugin="theirs.turns:go", precoder__plugin="missing")
    assert plugin_copies(scenario) == {
        "scheduler": {"name": "theirs.turns:go", "source": "# the source"},
        "precoder": {"name": "missing", "source": None},
    }


@pytest.mark.slow
def test_cells_do_not_outlive_a_plugins_weights_or_damage(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    plugin = f"--set=precoder.plugin={tmp_path / 'mine.py'}:precode"
    folder = tmp_path / "study"

    def study(power):
        (tmp_path / "weights.txt").write_text(str(power))
        return fiveshades(*STUDY, plugin, "-o", folder)

    study(1e-6)
    changed = study(0.9)
    assert "Computed 3 new cells" in changed.stdout
    assert "earlier-cells-1" in changed.stderr
    assert len(list(folder.glob("earlier-cells-1/*"))) == 3
    ues = pd.read_csv(folder / "ues.csv")
    alone = run_results(plugin, "--shade", "S3", "--states", "sample:10")["S3"]
    assert ues.rate_mbps.tolist() == pytest.approx([ue["rate_mbps"] for ue in alone["ues"]])
    assert set(ues.precoder) == {"mine.py:precode"}
    manifest = json.loads((folder / "study.json").read_text())
    assert manifest["plugins"]["precoder"]["source"] == PLUGIN

    damaged = list(folder.glob("cells/*_S0_*"))
    for file in damaged:
        file.write_bytes(file.read_bytes()[:50])
    (folder / "plugin-trial.json").unlink()  # as earlier releases left a folder
    again = study(0.9)
    assert "Computed 2 new cells" in again.stdout
    assert all(Path(file).name in again.stderr for file in damaged)
    for text in (again.stderr, (folder / "report.html").read_text("utf-8")):
        assert text.count("Cells of a plug-in were reused") == 1
        assert text.count("Too few joint states") == text.count("do not cover this bias") == 1
