"""The tiled kernels against plain formulas, with the vectors of both kinds of processor."""

import numpy as np
import pytest

from fiveshades.model.estimation import Victims
from fiveshades.model.kernels import norms
from fiveshades.model.kernels.tiled import Cholesky, panel_sums, stream_fields, wanted_panels
from fiveshades.model.precoding.equations import long_term_beam
from helpers import gaussian

pytestmark = pytest.mark.xdist_group("tiled")  # one worker compiles


@pytest.fixture(autouse=True, params=[32, 128])
def _vector_bytes(request, monkeypatch):
    monkeypatch.setattr(
        "fiveshades.model.kernels.tiled.machine.vector_bytes", lambda: request.param
    )


def covariances(factors):
    factors = factors.astype(complex)
    return factors.mT @ factors.conj()


def beams_of(factors, weights, lambda_, served, floor=0.0):
    sums = panel_sums(factors, weights, floor)
    cholesky = Cholesky([1.0] * len(sums), list(sums), lambda_, factors.shape[-1])
    beams = cholesky.directions([wanted_panels(factor) for factor in factors[:served]])
    return beams / norms(beams)


def distance(beam, plain):
    plain = plain / np.linalg.norm(plain)
    return np.linalg.norm(beam - plain * np.exp(1j * np.angle(np.vdot(plain, beam))))


@pytest.mark.parametrize("antennas", [1, 3, 16, 37, 64])
@pytest.mark.parametrize("rank", [1, 5, 32, 50])
def test_beams_equal_the_generalized_eigenvector(antennas, rank):
    rng = np.random.default_rng([antennas, rank])
    factors = 10 ** rng.uniform(-1, 1.5, (6, rank, 1)) * gaussian(rng, 6, rank, antennas)
    weights = rng.random((3, 6)) * (rng.random((3, 6)) < 0.7)
    by_ue = covariances(factors)
    weight = weights.sum(axis=0)
    for ue, beam in enumerate(beams_of(factors, weights, 2.0, served=2, floor=0.3)):
        others = np.tensordot(weight * (np.arange(6) != ue), by_ue, 1)
        others += (2 + 0.3 * weight.sum()) * np.eye(antennas)
        assert distance(beam, long_term_beam(by_ue[ue], others)) < 1e-7


@pytest.mark.parametrize("gap", [1e-1, 1e-4, 1e-8])
def test_close_eigenvalues_are_told_apart(gap):
    rng = np.random.default_rng(0)
    basis, mix = (np.linalg.qr(gaussian(rng, n, 8).astype(complex))[0] for n in (24, 8))
    factor = mix * np.sqrt([1, 1 - gap, *[0.5] * 6]) @ basis.T
    (beam,) = beams_of(factor[None], np.zeros((1, 1)), 1.0, served=1)
    assert distance(beam, basis[:, 0]) < 1e-14 / gap


def test_equal_eigenvalues_give_one_of_their_vectors_and_a_blocked_link_none():
    factors = np.zeros((2, 3, 20), complex)
    factors[0, [0, 1, 2], [4, 17, 9]] = 0.1, 1, 1j
    tied, blocked = beams_of(factors, np.ones((1, 2)), 1.0, served=2)
    assert np.linalg.norm(tied[[9, 17]]) == pytest.approx(1, abs=1e-12)
    assert not blocked.any()


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_channels_unit_does_not_matter(scale):
    factors = gaussian(np.random.default_rng(0), 3, 6, 20).astype(complex)
    (plain,) = beams_of(factors, np.ones((1, 3)), 1.0, served=1)
    (scaled,) = beams_of(factors * scale, np.ones((1, 3)), scale**2, served=1)
    assert distance(scaled, plain) < 1e-11


@pytest.mark.parametrize("weight", [-1.0, np.nan])
def test_a_matrix_that_is_not_definite_is_refused(weight):
    factors = gaussian(np.random.default_rng(0), 1, 2, 20)
    with pytest.raises(np.linalg.LinAlgError):
        beams_of(factors, np.full((1, 1), weight), 1e-3, served=1)


def test_a_patterns_sum_is_the_same_whichever_others_are_made():
    rng = np.random.default_rng(0)
    factors = gaussian(rng, 9, 1, 4, 20)
    patterns = rng.random((7, 9)) < 0.5
    in_use = Victims(factors, patterns, in_use=np.array([5, 2, 5])).panels()
    assert list(in_use) == [2, 5]
    assert np.array_equal(in_use[5], Victims(factors, patterns).panels()[5])


@pytest.mark.parametrize(("rows", "antennas"), [(1, 1), (7, 5), (32, 16), (45, 9)])
def test_fields_equal_the_inner_products(rows, antennas):
    rng = np.random.default_rng(rows)
    channel = gaussian(rng, 6, rows, antennas)
    beams = gaussian(rng, 11, antennas)
    ue = np.sort(rng.choice([0, 1, 4], 41))
    beam = rng.integers(0, 11, 41)
    plain = np.einsum("sra,sa->sr", channel[ue], beams[beam].conj())
    assert np.allclose(stream_fields(channel, beams, ue, beam), plain, atol=1e-5)


def test_shapes_that_would_take_a_kernel_out_of_its_arrays_are_refused():
    factors = gaussian(np.random.default_rng(0), 2, 3, 20)
    one = np.ones(1, int)
    sums = list(panel_sums(factors, np.ones((1, 2)), 0))
    with pytest.raises(ValueError, match="needs a weight"):
        panel_sums(factors, np.ones((1, 3)), 0)
    with pytest.raises(ValueError, match="40 antennas"):
        Cholesky([1.0], sums, 1.0, 40)
    with pytest.raises(ValueError, match="20 antennas"):
        Cholesky([1.0], sums, 1.0, 20).directions([wanted_panels(factors[0, :, :3])])
    for ue, beam in ((2 * one, one), (one, 3 * one), (one, -one)):
        with pytest.raises(ValueError, match="Each stream needs"):
            stream_fields(factors, factors[0], ue, beam)
    with pytest.raises(TypeError, match="float64"):
        Cholesky([1.0], [sums[0].astype(np.float32)], 1.0, 20)
