"""`fiveshades simulate`, its Python function, and the study."""

import csv
import json

import numpy as np
import pandas as pd
import pytest

from fiveshades import study
from fiveshades.scenario import dump_scenario
from helpers import small_scenario
from processes import contents, fiveshades
from timelines import simulated

SMALL = ("--scenario", "paris-small", "--duration", 0.1)


def test_the_command_and_the_function_agree():
    output = fiveshades("simulate", *SMALL, "--load", 30, "--seed", 2, "--json").stdout
    results = json.loads(output)["results"]
    assert [result["shade"] for result in results] == ["S0", "S1", "S2", "S3", "S4"]
    assert len({result["offered_mbps"] for result in results}) == 1
    alone = study.simulate("paris-small", shades="S3", duration_s=0.1, load_mbps=30, seed=2)["S3"]
    assert alone.model_dump(mode="json") == results[3]
    assert alone == simulated("S3", 0.1, seed=2, traffic__load_mbps=30)
    assert alone.upt_mbps.median == np.median(
        [ue.upt_mbps for ue in alone.ues if ue.upt_mbps is not None]
    )
    assert alone.series_frame().groupby("operator").served_mbps.mean().tolist() == pytest.approx(
        [o.served_mbps for o in alone.operators]
    )


def test_the_table_names_toggles_and_warns_of_an_overload():
    done = fiveshades("simulate", *SMALL, "--load", 900, "--toggle", "0.05=s4", "--ues")
    assert "S4 from 0.05 s" in done.stdout
    assert "overloaded in S0>S4 (A, B, C)" in done.stderr
    assert "-  " in fiveshades("simulate", *SMALL, "--load", 0, "--shade", "S1").stdout


def test_arrivals_are_found_beside_the_scenario_and_too_late_ones_are_told(tmp_path):
    (tmp_path / "a.csv").write_text("time_s,ue,bytes\n0.02,4,1000\n7,4,1000\n")
    (tmp_path / "s.yaml").write_text(dump_scenario(small_scenario(traffic__arrivals="a.csv")))
    done = fiveshades(
        "simulate", "--scenario", tmp_path / "s.yaml", "--duration", 0.1, "--shade", "S1", "--json"
    )
    (result,) = json.loads(done.stdout)["results"]
    assert [ue["offered_mbps"] for ue in result["ues"]] == [0] * 4 + [pytest.approx(0.08)] + [
        0
    ] * 13
    assert "1 of the table's 2 files arrive after" in done.stderr


def test_a_channel_file_gives_what_its_scene_does(tmp_path):
    drop = study.drop("paris-small")
    np.savez(
        tmp_path / "h.npz", **{name: drop[name] for name in ("channel", "serving_bs", "operator")}
    )
    settings = {"traffic.model": "full", "scheduler.layers": 2}
    ours = study.simulate(tmp_path / "h.npz", shades="S3", duration_s=0.3, settings=settings)["S3"]
    assert ours.served_mbps == pytest.approx(
        simulated("S3", 0.3, traffic__model="full").served_mbps, rel=0.06
    )


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("--duration 0", "above 0"),
        ("--duration nan", "above 0"),
        ("--load -1", "traffic.load_mbps is -1"),
        ("--load 5 --set traffic.model=full", "no effect"),
        ("--toggle 0.1=S3", "outside the 0.1 s"),
        ("--toggle S3", "0.5=S3"),
        ("--toggle 0.05=S9", "Unknown shade"),
        ("--set timeline.warm_up_s=0.1", "within the warm-up"),
        ("--set timeline.ric_period_s=2", "less than or equal to 1"),
        ("--set reach.min_snr_db=-10", "to null"),
        ("--set precoder.kind=per-prb", "leave out precoder.kind"),
        ("--set traffic.arrivals=missing.csv", "missing.csv"),
        ("--set traffic.changes=[{at_s:\t1,load_mbps:\t1,operator:\tD}]", "among A, B, C"),
    ],
)
def test_a_refusal_names_the_mend(arguments, reason):
    words = [word.replace("\t", " ") for word in arguments.split(" ")]
    assert reason in fiveshades("simulate", *SMALL, *words, status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("--load 5", "go with --timeline"),
        ("--timeline --delay 3", "--delay cannot be 3"),
        ("--timeline --shade S0", "give a --shade"),
        ("--timeline --set traffic.model=full", "steady loads"),
    ],
)
def test_a_study_refuses_before_it_writes(tmp_path, arguments, reason):
    assert reason in fiveshades("study", "-o", tmp_path / "s", *arguments.split(), status=2).stderr
    assert not (tmp_path / "s").exists()


