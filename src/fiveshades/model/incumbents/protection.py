"""How one BS keeps its allowances: with nulls, then with less power, then by leaving the PRBs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.incumbents.apportionment import InterferenceAllowance
from fiveshades.model.incumbents.database import database_of
from fiveshades.model.incumbents.gain_map import covariance_of, power_patterns
from fiveshades.model.incumbents.nulls import NullSteering, low_rank
from fiveshades.model.radio import Band, Network, calibration_leakage_of

# These constants plan a null. Its aim is the I/N to which it should bring a beam down.
_DEEPEST_NULL = 1e-4  # the least calibration leakage assumed, however well an array is calibrated
_WORTH_NULLING = 0.5  # the least aim, over the I/N of the calibration leakage that no null removes
_HEADROOM = 4.0  # the factor by which a real beam's I/N is assumed to exceed a random beam's
_WEIGHT = 0.1  # the zeta of `nulls`, times the aim. Chosen on seeds 0 to 3 of `paris-incumbents`.
_NEGLIGIBLE = 0.1  # the tolerance of `low_rank` for an incumbent's covariance, over the aim


@dataclass(frozen=True)
class ProtectionAction:
    """What a BS did to protect each incumbent, and the allowances that it had to keep."""

    kept: Reals  # [beam, incumbent]: the share of its power on the incumbent's PRBs. 0 leaves them.
    nulls: Bools  # [incumbent]: whether it steers nulls there
    allowance: Reals  # [incumbent]: as in `InterferenceAllowance`, averaged over the moments
    operator_allowance: Reals  # [incumbent], likewise
    unmeetable: Bools  # [incumbent]: whether it expects too much I/N even if it leaves the PRBs

    def of(self, beams: Bools | Ints) -> "ProtectionAction":
        """Return the action for some of the beams."""
        return replace(self, kept=self.kept[beams])


def largest_power_share(expected: Reals, levels: Reals, budget: float) -> float:
    """Return the largest k <= 1 for which the sum over parts of min(level, k) x expected fits.

    `expected` [part, view] is the I/N at full power, and `levels` [part] the shares of that power
    so far. The sum must be within the `budget` in every view, which is a place where the incumbent
    may be (see `IncumbentGainMap`).
    """
    # The sum is piecewise linear in k. On each piece, the parts at lower levels add a constant.
    order = np.argsort(levels)
    by_level = expected[order]
    at_level = levels[order, None] * by_level
    constant = np.vstack([np.zeros(expected.shape[1]), at_level[:-1]]).cumsum(axis=0)
    slope = by_level[::-1].cumsum(axis=0)[::-1]
    by_view = np.where(slope > 0, (budget - constant) / np.maximum(slope, 1e-300), -1).max(axis=0)
    return float(np.where(levels @ expected <= budget, 1, by_view).min(initial=1))


class IncumbentProtection:
    """The step after a BS's precoder, which changes its beams so that they keep its allowances.

    All its figures are I/N as the BS predicts it from its gain maps, with the margin. It must
    `learn` the covariances of the BS's UEs before it is called.
    """

    _null_steering: NullSteering

    def __init__(
        self, network: Network, band: Band, bs: int, power_w: float, grant: InterferenceAllowance
    ) -> None:
        database = database_of(network)
        self._database = database
        self._grant = grant
        self._shape = network.array_shapes[bs]
        self._ranges = network.protected_ranges(band)
        self._leakage = calibration_leakage_of(network)
        self._noise_over_power = network.noise_w / power_w

        # By incumbent: the kernels [moment, view, grid], and a random beam's I/N [moment, view].
        scaled_maps = list(zip(power_w * database.margins(), grant.gain_maps, strict=True))
        self._kernels = [scale * gain_map.kernels(self._shape) for scale, gain_map in scaled_maps]
        self._random_beam = [scale * gain_map.totals() for scale, gain_map in scaled_maps]

        worst_view = np.array(
            [np.resize(by_view.max(axis=1), database.moments) for by_view in self._random_beam]
        )
        emitted = database.emission * worst_view  # [incumbent, moment], of unwanted emissions
        self._unmeetable = (emitted > grant.allowance * (1 + 1e-9)).any(axis=1)
        self._budget = np.maximum(grant.allowance - emitted, 0)  # what is left for the beams
        self._null_targets = [
            [self._null_target(incumbent, moment) for moment in range(len(by_moment))]
            for incumbent, by_moment in enumerate(self._random_beam)
        ]

    def _null_target(self, incumbent: int, moment: int) -> Complexes:
        """Return the weighted rows [row, antenna] of one target of `NullSteering`.

        There are no rows where no null is needed, or where none would be enough.
        """
        database = self._database
        overlap = self._ranges.overlaps[incumbent].sum()
        random_beam = self._random_beam[incumbent][moment].max()
        budget = self._budget[incumbent, moment]
        leakage = max(self._leakage, _DEEPEST_NULL) * random_beam
        is_needed = _HEADROOM * overlap * random_beam > budget
        will_leave = budget <= database.least_power * overlap * leakage and not database.nulls_only
        if will_leave or not is_needed:
            return np.zeros((0, math.prod(self._shape)), dtype=complex)
        aim = max((budget / overlap - leakage) / _HEADROOM, _WORTH_NULLING * leakage)
        covariance = covariance_of(self._kernels[incumbent][moment].mean(axis=0), self._shape)
        return np.asarray(low_rank(covariance, _NEGLIGIBLE * aim) * np.sqrt(_WEIGHT / aim))

    def learn(self, ue_rows: Iterable[Complexes], white_power: float) -> None:
        """Take the covariances of the UEs that the BS knows, as `NullSteering` takes them."""
        self._null_steering = NullSteering(
            [target for by_moment in self._null_targets for target in by_moment],
            ue_rows,
            white_power + self._noise_over_power,
            max(self._leakage, _DEEPEST_NULL),
        )

    def __call__(self, beams: Complexes, moment: int) -> tuple[Complexes, Reals]:
        """Return one allocation's beams [beam, subband, antenna] as [beam, part, antenna].

        The second value is the share of its power that the BS keeps on each incumbent's PRBs.
        """
        beams = self._add_nulls(beams, moment)
        if self._database.nulls_only:
            return beams.astype(np.complex64), np.ones(len(self._database.incumbents))
        kept = self._power_shares(beams, moment)
        amplitude = np.sqrt(self._ranges.levels(kept))
        return (beams * amplitude[:, None]).astype(np.complex64), kept

    def _add_nulls(self, beams: Complexes, moment: int) -> Complexes:
        """Return beams [beam, part, antenna], with nulls toward the incumbents on each part."""
        is_on_part = self._ranges.overlaps.T > 0  # [part, incumbent]
        moments = np.array([len(by_moment) for by_moment in self._null_targets])
        # Each incumbent's target at this moment, as an index into the flat list that `learn` made.
        targets = moments.cumsum() - moments + moment % moments  # [incumbent]
        shape = (len(beams), len(is_on_part), beams.shape[2])
        beams = np.broadcast_to(beams.astype(complex), shape)
        by_part = [
            self._null_steering(beams[:, part], tuple(targets[is_on]))
            for part, is_on in enumerate(is_on_part)
        ]
        return np.stack(by_part, axis=1)

    def _power_shares(self, beams: Complexes, moment: int) -> Reals:
        """Return the share of its power that the BS may keep on each incumbent's PRBs."""
        overlaps = self._ranges.overlaps
        pattern = power_patterns(beams, self._shape).sum(axis=0)  # [part, grid]
        power = np.vecdot(beams, beams).real.sum(axis=0)  # [part]
        kept = np.ones(len(overlaps))
        # Narrow bands go first, since their cuts help the wider bands around them.
        for incumbent in np.argsort((overlaps > 0).sum(axis=1), kind="stable"):
            its_moment = moment % len(self._random_beam[incumbent])
            aimed = np.maximum(pattern @ self._kernels[incumbent][its_moment].T, 0)
            leaked = self._leakage * np.outer(power, self._random_beam[incumbent][its_moment])
            expected = overlaps[incumbent][:, None] * (aimed + leaked)
            levels = self._ranges.levels(kept)
            share = largest_power_share(expected, levels, self._budget[incumbent, moment])
            kept[incumbent] = share if share >= self._database.least_power else 0
        return kept

    def action(self, kept: Reals) -> ProtectionAction:
        """Return the record of its actions, given the power shares `kept` [beam, incumbent]."""
        return ProtectionAction(
            kept=kept,
            nulls=np.array([any(map(len, by_moment)) for by_moment in self._null_targets]),
            allowance=self._grant.allowance.mean(axis=1),
            operator_allowance=self._grant.operator_allowance.mean(axis=1),
            unmeetable=self._unmeetable,
        )
