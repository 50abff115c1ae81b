"""How one BS keeps its allowances: with nulls, then with less power, then by leaving the PRBs."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.protection.division import HEADROOM, Duty
from fiveshades.model.protection.sight import covariance_of, spectra
from fiveshades.model.radio import Band, Network, stray_share

_MOST_NULLS = 0.25  # of the antennas
_WORTH_NULLING = 0.5  # of the stray power, which no null takes away
_BEAMS_AT_ONCE = 64


@dataclass(frozen=True)
class Restraint:
    """What a BS did for the incumbents, and what it had to go by."""

    kept: Reals  # [beam, incumbent]: the share of its power on that one's PRBs. 0 leaves them.
    nulls: int  # the directions that all its beams avoid
    allowance: Reals  # [incumbent], as in `Duty`
    operator_allowance: Reals  # [incumbent]
    unmeetable: Bools  # [incumbent]: whether it expects too much even from PRBs that it leaves

    def of(self, beams: Bools) -> "Restraint":
        """For some of the beams."""
        return replace(self, kept=self.kept[beams])


class Guard:
    """All its figures are I/N, with its margin."""

    def __init__(self, network: Network, band: Band, bs: int, power_w: float, duty: Duty) -> None:
        assert (register := network.register)
        self._register, self._duty, self._shape = register, duty, network.array_shapes[bs]
        self._stray, self._overlaps = stray_share(network), register.overlaps(band, network.prbs)
        scales = [power_w * register.margin_for(one) for one in register.incumbents]
        pairs = list(zip(scales, duty.sights, strict=True))
        self._kernels = [scale * sight.kernels(self._shape) for scale, sight in pairs]
        self._totals = [scale * sight.totals() for scale, sight in pairs]
        emitted = register.emission * np.array([totals.max() for totals in self._totals])
        self._unmeetable = emitted > duty.allowance * (1 + 1e-9)
        self._room = np.maximum(duty.allowance - emitted, 0)
        self.nulls = self._null_space()  # [null, antenna], orthonormal

    def _aims(self) -> dict[int, float]:
        """By incumbent, what nulls are to leave of a random beam, where they are of any use."""
        aims = {}
        for n, (covered, room) in enumerate(zip(self._overlaps.sum(1), self._room, strict=True)):
            total = covered * self._totals[n].max()
            stray = self._stray * total
            if HEADROOM * total > room > self._register.least_power * stray:
                aims[n] = max(room - stray, _WORTH_NULLING * stray) / HEADROOM / covered
        return aims

    def _null_space(self) -> Complexes:
        """The fewest leading eigenvectors of the weighted sum of the covariances that will do."""
        antennas, aims = self._shape[0] * self._shape[1], self._aims()
        if not aims or not (most := int(_MOST_NULLS * antennas)):
            return np.zeros((0, antennas), dtype=complex)
        weighted = sum(self._kernels[n].mean(axis=0) / aim for n, aim in aims.items())
        covariance = covariance_of(np.asarray(weighted), self._shape)
        leading = scipy.linalg.eigh(covariance, subset_by_index=[antennas - most, antennas - 1])[1]
        vectors, enough = leading.T[::-1], np.ones(most, dtype=bool)
        patterns, free = spectra(vectors, self._shape), antennas - 1 - np.arange(most)
        for n, aim in aims.items():
            traces = antennas * self._totals[n] - (patterns @ self._kernels[n].T).cumsum(axis=0)
            enough &= traces.max(axis=1) / free <= aim
        return np.asarray(vectors[: enough.argmax() + 1 if enough.any() else most])

    def projected(self, rows: Complexes) -> Complexes:
        """Channels or beams [..., antenna] without their part along the nulls."""
        nulls, flat = self.nulls.astype(rows.dtype), rows.reshape(-1, rows.shape[-1])
        return np.asarray(flat - (flat @ nulls.conj().T) @ nulls).reshape(rows.shape)

    def nulled(self, beams: Complexes) -> Complexes:
        """Beams [..., antenna] with the nulls, each at the power that it had."""
        if not len(self.nulls):
            return beams
        projected = self.projected(beams.astype(complex))
        before, after = (np.linalg.norm(b, axis=-1, keepdims=True) for b in (beams, projected))
        return np.asarray(projected * before / np.maximum(after, 1e-300), dtype=beams.dtype)

    def _expected(self, beams: Complexes) -> list[Reals]:
        """By incumbent, from beams [beam, subband, antenna] at their full power: [beam, view]."""
        patterns, powers = spectra(beams, self._shape), np.vecdot(beams, beams).real
        expected = []
        for kernels, totals, share in zip(self._kernels, self._totals, self._overlaps, strict=True):
            share = share.reshape(beams.shape[1], -1).sum(axis=1)
            aimed = np.maximum((share @ patterns) @ kernels.T, 0)
            expected.append(aimed + self._stray * np.outer(powers @ share, totals))
        return expected

    def restraint(self, beams: Complexes, streams: Ints) -> Restraint:
        """For beams [beam, subband, antenna], of which each case has so many `streams`."""
        kept = np.ones((len(streams), len(self._room)))
        if len(beams):
            firsts = range(0, len(beams), _BEAMS_AT_ONCE)
            parts = zip(
                *(self._expected(beams[n : n + _BEAMS_AT_ONCE]) for n in firsts), strict=True
            )
            by_case = (np.add.reduceat(np.vstack(p), streams.cumsum() - streams) for p in parts)
            worst = np.column_stack([views.max(axis=1) for views in by_case])
            np.divide(self._room, worst, out=kept, where=worst > self._room)
        kept[kept < self._register.least_power] = 0
        allowances = self._duty.allowance, self._duty.operator_allowance
        return Restraint(kept.repeat(streams, 0), len(self.nulls), *allowances, self._unmeetable)
