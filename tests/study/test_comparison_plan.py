"""What a comparison of methods is asked for: its methods, sweeps and options, and bad input."""

import shlex
from pathlib import Path

import numpy as np
import pytest

from fiveshades.basics import InputError
from fiveshades.cli import study as command
from fiveshades.model.sharing import Options, make_options
from fiveshades.study.report.ue_files import keys_with_formulas
from fiveshades.study.sweep import (
    ComparisonGrid,
    ComparisonPlan,
    Estimate,
    Gain,
    SnapshotCell,
    StudyFolder,
    TimelineGrid,
    TimelinePlan,
    read_method,
    read_sweep,
    rerun_of,
    sweep_of,
)
from fiveshades.study.sweep.snapshot_cells import DropSetup
from helpers import small_scenario
from processes import fiveshades

EXAMPLES = Path(__file__).parents[2] / "examples"
SCHEDULER = f"{EXAMPLES}/round_robin.py:schedule"
PRECODER = f"{EXAMPLES}/regularized_zero_forcing.py:precode"
UNANNOTATED = """
def turns(p): return p.serving_bs
def beams(p): return p.covariances
def passed_on(p): return turns(p)
"""


@pytest.fixture
def asked(monkeypatch):
    """A function that returns the experiment of some flags, and runs nothing."""
    experiments = []
    monkeypatch.setattr(command, "_run", lambda experiment, *_: experiments.append(experiment))

    def experiment_of(flags, cwd=None):
        fiveshades("study", "--scenario", "paris-small", *shlex.split(flags), "-o", "x", cwd=cwd)
        return experiments[-1]

    return experiment_of


def titles(entries):
    return [entry.title for entry in entries]


def cell_names(plan):
    entries = (entry for lineup in plan.lineups for entry in lineup.entries)
    return [cell.name for entry in entries for cell in plan.cells_of(entry)]


def test_cells_of_released_studies_keep_their_names():
    options = make_options({"robust": True})
    cell = SnapshotCell(DropSetup(0, 2, "long-term"), "S3", 0.5, "sample:10", options)
    assert cell.name == "seed0_L2_S3_mu0.5_sample10_long-term_+0dB_eb51a9f0469798eaac02"
    plan = TimelinePlan(small_scenario(), TimelineGrid(drops=1, method=options))
    assert plan.cells(plan.setting("S3"))[0].name == "timeline-seed0-S3-0f855ee0e9f2beec7324"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a.b=1, 2", ("1", "2")),
        ("a.b=[-400, 250],[0,[1,2]]", ("[-400, 250]", "[0,[1,2]]")),
        ("a.b={A: S0, B: S1},{}", ("{A: S0, B: S1}", "{}")),
        ("a.b='x,]y',l'a,b=c", ("'x,]y'", "l'a", "b=c")),
    ],
)
def test_only_commas_outside_brackets_and_quotes_part_values(text, values):
    assert read_sweep(text).texts == values


def test_sweeps_multiply_and_reach_the_scenario_and_the_policy(asked):
    plan = asked("--vary sounding.sequences=null,8 --vary xi=0.1,2 --mu 3 --layers 1").plan
    found = []
    for lineup in plan.lineups:
        cell = plan.cells_of(lineup.asked[-1])[0]
        sequences = lineup.asked[-1].scenario.sounding.sequences
        found.append((sequences, cell.policy.mu, cell.policy.xi, cell.setup.layers))
    assert found == [(None, 3, 0.1, 1), (None, 3, 2, 1), (8, 3, 0.1, 1), (8, 3, 2, 1)]
    # Each scenario has S3 with two values of xi, and three split bands that have no xi.
    assert len(set(cell_names(plan))) == 2 * (2 + 3) * plan.grid.drops
    bands = ["paper in S0", "paper in S0, own nulls", "paper in S0, μ 3, own nulls"]
    assert titles(plan.lineups[0].split_bands) == bands


def test_several_values_of_a_flag_are_swept(asked):
    plan = asked("--method paper --layers 1,2 --budget 2kB,1MB").plan
    assert plan.lineups[1].point.labels == {"scheduler.layers": 1, "budget_bytes": 10**6}


def test_a_swept_text_is_no_formula_and_a_negative_number_stays_one(asked):
    plan = asked("--vary inr_cap_db=-10,null --vary scene.credit==1+1,none").plan
    assert keys_with_formulas(plan) == ["scene.credit"]


