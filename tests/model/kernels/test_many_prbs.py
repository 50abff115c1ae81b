"""The paths that keep time linear in the PRBs, against the plain formulas."""

import numpy as np
import pytest

from fiveshades.model.estimation.eigenpairs import denoise
from fiveshades.model.evaluation import radiated_gain
from fiveshades.model.kernels import principal_directions
from fiveshades.model.radio import Panel
from helpers import gaussian


@pytest.mark.parametrize(("prbs", "antennas"), [(200, 8), (130, 144), (200, 132)])
def test_principal_directions_equal_a_dense_eigenproblems(prbs, antennas):
    rng = np.random.default_rng(0)
    noise = gaussian(rng, prbs, antennas)
    path = gaussian(rng, prbs, 1) * gaussian(rng, antennas)
    alternating = (-1.0) ** np.arange(prbs)[:, None] * path[0]  # its rows sum to nothing
    close = np.eye(prbs, antennas) * np.linspace(0.99, 1, antennas)
    links = np.array([noise, 1e-7 * path, 1e4 * path + noise, alternating, close, 0 * noise])
    ours = principal_directions(links)
    plain = np.linalg.eigh(links.mT @ links.conj())[1][:, :, -1]
    assert np.abs((ours.conj() * plain).sum(axis=1)) == pytest.approx([1] * 5 + [0], abs=1e-10)


def test_eigenpairs_from_many_prbs_equal_the_spiked_model():
    rng = np.random.default_rng(1)
    ratio = 16 / 400
    links = gaussian(rng, 3, 400, 2) * [5, 1] @ gaussian(rng, 3, 2, 16) + gaussian(rng, 3, 400, 16)
    pairs = denoise(links, 1, np.zeros(3, bool), (4, 4))
    assert pairs.owner.tolist() == [0, 0, 1, 1, 2, 2]
    values, vectors = np.linalg.eigh(links.mT @ links.conj() / 400)
    power = np.linalg.norm(pairs.rows, axis=1) ** 2
    assert (power + 1) * (1 + ratio / power) == pytest.approx(values[:, :-3:-1].ravel(), rel=1e-5)
    overlap = (pairs.rows.conj() * vectors.mT[:, :-3:-1].reshape(6, 16)).sum(axis=1)
    assert np.abs(overlap) ** 2 == pytest.approx(power, rel=1e-5)


def test_the_pattern_of_many_subbands_is_the_mean_of_theirs():
    panel = Panel(2, 2, 0, 0)
    beams = gaussian(np.random.default_rng(2), 20, 2, 4).astype("c8")
    by_subband = [radiated_gain(panel, beams[:, [subband]]) for subband in range(2)]
    assert np.allclose(radiated_gain(panel, beams), np.mean(by_subband, axis=0), rtol=1e-4)
