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
    phase_steps: Reals,
    lead: Reals,
    offsets_hz: Reals,
    shape: tuple[int, ...],
    element_of_prb: Ints | None = None,
) -> Complexes:
    """Return the `radio.array_response` of many links: [link, UE element x prb, antenna].

    `start` [link + 1] says where each link's paths begin. `amplitude` is [path, UE element,
    polarization], and `phase_steps` and `shape` are as a `Panel` gives them. `lead` [path, UE
    element] says by how many wavelengths a path is shorter to each element of the UE. With
    `element_of_prb`, each PRB has only that element's channel: [link, prb, antenna].
    """
    columns, rows = shape[-2:]
    across = _phasors(np.outer(phase_steps[:, 0], np.arange(columns) - (columns - 1) / 2) / 2)
    upward = _phasors(np.outer(phase_steps[:, 1], (rows - 1) / 2 - np.arange(rows)) / 2)
    weights = _phasors(lead)[:, :, None] * amplitude.astype(np.complex64)
    rotation = _phasors(-np.outer(delay_s, offsets_hz))
    links = len(start) - 1
    polarizations = amplitude.shape[2]
    elements = lead.shape[1] if element_of_prb is None else 1
    taps = elements * len(offsets_hz) * polarizations
    channel = np.empty((links, taps, columns * rows), dtype=np.complex64)
    for link, (first, end) in zip(channel, pairwise(start), strict=True):
        paths = slice(first, end)
        # Both are [path, UE element, prb, polarization], with some axes of length 1.
        if element_of_prb is None:
            path_weights = weights[paths, :, None]
        else:
            path_weights = weights[paths, None].take(element_of_prb, axis=2)
        by_tap = (path_weights * rotation[paths, None, :, None]).reshape(-1, taps)
        steering = (across[paths, :, None] * upward[paths, None]).reshape(-1, columns * rows)
        np.matmul(by_tap.T, steering, out=link)
    return channel.reshape(links, taps // polarizations, polarizations * columns * rows)
