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
    # Paths come last in all of these, since NumPy is slow along a short last axis.
    across = _phasors(np.outer(np.arange(columns) - (columns - 1) / 2, phase_steps[:, 0] / 2))
    upward = _phasors(np.outer((rows - 1) / 2 - np.arange(rows), phase_steps[:, 1] / 2))
    by_path = amplitude.transpose(1, 2, 0).astype(np.complex64, order="C")
    weights = _phasors(lead.T)[:, None] * by_path
    rotation = _phasors(np.outer(-offsets_hz, delay_s))
    links = len(start) - 1
    polarizations = amplitude.shape[2]
    elements = lead.shape[1] if element_of_prb is None else 1
    taps = elements * len(offsets_hz) * polarizations
    channel = np.empty((links, taps, columns * rows), dtype=np.complex64)
    for link, (first, end) in zip(channel, pairwise(start), strict=True):
        paths = slice(first, end)
        # Both are [UE element, prb, polarization, path], with some axes of length 1.
        if element_of_prb is None:
            path_weights = weights[:, None, :, paths]
        else:
            path_weights = weights[None, element_of_prb, :, paths]
        by_tap = (path_weights * rotation[:, None, paths]).reshape(taps, -1)
        steering = (across[:, None, paths] * upward[:, paths]).reshape(columns * rows, -1)
        np.matmul(by_tap, steering.T, out=link)
    return channel.reshape(links, taps // polarizations, polarizations * columns * rows)
