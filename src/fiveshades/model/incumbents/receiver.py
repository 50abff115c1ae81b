"""An incumbent's receiver, and where its band overlaps the carrier."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.radio import Band

IncumbentKind = Literal["fixed-link", "earth-station", "satellite"]
FREQUENCIES = 32  # at which a true channel to an incumbent is taken
_SLIVER = 1e-9  # of an overlap, which is only rounding


@dataclass(frozen=True)
class Incumbent:
    """A receiver of another service. Its band is in fractions of the carrier, and may pass it."""

    name: str
    kind: IncumbentKind
    start: float
    stop: float
    limit_db: float  # on I/N
    time_share: float  # for which the limit may be exceeded
    passes: bool = False  # as a satellite does, so that its paths change from moment to moment

    @property
    def limit(self) -> float:
        """As a ratio."""
        return float(10 ** (self.limit_db / 10))

    def _edges(self) -> Reals:
        """Of the slices that `frequencies` stand for: in the carrier, if it reaches that."""
        start, stop = max(self.start, 0), min(self.stop, 1)
        return np.linspace(
            *(start, stop) if start < stop else (self.start, self.stop), 1 + FREQUENCIES
        )

    def frequencies(self) -> Reals:
        """In fractions of the carrier: [frequency]."""
        edges = self._edges()
        return (edges[:-1] + edges[1:]) / 2

    def overlaps(self, band: Band, prbs: int) -> Reals:
        """The share of its band that lies in both of two slices: [frequency, prb].

        The second is one of so many equal ones of an operator's band.
        """
        own, theirs = self._edges()[:, None], band.start + band.share * np.arange(prbs + 1) / prbs
        common = np.minimum(own[1:], theirs[1:]) - np.maximum(own[:-1], theirs[:-1])
        share = common / (self.stop - self.start)
        return np.where(share > _SLIVER, share, 0)
