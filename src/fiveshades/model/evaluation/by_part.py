"""Reception where each part of the band has beams and powers of its own.

That happens under `protect` or a remedy, which cut the band by the incumbents on it. A UE's SINR is
then taken on each of its band's `Segments`, which has one simulated PRB's channel and one part's
beams. Parts with equal beams give the same SINRs and rates as one set of beams for the whole band.
"""

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.evaluation.receivers import ReceivedFields
from fiveshades.model.evaluation.wideband import BeamIndex, wideband_fields
from fiveshades.model.incumbents import Segments
from fiveshades.model.radio import Downlink, LinkModel, codeword_efficiency, on_prbs


def fields_by_part(
    index: BeamIndex, channel: Downlink, beams: Complexes, segments: Segments, columns: int
) -> ReceivedFields:
    """Return `wideband_fields` of beams [beam, part, antenna], with segments in place of PRBs.

    Operators' bands can differ in their segments, so zeros fill the last axis up to `columns`.
    """
    prbs = np.arange(segments.prb.max() + 1)
    whole_band: list[np.ndarray] = []
    for part, part_beams in enumerate(np.ascontiguousarray(beams.swapaxes(0, 1))):
        in_part = np.flatnonzero(segments.part == part)
        in_part = in_part[np.argsort(segments.prb[in_part])]
        part_channel = on_prbs(channel, np.isin(prbs, segments.prb[in_part]))
        covariance, row, wanted = wideband_fields(index, part_channel, part_beams, len(in_part))
        pieces = covariance, wanted
        if not whole_band:
            whole_band = [np.zeros((*piece.shape[:-1], columns), piece.dtype) for piece in pieces]
        for array, piece in zip(whole_band, pieces, strict=True):
            array[..., in_part] = piece
    covariance, wanted = whole_band
    return ReceivedFields(covariance, row, wanted)


def efficiency_by_part(
    link: LinkModel, segments: Segments, band_share: float, sinr: Reals, rank: Ints, occupied: Bools
) -> Reals:
    """Return the bit/s/Hz [sample] over one operator's band, with one transport block for a UE.

    `sinr` is [sample, layer, segment]. `occupied` [sample, segment] says where a UE's data is sent.
    """
    prbs = segments.prb.max() + 1
    efficiency = np.empty(len(sinr))

    # Samples whose parts are all alike take the plain formula. Their rates then equal, to the last
    # bit, those of a run with no parts.
    is_plain = occupied.all(axis=1) & (sinr == sinr[..., segments.prb]).all(axis=(1, 2))
    whole_band = np.full(is_plain.sum(), band_share)
    plain_sinr = sinr[is_plain, :, :prbs]
    efficiency[is_plain] = codeword_efficiency(link, plain_sinr, rank[is_plain], whole_band)

    widths = occupied * segments.shares
    used_share = widths.sum(axis=1)  # of the operator's band
    efficiency[used_share == 0] = 0
    uneven = ~is_plain & (used_share > 0)
    weights = widths[uneven] / used_share[uneven, None]
    used_band = used_share[uneven] * band_share
    where_sent = codeword_efficiency(link, sinr[uneven], rank[uneven], used_band, weights)
    efficiency[uneven] = used_share[uneven] * where_sent
    return efficiency
