"""The parts of an operator's band: its PRBs, in groups that have the same incumbents on them.

A BS that protects incumbents gives each part its own beams and its own power. The model has only a
few simulated PRBs, each of which stands for an equal slice of the band's many real PRBs.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.incumbents.receiver import FREQUENCIES, IncumbentReceiver, overlap_widths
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
    """The parts of one operator's band, and the incumbents on each.

    Each part has at least one simulated PRB, and the parts are numbered as those first occur.
    """

    of_prb: Ints  # [simulated prb]: its part
    segments: Segments
    by_frequency: Reals  # [incumbent, frequency, part], as `IncumbentReceiver.overlaps`

    @property
    def overlaps(self) -> Reals:
        """Return the share of each incumbent's band that lies in each part: [incumbent, part]."""
        return np.asarray(self.by_frequency.sum(axis=1))

    def levels(self, kept: Reals) -> Reals:
        """Return the share of its power that a BS sends in each part: [..., part].

        `kept` [..., incumbent] is the share that it may keep on each incumbent's PRBs. A part gets
        the least of those of its incumbents.
        """
        return np.asarray(np.where(self.overlaps > 0, kept[..., None], 1).min(axis=-2, initial=1))


@lru_cache(maxsize=32)
def protected_ranges(
    incumbents: tuple[IncumbentReceiver, ...],
    band: Band,
    simulated_prbs: int,
    real_prbs: int,
    per_prb: bool,
) -> ProtectedRanges:
    """Return the parts of a band. With `per_prb`, every simulated PRB is a part.

    A simulated PRB has all incumbents that touch its slice of the band. A real PRB belongs to the
    part that has exactly the same incumbents. If there is no such part, or with `per_prb`, it is
    divided among the parts of the simulated PRBs whose slices it overlaps.
    """
    simulated_sets = _incumbent_sets(_overlaps(incumbents, band, simulated_prbs))
    part_sets = list(dict.fromkeys(simulated_sets))
    if per_prb:
        part_of_prb = np.arange(simulated_prbs)
    else:
        part_of_prb = np.array([part_sets.index(key) for key in simulated_sets])

    common = _common_shares(real_prbs, simulated_prbs)
    one_hot = np.eye(part_of_prb.max() + 1)
    membership = real_prbs * common @ one_hot[part_of_prb]  # [real prb, part]
    shares = np.zeros((simulated_prbs, len(one_hot)))  # [simulated prb, part], of the band
    overlaps = _overlaps(incumbents, band, real_prbs)
    for real_prb, key in enumerate(_incumbent_sets(overlaps)):
        if not per_prb and key in part_sets:
            part = part_sets.index(key)
            membership[real_prb] = one_hot[part]
            shares[:, part] += common[real_prb]
        else:
            shares[np.arange(simulated_prbs), part_of_prb] += common[real_prb]
    return ProtectedRanges(part_of_prb, _segments(part_of_prb, shares), overlaps @ membership)


def _overlaps(incumbents: tuple[IncumbentReceiver, ...], band: Band, prbs: int) -> Reals:
    """Return all `IncumbentReceiver.overlaps`: [incumbent, frequency, prb]."""
    by_incumbent = [incumbent.overlaps(band, prbs) for incumbent in incumbents]
    return np.reshape(by_incumbent, (-1, FREQUENCIES, prbs))


def _incumbent_sets(overlaps: Reals) -> list[bytes]:
    """Return a key for each PRB, which is equal for PRBs that have the same incumbents on them."""
    return [bytes(is_on_prb) for is_on_prb in overlaps.sum(axis=1).T > 0]


def _common_shares(real_prbs: int, simulated_prbs: int) -> Reals:
    """Return the share of the band that lies in both of two PRBs: [real prb, simulated prb]."""
    real_edges = np.arange(real_prbs + 1) / real_prbs
    simulated_edges = np.arange(simulated_prbs + 1) / simulated_prbs
    common = overlap_widths(real_edges, simulated_edges)
    return np.where(common > 1e-12, common, 0)


def _segments(part_of_prb: Ints, shares: Reals) -> Segments:
    """Return the segments, from the share of the band in each [simulated prb, part]."""
    is_own_part = part_of_prb[:, None] == np.arange(shares.shape[1])
    other_prb, other_part = np.nonzero((shares > 0) & ~is_own_part)
    prb = np.concatenate([np.arange(len(part_of_prb)), other_prb])
    part = np.concatenate([part_of_prb, other_part])
    return Segments(prb, part, shares[prb, part])
