"""The denoising of the option `robust`, which allows for other UEs' pilots and for motion.

The constants were chosen on seeds 0 to 5 of `paris`, with UEs that had moved by 1 m.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, Complexes, Reals
from fiveshades.model.estimation.denoiser import CovarianceDenoiser
from fiveshades.model.estimation.eigenpairs import Eigenpairs
from fiveshades.model.radio import ArrayShape, Network, Pilots

_FADING = 4.0  # the factor by which a UE's own direction may be weaker in its past soundings
_LEAST_KEPT = 1e-6  # of a direction's power, so that a served UE keeps a beam
_SPREAD_PER_M = 0.004  # of a victim's direction cosines, for each metre that it has moved
# Directions with less than these shares of a link's power are not worth the time that they cost.
_WORTH_A_NULL = 2e-4
_WORTH_A_BEAM = 1e-2


def persistent(latest: Eigenpairs, past: Sequence[Eigenpairs]) -> Eigenpairs:
    """Cap each row's power at `_FADING` times its direction's median power in past soundings.

    For a row x and a past covariance R, that power is x^H R x / |x|^2. The UEs that share a pilot
    sequence change from one sounding to the next, while a UE's own paths stay.
    """
    rows = latest.rows.astype(complex)
    power = (np.abs(rows) ** 2).sum(axis=1)
    past_gain = np.zeros((len(past), len(rows)))  # x^H R x
    for sounding, earlier in enumerate(past):
        row, earlier_row = np.nonzero(latest.owner[:, None] == earlier.owner)
        overlap = np.abs(np.vecdot(rows[row], earlier.rows[earlier_row])) ** 2
        past_gain[sounding] = np.bincount(row, overlap, len(rows))
    kept_share = np.clip(_FADING * np.median(past_gain, axis=0) / power**2, _LEAST_KEPT, 1)
    weakened = (rows * np.sqrt(kept_share)[:, None]).astype(np.complex64)
    return Eigenpairs(weakened, latest.owner, latest.victims)


def widened(rows: Complexes, spread: float, shape: ArrayShape, pitch: float = 1) -> Complexes:
    """Spread each row's power over four directions, whose cosines scatter by `spread` (RMS).

    `pitch` is the distance between the chains of a column, in half wavelengths.
    """
    from_centre = np.indices(shape).reshape(len(shape), -1) - (np.array(shape)[:, None] - 1) / 2
    element = from_centre[-2:] * [[1], [pitch]]
    steering = np.exp(1j * np.pi * np.sqrt(2) * spread * np.vstack([element, -element]))
    return np.asarray((rows[:, None] * steering / 2).reshape(-1, rows.shape[1]))


def _eigenrows(rows: Complexes, min_share: float, min_power: float = 0.0) -> Complexes:
    """Return a factor's eigenpairs above both `min_share` of its power and `min_power`.

    They come as rows, the strongest first.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(rows @ rows.conj().T)
    kept = eigenvalues > max(min_power, min_share * eigenvalues.sum())
    return np.asarray(eigenvectors[:, kept].conj().T[::-1] @ rows)


@dataclass(frozen=True)
class RobustDenoiser(CovarianceDenoiser):
    """A denoiser that keeps only the directions that persist, and widens them for motion."""

    def pilots(self, network: Network) -> list[Pilots]:
        """Return the soundings to use. Past ones only tell a UE from others with its sequence."""
        count = 1 if network.sequences is None else network.history
        return [Pilots(past, self.split_band) for past in range(count)]

    def combine(
        self,
        network: Network,
        bs: int,
        serves: Bools,
        history: Sequence[Eigenpairs],
        moved_m: Reals,
    ) -> Eigenpairs:
        """Keep the directions that persist, and widen each victim's by how far it has moved."""
        pairs, *past = history
        if past:
            pairs = persistent(pairs, past)
        elif not moved_m.any():
            return pairs
        shape = network.array_shapes[bs]
        noise_in_row = network.sounding_variance * (network.antennas_at(bs) / network.prbs)
        by_ue = []
        for ue, distance_m in enumerate(moved_m):
            rows = pairs.rows[pairs.owner == ue].astype(complex)
            if serves[ue]:
                rows = _eigenrows(rows, _WORTH_A_BEAM)
            elif len(rows):
                rows = widened(rows, _SPREAD_PER_M * distance_m, shape, network.subarray.pitch)
                rows = _eigenrows(rows, _WORTH_A_NULL, noise_in_row)
            by_ue.append(rows)
        owner = np.repeat(np.arange(len(by_ue)), list(map(len, by_ue)))
        return Eigenpairs(np.concatenate(by_ue).astype(np.complex64), owner, len(by_ue))
