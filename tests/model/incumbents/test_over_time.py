"""Incumbents in simulated time, and in a study."""

import numpy as np
import pandas as pd
import pytest

from fiveshades.assembly import timed
from fiveshades.model.scheduling import schedulers
from fiveshades.model.sharing import Options, make_policy
from fiveshades.oracle import open_source
from fiveshades.scenario import dump_scenario, with_settings
from fiveshades.simulation import run_timelines, timeline_runs
from fiveshades.study.sweep.timeline import Setting, TimelineCell
from incumbent_scenarios import NAMES, among_incumbents, job, simulation_of
from processes import fiveshades
from timelines import simulated, timeline_of

PROTECT = {"protect": True}


@pytest.mark.slow
def test_full_buffers_on_its_schedules_give_a_single_drops_i_over_n_and_cost(monkeypatch):
    scenario = among_incumbents(
        {"traffic.model": "full", "radio.simulated_prbs": 16, "sounding.power_mw": 1e8}
    )
    simulation = simulation_of(scenario)
    operator, schedules = simulation.network.operator, simulation.schedules
    monkeypatch.setattr(schedulers, "queue_schedule", lambda _, bs, *__: schedules[operator[bs[0]]])
    drops = simulation.evaluate([job("S1", "sample:400", protect=on) for on in (0, 1)])
    plain, protected = (simulated("S1", 2, scenario=scenario, options=o) for o in (None, PROTECT))
    for ours, outcome in zip((plain, protected), drops, strict=True):
        expected = [one.mean_db for one in outcome.result.incumbents]
        assert [one.mean_db for one in ours.incumbents] == pytest.approx(expected, abs=0.3)
        assert [one.protected for one in ours.incumbents] == [ours.protect] * 4
    kept = drops[1].result.rate_mbps.mean / drops[0].result.rate_mbps.mean
    assert protected.served_mbps / plain.served_mbps == pytest.approx(kept, abs=0.05)


@pytest.mark.slow
def test_a_timeline_goes_on_from_a_checkpoint_and_from_one_of_an_earlier_release():
    scenario = among_incumbents({"link.model": "nr", "traffic.load_mbps": 80})
    policies = [make_policy(shade, options=PROTECT) for shade in ["S0"] * 3 + ["S3"] * 3]
    whole, first = timeline_of(scenario), timeline_of(scenario)
    for step, policy in enumerate(policies):
        whole.advance(policy)
        if step < 4:
            first.advance(policy)
    second = timeline_of(scenario, 4)
    second.restore(first.checkpoint())
    for policy in policies[4:]:
        second.advance(policy)
    assert second.result("", []) == whole.result("", [])
    assert all(one.protected for one in whole.result("", []).incumbents)

    first = timeline_of(scenario)
    first.advance(make_policy("S1"))
    checkpoint = first.checkpoint()
    notes = str(checkpoint["timeline/notes"])
    assert ', "protect": false' in notes
    second = timeline_of(scenario, 1)
    second.restore(checkpoint | {"timeline/notes": notes.replace(', "protect": false', "")})
    second.advance(make_policy("S1"))
    assert not second.result("", []).toggles
    second.advance(make_policy("S1", options=PROTECT))
    toggled = second.result("", [])
    assert not toggled.incumbents[0].protected  # as it was for two steps of three
    assert not any("in spite of" in warning for warning in toggled.warnings)
    assert any("protected for only 1 of the 3 steps" in warning for warning in toggled.warnings)


@pytest.mark.slow
def test_a_limit_that_protection_breaks_is_warned_of_after_a_toggle_too():
    scenario = among_incumbents(
        {"traffic.model": "full", "protection.margin_db": 0, "protection.nulls_only": True}
    )
    (course,) = timeline_runs(
        scenario, ["S3"], None, None, Options(**PROTECT), [(0.02, "S4")], 0.05
    )
    (result,) = run_timelines([course], open_source(timed(scenario)), 0, 0.05)
    broken = [one.name for one in result.incumbents if not one.protected]
    warned = [warning.split()[0] for warning in result.warnings if "in spite of" in warning]
    assert warned == broken != []


