"""Many links' channels at once, against one at a time and against the plain sum over paths."""

from itertools import pairwise

import numpy as np
import pytest

from fiveshades.model.radio import (
    Panel,
    Paths,
    frequency_response,
    frequency_responses,
    path_amplitudes,
    unit_vectors,
)
from helpers import gaussian


@pytest.mark.parametrize("offsets_hz", [[0], [-4e7, 4e7], [-3e7, 0, 3e7], [-1e7, 2e7, 5e7, 6e7]])
@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (3, 4), (16, 5)])
def test_a_link_has_the_same_channel_among_any_others(offsets_hz, rows, columns):
    rng = np.random.default_rng(rows)
    panel = Panel(rows, columns, 40, 8)
    start = np.cumsum([0, 0, *rng.integers(0, 12, 80), 0])
    delay_s, zenith_rad, azimuth_rad = rng.random((3, start[-1])) * [[1e-6], [3], [6]]
    paths = Paths(gaussian(rng, start[-1], 2), delay_s, zenith_rad, azimuth_rad)
    offsets_hz = np.array(offsets_hz, float)
    channel = frequency_responses(start, paths, panel, offsets_hz)

    column, row = np.indices((columns, rows)).reshape(2, -1)
    wavelengths = np.array([0 * row, column - (columns - 1) / 2, (rows - 1) / 2 - row]).T / 2
    for link, (first, end) in zip(channel, pairwise(start), strict=True):
        link_paths = paths.take(slice(first, end))
        assert np.array_equal(link, frequency_response(link_paths, panel, offsets_hz))
        lead = (
            unit_vectors(link_paths.zenith_rad, link_paths.azimuth_rad)[0]
            @ (wavelengths @ panel.axes).T
        )
        turns = lead - np.outer(offsets_hz, link_paths.delay_s)[..., None]
        plain = np.einsum(
            "p,fpa->fa", path_amplitudes(link_paths, panel), np.exp(2j * np.pi * turns)
        )
        assert np.allclose(link, plain, atol=1e-5)
