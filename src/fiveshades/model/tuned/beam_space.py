"""The few directions among which a BS looks for its beams, and its best beams at given prices.

Here a row h is conjugated and scaled, so that |h w|^2 is the power over the noise that a beam w
with all of the BS's power puts on it. A beam's cost is w^H B w, where B is the sum of the priced
covariances of all other cells' UEs. The beams lie in the span of (B + lambda I)^-1 h^H, over the
rows of the BS's own UEs. That takes one large solve, after which every turn is a small problem.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.estimation import Eigenpairs, Victims
from fiveshades.model.radio import Network

ROWS_FOR_BEAMS = 4  # of each served UE. Its weaker rows are only nulled.
LEAST_PRICED_POWER = 0.03  # below which a priced row is taken as white


class BeamSpace(NamedTuple):
    """An orthonormal basis in each zone, with the UEs and the cost in it."""

    basis: Complexes  # [zone, antenna, dimension]
    cost: Complexes  # [zone, dimension, dimension]: B
    rows: Complexes  # [zone, ue, row, dimension]
    white: Reals  # [zone, ue]: what any beam of norm 1 puts on the UE, however deep its null


class Directions(NamedTuple):
    """The best beams of norm 1 at some prices. All fields begin with [zone, turn]."""

    beams: Complexes  # [ue, dimension, layer]
    gain: Reals  # [ue, layer]
    leakage: Reals  # [victim, ue, layer], toward the BS's other UEs
    cost: Reals  # [ue, layer], of all that a beam leaks, without the price of power
    # With A the sum of all priced covariances, a UE's modes x are the mixes of its rows for which
    # x^H A^-1 x is diagonal. These are that diagonal as [ue, mode], with the largest last, and the
    # power on each mode of a victim from A^-1 x of a UE's largest as [victim, mode, ue].
    whitened_gain: Reals
    whitened_leakage: Reals


class CellChannels:
    """One operator's UEs at one of its BSs. `served` are those that the BS may serve."""

    def __init__(
        self, network: Network, bs: int, pairs: Eigenpairs, served: Ints, calibration_leakage: float
    ) -> None:
        self._antennas = network.antennas_at(bs)
        self._calibration_leakage = calibration_leakage
        self._power_over_noise = network.power_w[bs] / network.noise_w
        self._served = served
        rows = self._scaled(pairs.rows)

        place = np.arange(len(rows)) - np.searchsorted(pairs.owner, pairs.owner)
        is_for_beam = np.isin(pairs.owner, served) & (place < ROWS_FOR_BEAMS)
        self._wanted = np.zeros((len(served), ROWS_FOR_BEAMS, self._antennas), dtype=complex)
        owners = np.searchsorted(served, pairs.owner[is_for_beam])
        self._wanted[owners, place[is_for_beam]] = rows[is_for_beam]
        self._nulled = rows[~is_for_beam]
        self._nulled_owner = pairs.owner[~is_for_beam]

        # A row's own error, and the BS's calibration errors, spread power in all directions.
        row_error = self._power_over_noise * network.sounding_variance / network.prbs
        self._from_sounding = row_error * np.bincount(pairs.owner, minlength=pairs.victims)
        self._from_calibration = self._leaked(pairs.gains() * self._power_over_noise)

    def _scaled(self, rows: Complexes) -> Complexes:
        return np.asarray(rows.astype(complex).conj() * np.sqrt(self._power_over_noise))

    def _leaked(self, power: Reals) -> Reals:
        return power * self._calibration_leakage / self._antennas

    @property
    def snr(self) -> Reals:
        """Return each served UE's SNR in a matched beam, with all power on the whole carrier."""
        return np.asarray(np.vecdot(self._wanted[:, 0], self._wanted[:, 0]).real)

    def cost_of(
        self, victim_price: Reals, foreign: Sequence[Victims], foreign_weight: float
    ) -> tuple[Complexes, float]:
        """Return B as rows and a white part, on the whole carrier. `victim_price` is [ue]."""
        foreign_rows = [
            self._scaled(victims.pooled_rows()) * np.sqrt(foreign_weight) for victims in foreign
        ]
        own_rows = self._nulled * np.sqrt(victim_price[self._nulled_owner, None])
        rows = np.concatenate([own_rows, *foreign_rows])
        power = np.vecdot(rows, rows).real
        is_weak = power < LEAST_PRICED_POWER

        elsewhere = victim_price.copy()
        elsewhere[self._served] = 0
        # A rival's soundings are taken to be as noisy as the operator's own.
        white = (1 + foreign_weight * len(foreign)) * elsewhere @ self._from_sounding
        white += elsewhere @ self._from_calibration + self._leaked(power[len(own_rows) :]).sum()
        return rows[~is_weak], float(white + power[is_weak].sum() / self._antennas)

    @property
    def white(self) -> Reals:
        """Return `BeamSpace.white` on the whole carrier: [served UE]."""
        return np.asarray((self._from_sounding + self._from_calibration)[self._served])

    def space(
        self, cost_rows: Complexes, white: float, regularization: float, band_share: float
    ) -> BeamSpace:
        """Return the space of one zone, without that axis. The first two are from `cost_of`."""
        cost_rows = cost_rows / np.sqrt(band_share)
        wanted = self._wanted / np.sqrt(band_share)
        columns = wanted[wanted.any(axis=2)].conj().T
        if len(cost_rows) < 0.8 * self._antennas:  # then Woodbury's identity is quicker
            gram = cost_rows @ cost_rows.conj().T + regularization * np.eye(len(cost_rows))
            solved = columns - cost_rows.conj().T @ np.linalg.solve(gram, cost_rows @ columns)
        else:
            cost = cost_rows.conj().T @ cost_rows + regularization * np.eye(self._antennas)
            solved = np.linalg.solve(cost, columns)

        basis = np.linalg.qr(solved).Q
        in_basis = cost_rows @ basis
        cost = in_basis.conj().T @ in_basis + white / band_share * np.eye(basis.shape[1])
        return BeamSpace(basis, cost, wanted @ basis, self.white / band_share)


