"""A study in simulated time with a method other than the paper's, and the load sweep alone."""

import json

import numpy as np
import pandas as pd
import pytest

from fiveshades.model.sharing import make_options
from fiveshades.study.sweep import TimelineGrid, TimelinePlan
from helpers import small_scenario
from processes import contents, fiveshades
from timelines import simulated

FAIR = make_options({"objective": "proportional-fair", "robust": True})
LOADS_ONLY = ["study", "--timeline", "--loads-only", "--scenario", "paris-small", "--drops", 1]
LOADS_ONLY += ["--shade", "S3", "--load", 60, "--delay", 0, "--duration", 0.05]

PLUGIN = """
from pathlib import Path
import numpy as np

def precode(problem):
    power = float(Path(__file__).with_name("weights.txt").read_text())
    beams = np.linalg.eigh(problem.covariances)[1][..., -1]
    return beams * np.sqrt(power / len(beams))
"""


def cells_of(plan):
    return [cell for setting in plan.sweep() for cell in plan.cells(setting)]


def test_every_shade_and_both_split_bands_get_the_method():
    plan = TimelinePlan(small_scenario(), TimelineGrid(drops=1, method=FAIR, protect=True))
    policies = [run.policy for task in plan.tasks(cells_of(plan)) for run in task.runs()]
    methods = {(p.options.objective, p.options.adaptive, p.options.robust) for p in policies}
    assert methods == {("proportional-fair", True, True)}
    assert {p.options.own_nulls for p in policies if p.shade == "S0"} == {False, True}
    assert {p.options.protect for p in policies} == {False, True}


def test_no_two_methods_share_a_cell():
    methods = [{}, {"robust": True}, {"adaptive": True}, {"objective": "max-min-rate"}, FAIR]
    grids = [TimelineGrid(drops=1, method=make_options(method)) for method in methods]
    names = [{cell.name for cell in cells_of(TimelinePlan(small_scenario(), g))} for g in grids]
    assert len(set.union(*names)) == len(methods) * len(names[0])


def test_the_load_sweep_alone_has_cells_of_the_whole_study():
    whole = TimelinePlan(small_scenario(), TimelineGrid(drops=1))
    alone = TimelinePlan(small_scenario(), TimelineGrid(drops=1, loads_only=True))
    assert len(cells_of(alone)) == 5 * 6  # loads, and shades with S0's own nulls
    assert set(cells_of(alone)) < set(cells_of(whole))


def test_a_folder_is_not_resumed_with_another_method(tmp_path):
    assert "Computed 3 new cells" in fiveshades(*LOADS_ONLY, "-o", tmp_path).stdout
    manifest = json.loads((tmp_path / "study.json").read_text())
    assert "method" not in manifest["grid"]
    manifest["grid"]["method"] = FAIR.model_dump()
    (tmp_path / "study.json").write_text(json.dumps(manifest))
    before = contents(tmp_path)
    refusal = " ".join(fiveshades(*LOADS_ONLY, "-o", tmp_path, status=2).stderr.split())
    assert "method is proportional-fair, robust, and this one's is the paper's" in refusal
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("--loads-only", "go with --timeline"),
        ("--timeline --loads-only --budget 4kB", "leave out --period and --budget"),
        ("--timeline --objective proportional-fair,max-min-rate", "give one --objective"),
        ("--timeline --objective fastest", "objective cannot be 'fastest'"),
        ("--timeline --reciprocity", "leave out the other sweeps"),
    ],
)
def test_a_refusal_comes_before_any_file(tmp_path, arguments, reason):
    done = fiveshades("study", "-o", tmp_path / "s", *arguments.split(), status=2)
    assert reason in " ".join(done.stderr.split())
    assert not (tmp_path / "s").exists()


@pytest.mark.slow
def test_every_curve_is_what_simulate_gives_with_the_method(tmp_path):
    command = [*LOADS_ONLY, "--objective", "proportional-fair", "--robust", "-o", tmp_path]
    command += ["--set", "ues.speed_kmh=30", "--duration", 0.2]
    assert "(method: proportional-fair, robust)" in fiveshades(*command).stdout
    rows = pd.read_csv(tmp_path / "timeline.csv")
    assert set(rows.options) == {"proportional-fair, robust"}

    def served_mbps(shade, options):
        result = simulated(shade, 0.2, options=options, traffic__load_mbps=60, ues__speed_kmh=30)
        return [operator.served_mbps for operator in result.operators]

    curves = {"S0": ("S0", False), "S0 own nulls": ("S0", True), "S3": ("S3", False)}
    for name, (shade, own_nulls) in curves.items():
        studied = list(rows[rows.shade == name].served_mbps)
        baseline = {"own_nulls": own_nulls}
        assert studied == pytest.approx(served_mbps(shade, dict(FAIR) | baseline), rel=1e-12)
        assert not np.allclose(studied, served_mbps(shade, baseline))

    finished = contents(tmp_path)
    assert b"The method is proportional-fair, robust" in finished["report.html"]
    assert b"5th percentile, by each UE's load (method: prop" in finished["timeline.md"]
    assert "Computed 0 new cells" in fiveshades(*command).stdout
    without_robust = [word for word in command if word != "--robust"]
    assert "holds a study whose method" in fiveshades(*without_robust, status=2).stderr
    assert contents(tmp_path) == finished


@pytest.mark.slow
def test_timelines_do_not_outlive_a_plugins_weights(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    plugin = f"--set=precoder.plugin={tmp_path / 'mine.py'}:precode"

    def study(power):
        (tmp_path / "weights.txt").write_text(str(power))
        return fiveshades(*LOADS_ONLY, plugin, "-o", tmp_path / "study")

    assert "Computed 3 new cells" in study(1e-6).stdout
    assert "Computed 0 new cells" in study(1e-6).stdout
    changed = study(0.9)
    assert "Computed 3 new cells" in changed.stdout
    assert "earlier-cells-1" in changed.stderr