def test_pythons_values_are_read_as_typed_ones():
    sweeps = (
        sweep_of("scheduler.layers", np.arange(1, 3)),
        sweep_of("ues.x_m", [(-400, np.float64(250))]),
        sweep_of("private_share", [None]),
    )
    assert [sweep.texts for sweep in sweeps] == [("1", "2"), ("[-400, 250.0]",), ("null",)]
    with pytest.raises(InputError, match="give a list"):
        sweep_of("scheduler.layers", 2)


def test_a_plugins_kind_is_told_from_its_source_or_given(tmp_path, monkeypatch):
    (tmp_path / "bare.py").write_text(UNANNOTATED)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = [SCHEDULER, PRECODER, "bare.py:turns", "bare:beams", "precoder=bare.py:passed_on"]
    kinds = [read_method(name).plugin_kind for name in names]
    assert kinds == ["scheduler", "precoder", "scheduler", "precoder", "precoder"]
    with pytest.raises(InputError, match="scheduler= or precoder="):
        read_method("bare.py:passed_on")


def test_an_option_goes_to_the_methods_that_take_it(asked):
    plan = asked(f"--method paper,{PRECODER} --robust --budget 5kB --shade S3").plan
    assert titles(plan.lineups[0].asked) == [
        "paper in S3, robust, budget 5 kB",
        "regularized_zero_forcing.py:precode in S3, budget 5 kB",
    ]
    (warning,) = plan.warnings()
    assert warning.startswith("regularized_zero_forcing.py:precode runs without robust.")


def test_the_pooled_network_brings_the_split_band_of_tuned_under_that_name(asked):
    plan = asked("--method paper,central --robust").plan
    (lineup,) = plan.lineups
    assert titles(lineup.asked) == ["paper in S0, robust", "paper in S3, robust", "central in S3"]
    assert titles(lineup.split_bands)[1:] == ["paper in S0, robust, own nulls", "tuned in S0"]
    assert plan.warnings() == ["central always has robust, so that option changes nothing for it."]


def test_a_scenarios_own_plugin_is_not_called_the_papers(asked):
    plan = asked(f"--vary scheduler.plugin=null,{SCHEDULER}").plan
    names = [{entry.method for entry in lineup.entries} for lineup in plan.lineups]
    assert names == [{"paper"}, {"round_robin.py:schedule"}]


def test_an_edit_beside_a_plugin_renames_only_its_cells(tmp_path):
    (tmp_path / "mine.py").write_text("from weights import schedule")

    def names_with(weights):
        (tmp_path / "weights.py").write_text(weights)
        methods = (read_method("paper"), read_method(f"scheduler={tmp_path}/mine.py:schedule"))
        grid = ComparisonGrid(drops=1, methods=methods)
        return set(cell_names(ComparisonPlan(small_scenario(), grid)))

    before = names_with("a = 1")
    assert (len(before), len(before & names_with("a = 2"))) == (6, 3)


EVERY_OPTION = (
    "--objective max-min-rate --adaptive --inr-cap -3 --budget 9kB --operator-shade A=S1 "
    "--reciprocity --cheater B --robust --own-nulls --protect --scenario paris-incumbents"
)


@pytest.mark.parametrize(
    "flags",
    [
        f"--method paper {EVERY_OPTION}",
        "--method paper --private-share 0.25 --mu 2 --first-seed 7 --shade S1 --states top:9",
        f"--vary scheduler.plugin=null,{SCHEDULER} --vary 'ues.x_m=[-400, 250]' --layers 1,2",
        f"--method {SCHEDULER} --set precoder.plugin={PRECODER}",
    ],
    ids=["options", "grid", "swept file", "scenario's file"],
)
def test_the_stored_command_asks_for_the_same_cells_from_the_copies(flags, asked, tmp_path):
    first = asked(f"--drops 1 {flags}")
    for name, content in first.rerun.copies.items():
        (tmp_path / "inputs" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "inputs" / name).write_bytes(content)
    again = asked(first.rerun.command.removeprefix("fiveshades study"), cwd=tmp_path)
    assert cell_names(again.plan) == cell_names(first.plan)
    labels = [[lineup.point.labels for lineup in each.plan.lineups] for each in (first, again)]
    assert labels[0] == labels[1]
    assert again.rerun == first.rerun
    assert str(EXAMPLES) not in first.rerun.command + first.rerun.copies["scenario.yaml"].decode()
    if EVERY_OPTION in flags:  # so that a new option cannot be forgotten
        assert {*first.plan.options, "method", "private_share"} == set(Options.model_fields)