@pytest.mark.slow
def test_a_study_has_the_figures_of_simulate_and_resumes(tmp_path):
    scenario = small_scenario(link__model="nr", ues__speed_kmh=3)
    operators = [
        o.model_copy(update={"name": n})
        for o, n in zip(scenario.operators, ["<b>$A$", "B", "=C"], strict=True)
    ]
    (tmp_path / "s.yaml").write_text(
        dump_scenario(scenario.model_copy(update={"operators": tuple(operators)}))
    )
    command = [
        "study",
        "--timeline",
        "--scenario",
        tmp_path / "s.yaml",
        "-o",
        tmp_path / "out",
        "--drops",
        2,
    ]
    command += [
        "--shade",
        "S1,S3,S4",
        "--load",
        "10,60",
        "--delay",
        "0,0.1",
        "--period",
        "0.01,0.2",
    ]
    command += ["--duration", 0.3, "--budget", "4kB"]
    assert "The slowest exchange" in fiveshades(*command).stdout
    before = contents(tmp_path / "out")
    assert "Computed 0 new cells" in fiveshades(*command).stdout
    assert contents(tmp_path / "out") == before
    page = before["report.html"].decode()
    assert (page.count("<img"), "<b>$A$" in page, "&lt;b&gt;$A$ at 5 Mbit/s" in page) == (
        3,
        False,
        True,
    )

    def alone(shade, **settings):
        own = {"link__model": "nr", "ues__speed_kmh": 3, "timeline__warm_up_s": 0.1} | settings
        return [simulated(shade, 0.4, seed, **own) for seed in (0, 1)]

    def mean(results):
        return np.mean([ue.upt_mbps for r in results for ue in r.ues if ue.upt_mbps is not None])

    def rows_of(title):
        parts = before["timeline.md"].decode().split("\n\n")
        place = next(n for n, part in enumerate(parts) if part.startswith(title))
        return parts[place + 1].splitlines()[2:]

    assert (
        rows_of("Mean user-perceived")[3].split(" | ")[2]
        == f"{mean(alone('S3', traffic__load_mbps=60)):.0f} |"
    )
    late = alone("S4", ues__speed_kmh=30, timeline__broker_delay_s=0.1)
    rival = max(mean(alone(shade, ues__speed_kmh=30)) for shade in ("S0", "S1"))
    assert (
        rows_of("Gain in the mean throughput in percent, by the broker's delay")[4].split(" | ")[2]
        == f"{100 * (mean(late) / rival - 1):z.0f} |"
    )
    rows = list(csv.DictReader(before["timeline.csv"].decode().splitlines()))
    wanted = {
        "shade": "S4",
        "speed_kmh": "30.0",
        "delay_s": "0.1",
        "period_s": "0.01",
        "budget_bytes": "",
    }
    served = [float(row["served_mbps"]) for row in rows if wanted.items() <= row.items()]
    assert served == [own.served_mbps for result in late for own in result.operators]

    # Each operator's own gain comes first, over the better of its two split bands.
    def mean_of_b(results):
        upt = [ue.upt_mbps for r in results for ue in r.ues if ue.operator == "B"]
        return np.mean([mbps for mbps in upt if mbps is not None])

    plain, nulled, shared = (
        mean_of_b(alone(shade, traffic__load_mbps=60, options={"own_nulls": own_nulls}))
        for shade, own_nulls in (("S0", False), ("S0", True), ("S3", False))
    )
    assert before["timeline.md"].startswith(b"Each operator's mean throughput")
    cells = rows_of("Each operator's")[5].strip("| ").split(" | ")
    assert cells[:3] == ["B at 60 Mbit/s", f"{plain:.0f}", f"{nulled:.0f}"]
    assert cells[4] == f"{100 * (shared / max(plain, nulled) - 1):z.0f}"
    assert "95%" not in page

    # The data give the report, under the period that it names, and S0's rows are the paper's.
    operators, ues = (pd.read_csv(tmp_path / f"out/timeline{n}.csv") for n in ("", "_ues"))
    busy = operators.query("load_mbps == 60 and period_s == 0.01")
    assert busy.groupby("shade").size().to_dict() == dict.fromkeys(
        ["S0", "S0 own nulls", "S1", "S3", "S4"], 2 * 3
    )
    busy = busy.query("shade == 'S3'")
    upt = ues[ues.setting.isin(busy.setting)].upt_mbps.dropna()
    assert rows_of("Its 5th")[3].endswith(f"| {np.percentile(upt, 5):.1f} |")
    assert np.average(busy.upt_mbps_mean, weights=busy.ues_with_files) == pytest.approx(upt.mean())

    # A compressed exchange is compared with a fresh one under the same budget.
    fresh = alone("S4", ues__speed_kmh=30, options={"budget_bytes": 4000})
    budgeted = rows_of("Gain in the mean throughput under each budget")[-1].split(" | ")
    assert budgeted[:2] == [
        "| S4, cars, 4 kB an exchange",
        f"{100 * (mean(fresh) / rival - 1):z.0f}",
    ]


@pytest.mark.slow
def test_the_command_takes_a_method_and_prints_the_cap_and_the_audit():
    method = "--shade S3 --objective proportional-fair --robust --inr-cap 10 --cheater A"
    done = fiveshades("simulate", *SMALL, *method.split(), "--set", "traffic.model=full")
    assert "Options: proportional-fair, robust, cap 10 dB, A cheats." in done.stdout
    assert "UEs within the cap" in done.stdout
    assert done.stdout.count("FLAGGED") == 1
    assert "Operator A declared S3, but leaks" in done.stderr
