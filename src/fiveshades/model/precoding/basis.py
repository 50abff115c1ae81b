"""Eigenpairs in the basis that makes the foreign nulls diagonal.

Powers are over the noise, with all of the BS's power in one beam.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Victims
from fiveshades.model.precoding.interfaces import BsCsi
from fiveshades.model.radio import Network


@dataclass(frozen=True)
class VictimRows:
    """Some victims' covariances in a `NullBasis`. Each is the sum of x x^H over its rows x."""

    x: Complexes  # [row, antenna]
    owner: Ints  # [row]: its victim
    calibration_leakage: Reals  # [row]: what a beam of norm 1 puts on it, however deep the null

    def of(self, active: Bools) -> "VictimRows":
        """Return the rows of the `active` [victim] victims."""
        rows = active[self.owner]
        return VictimRows(self.x[rows], self.owner[rows], self.calibration_leakage[rows])

    def received(self, beams: Complexes, victims: int) -> Reals:
        """Return w^H R w plus the calibration leakage, for beams w: [victim, beam]."""
        field = self.x @ beams.conj().T
        by_row = field.real**2 + field.imag**2
        if self.calibration_leakage.any():
            by_row = by_row + np.outer(self.calibration_leakage, (np.abs(beams) ** 2).sum(axis=1))
        by_victim = np.zeros((victims, len(beams)))
        np.add.at(by_victim, self.owner, by_row)
        return by_victim


class NullBasis:
    """The eigenvectors of F, the weighted sum of the covariances that every beam has to null.

    `groups` has each operator's victims and weights [victim]. `eigenvalues` [antenna] are those of
    F, with the calibration leakage added.
    """

    def __init__(
        self, network: Network, csi: BsCsi, groups: Sequence[tuple[Victims, Reals]]
    ) -> None:
        antennas = network.antennas_at(csi.bs)
        self._amplitude = np.sqrt(csi.power_w / network.noise_w)
        self._calibration_leakage = csi.calibration_leakage
        by_group = [np.zeros((0, antennas))]
        for victims, weight in groups:
            pairs = victims.eigenpairs()
            by_group.append(pairs.rows * (self._amplitude * np.sqrt(weight))[pairs.owner, None])
        rows = np.concatenate(by_group).astype(complex)
        self.eigenvalues = np.zeros(antennas)
        self._eigenvectors = np.eye(antennas, dtype=complex)
        if len(rows):
            values, self._eigenvectors = np.linalg.eigh(rows.T @ rows.conj())
            self.eigenvalues = np.maximum(values, 0) + csi.calibration_leakage * values.mean()

    def rows(self, victims: Victims) -> VictimRows:
        """Return a group's eigenpairs in this basis."""
        pairs = victims.eigenpairs()
        x = self._amplitude * (pairs.rows @ self._eigenvectors.conj())
        return VictimRows(x, pairs.owner, self._calibration_leakage * (np.abs(x) ** 2).mean(axis=1))

    def to_antennas(self, beams: Complexes) -> Complexes:
        """Return beams [beam, antenna] of this basis as the array sends them."""
        return beams @ self._eigenvectors.T
