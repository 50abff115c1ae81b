"""The links of a channel file in simulated time. Its UEs stand still."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fiveshades.basics import Complexes, Ints, Once, Reals
from fiveshades.oracle.drops import Channels


class FileLinks:
    """The links of a channel file, which never change. It has the methods of `PoolLinks`."""

    is_still = True
    warnings = ()

    def __init__(self, channels: Channels) -> None:
        self._channels = channels
        self.network = channels.network
        self.drop = channels.drop
        self._downlink_by_bs = Once()

    def positions_m(self, time_s: float) -> Reals:
        """Return the UEs' positions: [ue, xyz]."""
        return self.drop.position_m

    def gains(self, bs: int, time_s: float, ues: Ints) -> Reals:
        """Return the power gain from one element of a BS to some UEs: [ue]."""
        return np.asarray((np.abs(self._channels.at_sounding(bs, ues, 0)) ** 2).mean(axis=(1, 2)))

    def fields(self, bs: int, time_s: float, ues: Ints, beams: Complexes) -> Complexes:
        """Return w^H h for a BS's beams w [beam, antenna]: [beam, ue, UE antenna, prb]."""
        downlink = self._downlink_by_bs(bs, partial(self._downlink, bs))
        fields = (downlink[ues] @ beams.conj().T).transpose(2, 0, 1)
        return np.asarray(fields.reshape(len(beams), len(ues), -1, self.network.prbs))

    def rows(
        self, bs: int, time_s: float, groups: Sequence[Ints], min_power: Reals
    ) -> tuple[Ints, Complexes]:
        """Return the covariance of each group of UEs' summed channel, as a rank and its factors.

        The factors x [row, antenna] follow each other by group. Their x x^H sum to the covariance,
        but for those with less than the group's `min_power`.
        """
        links = np.array([self._channels.at_sounding(bs, ues, 0).sum(axis=0) for ues in groups])
        _, values, vectors = np.linalg.svd(links / np.sqrt(self.network.prbs), full_matrices=False)
        kept = values**2 >= min_power[:, None]
        return kept.sum(axis=1), (values[kept][:, None] * vectors[kept]).astype(np.complex64)

    def _downlink(self, bs: int) -> Complexes:
        channel = self._channels.at_transmission(bs, slice(None))
        return self._channels.at_sounding(bs, slice(None), 0) if channel is None else channel
