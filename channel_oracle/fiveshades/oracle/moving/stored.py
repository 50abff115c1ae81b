"""The links of a channel file, whose UEs stand still."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fiveshades.basics import Complexes, Ints, Once, Reals
from fiveshades.oracle.channels import Channels


class StoredLinks:
    """It answers as `PoolPaths` does."""

    is_still, warnings = True, ()

    def __init__(self, channels: Channels) -> None:
        self._channels, self.network, self.drop = channels, channels.network, channels.drop
        self._once = Once()

    def positions_m(self, time_s: float) -> Reals:
        """[ue, xyz]."""
        return self.drop.position_m

    def _downlink(self, bs: int) -> Complexes:
        channel = self._channels.at_transmission(bs, slice(None))
        return self._channels.at_sounding(bs, slice(None), 0) if channel is None else channel

    def gains(self, bs: int, time_s: float, ues: Ints) -> Reals:
        """From one element: [ue]."""
        return np.asarray((np.abs(self._channels.at_sounding(bs, ues, 0)) ** 2).mean(axis=(1, 2)))

    def fields(self, bs: int, time_s: float, ues: Ints, beams: Complexes) -> Complexes:
        """w^H h: [beam, ue, UE antenna, prb]."""
        fields = self._once(bs, partial(self._downlink, bs))[ues] @ beams.conj().T
        return np.asarray(
            fields.transpose(2, 0, 1).reshape(len(beams), len(ues), -1, self.network.prbs)
        )

    def rows(
        self, bs: int, time_s: float, groups: Sequence[Ints], least: Reals
    ) -> tuple[Ints, Complexes]:
        """As `rows_of`, for the sum of each group of UEs' channels."""
        links = np.array([self._channels.at_sounding(bs, ues, 0).sum(axis=0) for ues in groups])
        _, values, vectors = np.linalg.svd(links / np.sqrt(self.network.prbs), full_matrices=False)
        kept = values**2 >= least[:, None]
        return kept.sum(axis=1), (values[kept][:, None] * vectors[kept]).astype(np.complex64)
