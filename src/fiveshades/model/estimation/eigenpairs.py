"""Covariances as the few eigenpairs that stand out of the sounding noise."""

from dataclasses import dataclass

import numpy as np
import scipy

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.kernels import shortened

_EDGE_MARGIN = 1.06  # the largest eigenvalue of pure noise scatters around its limit
_BEAM_SIGMAS = 2.5  # by how much a beam's power must exceed the noise to count
_OVERSAMPLING = 2


@dataclass(frozen=True)
class Eigenpairs:
    """Some victims' covariances at one BS: R = the sum of x x^H over a victim's rows x."""

    rows: Complexes  # [row, antenna]: eigenvectors times the root of their eigenvalue
    owner: Ints  # [row], ascending. A victim too weak to be seen has no row.
    victims: int

    def padded(self) -> Complexes:
        """As factors: [victim, 1, rank, antenna]."""
        place = np.arange(len(self.owner)) - np.searchsorted(self.owner, self.owner)
        shape = (self.victims, 1, place.max(initial=0) + 1, self.rows.shape[1])
        factors = np.zeros(shape, dtype=np.complex64)
        factors[self.owner, 0, place] = self.rows
        return factors

    def gains(self) -> Reals:
        """tr R, which is the gain of a matched beam if a link has one direction: [victim]."""
        return np.asarray(
            np.bincount(self.owner, (np.abs(self.rows) ** 2).sum(axis=1), self.victims), float
        )

    def above(self, power: float) -> "Eigenpairs":
        """With only the rows x whose |x|^2 exceeds that."""
        kept = np.vecdot(self.rows, self.rows).real > power
        return Eigenpairs(self.rows[kept], self.owner[kept], self.victims)

    def weighted(self, weight: Reals) -> "Eigenpairs":
        """With each victim's covariance times its weight."""
        rows = self.rows * np.sqrt(weight, dtype=np.float32)[self.owner, None]
        return Eigenpairs(rows, self.owner, self.victims)

    def summed(self) -> "Eigenpairs":
        """The sum as one victim. It follows from the summed covariance alone."""
        _, values, vectors = np.linalg.svd(self.rows.astype(complex), full_matrices=False)
        peak = np.take_along_axis(vectors, np.abs(vectors).argmax(axis=1)[:, None], axis=1)
        rows = values[:, None] * vectors * np.exp(-1j * np.angle(peak))
        return Eigenpairs(rows.astype(np.complex64), np.zeros(len(rows), dtype=int), 1)


def without_padding(factors: Complexes) -> Eigenpairs:
    """The reverse of `Eigenpairs.padded`."""
    owner, place = np.nonzero(factors[:, 0].any(axis=-1))
    return Eigenpairs(factors[owner, 0, place], owner, len(factors))


def filter_beams(estimate: Complexes, variance: float, shape: tuple[int, int]) -> Complexes:
    """Shrink the directions that hold only noise, in estimates [ue, prb, antenna].

    A link has few paths, so its power lies in few of the array's DFT beams while the noise lies in
    all. This finds links that are too weak to show as an eigenvalue.
    """
    ues, prbs, antennas = estimate.shape
    grid = [_OVERSAMPLING * side for side in shape]
    beams = scipy.fft.fft2(estimate.reshape(ues, prbs, *shape).astype(complex), grid)
    power = (np.abs(beams) ** 2).mean(axis=1, keepdims=True) / antennas
    threshold = variance * (1 + _BEAM_SIGMAS / np.sqrt(prbs))
    # The least gain keeps the estimate's own direction where no beam stands out.
    gain = np.maximum(1 - threshold / np.maximum(power, threshold), 1e-3)
    filtered = scipy.fft.ifft2(beams * gain)[..., : shape[0], : shape[1]]
    return np.asarray(filtered.reshape(estimate.shape))


def least_eigenvalue(ratio: float) -> float:
    """Return the least eigenvalue that shows a link, over the noise, for antennas / PRBs."""
    return float(_EDGE_MARGIN * (1 + ratio**0.5) ** 2)


def denoise(
    estimate: Complexes, variance: float, serves: Bools, shape: tuple[int, int]
) -> Eigenpairs:
    """From estimates [ue, prb, antenna] with an error of `variance`. A served UE keeps a row.

    Noise alone gives eigenvalues up to variance (1 + sqrt(c))^2, with c = antennas / PRBs
    (Marchenko and Pastur). A link of power s shows as (s + variance)(1 + c variance / s).
    """
    ues, prbs, antennas = estimate.shape
    ratio, links = antennas / prbs, estimate.astype(complex)
    if serves.any():
        links[serves] = filter_beams(estimate[serves], variance, shape)
    links = shortened(links / np.sqrt(prbs * variance))
    values, mixes = np.linalg.eigh(links @ links.conj().mT)
    values, mixes = values[:, ::-1], mixes[:, :, ::-1]
    kept = values > np.where(serves, ratio / 2, least_eigenvalue(ratio))[:, None]
    kept[:, 0] |= serves
    owner, index = np.nonzero(kept)
    parts = zip(mixes.mT, kept, links, strict=True)
    rows = np.concatenate([(mix[some].conj()[:, None] @ link)[:, 0] for mix, some, link in parts])
    rows[~rows.any(axis=1), 0] = 1e-6  # a blocked link in a noise-free estimate
    seen, raw = values[owner, index], ~serves[owner]
    excess = seen[raw] - 1 - ratio
    rows[raw] *= np.sqrt((excess + np.sqrt(excess**2 - 4 * ratio)) / 2 / seen[raw])[:, None]
    return Eigenpairs((rows * np.sqrt(variance)).astype(np.complex64), owner, ues)