def test_a_copy_never_takes_the_place_of_a_users_file(tmp_path):
    mine = tmp_path / "inputs/round_robin/round_robin.py"
    mine.parent.mkdir(parents=True)
    mine.write_text(UNANNOTATED)
    source = type("Source", (), {"settings": {}, "provenance": {}})

    def begin(method):
        plan = ComparisonPlan(small_scenario(), ComparisonGrid(methods=(read_method(method),)))
        StudyFolder(tmp_path).write_manifest(plan.scenario, plan.grid, source, rerun_of(plan))

    begin(f"{mine}:turns")  # it lies where its copy would, and must not become ours by that
    with pytest.raises(InputError, match=r"round_robin\.py"):
        begin(SCHEDULER)
    assert mine.read_text() == UNANNOTATED


@pytest.mark.parametrize(
    ("rates", "base", "verdict"),
    [
        ([12, 11, 13], 10, "gain"),
        ([12, 9, 13], 10, "uncertain gain"),
        ([12], 10, "uncertain gain"),
        ([8, 7, 11], 10, "uncertain loss"),
        ([8, 7, 9], 10, "loss"),
        ([10, 10, 10], 10, "no change"),
        ([2, 1, 3], 0, "gain"),
    ],
)
def test_a_gain_is_certain_only_if_its_interval_keeps_clear_of_0(rates, base, verdict):
    gain = Gain(Estimate(np.array(rates, float)), None, Estimate(np.full(len(rates), float(base))))
    assert gain.verdict == verdict
    assert (gain.percent is None) == (base == 0)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--method best", "choose among paper, tuned"),
        ("--method paper,paper", "Two methods are called paper"),
        ("--method nowhere.py:go", "nowhere.py does not exist"),
        ("--method central --shade S0", "A pooled network uses the whole band"),
        (f"--method {PRECODER} --robust", "No method takes robust"),
        ("--method paper --operator-shade Z=S1", "no operator 'Z'"),
        (f"--method {SCHEDULER} --set scheduler.plugin={SCHEDULER}", "would replace"),
        ("--vary scheduler.layers", "write it as"),
        ("--vary scheduler.layers=2,", "write it as"),
        ("--vary scheduler.layer=2,4", "layers"),
        ("--vary scheduler.layers=2,0", "scheduler.layers=0"),
        ("--vary scheduler.layers=2,2", "cannot be told apart"),
        ("--vary operators.0.array_rows=2,4 --vary operators.A.array_rows=2", "told apart"),
        ("--vary layers=2,4", "name a setting such as"),
        ("--vary method=paper,tuned", "give its values to --method"),
        ("--vary private_share=0,2", "from 0 to 1, or bargain"),
        ("--vary mu=1,high", "give a number"),
        ("--vary mu=1 --vary mu=2", "swept twice"),
        ("--vary robust=true,false --robust", "both set and swept"),
        ("--vary scheduler.layers=1,2 --layers 2", "both set and swept"),
        ("--vary scheduler.layers=1,2 --set scheduler.layers=2", "both set and swept"),
        ("--vary precoder.kind=long-term,per-prb --robust", "With precoder.kind = per-prb"),
        ("--method paper --sensitivity", "two studies"),
        ("--method paper --states some", "some"),
        ("--method paper,tuned --load 5", "give one --method"),
        ("--method central --timeline", "does not run in simulated time"),
        ("--vary scheduler.layers=1,2 --timeline", "give --set"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(flags, words, tmp_path):
    arguments = ["--scenario", "paris-small", "--drops", 1, *shlex.split(flags)]
    assert words in fiveshades("study", *arguments, "-o", tmp_path / "study", status=2).stderr
    assert not any(tmp_path.iterdir())


def test_a_plain_study_tries_each_private_share_in_the_shared_shades(asked):
    plan = asked("--private-share 0.25,0.5").plan
    assert [options.private_share for options in plan.variants("S3")] == [0.25, 0.5]
    assert plan.variants("S0") == []


def test_in_simulated_time_tuned_has_one_split_band_and_no_budget(asked):
    plan = asked("--timeline --method tuned --private-share 0.5 --drops 1").plan
    cells = {plan.cells(plan.at_load(curve, 5))[0] for curve in plan.curves}
    policies = [cell.setting.policy for cell in cells]
    found = sorted((p.shade, p.options.method, p.options.private_share) for p in policies)
    assert found == [("S0", "tuned", 0), ("S1", "tuned", 0.5), ("S3", "tuned", 0.5)]
    assert plan.grid.budgets_bytes == ()
