"""True channels as a few products each, for the fast engine."""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Complexes, Ints


@dataclass(frozen=True, eq=False)
class Factored:
    """The links of one BS. A UE's channel is the sum over its rows of mix x row."""

    ranks: Ints  # [ue]
    mixes: Complexes  # [row, UE antenna x prb], each of norm 1
    rows: Complexes  # [row, antenna]

    @property
    def start(self) -> Ints:
        """Where each UE's rows begin: [ue + 1]."""
        return np.concatenate([[0], np.cumsum(self.ranks)])


Downlink = Complexes | Factored


def whole(channel: Downlink) -> Complexes:
    """[ue, UE antenna x prb, antenna]."""
    if not isinstance(channel, Factored):
        return channel
    ends = channel.start[1:-1]
    parts = zip(np.split(channel.mixes, ends), np.split(channel.rows, ends), strict=True)
    return np.array([mixes.T @ rows for mixes, rows in parts])
