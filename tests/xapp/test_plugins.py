"""Scheduler and precoder plug-ins: what they are given, and how their faults are reported."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fiveshades import study
from fiveshades.scenario import dump_scenario
from fiveshades.xapp.host import close_plugins
from fiveshades.xapp.host.sandbox import run_plugin
from helpers import small_scenario
from incumbent_scenarios import job, simulation_of
from nr_radios import nr_scenario
from processes import COMMAND, Up, assert_same_result, fiveshades, run_results

EXAMPLES = Path(__file__).parents[2] / "examples"
SCHEDULER = f"scheduler.plugin={EXAMPLES}/round_robin.py:schedule"
PRECODER = f"precoder.plugin={EXAMPLES}/regularized_zero_forcing.py:precode"
PAPER = """
import numpy as np, scipy.linalg

def plugin(p):
    ues, antennas, _ = p.covariances.shape
    victims = p.mu * p.own_victims + p.xi * p.foreign_victims
    victims += p.noise_w * ues / p.power_w * np.eye(antennas)
    victims += p.mu * p.covariances.sum(0)
    beams = [scipy.linalg.eigh(r, victims - p.mu * r)[1][:, -1] for r in p.covariances]
    print("what a plug-in prints does not disturb anything")
    return [w / np.linalg.norm(w) / ues**0.5 for w in beams]
"""
MOODY = """
import ctypes, time, numpy as np

def plugin(p):
    if p.mu == 1.5: raise ValueError("not today")
    if p.mu == 2.5: time.sleep(1e6)
    if p.mu == 3.5: ctypes.string_at(0)
    return np.full(p.covariances.shape[:2], 1 if p.mu == 4.5 else 0.01)
"""
SLOW_DRIVER = """
import sys, time

if "fiveshades_plugin" in sys.modules:  # in the child, where a busy machine makes imports slow
    time.sleep(1.2)

def drive(plugin, value):
    answer = plugin(value)
    time.sleep(1.2)
    yield answer
