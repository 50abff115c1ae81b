"""Reception where each part of the band has beams and powers of its own.

A UE's SINR is then taken on each of its band's `Segments`. Parts with equal beams give the same
SINRs and rates as one set of beams for the whole band.
"""

from collections.abc import Callable

import numpy as np

from fiveshades.basics import Bools, Complexes, Reals
from fiveshades.model.incumbents import Segments
from fiveshades.model.radio import Downlink, LinkModel, on_prbs

Arrivals = tuple[Reals, Complexes]  # the arguments of `Receivers.arrival`


def arrivals_by_part(
    wideband: Callable[[Downlink, Complexes, int], Arrivals],
    channel: Downlink,
    beams: Complexes,
    segments: Segments,
    columns: int,
) -> Arrivals:
    """Return what arrives on each segment from beams [beam, part, antenna].

    `wideband` takes one part's channel and beams, with its count of PRBs. Operators' bands can
    differ in their segments, so the last axis is filled up to `columns` with zeros.
    """
    prbs = np.arange(segments.prb.max() + 1)
    arrivals: list[np.ndarray] = []
    for part, its_beams in enumerate(np.ascontiguousarray(beams.swapaxes(0, 1))):
        own = np.flatnonzero(segments.part == part)
        own = own[np.argsort(segments.prb[own])]
        its_channel = on_prbs(channel, np.isin(prbs, segments.prb[own]))
        pieces = wideband(its_channel, its_beams, len(own))
        if not arrivals:
            arrivals = [np.zeros((*piece.shape[:-1], columns), piece.dtype) for piece in pieces]
        for array, piece in zip(arrivals, pieces, strict=True):
            array[..., own] = piece
    covariance, wanted = arrivals
    return covariance, wanted


def efficiency_by_part(
    link: LinkModel, segments: Segments, band_share: float, sinr: Reals, occupied: Bools
) -> Reals:
    """Return the bit/s/Hz [sample] over one operator's band, with one transport block for a UE.

    `sinr` and `occupied`, which says where the UE's data is sent, are [sample, segment].
    """
    prbs = segments.prb.max() + 1
    efficiency = np.empty(len(sinr))

    # Where no BS acted, the plain formula gives the rate without a remedy to the last bit.
    is_plain = occupied.all(axis=1) & (sinr == sinr[:, segments.prb]).all(axis=1)
    whole_band = np.full(is_plain.sum(), band_share)
    efficiency[is_plain] = link.efficiency(sinr[is_plain, :prbs], whole_band)

    widths = occupied * segments.shares
    block = widths.sum(axis=1)  # of the band
    efficiency[block == 0] = 0
    rest = ~is_plain & (block > 0)
    weights = widths[rest] / block[rest, None]
    efficiency[rest] = block[rest] * link.efficiency(sinr[rest], block[rest] * band_share, weights)
    return efficiency