@pytest.mark.slow
def test_the_commands_print_the_incumbents_and_a_study_compares_the_remedies(tmp_path):
    (file := tmp_path / "s.yaml").write_text(dump_scenario(among_incumbents()))
    for command in (["run"], ["simulate", "--duration", 0.1]):
        text = fiveshades(*command, "--scenario", file, "--shade", "S2", "--protect").stdout
        rows = [line.split() for line in text.splitlines() if " yes " in line]
        assert [row[1] for row in rows] == NAMES
    study = (
        "study",
        "--scenario",
        file,
        "--protect",
        "--drops",
        2,
        "--mu",
        0.5,
        "-o",
        tmp_path / "s",
    )
    fiveshades(*study, "--states", "sample:20")
    lines = (tmp_path / "s/incumbents.md").read_text().splitlines()
    kept = {row[1]: row[6] for line in lines if len(row := line.split("|")) == 8}
    assert [
        kept[f" S3, {name} "] for name in ("no protection", "protect", "exclusion zone", "flat cut")
    ] == [" 0 of 2 ", *[" 2 of 2 "] * 3]
    options = pd.read_parquet(tmp_path / "s/ues.parquet")["options"].value_counts().to_dict()
    assert options == dict.fromkeys(["", "protect", "exclusion", "cut"], 2 * 2 * 18)
    assert (tmp_path / "s/figures/incumbents.png").exists()
    assert "Computed 0 new" in fiveshades(*study, "--states", "sample:20").stdout
    fiveshades("export", "--scenario", file, "-o", tmp_path / "drop.npz")
    fiveshades("run", "--scenario", tmp_path / "drop.npz", "--shade", "S1")


@pytest.mark.slow
def test_the_shipped_scenario_keeps_every_limit():
    from fiveshades.study import run

    plain, protected = (
        run("paris-incumbents", shades="S3", seed=7, options=o)["S3"] for o in ({}, PROTECT)
    )
    assert [
        (a.protected, b.protected)
        for a, b in zip(plain.incumbents, protected.incumbents, strict=True)
    ] == [(False, True)] * 4
    assert 0.9 < protected.rate_mbps.mean / plain.rate_mbps.mean < 1


def test_a_timeline_study_finds_the_cells_of_an_earlier_release():
    def name(**protect):
        setting = Setting("S3", (20.0,) * 3, 3.0, 0.01, 0.02, False, **protect)
        return TimelineCell(setting, 0, 0.5, 2.0).name

    assert name() == "timeline-seed0-S3-026d61ae4703ceafa0c0"
    assert name(protect=True) != name()


@pytest.mark.slow
def test_a_timeline_study_gives_the_margins_and_the_cost_of_simulate(tmp_path):
    scenario = among_incumbents({"timeline.warm_up_s": 0.05}, kept=slice(2, None))
    (file := tmp_path / "s.yaml").write_text(dump_scenario(scenario))
    study = ["study", "--timeline", "--scenario", file, "-o", tmp_path / "s", "--drops", 2]
    study += ["--shade", "S1", "--load", "10,60", "--delay", 0, "--duration", 0.15]

    def row(*heads):
        rows = (line.split(" | ") for line in (tmp_path / "s/timeline.md").read_text().split("\n"))
        found = [row for row in rows if row[: len(heads)] == [f"| {heads[0]}", *heads[1:]]]
        return [cell.removesuffix(" |") for cell in found[-1]] if found else None

    busy = with_settings(scenario, {"traffic.load_mbps": 60})
    plain, protected = (
        [simulated("S1", 0.2, seed, options=o, scenario=busy) for seed in (0, 1)]
        for o in (None, PROTECT)
    )
    least = [min(r.incumbents[1].margin_db for r in drops) for drops in (plain, protected)]
    fiveshades(*study)
    assert row("S1, no protection", "low-orbit")[-1] == f"{least[0]:.1f} (broken on 2 of 2)"
    assert row("S1, protect", "low-orbit") is None

    assert "Computed 8 new cells" in fiveshades(*study, "--protect").stdout
    assert row("S1, protect", "low-orbit")[-1] == f"{least[1]:.1f}"
    before, after = (
        np.mean([ue.upt_mbps for r in drops for ue in r.ues if ue.upt_mbps is not None])
        for drops in (plain, protected)
    )
    *_, loss, kept = row("S1 no cooperation")
    assert (loss.split()[0], kept) == (f"{100 * (1 - after / before):.1f}", "4 of 4")
    rows = pd.read_csv(tmp_path / "s/timeline.csv").query("protect and shade == 'S1'")
    served = [own.served_mbps for result in protected for own in result.operators]
    assert list(rows.query("load_mbps == 60")["served_mbps"]) == pytest.approx(served, rel=1e-12)
