"""The fast engine's covariances: a few rows for each victim, and what remains, summed."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from fiveshades.basics import Bools, Complexes, Reals
from fiveshades.model.estimation.eigenpairs import Eigenpairs
from fiveshades.model.kernels import outer_triangle, shortened, summed_factor, traces, triangular
from fiveshades.model.radio import Network

MAX_GROUPS = 8
_STEPS = 3  # of the power iteration
_SIGMAS = 2.5  # by how much a link's energy must exceed the noise's to be searched


@dataclass(frozen=True, eq=False)
class Sketch:
    """Of one operator's UEs at one BS. All its parts sum to the UEs' covariances.

    What remains of a link is noise, and paths too weak to be told from it. It is not white, and
    taking it as white would flatter the beams. So it is kept, for groups of about as many UEs as
    are active at a time. A UE that the BS serves has all its rows, and is in no group. So
    have all UEs if they are few.
    """

    pairs: Eigenpairs
    rests: Complexes  # [group, entry of a lower triangle]: the mean of a group's UEs
    grouped: int  # UEs in all groups. They are dealt out in turn.

    @classmethod
    def of_rows(cls, pairs: Eigenpairs) -> "Sketch":
        """With no rest."""
        antennas = pairs.rows.shape[1]
        return cls(pairs, np.zeros((0, antennas * (antennas + 1) // 2), np.complex64), 0)

    @property
    def sizes(self) -> Reals:
        """The UEs in each group."""
        groups = len(self.rests)
        return (self.grouped - 1 - np.arange(groups)) // max(groups, 1) + 1.0

    @property
    def rest_variance(self) -> float:
        """What remains of a UE, on average over the UEs and the antennas."""
        trace = float(self.sizes @ traces(self.rests).real)
        return float(trace / max(self.grouped, 1) / self.pairs.rows.shape[1])

    def summed(self) -> Complexes:
        """The upper-triangular factor of all its UEs' sum: [1, 1, rank, antenna]."""
        if not self.grouped:
            return triangular(self.pairs.rows[None, None])
        rest = sum(np.float32(n) * r for n, r in zip(self.sizes, self.rests, strict=True))
        return summed_factor(self.pairs.rows, np.asarray(rest))[None, None]


def noise_edge(network: Network, bs: int, variance: float) -> float:
    """The largest eigenvalue that noise alone gives a covariance (Marchenko and Pastur)."""
    return variance * (1 + sqrt(network.antennas_at(bs) / network.prbs)) ** 2


def sketch_of(
    network: Network, bs: int, operator: int, estimate: Complexes, serves: Bools
) -> Sketch:
    """From estimates [ue, prb, antenna] of one operator's UEs."""
    from fiveshades.model.kernels.factoring import peel

    (ues, prbs, antennas), variance = estimate.shape, network.variance_at(bs, operator)
    others = np.flatnonzero(~serves)
    if len(others) <= min(MAX_GROUPS, 2 * antennas / prbs):  # too few for any rest to be typical
        serves, others = np.ones(ues, dtype=bool), others[:0]
    groups = min(network.turns[operator], MAX_GROUPS, len(others))
    parts, owners = [_eigenrows(estimate[serves])], [np.flatnonzero(serves)]
    owners[0] = owners[0].repeat(len(parts[0]) // max(len(owners[0]), 1))
    rests = np.empty((groups, antennas * (antennas + 1) // 2), dtype=np.complex64)
    enough = variance * (prbs * antennas + _SIGMAS * (prbs * antennas) ** 0.5)
    limits = {"noise": variance * antennas, "edge": prbs * noise_edge(network, bs, variance)}
    for group, rest in enumerate(rests):
        links = estimate[members := others[group::groups]].astype(np.complex64, copy=False)
        ranks, _, rows = peel(links, np.full(len(links), enough), _STEPS, keep_rest=True, **limits)
        parts.append(rows)
        owners.append(members.repeat(ranks))
        rest[:] = outer_triangle(links.reshape(-1, antennas)) / np.float32(prbs * len(links))
    owner = np.concatenate(owners)
    order = np.argsort(owner, kind="stable")
    rows = np.concatenate(parts, dtype=np.complex64)[order] * np.float32(prbs**-0.5)
    # A row's phase would tell of the PRBs, which a covariance does not.
    rows *= np.exp(-1j * np.angle(rows[:, :1]))
    return Sketch(Eigenpairs(rows, owner[order], ues), rests, len(others))


def _eigenrows(links: Complexes) -> Complexes:
    """All of each link's, the strongest first: [link x row, antenna]."""
    rows = shortened(links)
    mixes = np.linalg.eigh(rows @ rows.conj().mT)[1][:, :, ::-1]
    return np.asarray((mixes.conj().mT @ rows).reshape(-1, links.shape[2]))
