"""The fast engine's covariances: a few rows for each victim, and the residuals in groups."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation.covariances import (
    CovarianceForm,
    CovarianceHeader,
    PlainCovariances,
)
from fiveshades.model.estimation.eigenpairs import Eigenpairs
from fiveshades.model.kernels import (
    loaded_factor,
    outer_triangle,
    shortened,
    summed_factor,
    traces,
    triangular,
)
from fiveshades.model.radio import Network

MAX_GROUPS = 8  # of UEs that share a mean residual
_POWER_ITERATIONS = 3
_SIGMAS = 2.5  # standard deviations by which a link's energy must exceed the noise's for a row


def sketch_bytes(victims: int, numbers: int) -> int:
    """Return the size of a disclosed sketch: a byte for each rank, and its numbers in complex64."""
    return victims + 8 * numbers


def _no_residuals(groups: int, antennas: int) -> Complexes:
    """Return zeros in the shape of `Sketch.residuals`."""
    return np.zeros((groups, antennas * (antennas + 1) // 2), dtype=np.complex64)


@dataclass(frozen=True, eq=False)
class Sketch(PlainCovariances):
    """The covariances of one operator's UEs at one BS, as strong rows and shared residuals.

    The rows and the residuals together sum to the UEs' covariances. A link's residual is noise,
    and paths too weak to be told from it. It is not white, and taking it as white would flatter
    the beams. So its mean is kept, for groups of about as many UEs as are active at a time.

    A UE that the BS serves has all its rows, and is in no group. If the other UEs are few, they
    too have all their rows, and there are no groups. The coarse engine's residual is white: one
    group with one entry, which is its variance.
    """

    pairs: Eigenpairs
    residuals: Complexes  # [group, entry of a lower triangle]: the mean over a group's UEs
    grouped: int  # the number of UEs in all groups. They are dealt out to the groups in turn.

    @classmethod
    def of_rows(cls, pairs: Eigenpairs) -> "Sketch":
        """Return a sketch that has these rows and no residual."""
        return cls(pairs, _no_residuals(0, pairs.rows.shape[1]), 0)

    @classmethod
    def with_white_residual(cls, pairs: Eigenpairs, variance: float, grouped: int) -> "Sketch":
        """Return a sketch in which so many UEs each have a white residual."""
        least = np.finfo(np.float32).tiny
        return cls(pairs, np.full((1, 1), max(variance, least), np.complex64), grouped)

    @property
    def is_white(self) -> bool:
        """Return whether there is a residual, and it is a multiple of the identity."""
        return self.residuals.shape == (1, 1)

    @property
    def header(self) -> CovarianceHeader:
        """Return the form and the sizes."""
        return CovarianceHeader(
            CovarianceForm.SKETCHED,
            self.pairs.victims,
            antennas=self.pairs.rows.shape[1],
            has_residuals=self.grouped > 0,
        )

    @property
    def nbytes(self) -> int:
        """Return the size of the ranks, the rows and the residuals."""
        return sketch_bytes(self.pairs.victims, self.pairs.rows.size + self.residuals.size)

    @property
    def sizes(self) -> Reals:
        """Return the number of UEs in each group."""
        groups = len(self.residuals)
        return (self.grouped - 1 - np.arange(groups)) // max(groups, 1) + 1.0

    @property
    def residual_variance(self) -> float:
        """Return the residual's power, as a mean over the grouped UEs and the antennas."""
        if self.is_white:
            return float(self.residuals[0, 0].real)
        trace = float(self.sizes @ traces(self.residuals).real)
        return float(trace / max(self.grouped, 1) / self.pairs.rows.shape[1])

    def eigenpairs(self) -> Eigenpairs:
        """Return each victim's rows."""
        return self.pairs

    def with_single_rows(self, victims: Ints, rows: Complexes) -> "Sketch":
        """Return a copy in which each of some victims has one row. The residuals stay."""
        single_rows = Eigenpairs(rows, np.arange(len(victims)), len(victims))
        return Sketch(self.pairs.with_victims(victims, single_rows), self.residuals, self.grouped)

    def summed(self) -> Complexes:
        """Return the upper-triangular factor of all victims' sum: [1, 1, rank, antenna]."""
        if not self.grouped:
            return triangular(self.pairs.rows[None, None])
        if self.is_white:
            return loaded_factor(self.pairs.rows, self.pooled_residual())[None, None]
        groups = zip(self.sizes, self.residuals, strict=True)
        residual = sum(np.float32(ues) * mean for ues, mean in groups)
        return summed_factor(self.pairs.rows, np.asarray(residual))[None, None]

    def canonical(self) -> "Sketch":
        """Return the sketch itself, whose rows say nothing of single PRBs."""
        return self

    def pooled_rows(self) -> Complexes:
        """Return all victims' rows: [row, antenna]."""
        return self.pairs.rows

    def pooled_residual(self) -> float:
        """Return the power of all victims' residuals, on each antenna."""
        return self.residual_variance * self.grouped


