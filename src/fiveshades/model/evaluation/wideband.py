"""What reaches the UEs from beams that span the whole band."""

from itertools import pairwise

import numpy as np
import scipy

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.evaluation.receivers import Audience

_FIELDS_AT_ONCE = 2**16  # about; more would not stay in the cache


def _covariances(field: Complexes, starts: Ints) -> Reals:
    """Packed as in `kernels.combining`, of the fields [stream, antenna, prb] between `starts`."""
    (streams, antennas, prbs), count = field.shape, len(starts) - 1
    if antennas == 1:
        members = np.ones(streams), np.arange(streams), starts
        gain = np.square(field[:, 0].view(np.float32), dtype=float)
        sums = scipy.sparse.csr_array(members, shape=(count, streams)) @ gain
        return np.asarray(sums[:, ::2] + sums[:, 1::2]).reshape(count, 1, 1, prbs)
    from fiveshades.model.kernels.combining import sum_outer_products

    sums, only = np.zeros((count, antennas, antennas, prbs)), np.zeros(count, int)
    sum_outer_products(np.ascontiguousarray(field[:, None]), only, starts[:-1], starts[1:], sums)
    return sums


def wideband_arrivals(
    channel: Complexes,
    beams: Complexes,
    first_beam: Ints,
    own_beam: Ints,
    audience: Audience,
    heard: slice,
    prbs: int,
) -> tuple[Reals, Complexes]:
    """`factored_arrivals` for a whole `channel` [ue, UE antenna x prb, antenna].

    Many samples share a UE and a case, and each such pair is computed once.
    """
    from fiveshades.model.kernels.tiled import stream_fields

    rows, served = channel.shape[1], audience.served
    shape, keys = (rows // prbs, prbs), audience.ue[heard] * len(first_beam) + audience.case[heard]
    pairs, pair = np.unique(keys, return_inverse=True)
    ue, case = np.divmod(pairs, len(first_beam))
    counts = np.diff(first_beam)[case]
    starts = np.concatenate([[0], counts.cumsum()])  # [pair + 1]: its first stream
    shift = first_beam[case] - starts[:-1]  # from a stream to its beam
    stream_ue, stream_beam = ue.repeat(counts), shift.repeat(counts) + np.arange(starts[-1])
    own_stream = own_beam - shift[pair[served.start - heard.start : served.stop - heard.start]]

    covariance = np.zeros((len(audience.ue), shape[0], *shape))
    wanted = np.zeros((len(own_beam), *shape), dtype=complex)
    ues = np.unique(stream_ue[:: max(_FIELDS_AT_ONCE // rows, 1)]).tolist()
    for first, end in pairwise([*ues, *(stream_ue[-1:] + 1).tolist()]):
        low, high = np.searchsorted(ue, [first, end])
        some, samples = slice(starts[low], starts[high]), np.searchsorted(audience.ue, [first, end])
        streams = stream_ue[some] - first, stream_beam[some]
        field = stream_fields(channel[first:end], beams, *streams).reshape(-1, *shape)
        sums = _covariances(field, starts[low : high + 1] - some.start)
        covariance[slice(*samples)] = sums[pair[slice(*samples - heard.start)] - low]
        own = (some.start <= own_stream) & (own_stream < some.stop)
        wanted[own] = field[own_stream[own] - some.start]
    return covariance, wanted