def _whitened_rows(space: BeamSpace, price: Reals, power_price: Reals) -> Complexes:
    """Return A^-1 h^H for the A of `directions_at`: [zone, turn, ue, dimension, row]."""
    zones, turns, ues = price.shape
    dimensions = space.cost.shape[-1]
    all_rows = space.rows.reshape(zones, 1, -1, dimensions)
    priced = (all_rows.conj().mT * price.repeat(ROWS_FOR_BEAMS, axis=2)[:, :, None]) @ all_rows
    diagonal = power_price + (price * space.white[:, None]).sum(axis=2)
    total = space.cost[:, None] + priced + diagonal[..., None, None] * np.eye(dimensions)
    solved = np.linalg.solve(total, all_rows.conj().mT)
    return solved.reshape(zones, turns, dimensions, ues, ROWS_FOR_BEAMS).swapaxes(2, 3)


def directions_at(space: BeamSpace, price: Reals, power_price: Reals, layers: int) -> Directions:
    """Return each UE's top generalized eigenvectors of its covariance and of A.

    A = B + sum_u price_u R_u + power_price I, with `price` [zone, turn, ue] and `power_price`
    [turn]. They give the most signal for what a beam costs.
    """
    zones, turns, ues = price.shape
    dimensions = space.cost.shape[-1]
    cost = space.cost[:, None]
    all_rows = space.rows.reshape(zones, 1, -1, dimensions)
    white = space.white[:, None]

    solved = _whitened_rows(space, price, power_price)
    values, vectors = np.linalg.eigh(space.rows[:, None] @ solved)
    beams = solved @ vectors[..., ::-1][..., :layers]
    norms = np.linalg.norm(beams, axis=3, keepdims=True) + 1e-150
    beams = beams / norms

    side_by_side = beams.swapaxes(2, 3).reshape(zones, turns, dimensions, ues * layers)
    fields = (all_rows @ side_by_side).reshape(zones, turns, ues, ROWS_FOR_BEAMS, ues, layers)
    received = (np.abs(fields) ** 2).sum(axis=3)
    on_modes = vectors.conj().mT @ fields[..., 0] * norms[:, :, None, None, :, 0, 0]
    leakage = (received + white[..., None, None]) * (1 - np.eye(ues))[..., None]
    outside_cost = np.vecdot(side_by_side.mT, (cost @ side_by_side).mT).real
    inside_cost = np.einsum("ztv,ztvul->ztul", price, leakage)
    return Directions(
        beams=beams,
        gain=np.einsum("ztuul->ztul", received) + 1e-12,
        leakage=leakage,
        cost=inside_cost + outside_cost.reshape(inside_cost.shape),
        whitened_gain=np.maximum(values, 1e-30),
        whitened_leakage=np.abs(on_modes) ** 2,
    )


def stream_powers(gain: Reals, rank: Ints, power: Reals) -> Reals:
    """Divide each UE's power among its streams, so that all arrive alike: [..., ue, layer]."""
    weight = (np.arange(gain.shape[-1]) < rank[..., None]) / gain
    return np.asarray(weight * (power / np.maximum(weight.sum(axis=-1), 1e-300))[..., None])
