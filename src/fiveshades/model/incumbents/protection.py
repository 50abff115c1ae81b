"""How one BS keeps its allowances: with nulls, then with less power, then by leaving the PRBs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.incumbents.apportionment import InterferenceAllowance
from fiveshades.model.incumbents.gain_map import covariance_of, spectra
from fiveshades.model.incumbents.nulls import Nulls, low_rank
from fiveshades.model.radio import Band, Network, stray_share

_DEEPEST_NULL = 1e-4  # that is tried, however well an array is calibrated
_WORTH_NULLING = 0.5  # of the stray power, which no null takes away
_HEADROOM = 4.0  # of a real beam's gain toward an incumbent, over that of a random one
_WEIGHT = 0.1  # zeta times the gain aimed at. Chosen on seeds 0 to 3 of `paris-incumbents`.
_NEGLIGIBLE = 0.1  # of that gain


@dataclass(frozen=True)
class ProtectionAction:
    """What a BS did for the incumbents, and what it had to go by. Figures are by incumbent."""

    kept: Reals  # [beam, incumbent]: the share of its power on that one's PRBs. 0 leaves them.
    nulls: Bools
    allowance: Reals  # as in `InterferenceAllowance`, and the mean over the moments
    operator_allowance: Reals
    unmeetable: Bools  # whether it expects too much even from PRBs that it leaves

    def of(self, beams: Bools | Ints) -> "ProtectionAction":
        """For some of the beams."""
        return replace(self, kept=self.kept[beams])


def most_kept(expected: Reals, levels: Reals, room: float) -> float:
    """The largest k for which the sum over parts of min(level, k) x expected fits the room.

    That holds in every view of `expected` [part, view]. k is at most 1.
    """
    order = np.argsort(levels)
    ordered = expected[order]
    spent = np.vstack([np.zeros(expected.shape[1]), (levels[order, None] * ordered)[:-1]]).cumsum(0)
    rest = ordered[::-1].cumsum(axis=0)[::-1]
    by_view = np.where(rest > 0, (room - spent) / np.maximum(rest, 1e-300), -1).max(axis=0)
    return float(np.where(levels @ expected <= room, 1, by_view).min(initial=1))


class IncumbentProtection:
    """Its figures are I/N, with its margin. It must `learn` of its UEs before it gives beams."""

    _nulls: Nulls

    def __init__(
        self, network: Network, band: Band, bs: int, power_w: float, duty: InterferenceAllowance
    ) -> None:
        register = network.register
        assert register
        self._register, self._duty, self._shape = register, duty, network.array_shapes[bs]
        self._stray, self._parts = stray_share(network), network.parts(band)
        self._white = network.noise_w / power_w
        pairs = list(zip(power_w * register.margins(), duty.sights, strict=True))
        self._kernels = [scale * sight.kernels(self._shape) for scale, sight in pairs]
        self._totals = [scale * sight.totals() for scale, sight in pairs]
        worst = np.array([np.resize(own.max(axis=1), register.moments) for own in self._totals])
        self._unmeetable = (register.emission * worst > duty.allowance * (1 + 1e-9)).any(axis=1)
        self._room = np.maximum(duty.allowance - register.emission * worst, 0)
        self._rows = [
            [self._weighted_rows(n, moment) for moment in range(len(totals))]
            for n, totals in enumerate(self._totals)
        ]

    def _weighted_rows(self, n: int, moment: int) -> Complexes:
        """Those of `Nulls`. There are none where no null is needed, or none would be enough."""
        covered, total = self._parts.overlaps[n].sum(), self._totals[n][moment].max()
        room, stray = self._room[n, moment], max(self._stray, _DEEPEST_NULL) * total
        is_needed = _HEADROOM * covered * total > room
        leaves = (
            room <= self._register.least_power * covered * stray and not self._register.nulls_only
        )
        if leaves or not is_needed:
            return np.zeros((0, self._shape[0] * self._shape[1]), dtype=complex)
        aim = max((room / covered - stray) / _HEADROOM, _WORTH_NULLING * stray)
        covariance = covariance_of(self._kernels[n][moment].mean(axis=0), self._shape)
        return np.asarray(low_rank(covariance, _NEGLIGIBLE * aim) * np.sqrt(_WEIGHT / aim))

    def learn(self, ues: Iterable[Complexes], white: float) -> None:
        """Take the covariances of the UEs that the BS knows, as `Nulls` does."""
        groups = [rows for own in self._rows for rows in own]
        self._nulls = Nulls(groups, ues, white + self._white, max(self._stray, _DEEPEST_NULL))

    def _nulled(self, beams: Complexes, moment: int) -> Complexes:
        """Each part of the band has the nulls of the incumbents that are on it."""
        covers, counts = self._parts.overlaps.T > 0, np.array(list(map(len, self._rows)))
        groups = counts.cumsum() - counts + moment % counts
        beams = np.broadcast_to(beams.astype(complex), (len(beams), len(covers), beams.shape[2]))
        by_part = [self._nulls(beams[:, p], tuple(groups[on])) for p, on in enumerate(covers)]
        return np.stack(by_part, axis=1)

    def __call__(self, beams: Complexes, moment: int) -> tuple[Complexes, Reals]:
        """A case's beams [beam, subband, antenna] as [beam, part, antenna], and what it `kept`."""
        beams, overlaps = self._nulled(beams, moment), self._parts.overlaps
        if self._register.nulls_only:
            return beams.astype(np.complex64), np.ones(len(overlaps))
        pattern, power = spectra(beams, self._shape).sum(0), np.vecdot(beams, beams).real.sum(0)
        kept = np.ones(len(overlaps))
        # A narrow band's cut helps the wider ones around it.
        for n in np.argsort((overlaps > 0).sum(axis=1), kind="stable"):
            now = moment % len(self._totals[n])
            aimed = np.maximum(pattern @ self._kernels[n][now].T, 0)
            expected = aimed + self._stray * np.outer(power, self._totals[n][now])
            levels, room = self._parts.levels(kept), self._room[n, moment]
            kept[n] = most_kept(overlaps[n][:, None] * expected, levels, room)
            kept[n] *= kept[n] >= self._register.least_power
        return (beams * np.sqrt(self._parts.levels(kept))[:, None]).astype(np.complex64), kept

    def restraint(self, kept: Reals) -> ProtectionAction:
        """With what was kept for each beam."""
        nulls = np.array([any(map(len, own)) for own in self._rows])
        own, operator = self._duty.allowance, self._duty.operator_allowance
        return ProtectionAction(
            kept, nulls, own.mean(axis=1), operator.mean(axis=1), self._unmeetable
        )