"""


def run_with(kind, code, folder, scenario="paris-small", **arguments):
    """Return the results of a run with the function `plugin` of some source code."""
    (folder / "mine.py").write_text(code)
    settings = {f"{kind}.plugin": f"{folder}/mine.py:plugin", f"{kind}.plugin_timeout_s": 2}
    return study.run(scenario, settings=settings, **arguments)


def test_the_papers_precoder_as_a_plugin_equals_the_built_in_one(tmp_path):
    for shade, result in run_with("precoder", PAPER, tmp_path, states="sample:20").items():
        expected = [ue["rate_mbps"] for ue in run_results("--states", "sample:20")[shade]["ues"]]
        assert [ue.rate_mbps for ue in result.ues] == pytest.approx(expected, rel=1e-3, abs=1e-6)


@pytest.mark.slow
def test_a_plugin_gets_its_own_victims_and_mu_on_a_split_band_with_own_nulls(tmp_path):
    policy = {"shades": ["S0"], "mu": 0.3, "options": {"own_nulls": True}, "states": "all"}
    results = [
        run_with("precoder", PAPER, tmp_path, **policy),
        study.run("paris-small", **policy),
        study.run("paris-small", shades=["S0"], states="all"),
    ]
    theirs, ours, without = ([ue.rate_mbps for ue in result["S0"].ues] for result in results)
    assert theirs == pytest.approx(ours, rel=1e-3, abs=1e-6)
    assert theirs != pytest.approx(without, rel=0.01)


@pytest.mark.slow
def test_the_examples_give_the_same_in_run_study_and_the_testbed(tmp_path):
    flags = ("--set", SCHEDULER, "--set", PRECODER)
    expected = run_results(*flags, "--shade", "S4")["S4"]
    assert [ue["scheduled_share"] for ue in expected["ues"]] == pytest.approx([2 / 3] * 18)
    with Up(tmp_path / "state", *flags) as up:
        assert_same_result(up.result(up.wait_ready().put_shade("S4")), expected)
    grid = ("--drops", 1, "--shade", "S4", "--mu", 1, "--layers", 2, "--no-top-k", "--cores", 1)
    fiveshades(
        "study",
        "--scenario",
        "paris-small",
        *flags,
        *grid,
        "-o",
        tmp_path / "study",
        command=COMMAND,
    )
    rates = pd.read_parquet(tmp_path / "study/ues.parquet").rate_mbps
    assert rates.tolist() == [ue["rate_mbps"] for ue in expected["ues"]]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["solo", "their_package:alone"])
def test_a_plugin_is_found_by_entry_point_or_import_path(name, tmp_path):
    (tmp_path / "their_package.py").write_text(
        "import numpy as np\ndef alone(p):\n    return [p.snr_db == p.snr_db.max()], [1]\n"
    )
    (tmp_path / "their-1.dist-info").mkdir()
    (tmp_path / "their-1.dist-info/METADATA").write_text("Name: their\nVersion: 1\n")
    (tmp_path / "their-1.dist-info/entry_points.txt").write_text(
        "[fiveshades.schedulers]\nsolo = their_package:alone\n"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(tmp_path))
        result = study.run("paris-small", shades="S1", settings={"scheduler.plugin": name})["S1"]
    channel = study.drop("paris-small")["channel"][np.arange(18) // 3, np.arange(18)]
    strongest = np.linalg.norm(channel, 2, axis=(1, 2)).reshape(3, 6).argmax(axis=1) + np.arange(
        0, 18, 6
    )
    assert [ue.ue for ue in result.ues if ue.rate_mbps] == strongest.tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "body", "reason"),
    [
        ("scheduler", "return None", "two arrays"),
        (
            "scheduler",
            "return [[1] * 6], [1]",
            "3 UEs of one BS in a pattern, but there are 2 layers",
        ),
        ("scheduler", "return [[1, 0, 0, 0, 0, 0]], [0.5]", "sum to 0.5"),
        ("scheduler", "return [[1, 0]], [1]", r"\(1, 2\)"),
        ("scheduler", "return [[0] * 6], [1]", "must schedule some UE"),
        ("scheduler", "return 1 / 0", r"ZeroDivisionError.*mine.py, line 2"),
        ("scheduler", "raise SystemExit(3)", "status 3"),
        ("scheduler", "while True: pass", "no answer in 2 s"),
        ("scheduler", "return (", "SyntaxError"),
        ("precoder", "return p.covariances[:, 0] * float('nan')", "NaN"),
        ("precoder", "return p.covariances", "shape"),
    ],
)
def test_a_bad_plugin_gets_a_clear_reason(kind, body, reason, tmp_path):
    scenario = small_scenario()
    count = 3 if "1 / 0" in body else 1  # each operator starts a child, so once is enough for all
    operators = scenario.operators[:count]
    (tmp_path / "s.yaml").write_text(
        dump_scenario(scenario.model_copy(update={"operators": operators}))
    )
    with pytest.raises(study.InputError, match=f"{kind} plug-in.*{reason}"):
        run_with(kind, f"def plugin(p):\n    {body}\n", tmp_path, tmp_path / "s.yaml", shades="S1")


@pytest.mark.slow
def test_our_own_work_does_not_count_against_a_plugins_time(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("def plugin(value):\n    return 2 * value\n")
    (tmp_path / "slow_driver.py").write_text(SLOW_DRIVER)
    monkeypatch.syspath_prepend(tmp_path)
    drive = importlib.import_module("slow_driver").drive
    assert run_plugin("precoder", f"{tmp_path}/mine.py:plugin", 1, drive, 21) == [42]
    close_plugins()


@pytest.mark.slow
def test_a_bad_plugin_fails_its_epoch_and_the_services_live_on(tmp_path):
    (tmp_path / "moody.py").write_text(MOODY)
    flags = (
        "--set",
        f"precoder.plugin={tmp_path}/moody.py:plugin",
        "--set",
        "precoder.plugin_timeout_s=3",
    )
    with Up(tmp_path / "state", *flags) as up:
        pids = up.wait_ready().pid("precoders-a")
        for mu, reason in {
            1.5: "not today",
            2.5: "no answer",
            3.5: "status -11",
            4.5: "times the BS's power",
        }.items():
            answer = up.result(up.put_shade("S1", mu=mu))
            assert answer["status"] == "failed"
            assert reason in answer["reason"]
        answer = up.result(up.put_shade("S1"))
        assert answer["status"] == "applied", answer
        assert (up.pid("precoders-a"), up.missing()) == (pids, [])
        assert "restarted" not in up.console()
    (tmp_path / "moody.py").write_text(PAPER)
    with Up(tmp_path / "state", *flags) as up:  # the old code's result must not pass for the new
        median = up.wait_ready().result("latest")["rate_mbps"]["median"]
        assert median == pytest.approx(run_results()["S1"]["rate_mbps"]["median"], rel=1e-3)


@pytest.mark.slow
def test_a_precoder_plug_in_forms_each_stream_of_a_ue(tmp_path):
    checks = "    assert p.receivers is None or len(p.receivers) == ues\n    victims = p.mu"
    (tmp_path / "paper.py").write_text(PAPER.replace("    victims = p.mu", checks))
    theirs = nr_scenario({"precoder.plugin": f"{tmp_path}/paper.py:plugin"})
    built_in, plugged = (
        simulation_of(scenario).evaluate([job("S1")])[0].result
        for scenario in (nr_scenario(), theirs)
    )
    assert max(ue.streams for ue in plugged.ues) > 1
    assert plugged.rate_mbps.mean == pytest.approx(built_in.rate_mbps.mean, rel=1e-3)
