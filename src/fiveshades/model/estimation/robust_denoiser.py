"""Covariances that allow for other UEs' pilots and for motion. docs/field.md has the method.

The constants were chosen on seeds 0 to 5 of `paris`, with UEs that had moved by 1 m.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, Complexes, Reals
from fiveshades.model.estimation.denoiser import CovarianceDenoiser
from fiveshades.model.estimation.eigenpairs import Eigenpairs
from fiveshades.model.radio import Network, Pilots

_FADING = 4.0  # by how much a UE's own direction may be weaker in its past soundings
_LEAST_KEPT = 1e-6  # of a direction's power, so that a served UE keeps a beam
_SPREAD_PER_M = 0.004  # of a victim's direction cosines, for each metre that it has moved
# Of a link's power. Weaker directions are not worth a null or a beam, and would cost much time.
_WORTH_A_NULL, _WORTH_A_BEAM = 2e-4, 1e-2


def persistent(latest: Eigenpairs, past: Sequence[Eigenpairs]) -> Eigenpairs:
    """Weaken each row x to 4 times the median of x^H R x / |x|^2 over the past covariances R.

    The UEs that share a sequence change from one sounding to the next, and a UE's own paths stay.
    """
    rows = latest.rows.astype(complex)
    power = (np.abs(rows) ** 2).sum(axis=1)
    seen = np.zeros((len(past), len(rows)))
    for earlier, out in zip(past, seen, strict=True):
        row, other = np.nonzero(latest.owner[:, None] == earlier.owner)
        out += np.bincount(row, np.abs(np.vecdot(rows[row], earlier.rows[other])) ** 2, len(rows))
    kept = np.clip(_FADING * np.median(seen, axis=0) / power**2, _LEAST_KEPT, 1)
    return Eigenpairs(
        (rows * np.sqrt(kept)[:, None]).astype(np.complex64), latest.owner, latest.victims
    )


def widened(rows: Complexes, spread: float, shape: tuple[int, int]) -> Complexes:
    """The same power over four directions, whose direction cosines have this standard deviation."""
    place = np.indices(shape).reshape(2, -1) - (np.array(shape)[:, None] - 1) / 2
    turns = np.exp(1j * np.pi * np.sqrt(2) * spread * np.vstack([place, -place]))
    return np.asarray((rows[:, None] * turns / 2).reshape(-1, rows.shape[1]))


def _eigenrows(rows: Complexes, least_share: float, least: float = 0.0) -> Complexes:
    """The eigenpairs above both limits, strongest first."""
    values, mixes = np.linalg.eigh(rows @ rows.conj().T)
    kept = values > max(least, least_share * values.sum())
    return np.asarray(mixes[:, kept].conj().T[::-1] @ rows)


@dataclass(frozen=True)
class RobustDenoiser(CovarianceDenoiser):
    """That of the option `robust`."""

    def pilots(self, network: Network) -> list[Pilots]:
        """Past soundings serve only to tell a UE from those that share its sequence."""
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
                rows = widened(rows, _SPREAD_PER_M * distance_m, shape)
                rows = _eigenrows(rows, _WORTH_A_NULL, noise_in_row)
            by_ue.append(rows)
        owner = np.repeat(np.arange(len(by_ue)), list(map(len, by_ue)))
        return Eigenpairs(np.concatenate(by_ue).astype(np.complex64), owner, len(by_ue))
