"""A study in simulated time with a method other than the paper's, and the load sweep alone."""

import json

import pytest

from fiveshades.model.sharing import make_options
from fiveshades.study.sweep import TimelineGrid, TimelinePlan
from helpers import small_scenario
from processes import contents, fiveshades

FAIR = make_options({"objective": "proportional-fair", "robust": True})
LOADS_ONLY = ["study", "--timeline", "--loads-only", "--scenario", "paris-small", "--drops", 1]
LOADS_ONLY += ["--shade", "S3", "--load", 60, "--delay", 0, "--duration", 0.05]


def cells_of(plan):
    return [cell for setting in plan.sweep() for cell in plan.cells(setting)]


def test_every_shade_and_both_split_bands_get_the_method():
    plan = TimelinePlan(small_scenario(), TimelineGrid(drops=1, method=FAIR, protect=True))
    policies = [course.policy for task in plan.tasks(cells_of(plan)) for course in task.courses()]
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
