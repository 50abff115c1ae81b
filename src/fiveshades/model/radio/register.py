"""The band's incumbents as everyone may know them, and the rules that protect them."""

from dataclasses import dataclass
from math import log
from typing import Literal

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.radio.resources import Band

IncumbentKind = Literal["fixed-link", "earth-station", "satellite"]
FREQUENCIES = 32  # at which a true channel to an incumbent is taken
MOMENTS = 32  # of a pass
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


@dataclass(frozen=True)
class Register:
    """Powers are ratios."""

    incumbents: tuple[Incumbent, ...]
    margin: float  # that a BS keeps on its prediction
    least_power: float  # of a PRB's, below which a BS leaves the PRB
    nulls_only: bool  # then it neither cuts nor leaves
    emission: float  # of a BS's power density, which it spreads over all frequencies and antennas
    prb_hz: float
    tilts_deg: tuple[float, ...]  # [bs]
    windows_deg: tuple[float, ...]  # the lower edges of those of the EIRP, in elevation
    mask_dbm_per_mhz: tuple[float, ...] | None  # [window]

    @property
    def moments(self) -> int:
        """That stand for the time in which satellites pass, or 1 if none does."""
        return MOMENTS if any(one.passes for one in self.incumbents) else 1

    def margins(self) -> Reals:
        """[incumbent]. Rayleigh power exceeds -ln p times its mean for a share p of the time."""
        return np.array([self.margin * max(1, -log(one.time_share)) for one in self.incumbents])
