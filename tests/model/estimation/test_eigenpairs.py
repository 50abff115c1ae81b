"""Eigenpairs: their denoising, and their sum."""

from dataclasses import replace

import numpy as np
import pytest

from fiveshades.model.estimation import Eigenpairs, without_padding
from fiveshades.model.estimation.eigenpairs import denoise
from helpers import gaussian

SHAPE = (16, 16)


def covariance(rows):
    return rows.T.astype(complex) @ rows.conj()


def one_path(rng, ues, snr):
    """Plane waves with this matched-beam SNR, over 32 PRBs: [ue, prb, antenna]."""
    across, up = np.exp(1j * np.pi * rng.uniform(-1, 1, (2, ues, 1)) * np.arange(16))
    steering = (across[:, :, None] * up[:, None]).reshape(ues, 1, 256) / 16
    return np.sqrt(snr) * np.exp(2j * np.pi * rng.random((ues, 32, 1))) * steering


def random_pairs(seed, antennas=24):
    rng = np.random.default_rng(seed)
    owner = np.sort(rng.choice([0, 1, 3, 4], 9))
    rows = gaussian(rng, 9, antennas) * 10 ** rng.uniform(-2, 5, (9, 1))
    return Eigenpairs(rows.astype("c8"), owner, 6)


def test_noise_alone_gives_almost_no_eigenpair():
    noise = 3 * gaussian(np.random.default_rng(0), 200, 32, 256)
    assert len(denoise(noise, 9, np.zeros(200, bool), SHAPE).rows) <= 2


@pytest.mark.parametrize("snr", [20, 1e3, 1e7])
def test_a_victims_eigenvalue_is_its_true_power(snr):
    rng = np.random.default_rng(1)
    channel = one_path(rng, 40, snr)
    pairs = denoise(channel + gaussian(rng, *channel.shape), 1, np.zeros(40, bool), SHAPE)
    assert pairs.owner.tolist() == list(range(40))
    assert np.mean(np.linalg.norm(pairs.rows, axis=1) ** 2) == pytest.approx(snr, rel=0.05)


def test_a_served_ue_is_found_where_its_eigenvalue_drowns():
    rng = np.random.default_rng(2)
    channel = one_path(rng, 20, 2)
    estimate = channel + gaussian(rng, *channel.shape)

    def captured(rows):
        return np.abs((rows.conj() * channel[:, 0]).sum(1)) ** 2 / (np.abs(rows) ** 2).sum(1) / 2

    plain = np.linalg.svd(estimate, full_matrices=False)[2][:, 0]
    filtered = denoise(estimate, 1, np.ones(20, bool), SHAPE).padded()[:, 0, 0]
    assert np.median(captured(plain)) < 0.1 < 0.8 < np.median(captured(filtered))


@pytest.mark.parametrize("seed", range(5))
def test_a_sum_keeps_the_covariance_and_nothing_of_who_is_who(seed):
    pairs = random_pairs(seed)
    summed = pairs.summed()
    scale = np.abs(pairs.rows).max()
    assert np.allclose(covariance(summed.rows), covariance(pairs.rows), atol=1e-5 * scale**2)
    mixed = np.linalg.qr(gaussian(np.random.default_rng(seed), 9, 9))[0] @ pairs.rows
    assert np.allclose(replace(pairs, rows=mixed).summed().rows, summed.rows, atol=1e-5 * scale)
    assert np.array_equal(without_padding(pairs.padded()).owner, pairs.owner)
