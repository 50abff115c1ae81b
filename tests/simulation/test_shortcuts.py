"""Work that is left out, shared or put on threads changes no result."""

import pickle

import numpy as np
import pytest

from fiveshades.assembly import timed
from fiveshades.model.estimation import RobustDenoiser
from fiveshades.model.estimation.eigenpairs import denoise, least_eigenvalue
from fiveshades.model.radio import Pilots, hears_alike, pilot_sequences
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import DropGenerator, open_source
from fiveshades.simulation import Job, Simulation, TimelineRun, run_timelines
from helpers import gaussian, small_scenario
from timelines import BUSY

REUSED_PILOTS = {"sounding__sequences": 60, "ues__speed_kmh": 30, "sounding__age_s": 0.02}


@pytest.fixture
def simulation(paris):
    scenario = small_scenario(**REUSED_PILOTS)
    return Simulation(scenario, DropGenerator(scenario, paris.pool).drop(2))


@pytest.mark.parametrize(("prbs", "antennas"), [(16, 32), (40, 16), (1, 16)])
def test_the_bound_on_a_links_eigenvalues_drops_no_link_that_shows(prbs, antennas):
    rng = np.random.default_rng(prbs)
    variance = 1e-13
    amplitude = np.append(np.linspace(0, 1, 398), [1e3, 1e6])[:, None, None]
    path = gaussian(rng, 400, prbs, 1) * gaussian(rng, 400, 1, antennas)
    noise = gaussian(rng, 400, prbs, antennas)
    estimate = ((amplitude * path + noise / noise.std()) * variance**0.5).astype("c8")
    eigenvalues = np.linalg.svd(estimate.astype(complex), compute_uv=False) ** 2 / prbs / variance
    shown = (eigenvalues > least_eigenvalue(antennas / prbs)).sum(axis=1)
    assert 40 < np.count_nonzero(shown) < 390
    pairs = denoise(estimate, variance, np.zeros(400, bool), (1, antennas // 4, 4))
    assert np.bincount(pairs.owner, minlength=400).tolist() == shown.tolist()


def test_a_sounding_of_some_ues_is_their_part_of_the_whole(simulation):
    channels = simulation.channels
    for pilots in (Pilots(), Pilots(2), Pilots(1, split_band=True)):
        whole = channels.sounding(1, slice(None), pilots)
        for ues in (slice(6, 12), np.array([0, 7, 17]), np.zeros(0, int)):
            assert np.array_equal(channels.sounding(1, ues, pilots), whole[ues])


def test_ues_hear_alike_if_the_same_ues_have_their_sequence(simulation):
    both = Pilots(1), Pilots(1, split_band=True)
    sequences = [pilot_sequences(simulation.network, simulation.drop, each) for each in both]
    shared, split = (each[:, None] == each for each in sequences)
    expected = (shared == split).all(axis=1)
    assert 0 < expected.sum() < len(expected)
    assert np.array_equal(hears_alike(simulation.network, simulation.drop, *both), expected)


def test_a_split_band_that_builds_on_the_shared_one_has_its_own_eigenpairs(simulation):
    split = RobustDenoiser(split_band=True)
    operators = simulation.operators
    shared_soundings = operators.soundings(RobustDenoiser())
    shared_soundings[0].eigenpairs(0)
    differs = []
    for bs, operator in enumerate(simulation.network.operator.tolist()):
        built = operators.soundings(split)[operator].eigenpairs(bs)
        alone = operators.denoise(split, bs)[operator]
        assert np.array_equal(built.owner, alone.owner)
        assert np.array_equal(built.rows, alone.rows)
        differs.append(
            not np.array_equal(built.rows, shared_soundings[operator].eigenpairs(bs).rows)
        )
    assert any(differs)


def test_channels_travel_without_what_they_have_cached(simulation):
    channels = simulation.channels
    size = len(pickle.dumps(channels))
    sounding = channels.sounding(0, slice(None), Pilots(1))
    travelled = pickle.dumps(channels)
    assert len(travelled) == pytest.approx(size, abs=100)
    assert np.array_equal(pickle.loads(travelled).sounding(0, slice(None), Pilots(1)), sounding)


def test_progress_rises_through_the_denoising_and_the_rounds(simulation):
    fractions = []
    jobs = [Job(make_policy(shade, options={"method": "tuned"})) for shade in ("S0", "S3")]
    simulation.evaluate(jobs, lambda done, total: fractions.append(done / total))
    steps = np.diff([0, *fractions])
    assert 0 <= steps.min() <= steps.max() < 0.1
    assert fractions[-1] == pytest.approx(1)


@pytest.mark.parametrize("options", [{}, {"objective": "proportional-fair"}, {"method": "tuned"}])
def test_a_timeline_is_the_same_on_any_number_of_threads(options):
    scenario = small_scenario(**BUSY | {"timeline__broker_delay_s": 0})
    runs = [TimelineRun(scenario, make_policy("S4", options=options))]
    source = open_source(timed(scenario))
    on_one, on_four = (run_timelines(runs, source, 0, 0.11, threads=count) for count in (1, 4))
    assert on_one == on_four


def test_the_gains_that_a_sounding_leaves_behind_are_those_of_its_links(paris):
    scenario = small_scenario(**REUSED_PILOTS, reports__weak_sounding_db=10)
    channels = DropGenerator(scenario, paris.pool).drop(2)
    expected = (np.abs(channels.at_sounding(1, slice(None), 0)) ** 2).mean(axis=(1, 2))
    for ues, past in ((slice(0, 3), 0), (slice(None), 2), (slice(None), 0)):
        channels.sounding(1, ues, Pilots(past))
        np.testing.assert_allclose(channels.sounded_gains(1, slice(None)), expected, rtol=1e-5)
