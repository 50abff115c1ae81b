"""True channels as a few products each, for the fast engine."""

from dataclasses import dataclass, replace

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints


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


def on_prbs(channel: Downlink, chosen: Bools) -> Downlink:
    """With only some [prb] of the PRBs. A mix is then shorter than 1."""
    if isinstance(channel, Factored):
        columns = np.resize(chosen, channel.mixes.shape[1])
        return replace(channel, mixes=channel.mixes.compress(columns, axis=1))
    return channel.compress(np.resize(chosen, channel.shape[1]), axis=1)


def whole(channel: Downlink) -> Complexes:
    """[ue, UE antenna x prb, antenna]."""
    if not isinstance(channel, Factored):
        return channel
    ends = channel.start[1:-1]
    parts = zip(np.split(channel.mixes, ends), np.split(channel.rows, ends), strict=True)
    return np.array([mixes.T @ rows for mixes, rows in parts])
