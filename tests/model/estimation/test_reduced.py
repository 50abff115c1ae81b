"""Reduced CSI, against the whole soundings that it stands for."""

import numpy as np
import pytest

from fiveshades.model.estimation import Eigenpairs, ReducedEstimator, Sketch, victims_of
from fiveshades.model.estimation.eigenpairs import denoise
from fiveshades.model.estimation.reduced import denoise_reduced
from fiveshades.scenario import network_of
from helpers import gaussian, small_scenario

PRBS = 16
SHAPE = (8, 8)
ANTENNAS = 64


def soundings(rng, power, ues):
    """Return links of one direction: whole estimates, and their rows with the path first."""
    paths = np.sqrt(power / ANTENNAS) * np.exp(2j * np.pi * rng.random((ues, ANTENNAS)))
    rows = gaussian(rng, ues, PRBS, ANTENNAS) / np.sqrt(PRBS)
    rows[:, 0] += paths
    mix = np.linalg.qr(gaussian(rng, PRBS, PRBS))[0]
    return np.sqrt(PRBS) * mix @ rows, rows.astype("c8")


@pytest.mark.parametrize("power", [0.3, 10, 100])
def test_a_victims_gain_is_that_from_a_whole_sounding(power):
    estimate, rows = soundings(np.random.default_rng(0), power, 300)
    serves = np.zeros(300, dtype=bool)
    whole = denoise(estimate, 1, serves, SHAPE)
    reduced = denoise_reduced(Eigenpairs(rows[:, 0], np.arange(300), 300), 1, serves, SHAPE, PRBS)
    assert reduced.gains().mean() == pytest.approx(whole.gains().mean(), rel=0.03, abs=0.15)


def test_a_served_ue_with_all_its_rows_is_denoised_exactly_as_from_a_whole_sounding():
    estimate, rows = soundings(np.random.default_rng(1), 30, 3)
    serves = np.ones(3, dtype=bool)
    pairs = Eigenpairs(rows.reshape(-1, ANTENNAS), np.arange(3).repeat(PRBS), 3)
    whole, reduced = (
        factors[:, 0].mT @ factors[:, 0].conj()
        for factors in (
            denoise(estimate, 1, serves, SHAPE).padded(),
            denoise_reduced(pairs, 1, serves, SHAPE, PRBS).padded(),
        )
    )
    assert np.abs(reduced - whole).max() < 1e-4 * np.abs(whole).max()


def test_a_plugins_covariance_has_the_noise_of_the_rows_that_were_not_drawn():
    network = network_of(small_scenario(radio__simulated_prbs=PRBS))
    rows = (np.sqrt(7 / PRBS) * gaussian(np.random.default_rng(2), 200, ANTENNAS)).astype("c8")
    active = np.arange(200) < 150
    sounded = victims_of(Sketch.of_rows(Eigenpairs(rows, np.arange(200), 200)), active[None])
    covariance = ReducedEstimator().at_bs(network, sounded, 200, 7).dense(active)
    assert np.trace(covariance).real / ANTENNAS == pytest.approx(150 * 7, rel=0.005)