def noise_edge(network: Network, bs: int, variance: float) -> float:
    """Return the largest eigenvalue that noise alone gives a covariance (Marchenko and Pastur)."""
    return variance * (1 + sqrt(network.antennas_at(bs) / network.prbs)) ** 2


def all_eigenrows(estimate: Complexes, ues: Ints) -> tuple[Complexes, Ints]:
    """Return all rows [row, antenna] of some UEs, each UE's strongest first, and each row's UE."""
    links = shortened(estimate[ues])
    eigenvectors = np.linalg.eigh(links @ links.conj().mT)[1][:, :, ::-1]
    rows = np.asarray((eigenvectors.conj().mT @ links).reshape(-1, estimate.shape[2]))
    return rows, ues.repeat(len(rows) // max(len(ues), 1))


def _split_group(
    estimate: Complexes, ues: Ints, variance: float, edge: float
) -> tuple[Complexes, Ints, Complexes]:
    """Return a group's rows above the noise's `edge`, each row's UE, and the mean residual."""
    from fiveshades.model.kernels.factoring import peel

    _, prbs, antennas = estimate.shape
    links = estimate[ues].astype(np.complex64, copy=False)
    noise_energy = variance * (prbs * antennas + _SIGMAS * (prbs * antennas) ** 0.5)
    # This takes the rows out of `links`, which then hold the residuals.
    ranks, _, rows = peel(
        links,
        np.full(len(links), noise_energy),
        _POWER_ITERATIONS,
        keep_residual=True,
        noise=variance * antennas,
        edge=prbs * edge,
    )
    residual = outer_triangle(links.reshape(-1, antennas)) / np.float32(prbs * len(links))
    return rows, ues.repeat(ranks), residual


def sorted_pairs(parts: list[tuple[Complexes, Ints]], ues: int, prbs: int) -> Eigenpairs:
    """Join rows and their UEs into eigenpairs of the mean covariance over the PRBs."""
    owner = np.concatenate([owner for _, owner in parts])
    order = np.argsort(owner, kind="stable")
    rows = np.concatenate([rows for rows, _ in parts], dtype=np.complex64)[order]
    rows = rows * np.float32(prbs**-0.5)
    # A row's phase would tell of the PRBs, which a covariance does not.
    rows *= np.exp(-1j * np.angle(rows[:, :1]))
    return Eigenpairs(rows, owner[order], ues)


def sketch_of(
    network: Network, bs: int, operator: int, estimate: Complexes, serves: Bools
) -> Sketch:
    """Return the sketch of one operator's UEs at a BS, from their estimates [ue, prb, antenna]."""
    ues, prbs, antennas = estimate.shape
    variance = network.variance_at(bs, operator)
    ungrouped = np.flatnonzero(serves)
    grouped = np.flatnonzero(~serves)
    if len(grouped) <= min(MAX_GROUPS, 2 * antennas / prbs):  # too few for a typical residual
        ungrouped = np.arange(ues)
        grouped = grouped[:0]
    parts = [all_eigenrows(estimate, ungrouped)]
    residuals = _no_residuals(min(network.turns[operator], MAX_GROUPS, len(grouped)), antennas)
    for group in range(len(residuals)):
        rows, owner, residuals[group] = _split_group(
            estimate, grouped[group :: len(residuals)], variance, noise_edge(network, bs, variance)
        )
        parts.append((rows, owner))
    return Sketch(sorted_pairs(parts, ues, prbs), residuals, len(grouped))
