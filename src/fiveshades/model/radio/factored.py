"""True channels as sums of a few outer products each, for the fast engine."""

from dataclasses import dataclass, replace

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints


@dataclass(frozen=True, eq=False)
class FactoredChannel:
    """The links of one BS in low-rank form.

    A UE's channel [UE antenna x prb, antenna] is `mixes.T @ rows`, over that UE's rows. A row is a
    vector over the BS's antennas, and its mix is that vector's coefficient at each UE antenna and
    PRB. The rows lie UE after UE.
    """

    ranks: Ints  # [ue]: how many rows it has
    mixes: Complexes  # [row, UE antenna x prb], each of norm 1
    rows: Complexes  # [row, antenna]

    @property
    def start(self) -> Ints:
        """Return the index of each UE's first row, and the number of rows at the end: [ue + 1]."""
        return np.concatenate([[0], np.cumsum(self.ranks)])


Downlink = Complexes | FactoredChannel


def on_prbs(channel: Downlink, chosen: Bools) -> Downlink:
    """Return a channel on the `chosen` [prb] PRBs only. A mix's norm is then below 1."""
    if isinstance(channel, FactoredChannel):
        columns = np.resize(chosen, channel.mixes.shape[1])  # repeated for each UE antenna
        return replace(channel, mixes=channel.mixes.compress(columns, axis=1))
    return channel.compress(np.resize(chosen, channel.shape[1]), axis=1)


def whole(channel: Downlink) -> Complexes:
    """Return a channel in either form as a full array: [ue, UE antenna x prb, antenna]."""
    if not isinstance(channel, FactoredChannel):
        return channel
    ends = channel.start[1:-1]
    by_ue = zip(np.split(channel.mixes, ends), np.split(channel.rows, ends), strict=True)
    return np.array([mixes.T @ rows for mixes, rows in by_ue])
