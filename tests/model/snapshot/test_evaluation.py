"""A drop's rates and SINRs, against a plain loop over all joint states."""

import numpy as np
import pytest

from fiveshades.model.sharing import SHADES, make_policy
from fiveshades.scenario import Scenario
from fiveshades.simulation import Job, Simulation
from helpers import RandomChannels, literal_samples, small_scenario


def unequal(scenario):
    """Return a scenario whose operators differ in their band shares and powers."""
    content = scenario.model_dump()
    content["operators"][0]["band_share"] = 2
    content["operators"][1]["sites"][0]["sectors"][0]["tx_power_dbm"] = 24
    return Scenario.model_validate(content)


@pytest.mark.parametrize("kind", ["long-term", "per-prb"])
@pytest.mark.parametrize(
    "policy", [*map(make_policy, SHADES), make_policy("S0", 0.3, options={"own_nulls": True})]
)
def test_metrics_equal_a_plain_loop_over_all_states(policy, kind):
    scenario = unequal(small_scenario(precoder__kind=kind))
    channels = RandomChannels(scenario, 3)
    simulation = Simulation(scenario, channels)
    (outcome,) = simulation.evaluate([Job(policy, "all")])
    schedules = [(s.patterns, s.shares) for s in simulation.schedules]
    ue, weight, mbps, *ratios = literal_samples(
        simulation.network,
        policy,
        channels.channel,
        channels.estimate,
        channels.drop.serving_bs,
        schedules,
    )
    result = outcome.result
    rates = np.bincount(ue.astype(int), weight * mbps)
    assert result.states.count > 8
    assert [u.rate_mbps for u in result.ues] == pytest.approx(rates, rel=1e-3, abs=1e-5)
    assert result.rate_mbps.p10 == pytest.approx(np.percentile(rates, 10), rel=1e-3)
    last = rates[-result.operators[2].ues :]
    assert result.operators[2].rate_mbps.mean == pytest.approx(last.mean(), rel=1e-3)
    for name, ratio in zip(["sinr_db", "snr_db", "inr_db"], ratios, strict=True):
        db = 10 * np.log10(np.maximum(ratio, 1e-10))
        spread = getattr(result, name)
        assert spread.mean == pytest.approx(np.average(db, weights=weight), abs=0.01)
        half = weight.sum() / 2
        assert (
            weight[db < spread.median - 0.01].sum()
            <= half
            <= weight[db < spread.median + 0.01].sum()
        )


@pytest.mark.parametrize("shade", ["S1", "S4"])
def test_the_estimator_converges_on_the_full_enumeration(shade):
    scenario = small_scenario(scheduler__layers=3)
    simulation = Simulation(scenario, RandomChannels(scenario, 0, ues_per_bs=6))
    methods = ["all", "sample:20", "sample:150", "sample:1000"]
    exact, *sampled = simulation.evaluate([Job(make_policy(shade), states) for states in methods])
    assert exact.result.states.count > 1000
    misses = [o.measured.rate_mbps - exact.measured.rate_mbps for o in sampled]
    rms = [np.sqrt(np.mean(miss**2)) for miss in misses]
    assert rms[0] > rms[1] > rms[2]
    assert rms[2] < 0.03 * exact.result.rate_mbps.mean
    for outcome, actual in zip(sampled, rms, strict=True):
        reported = np.sqrt(np.mean([ue.rate_error_mbps**2 for ue in outcome.result.ues]))
        assert 0.5 < reported / actual < 2


@pytest.mark.parametrize("kind", ["long-term", "per-prb"])
def test_a_bs_without_ues_stays_silent(kind):
    scenario = small_scenario(precoder__kind=kind)
    simulation = Simulation(scenario, RandomChannels(scenario, 0, ues_per_bs=[2, 0, 0, 1, 1, 2]))
    for outcome in simulation.evaluate([Job(make_policy(shade)) for shade in SHADES]):
        assert [cell.band_used > 0 for cell in outcome.result.cells] == [1, 0, 0, 1, 1, 1]
        assert outcome.result.rate_mbps.p5 > 0


def test_a_ue_that_no_top_state_schedules_has_no_sinr():
    scenario = small_scenario()
    simulation = Simulation(scenario, RandomChannels(scenario, 0, ues_per_bs=3))
    result = simulation.evaluate([Job(make_policy("S3"), "top:1")])[0].result
    assert {ue.rate_mbps for ue in result.ues if ue.sinr_db is None} == {0}
    assert result.rate_error_mbps is None


def test_results_do_not_depend_on_threads_or_on_other_jobs():
    scenario = small_scenario()
    channels = RandomChannels(scenario, 1)
    jobs = [Job(make_policy(shade)) for shade in SHADES]
    together = Simulation(scenario, channels, threads=3).evaluate(jobs)
    for job, outcome in zip(jobs, together, strict=True):
        assert Simulation(scenario, channels, threads=1).evaluate([job])[0].result == outcome.result
