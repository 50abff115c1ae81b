"""Covariances as the few eigenpairs that stand out of the sounding noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.kernels import shortened
from fiveshades.model.radio import ArrayShape

# A factor on the Marchenko-Pastur limit, around which the largest eigenvalue of noise scatters.
_EDGE_MARGIN = 1.06
_BEAM_SIGMAS = 2.5  # standard deviations by which a DFT beam's power must exceed the noise
_ROUNDING = 1e-3  # far more than single precision moves a bound
_OVERSAMPLING = 2  # DFT beams per antenna, along each side of the array


@dataclass(frozen=True)
class Eigenpairs:
    """The low-rank covariances of victims at one BS: R = sum of x x^H over a victim's rows x."""

    rows: Complexes  # [row, antenna]: eigenvectors times the root of their eigenvalue
    owner: Ints  # [row]: its victim, ascending. A victim too weak to be seen has no row.
    victims: int

    @classmethod
    def of_parts(
        cls, rows: Sequence[Complexes], owners: Sequence[Ints], victims: int
    ) -> "Eigenpairs":
        """Join several arrays of rows and of their victims. Each victim's rows keep their order."""
        owner = np.concatenate(owners)
        order = np.argsort(owner, kind="stable")
        return cls(np.concatenate(rows).astype(np.complex64)[order], owner[order], victims)

    def with_victims(self, victims: Ints, pairs: "Eigenpairs") -> "Eigenpairs":
        """Return a copy in which some victims have other rows. `pairs` has those victims alone."""
        kept = ~np.isin(self.owner, victims)
        owners = [self.owner[kept], victims[pairs.owner]]
        return Eigenpairs.of_parts([self.rows[kept], pairs.rows], owners, self.victims)

    def padded(self) -> Complexes:
        """Return the rows as factors, padded with zeros: [victim, 1, rank, antenna]."""
        row_in_victim = np.arange(len(self.owner)) - np.searchsorted(self.owner, self.owner)
        shape = (self.victims, 1, row_in_victim.max(initial=0) + 1, self.rows.shape[1])
        factors = np.zeros(shape, dtype=np.complex64)
        factors[self.owner, 0, row_in_victim] = self.rows
        return factors

    def gains(self) -> Reals:
        """Return each victim's tr R, which is a matched beam's gain if its link has rank one."""
        row_power = (np.abs(self.rows) ** 2).sum(axis=1)
        return np.asarray(np.bincount(self.owner, row_power, self.victims), float)

    def above(self, power: float) -> "Eigenpairs":
        """Return only the rows x whose |x|^2 exceeds a power."""
        kept = np.vecdot(self.rows, self.rows).real > power
        return Eigenpairs(self.rows[kept], self.owner[kept], self.victims)

    def weighted(self, weight: Reals) -> "Eigenpairs":
        """Return the eigenpairs with each victim's covariance times its weight [victim]."""
        rows = self.rows * np.sqrt(weight, dtype=np.float32)[self.owner, None]
        return Eigenpairs(rows, self.owner, self.victims)

    def summed(self) -> "Eigenpairs":
        """Return the victims' sum as one victim, in rows that follow from that sum alone."""
        _, values, vectors = np.linalg.svd(self.rows.astype(complex), full_matrices=False)
        # An eigenvector's phase is free, so its largest entry is made real.
        peak = np.take_along_axis(vectors, np.abs(vectors).argmax(axis=1)[:, None], axis=1)
        rows = values[:, None] * vectors * np.exp(-1j * np.angle(peak))
        return Eigenpairs(rows.astype(np.complex64), np.zeros(len(rows), dtype=int), 1)


def without_padding(factors: Complexes) -> Eigenpairs:
    """Return the rows of factors that are not all zero. This undoes `Eigenpairs.padded`."""
    owner, row_in_victim = np.nonzero(factors[:, 0].any(axis=-1))
    return Eigenpairs(factors[owner, 0, row_in_victim], owner, len(factors))


def filter_beams(estimate: Complexes, variance: float, shape: ArrayShape) -> Complexes:
    """Shrink the directions that hold only noise, in estimates [ue, prb, antenna].

    A link has few paths, so its power lies in few of the array's DFT beams while the noise lies in
    all. This finds links that are too weak to show as an eigenvalue.
    """
    columns, rows = shape[-2:]
    # A path leaves in the same direction on each PRB and in each polarization.
    looks = estimate.reshape(len(estimate), -1, columns, rows).astype(complex)
    # One axis after the other, so that no transform is of padding alone.
    by_column = scipy.fft.fft(looks, _OVERSAMPLING * columns, axis=2)
    beams = scipy.fft.fft(by_column, _OVERSAMPLING * rows, axis=3)
    power = (beams.real**2 + beams.imag**2).mean(axis=1, keepdims=True) / (columns * rows)
    threshold = variance * (1 + _BEAM_SIGMAS / np.sqrt(looks.shape[1]))
    # With a gain of at least 1e-3, an estimate keeps its direction even if no beam stands out.
    gain = np.maximum(1 - threshold / np.maximum(power, threshold), 1e-3)
    beams *= gain
    by_column = scipy.fft.ifft(beams, axis=3, overwrite_x=True)[..., :rows]
    filtered = scipy.fft.ifft(by_column, axis=2)[:, :, :columns]
    return np.asarray(filtered.reshape(estimate.shape))


