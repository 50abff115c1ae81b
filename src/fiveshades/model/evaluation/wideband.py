"""The fields that reach the UEs from beams that are the same on all PRBs."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.evaluation.receivers import ReceivedFields, SamplesInReach
from fiveshades.model.radio import Downlink, FactoredChannel

_FIELDS_AT_ONCE = 2**16  # complex numbers, roughly. More would not stay in the CPU's cache.


class BeamIndex(NamedTuple):
    """Which of one BS's beams reach which samples."""

    samples: SamplesInReach
    on_band: slice  # the samples whose band the BS sends on or leaks into
    first_beam: Ints  # [allocation + 1]: where each allocation's beams begin, and then their count
    # [served sample, layer]: the beams of the UE's own streams, and -1 beyond its rank
    serving_beam: Ints


def wideband_fields(
    index: BeamIndex, channel: Downlink, beams: Complexes, prbs: int
) -> ReceivedFields:
    """Return the fields of `beams` [beam, antenna], which are scaled to their power over the noise.

    `channel` is [ue, UE antenna x prb, antenna] on so many PRBs, in full or factored.
    """
    if isinstance(channel, FactoredChannel):
        return _over_factored_channel(index, channel, beams, prbs)
    return _over_full_channel(index, channel, beams, prbs)


class _Pairs:
    """The distinct pairs of UE and allocation among the samples on the band, in ascending order.

    Many samples share a pair. In `of_sample`, those off the band have one past the last pair.
    """

    def __init__(self, index: BeamIndex) -> None:
        samples = index.samples
        on_band = index.on_band
        stride = len(index.first_beam)
        keys = samples.ue[on_band] * stride + samples.allocation[on_band]
        is_used = np.bincount(keys).astype(bool)
        self.ue, self.allocation = np.divmod(np.flatnonzero(is_used), stride)
        self.of_sample = np.full(len(samples.ue), len(self.ue))
        self.of_sample[on_band] = is_used.cumsum()[keys] - 1


class _FieldList:
    """The fields that have to be computed: one for each beam of each pair's allocation."""

    def __init__(self, index: BeamIndex, pairs: _Pairs) -> None:
        beam_counts = np.diff(index.first_beam)[pairs.allocation]
        self.first_field = np.concatenate([[0], beam_counts.cumsum()])  # [pair + 1]
        field_to_beam = index.first_beam[pairs.allocation] - self.first_field[:-1]  # [pair]
        self.ue = pairs.ue.repeat(beam_counts)  # [field]
        self.beam = field_to_beam.repeat(beam_counts) + np.arange(self.first_field[-1])  # [field]
        # [served sample, layer]: the fields of its own streams, and -1 beyond its rank
        own_field = index.serving_beam - field_to_beam[pairs.of_sample[index.samples.served], None]
        self.wanted = np.where(index.serving_beam < 0, -1, own_field)

    def ue_ranges(self, fields_at_once: int) -> Iterator[slice]:
        """Yield ranges of UEs that have about so many fields each."""
        starts = np.unique(self.ue[::fields_at_once]).tolist()
        end = (self.ue[-1:] + 1).tolist()  # empty if there is no field
        for start, stop in pairwise([*starts, *end]):
            yield slice(start, stop)


def _over_factored_channel(
    index: BeamIndex, channel: FactoredChannel, beams: Complexes, prbs: int
) -> ReceivedFields:
    """Return `wideband_fields` over the fast engine's channels."""
    from fiveshades.model.kernels.factoring import sum_arrivals

    pairs = _Pairs(index)
    served_pairs = pairs.of_sample[index.samples.served]
    taps = channel.mixes.shape[1]
    antennas = taps // prbs
    serving_beam = np.full(len(pairs.ue), -1)
    (serving_beam[served_pairs],) = index.serving_beam.T  # this engine has one stream for a UE
    # With several UE antennas the covariance is inverted, which needs double precision. With one it
    # is a power that is only added.
    real: type[np.floating] = np.float32 if antennas == 1 else np.float64
    covariance = np.zeros((len(pairs.ue) + 1, antennas, antennas, prbs), dtype=real)
    wanted_place = np.cumsum(serving_beam >= 0) - 1  # [pair]
    wanted = np.zeros((np.count_nonzero(serving_beam >= 0), 2, taps), dtype=real)
    sum_arrivals(
        channel.rows @ beams.conj().T,
        np.stack([channel.mixes.real, channel.mixes.imag], axis=1),
        channel.start,
        pairs.ue,
        pairs.allocation,
        index.first_beam,
        serving_beam,
        np.empty((2, taps), dtype=real),
        covariance,
        wanted,
    )
    wanted_real, wanted_imag = wanted[wanted_place[served_pairs]].swapaxes(0, 1)
    own_fields = (wanted_real + 1j * wanted_imag).reshape(-1, 1, antennas, prbs)
    return ReceivedFields(covariance, pairs.of_sample, own_fields)


def _over_full_channel(
    index: BeamIndex, channel: Complexes, beams: Complexes, prbs: int
) -> ReceivedFields:
    """Return `wideband_fields` over the exact engine's channels, for a few UEs at a time."""
    from fiveshades.model.kernels.tiled import stream_fields

    antennas = channel.shape[1] // prbs
    pairs = _Pairs(index)
    listed = _FieldList(index, pairs)
    covariance = np.zeros((len(pairs.ue) + 1, antennas, antennas, prbs))
    wanted = np.zeros((*index.serving_beam.shape, antennas, prbs), dtype=complex)
    for ues in listed.ue_ranges(max(_FIELDS_AT_ONCE // channel.shape[1], 1)):
        first_pair, end_pair = np.searchsorted(pairs.ue, [ues.start, ues.stop])
        rows = slice(listed.first_field[first_pair], listed.first_field[end_pair])
        field = stream_fields(channel[ues], beams, listed.ue[rows] - ues.start, listed.beam[rows])
        field = field.reshape(-1, antennas, prbs)

        starts = listed.first_field[first_pair : end_pair + 1] - rows.start
        covariance[first_pair:end_pair] = _covariances(field, starts)
        is_here = (rows.start <= listed.wanted) & (listed.wanted < rows.stop)
        wanted[is_here] = field[listed.wanted[is_here] - rows.start]
    return ReceivedFields(covariance, pairs.of_sample, wanted)


def _covariances(field: Complexes, starts: Ints) -> Reals:
    """Return the packed covariance of each run of fields [field, UE antenna, prb].

    A run goes from one entry of `starts` to the next.
    """
    count, antennas, prbs = field.shape
    runs = len(starts) - 1
    if antennas == 1:
        run_members = scipy.sparse.csr_array(
            (np.ones(count), np.arange(count), starts), shape=(runs, count)
        )
        # In this view, real and imaginary parts alternate along the PRBs.
        sums = run_members @ np.square(field[:, 0].view(np.float32), dtype=float)
        return np.asarray(sums[:, ::2] + sums[:, 1::2]).reshape(runs, 1, 1, prbs)
    from fiveshades.model.kernels.combining import sum_outer_products

    sums = np.zeros((runs, antennas, antennas, prbs))
    at_one_ue = np.ascontiguousarray(field[:, None])
    sum_outer_products(at_one_ue, np.zeros(runs, int), starts[:-1], starts[1:], sums)
    return sums
