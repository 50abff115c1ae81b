"""The precoders that are given mu and xi, and send streams of equal power: the paper's two."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints
from fiveshades.model.estimation import Victims, pool_rows
from fiveshades.model.kernels import long_term_directions, per_prb_directions, shortened
from fiveshades.model.precoding.equations import equal_power, regularization
from fiveshades.model.precoding.interfaces import Allocations, Beamformer, Beams, BsCsi, stacked
from fiveshades.model.radio import Network

# A solver takes each group's pattern, the UEs to serve and lambda. It gives beam directions of any
# length: [ue, subband, antenna].
Solver = Callable[[Ints, Ints, float], Complexes]

# The most rows in a UE's factor for which `kernels.tiled` is used. With more, its squaring of
# matrices can take longer than LAPACK.
_TILED_ROWS = 48


class PatternPrecoder(ABC):
    """A `Precoder` that prepares sums over each pattern of the schedules.

    It prepares them anew for allocations that have other patterns.

    A busy pattern is one in which the BS transmits. A group is one operator's victims.
    """

    @abstractmethod
    def prepare(self, network: Network, csi: BsCsi) -> Callable[[Ints], Complexes]:
        """Return what gives `Beams.vectors` for busy patterns [allocation, group]."""

    def __call__(self, network: Network, csi: BsCsi) -> Beamformer:
        prepared = self.prepare(network, csi)

        def form(allocations: Allocations) -> Beams:
            tables = list(zip(csi.groups, allocations.tables, strict=True))
            vectors_of = prepared
            if any(victims.patterns is not table for victims, table in tables):
                own, *foreign = (
                    replace(victims, patterns=table, in_use=None) for victims, table in tables
                )
                vectors_of = self.prepare(network, replace(csi, own=own, foreign=foreign))
            with within_precision(network, csi.bs):
                vectors = vectors_of(allocations.patterns[allocations.streams > 0])
            return Beams(allocations.transmissions, vectors)

        return form


@dataclass(frozen=True)
class FixedWeights(PatternPrecoder):
    """A precoder with given weights and equal powers. Each kind has its own `solver`."""

    mu: float
    xi: float
    per_prb: ClassVar[bool] = False  # whether covariances and beams are per PRB

    @abstractmethod
    def solver(self, groups: Sequence[Victims], weights: Sequence[float]) -> Solver:
        """Return one BS's solver. The first group is its operator's UEs, the served ones too."""

    def prepare(self, network: Network, csi: BsCsi) -> Callable[[Ints], Complexes]:
        """Return what gives `Beams.vectors` for busy patterns [allocation, group]."""
        own = csi.own
        if not csi.spares.all():
            own = Victims(own.factors[csi.spares], own.patterns[:, csi.spares], own.in_use)
        weights = [self.mu] + [self.xi] * len(csi.foreign)
        solve = self.solver([own, *csi.foreign], weights)
        serves = csi.serves[csi.spares]
        scale = network.regularization_scale

        def form(patterns: Ints) -> Complexes:
            ues = np.flatnonzero(own.patterns[patterns[0]] & serves)
            lambda_ = regularization(network.noise_w, csi.power_w, len(ues), scale)
            return equal_power(solve(patterns, ues, lambda_))

        return lambda busy: stacked(network, csi.bs, map(form, busy))


@contextmanager
def within_precision(network: Network, bs: int) -> Iterator[None]:
    """Turn a factorization that fails at a BS into an error that names the cause."""
    try:
        yield
    except np.linalg.LinAlgError as error:
        raise InputError(
            f"The victims of {network.bs_names[bs]} outweigh its regularization beyond double "
            "precision: lower mu and xi, or raise precoder.regularization_scale."
        ) from error


class LongTerm(FixedWeights):
    """A `Precoder` that gives each UE its `long_term_beam`, which is one for the whole band."""

    def solver(self, groups: Sequence[Victims], weights: Sequence[float]) -> Solver:
        """Return the solver that is quicker for covariances of this rank."""
        if min(groups[0].factors.shape[2:]) <= _TILED_ROWS:
            return self._tiled(groups, weights)
        return self._by_lapack(groups, weights)

    @staticmethod
    def _tiled(groups: Sequence[Victims], weights: Sequence[float]) -> Solver:
        """Return a solver on the tiled kernels."""
        from fiveshades.model.kernels.tiled import Cholesky, wanted_panels

        wanted = cache(lambda ue: wanted_panels(shortened(groups[0].factors[ue, 0])))
        sums = [group.panels() for group in groups]
        antennas = groups[0].factors.shape[-1]

        def solve(patterns: Ints, ues: Ints, lambda_: float) -> Complexes:
            victims = [panels[pattern] for panels, pattern in zip(sums, patterns, strict=True)]
            cholesky = Cholesky(weights, victims, lambda_, antennas)
            return cholesky.directions([wanted(ue) for ue in ues.tolist()])[:, None]

        return solve

    @staticmethod
    def _by_lapack(groups: Sequence[Victims], weights: Sequence[float]) -> Solver:
        """Return a solver on LAPACK."""
        factor = cache(lambda ue: shortened(groups[0].factors[ue, 0]))
        sums = [group.packed() for group in groups]

        def solve(patterns: Ints, ues: Ints, lambda_: float) -> Complexes:
            victims = [
                (weight, packed[pattern])
                for weight, packed, pattern in zip(weights, sums, patterns, strict=True)
            ]
            factors = np.array([factor(ue) for ue in ues.tolist()])
            return long_term_directions(factors, victims, lambda_)[:, None]

        return solve


class PerPrb(FixedWeights):
    """A `Precoder` that gives the baseline `per_prb_precoder`, with a beam for each PRB."""

    per_prb = True

    def solver(self, groups: Sequence[Victims], weights: Sequence[float]) -> Solver:
        """Return a solver that works on the Gram matrix of all UEs' channels on each PRB."""
        rows = np.concatenate([pool_rows(group.factors) for group in groups], axis=1)
        rows = rows.astype(complex)
        grams = rows @ rows.conj().mT
        row_weights = [  # for each group: [pattern, row]
            weight * np.repeat(group.patterns, group.factors.shape[2], axis=1)
            for group, weight in zip(groups, weights, strict=True)
        ]

        def solve(patterns: Ints, ues: Ints, lambda_: float) -> Complexes:
            by_group = zip(row_weights, patterns, strict=True)
            weight = np.concatenate([table[pattern] for table, pattern in by_group])
            weight[ues] = 1  # the served UEs, whose rows come first
            return per_prb_directions(rows, grams, weight, ues, lambda_)

        return solve
