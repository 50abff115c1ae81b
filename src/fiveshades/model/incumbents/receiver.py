"""An incumbent's receiver, and where its band overlaps the carrier."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.radio import Band

IncumbentKind = Literal["fixed-link", "earth-station", "satellite"]
FREQUENCIES = 32  # at which a true channel to an incumbent is taken
_SLIVER = 1e-9  # a smaller overlap is only rounding


def overlap_widths(row_edges: Reals, column_edges: Reals) -> Reals:
    """Return the overlap of every two intervals [row, column], from two lists of their edges.

    It is negative for intervals that lie apart.
    """
    upper = np.minimum(row_edges[1:, None], column_edges[1:])
    lower = np.maximum(row_edges[:-1, None], column_edges[:-1])
    return np.asarray(upper - lower)


@dataclass(frozen=True)
class IncumbentReceiver:
    """A receiver of another service, with its band and its limit on I/N.

    The band's edges are in fractions of the carrier, and may lie outside 0 to 1.
    """

    name: str
    kind: IncumbentKind
    start: float
    stop: float
    limit_db: float  # on I/N
    time_share: float  # for which the limit may be exceeded
    passes: bool = False  # as a satellite does, so that its paths change from moment to moment

    @property
    def limit(self) -> float:
        """Return the limit on I/N as a power ratio."""
        return float(10 ** (self.limit_db / 10))

    def _slice_edges(self) -> Reals:
        """Return the edges of the slices that `frequencies` stand for.

        They cover what lies within the carrier, or the whole band if nothing does.
        """
        start = max(self.start, 0)
        stop = min(self.stop, 1)
        if start < stop:
            return np.linspace(start, stop, 1 + FREQUENCIES)
        return np.linspace(self.start, self.stop, 1 + FREQUENCIES)

    def frequencies(self) -> Reals:
        """Return where its true channel is taken, in fractions of the carrier: [frequency]."""
        edges = self._slice_edges()
        return (edges[:-1] + edges[1:]) / 2

    def overlaps(self, band: Band, prbs: int) -> Reals:
        """Return the share of its band in each frequency's slice and each PRB: [frequency, prb].

        The PRBs are `prbs` equal slices of an operator's `band`.
        """
        prb_edges = band.start + band.share * np.arange(prbs + 1) / prbs
        share = overlap_widths(self._slice_edges(), prb_edges) / (self.stop - self.start)
        return np.where(share > _SLIVER, share, 0)
