"""The audit in simulated time flags who cheats or lies, and nobody else."""

from dataclasses import replace

import numpy as np
import pytest

from fiveshades.model.estimation import Factors
from fiveshades.model.sharing import make_policy
from fiveshades.model.timeline import controller
from helpers import small_scenario
from incumbent_scenarios import among_incumbents
from timelines import BUSY, simulated, timeline_of

CHEATS = {"cheaters": ["A"]}
HONEST = {"reciprocity": True}  # which changes nothing here, but has the policy audited


def flags(result):
    return [operator.leakage.flagged for operator in result.operators]


def test_a_cheater_is_flagged_and_the_finding_outlasts_a_checkpoint_and_a_toggle():
    scenario = small_scenario(traffic__model="full")
    first, second = timeline_of(scenario), timeline_of(scenario, 1)
    first.advance(make_policy("S3", options=CHEATS))
    assert flags(first.result("", [])) == [True, False, False]
    second.restore(first.checkpoint())
    second.advance(make_policy("S0"))
    result = second.result("", [])
    (warning,) = result.warnings
    assert warning.startswith("Before 0.01 s: Operator A declared S3, but leaks")
    assert [operator.leakage for operator in result.operators] == [None] * 3
    assert result.toggles[0].options_before == "A cheats"


def test_a_cheater_that_is_silent_in_every_regular_audit_is_flagged(tmp_path):
    (tmp_path / "a.csv").write_text("time_s,ue,bytes\n0.02,0,900\n0.02,4,900\n")
    result = simulated("S3", 0.04, options=CHEATS, traffic__arrivals=str(tmp_path / "a.csv"))
    assert result.operators[0].leakage.flagged
    assert result.warnings[-1].startswith("No audit has run of the beams of B, C ")


def test_a_run_that_ends_before_any_message_arrives_says_that_no_audit_ran():
    result = simulated("S3", 0.02, options=CHEATS, timeline__broker_delay_s=0.05)
    assert [warning[:16] for warning in result.warnings] == ["No audit has run"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("shade", "options"),
    [("S2", {}), ("S3.5", {}), ("S4", {}), ("S3", {"adaptive": True, "robust": True})],
)
def test_motion_and_delay_flag_no_honest_operator_and_hide_no_cheater(shade, options, seed):
    result = simulated(shade, 0.2, seed, options=options | CHEATS, **BUSY)
    assert flags(result) == [True, False, False]


@pytest.mark.slow
def test_the_replay_protects_the_incumbents_as_the_bss_do():
    scenario = among_incumbents({"traffic.model": "full"})
    result = simulated("S3", 0.06, scenario=scenario, options=CHEATS | {"protect": True})
    assert flags(result) == [True, False, False]


def test_who_inflates_its_covariances_is_flagged_and_its_rivals_are_not(monkeypatch):
    honest = controller.disclosed_by

    def inflated(operator):
        scale = np.float32(30 if operator.soundings.operator == 1 else 1)
        return {bs: Factors(scale * factors.rows) for bs, factors in honest(operator).items()}

    monkeypatch.setattr(controller, "disclosed_by", inflated)
    result = simulated("S3", 0.01, options=HONEST, traffic__model="full")
    assert [operator.leakage.misreports for operator in result.operators] == [False, True, False]
    assert flags(result) == [False, True, False]


@pytest.mark.parametrize("delay_s", [0, 0.03])
def test_who_sends_another_schedule_than_it_uses_is_flagged(monkeypatch, delay_s):
    honest = controller.Controller._messages

    def everyone_active(self, context, record):
        if self._operator == 2 and record.plan:
            schedule = record.plan.schedule
            schedule = replace(schedule, patterns=np.ones_like(schedule.patterns))
            record = record._replace(plan=replace(record.plan, schedule=schedule))
        return honest(self, context, record)

    monkeypatch.setattr(controller.Controller, "_messages", everyone_active)
    clocks = {"timeline__broker_delay_s": delay_s, "timeline__ric_period_s": 0.01}
    result = simulated("S4", delay_s + 0.01, options=HONEST, traffic__model="full", **clocks)
    assert result.warnings == ["Operator C disclosed a schedule or activity that it does not use."]


@pytest.mark.parametrize("fault", ["no covariances at first", "no queues later"])
def test_an_incomplete_message_stops_no_recipient(monkeypatch, fault):
    honest = controller.Controller._messages

    def incomplete(self, context, record):
        messages = honest(self, context, record)
        if self._operator == 2 and fault == "no covariances at first":
            return [replace(message, covariances={}) for message in messages]
        if self._operator == 2 and context.step:
            return [replace(message, has_data=None) for message in messages]
        return messages

    monkeypatch.setattr(controller.Controller, "_messages", incomplete)
    assert simulated("S4", 0.03, traffic__model="full").served_mbps > 0
