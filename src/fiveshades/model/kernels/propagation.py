"""Many links' frequency responses at once, with sines and cosines in single precision."""

from itertools import pairwise

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals


def _phasors(turns: Reals) -> Complexes:
    """Return exp(2 pi j turns). Whole turns are taken out, which keeps rounding below -130 dB."""
    phase = ((turns - np.rint(turns)) * (2 * np.pi)).astype(np.float32)
    phasors = np.empty(phase.shape, dtype=np.complex64)
    phasors.real = np.cos(phase)
    phasors.imag = np.sin(phase)
    return phasors


def responses(
    start: Ints,
    amplitude: Complexes,
    delay_s: Reals,
    local: Reals,
    lead: Reals,
    offsets_hz: Reals,
    shape: tuple[int, int],
) -> Complexes:
    """Return the `radio.array_response` of many links: [link, UE element x prb, antenna].

    `start` [link + 1] says where each link's paths begin. `local` [path, panel axis] are the
    departure directions along `Panel.axes`. `lead` [path, UE element] says by how many wavelengths
    a path is shorter to each element of the UE. `shape` is the panel's columns and rows.
    """
    columns, rows = shape
    across = _phasors(np.outer(local[:, 1], np.arange(columns) - (columns - 1) / 2) / 2)
    upward = _phasors(np.outer(local[:, 2], (rows - 1) / 2 - np.arange(rows)) / 2)
    weights = _phasors(lead) * amplitude.astype(np.complex64)[:, None]
    rotation = _phasors(-np.outer(delay_s, offsets_hz))
    taps = lead.shape[1] * len(offsets_hz)  # a tap is one pair of a UE element and a PRB
    channel = np.empty((len(start) - 1, taps, columns * rows), dtype=np.complex64)
    for link, (first, end) in zip(channel, pairwise(start), strict=True):
        paths = slice(first, end)
        by_tap = (weights[paths, :, None] * rotation[paths, None]).reshape(-1, taps)
        steering = (across[paths, :, None] * upward[paths, None]).reshape(-1, columns * rows)
        np.matmul(by_tap.T, steering, out=link)
    return channel