def least_eigenvalue(ratio: float) -> float:
    """Return the least eigenvalue over the noise that shows a link. `ratio` is antennas / PRBs."""
    return float(_EDGE_MARGIN * (1 + ratio**0.5) ** 2)


def _may_show(estimate: Complexes, variance: float, least: float) -> Bools:
    """Return the links that may have an eigenvalue over the noise above `least`: [ue].

    Most links are noise alone, and this bound shows it for a tenth of an eigenproblem's work. With
    D the Gram matrix less its mean eigenvalue, no eigenvalue of D exceeds (tr D^16)^(1/16).
    """
    _, prbs, antennas = estimate.shape
    links = estimate if prbs <= antennas else estimate.mT
    links = links * np.float32((prbs * variance * least) ** -0.5)
    deviation = links @ links.conj().mT
    diagonal = np.einsum("uii->ui", deviation)
    mean = diagonal.real.mean(axis=1)
    diagonal -= mean[:, None]
    with np.errstate(over="ignore", invalid="ignore"):  # a strong link overflows, and so counts
        for _ in range(3):
            deviation = deviation @ deviation
        flat = deviation.reshape(len(deviation), deviation.shape[1] ** 2)
        bound = mean + np.vecdot(flat, flat).real ** (1 / 16)
    return np.asarray(~(bound < 1 - _ROUNDING))


def _whitened_links(
    estimate: Complexes, variance: float, serves: Bools, shape: ArrayShape
) -> Complexes:
    """Return factors [ue, row, antenna] of the covariances over the noise, served UEs' filtered."""
    links = estimate.astype(complex)
    if serves.any():
        links[serves] = filter_beams(estimate[serves], variance, shape)
    links *= 1 / np.sqrt(estimate.shape[1] * variance)
    return shortened(links)


def _strong_rows(links: Complexes, serves: Bools, ratio: float) -> tuple[Complexes, Ints, Reals]:
    """Return the rows [row, antenna] that stand out of the noise, their UEs and eigenvalues."""
    eigenvalues, eigenvectors = np.linalg.eigh(links @ links.conj().mT)
    eigenvalues = eigenvalues[:, ::-1]
    eigenvectors = eigenvectors[:, :, ::-1]
    # A served UE's estimate has been filtered, so far less noise is left in it.
    kept = eigenvalues > np.where(serves, ratio / 2, least_eigenvalue(ratio))[:, None]
    kept[:, 0] |= serves
    owner, _ = np.nonzero(kept)
    rows_by_ue = [
        (vectors[is_kept].conj()[:, None] @ link)[:, 0]
        for vectors, is_kept, link in zip(eigenvectors.mT, kept, links, strict=True)
    ]
    return np.concatenate(rows_by_ue), owner, eigenvalues[kept]


def denoise(estimate: Complexes, variance: float, serves: Bools, shape: ArrayShape) -> Eigenpairs:
    """Return the eigenpairs of estimates [ue, prb, antenna] that have an error of `variance`.

    Noise alone gives eigenvalues up to variance (1 + sqrt(c))^2, with c = antennas / PRBs
    (Marchenko and Pastur). A link of power s shows as (s + variance)(1 + c variance / s), and an
    unserved UE's rows are shrunk back to s. A served UE always keeps a row.
    """
    ues, prbs, antennas = estimate.shape
    ratio = antennas / prbs
    (shown,) = np.nonzero(serves | _may_show(estimate, variance, least_eigenvalue(ratio)))
    if not len(shown):
        return Eigenpairs(np.zeros((0, antennas), np.complex64), shown, ues)
    links = _whitened_links(estimate[shown], variance, serves[shown], shape)
    rows, place, eigenvalues = _strong_rows(links, serves[shown], ratio)
    owner = shown[place]
    # A blocked link in a noise-free estimate has a row of zeros, which would give no direction.
    rows[~rows.any(axis=1), 0] = 1e-6
    is_unserved = ~serves[owner]
    # Solve eigenvalue = (s + 1)(1 + c / s) for the link's power s, both over the noise.
    excess = eigenvalues[is_unserved] - 1 - ratio
    link_power = (excess + np.sqrt(excess**2 - 4 * ratio)) / 2
    rows[is_unserved] *= np.sqrt(link_power / eigenvalues[is_unserved])[:, None]
    return Eigenpairs((rows * np.sqrt(variance)).astype(np.complex64), owner, ues)
