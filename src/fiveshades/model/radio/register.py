"""The band's incumbents as everyone may know them, and the rules that protect them."""

from dataclasses import dataclass
from functools import lru_cache
from math import log
from typing import Literal

import numpy as np

from fiveshades.basics import Ints, Reals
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

        Each simulated PRB stands for an equal slice of an operator's band.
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


@dataclass(frozen=True, eq=False)
class BandParts:
    """An operator's simulated PRBs, in groups that have the same incumbents on them."""

    of_prb: Ints  # [prb]: numbered as they first occur
    by_frequency: Reals  # [incumbent, frequency, part], as `Incumbent.overlaps`
    overlaps: Reals  # [incumbent, part]: the sum of those

    def levels(self, kept: Reals) -> Reals:
        """The share of the power in each part, from that which is kept for each incumbent."""
        return np.asarray(np.where(self.overlaps > 0, kept[:, None], 1).min(axis=0, initial=1))


@lru_cache(maxsize=32)
def band_parts(incumbents: tuple[Incumbent, ...], band: Band, prbs: int, each: bool) -> BandParts:
    """With `each`, every PRB is a part."""
    by_prb = np.reshape([one.overlaps(band, prbs) for one in incumbents], (-1, FREQUENCIES, prbs))
    keys = list(range(prbs)) if each else [bytes(on) for on in by_prb.sum(axis=1).T > 0]
    of_prb = np.array(list(map(list(dict.fromkeys(keys)).index, keys)))
    by_part = by_prb @ np.eye(of_prb.max() + 1)[of_prb]
    return BandParts(of_prb, by_part, by_part.sum(axis=1))
