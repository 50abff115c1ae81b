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
class Rows:
    """Some victims' eigenpairs, in the basis of a `Basis`."""

    x: Complexes  # [row, antenna]
    owner: Ints  # [row]
    calibration_leakage: Reals  # [row]: what a beam of norm 1 puts on it, however deep the null

    def of(self, active: Bools) -> "Rows":
        """Those of some victims."""
        kept = active[self.owner]
        return Rows(self.x[kept], self.owner[kept], self.calibration_leakage[kept])

    def received(self, beams: Complexes, victims: int) -> Reals:
        """w^H R w and the stray power: [victim, beam]."""
        field, total = self.x @ beams.conj().T, np.zeros((victims, len(beams)))
        calibration_leakage = (
            np.outer(self.calibration_leakage, (np.abs(beams) ** 2).sum(axis=1))
            if self.calibration_leakage.any()
            else 0
        )
        np.add.at(total, self.owner, field.real**2 + field.imag**2 + calibration_leakage)
        return total


class Basis:
    """The eigenvectors of F, the weighted sum over the victims that every beam has to spare."""

    def __init__(
        self, network: Network, csi: BsCsi, groups: Sequence[tuple[Victims, Reals]]
    ) -> None:
        antennas = network.antennas_at(csi.bs)
        self._amplitude = np.sqrt(csi.power_w / network.noise_w)
        self._calibration_leakage = csi.calibration_leakage
        parts = [np.zeros((0, antennas))]
        for victims, weight in groups:
            pairs = victims.eigenpairs()
            parts.append(pairs.rows * (self._amplitude * np.sqrt(weight))[pairs.owner, None])
        rows = np.concatenate(parts).astype(complex)
        self.values, self._vectors = np.zeros(antennas), np.eye(antennas, dtype=complex)
        if len(rows):
            values, self._vectors = np.linalg.eigh(rows.T @ rows.conj())
            self.values = np.maximum(values, 0) + csi.calibration_leakage * values.mean()

    def rows(self, victims: Victims) -> Rows:
        """A group's eigenpairs in this basis."""
        pairs = victims.eigenpairs()
        x = self._amplitude * (pairs.rows @ self._vectors.conj())
        return Rows(x, pairs.owner, self._calibration_leakage * (np.abs(x) ** 2).mean(axis=1))

    def to_antennas(self, beams: Complexes) -> Complexes:
        """Beams [beam, antenna] as the array sends them."""
        return beams @ self._vectors.T
