"""With full buffers, no motion and no delay, simulated time gives what a single drop does."""

import numpy as np
import pytest

from fiveshades.model.scheduling import schedulers
from fiveshades.model.sharing import ALL_SHADES, make_policy
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import Job, Simulation, TimelineRun, run_timelines
from nr_radios import NR


def rates(name, seed, shades, duration_s, settings=None, patch=None):
    """`run`'s results, and each UE's rate in time: [shade, ue]. A patch keeps its schedules."""
    scenario = with_settings(load_scenario(name), {"traffic.model": "full"} | (settings or {}))
    source, policies = open_source(scenario), list(map(make_policy, shades))
    simulation = Simulation(scenario, make_drop_generator(scenario, source).drop(seed))
    if patch:
        operator, schedules = simulation.network.operator, simulation.schedules
        patch.setattr(schedulers, "queue_schedule", lambda _, bs, *__: schedules[operator[bs[0]]])
    results = run_timelines(
        [TimelineRun(scenario, policy) for policy in policies], source, seed, duration_s
    )
    expected = [outcome.result for outcome in simulation.evaluate(list(map(Job, policies)))]
    return expected, np.array([[ue.served_mbps for ue in result.ues] for result in results])


@pytest.mark.slow
def test_a_small_network():
    for result, served in zip(*rates("paris-small", 0, ["S0", "S3"], 1), strict=True):
        assert served.mean() == pytest.approx(result.rate_mbps.mean, rel=0.05)
        assert np.corrcoef(served, [ue.rate_mbps for ue in result.ues])[0, 1] > 0.97


@pytest.mark.slow
def test_under_field_conditions(monkeypatch):
    field = {"ues.antennas": 2, "ues.indoor_share": 0.3, "radio.calibration_error_deg": 5}
    field |= {"link.model": "nr", "timeline.ideal_link": True}
    for result, served in zip(
        *rates("paris-small", 1, ALL_SHADES, 2, field, monkeypatch), strict=True
    ):
        assert served.mean() == pytest.approx(result.rate_mbps.mean, rel=0.04)


@pytest.mark.slow
def test_on_nr_radios(monkeypatch):
    nr = NR | {"link.model": "nr", "timeline.ideal_link": True, "radio.acs_db": 20}
    for result, served in zip(
        *rates("paris-small", 1, ["S0", "S4"], 1, nr, monkeypatch), strict=True
    ):
        assert max(ue.streams for ue in result.ues) > 1
        assert served.mean() == pytest.approx(result.rate_mbps.mean, rel=0.06)


@pytest.mark.slow
def test_paris_on_the_same_schedules_is_within_the_error_of_the_two_samples(monkeypatch):
    for result, served in zip(
        *rates("paris", 0, ["S0", "S1", "S3", "S4"], 2, patch=monkeypatch), strict=True
    ):
        print(
            result.shade, served.mean(), np.median(served), result.rate_mbps, result.rate_error_mbps
        )
        assert served.mean() == pytest.approx(result.rate_mbps.mean, rel=0.015)
        assert np.median(served) == pytest.approx(result.rate_mbps.median, rel=0.04)
