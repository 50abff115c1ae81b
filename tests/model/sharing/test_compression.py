"""Compressed covariances: their error, their code, their budget, and faulty messages."""

import zlib
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fiveshades.basics import InputError
from fiveshades.model.estimation import Eigenpairs
from fiveshades.model.sharing import Compressed, expand
from fiveshades.model.sharing.compression import compress, fit_budget
from fiveshades.scenario import network_of
from helpers import gaussian, small_scenario


def random_pairs(seed, antennas=24):
    rng = np.random.default_rng(seed)
    owner = np.sort(rng.choice([0, 1, 3, 4], 9))
    rows = gaussian(rng, 9, antennas) * 10 ** rng.uniform(-2, 5, (9, 1))
    return Eigenpairs(rows.astype("c8"), owner, 6)


@pytest.mark.parametrize("seed", range(10))
def test_compression_errs_by_less_than_its_step_and_leaves_out_weak_links(seed):
    pairs = random_pairs(seed)
    back = expand(compress(pairs, 1, 0.5, (4, 6)), (4, 6), 9)
    beams = np.fft.fft2(pairs.rows.astype(complex).reshape(-1, 4, 6), norm="ortho")
    strong = np.abs(beams.view(float)).max(axis=(1, 2)) >= 0.62
    assert np.array_equal(back.owner, pairs.owner[strong])
    error = np.fft.fft2(back.rows.reshape(-1, 4, 6), norm="ortho") - beams[strong]
    assert np.abs(error.view(float)).max() < 0.62 + 1e-6 * np.abs(beams).max()


def test_the_code_is_as_the_proto_file_describes_it():
    beams = np.zeros((1, 2, 2), complex)
    beams[0, 0, 1] = 300 - 2j
    beams[0, 1, 0] = -1
    rows = np.fft.ifft2(0.5 * beams, norm="ortho").reshape(1, 4)
    message = compress(Eigenpairs(rows, np.array([1]), 2), 0.5, 0, (2, 2))
    ranks = [0, 1] + [0] * 6
    low = [0, 0, 600 % 256, 3, 1, 0, 0, 0]
    high = [0, 0, 2] + [0] * 5
    assert list(zlib.decompress(message.code, -15)) == ranks + low + high


def deflated(content):
    return zlib.compress(bytes(content), wbits=-15)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"step": float("nan")}, "positive step"),
        ({"floor": -1.0}, "floor"),
        ({"step": 1e14}, "single precision"),
        ({"code": b"\xff\xff"}, "DEFLATE"),
        ({"code": b""}, "cut short"),
        ({"code": deflated(10**7)}, "too long"),
        ({"code": deflated([200] + [0] * 23)}, "rank of at most 9"),
        ({"code": deflated([1] + [0] * 30)}, "whole rows"),
    ],
)
def test_a_faulty_message_is_refused(change, reason):
    with pytest.raises(InputError, match=reason):
        expand(replace(compress(random_pairs(0), 1, 0, (4, 6)), **change), (4, 6), 9)


def test_a_budget_is_used_well_and_never_exceeded():
    network = network_of(small_scenario())
    unit = np.sqrt(network.noise_w / network.power_w[0])
    links = {bs: random_pairs(bs, 16) for bs in range(4)}
    links = {bs: (replace(pairs, rows=pairs.rows * unit), 0.0) for bs, pairs in links.items()}
    finest = sum(message.nbytes for message in fit_budget(network, links, None).values())
    for allowance in (finest, finest - 1, finest // 2, finest // 4):
        size = sum(message.nbytes for message in fit_budget(network, links, allowance).values())
        assert 0.85 * allowance < size <= allowance


@st.composite
def contents(draw):
    """Draw what a message unpacks to: mostly of the right length for its ranks."""
    ranks = draw(st.lists(st.integers(0, 4), min_size=2, max_size=2))
    planes = draw(st.integers(0, 9))
    size = 4 * sum(ranks) * planes + draw(st.sampled_from([0, 0, 0, 1]))
    return bytes(ranks + [0] * 6) + draw(st.binary(min_size=size, max_size=size))


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(
    st.sampled_from([2, 2, 2, 0, 1]),
    st.floats(2**-70, 1, width=32) | st.floats(width=32),
    st.floats(0, 1) | st.floats(width=32),
    contents().map(deflated) | st.binary().map(deflated) | st.binary(),
)
def test_any_message_gives_eigenpairs_or_a_refusal(victims, step, floor, code):
    with suppress(InputError):
        pairs = expand(Compressed(victims, step, floor, code), (2, 1), 3)
        assert np.isfinite(pairs.rows).all()
        assert pairs.padded().shape in [(victims, 1, rank, 2) for rank in (1, 2, 3)]
