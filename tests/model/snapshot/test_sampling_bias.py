"""The warning and the error of a result whose joint states are too few."""

import numpy as np
import pytest

from fiveshades.model.sharing import make_policy
from fiveshades.simulation import Job, Simulation
from helpers import RandomChannels, small_scenario

FIGURES = ("p10", "median", "p95", "mean")


@pytest.fixture(scope="module")
def results():
    """Return results by seed and states. With 12 UEs and one layer, few states must miss some."""
    scenario = small_scenario(scheduler__layers=1)
    asked = ["all", "sample:10", "sample:14", "top:30", "sample:2000"]
    jobs = [Job(make_policy("S0"), states) for states in asked]
    by_seed = []
    for seed in range(3):
        outcomes = Simulation(scenario, RandomChannels(scenario, seed, 12)).evaluate(jobs)
        by_seed.append({states: o.result for states, o in zip(asked, outcomes, strict=True)})
    return by_seed


def figures(spread):
    return np.array([getattr(spread, name) for name in FIGURES])


@pytest.mark.parametrize("states", ["sample:10", "sample:14", "top:30"])
def test_too_few_states_are_warned_of(results, states):
    for by_states in results:
        (warning,) = by_states[states].warnings
        assert warning.startswith("Too few joint states bias this result")
        assert f"{by_states[states].rate_bias_mbps.median:+z.1f} Mbit/s" in warning


def test_the_error_of_a_thin_sample_covers_its_miss_of_the_full_enumeration(results):
    for by_states in results:
        exact = figures(by_states["all"].rate_mbps)
        for thin in (by_states["sample:10"], by_states["sample:14"]):
            miss = np.abs(figures(thin.rate_mbps) - exact)
            assert (miss <= 3 * figures(thin.rate_error_mbps)).all()


def test_enough_states_are_not_warned_of(results):
    for by_states in results:
        assert not by_states["sample:2000"].warnings
        assert not by_states["all"].warnings
        assert not figures(by_states["all"].rate_bias_mbps).any()
