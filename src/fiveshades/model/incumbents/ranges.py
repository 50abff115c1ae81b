"""The parts of an operator's band: its PRBs, in groups that have the same incumbents on them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.incumbents.receiver import FREQUENCIES, Incumbent
from fiveshades.model.radio import Band


@dataclass(frozen=True, eq=False)
class Segments:
    """A band, cut at the edges of both its parts and the slices that simulated PRBs stand for.

    A segment has the channel of one simulated PRB and the beams of one part. The first segments are
    the simulated PRBs in their own parts, in order.
    """

    prb: Ints  # [segment]
    part: Ints  # [segment]
    shares: Reals  # [segment], of the band. Those of each simulated PRB have the same sum.


@dataclass(frozen=True, eq=False)
class ProtectedRanges:
    """Each has at least one simulated PRB, and they are numbered as those first occur."""

    of_prb: Ints  # [simulated prb]
    segments: Segments
    by_frequency: Reals  # [incumbent, frequency, part], as `Incumbent.overlaps`

    @property
    def overlaps(self) -> Reals:
        """The share of each one's band in each part: [incumbent, part]."""
        return np.asarray(self.by_frequency.sum(axis=1))

    def levels(self, kept: Reals) -> Reals:
        """The share of the power in each part, from that which is kept for each incumbent."""
        return np.asarray(np.where(self.overlaps > 0, kept[:, None], 1).min(axis=0, initial=1))


def _slices(incumbents: tuple[Incumbent, ...], band: Band, count: int) -> tuple[Reals, list[bytes]]:
    """Of so many equal ones: the overlaps [incumbent, frequency, slice], and who is on each."""
    overlaps = np.reshape(
        [one.overlaps(band, count) for one in incumbents], (-1, FREQUENCIES, count)
    )
    return overlaps, [bytes(on) for on in overlaps.sum(axis=1).T > 0]


def _segments(of_prb: Ints, shares: Reals) -> Segments:
    """Return the segments, from the share of the band in each [simulated prb, part]."""
    is_own = of_prb[:, None] == np.arange(shares.shape[1])
    other_prb, other_part = np.nonzero((shares > 0) & ~is_own)
    prb = np.concatenate([np.arange(len(of_prb)), other_prb])
    part = np.concatenate([of_prb, other_part])
    return Segments(prb, part, shares[prb, part])


@lru_cache(maxsize=32)
def band_parts(
    incumbents: tuple[Incumbent, ...], band: Band, simulated: int, real: int, each: bool
) -> ProtectedRanges:
    """For a band of so many `real` PRBs. With `each`, every simulated PRB is a part.

    A simulated PRB has all incumbents that touch its slice of the band. A real PRB belongs to the
    part with just its own incumbents, or if there is none, to those of the slices that it lies in.
    """
    sets = _slices(incumbents, band, simulated)[1]
    distinct = list(dict.fromkeys(sets))
    of_prb = np.arange(simulated) if each else np.array(list(map(distinct.index, sets)))
    edges = np.arange(real + 1)[:, None] / real, np.arange(simulated + 1) / simulated
    common = np.minimum(edges[0][1:], edges[1][1:]) - np.maximum(edges[0][:-1], edges[1][:-1])
    common = np.where(common > 1e-12, common, 0)  # [real prb, simulated prb], of the band
    one_hot = np.eye(of_prb.max() + 1)
    member = real * common @ one_hot[of_prb]
    shares = np.zeros((simulated, len(one_hot)))
    overlaps, own_sets = _slices(incumbents, band, real)
    for prb, own in enumerate(own_sets):
        if not each and own in distinct:
            member[prb] = one_hot[distinct.index(own)]
            shares[:, distinct.index(own)] += common[prb]
        else:
            shares[np.arange(simulated), of_prb] += common[prb]
    return ProtectedRanges(of_prb, _segments(of_prb, shares), overlaps @ member)
