"""The precoders that are given mu and xi, and send streams of equal power: the paper's two."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints
from fiveshades.model.estimation import Victims, pool_rows
from fiveshades.model.kernels import long_term_directions, per_prb_directions, shortened
from fiveshades.model.precoding.equations import equal_power, regularization
from fiveshades.model.precoding.interfaces import Beamformer, Beams, BsCsi, stacked
from fiveshades.model.radio import Network

# From a case, the UEs to serve and lambda, directions of any length: [ue, subband, antenna].
Solver = Callable[[Ints, Ints, float], Complexes]

_TILED_ROWS = 48  # of a covariance's factor. With more, squaring can take longer than LAPACK.


@dataclass(frozen=True)
class FixedWeights(ABC):
    """A `Precoder`. Each kind has its own `solver`."""

    mu: float
    xi: float
    per_prb: ClassVar[bool] = False  # whether covariances and beams are per PRB

    @abstractmethod
    def solver(self, groups: Sequence[Victims], weights: Sequence[float]) -> Solver:
        """For one BS. The first group is its operator's UEs, those that it serves among them."""

    def __call__(self, network: Network, knowledge: BsCsi) -> Beamformer:
        own, spares = knowledge.own, knowledge.spares
        if not spares.all():
            own = Victims(own.factors[spares], own.patterns[:, spares], own.in_use)
        weights = [self.mu] + [self.xi] * len(knowledge.foreign)
        solve = self.solver([own, *knowledge.foreign], weights)
        serves, scale = knowledge.serves[spares], network.regularization_scale

        def form(case: Ints) -> Complexes:
            ues = np.flatnonzero(own.patterns[case[0]] & serves)
            lambda_ = regularization(network.noise_w, knowledge.power_w, len(ues), scale)
            with within_precision(network, knowledge.bs):
                return equal_power(solve(case, ues, lambda_))

        return lambda cases: Beams(stacked(network, knowledge.bs, map(form, knowledge.busy(cases))))


@contextmanager
def within_precision(network: Network, bs: int) -> Iterator[None]:
    """Explains a factorization that fails."""
    try:
        yield
    except np.linalg.LinAlgError as error:
        raise InputError(
            f"The victims of {network.bs_names[bs]} outweigh its regularization beyond double "
            "precision: lower mu and xi, or raise precoder.regularization_scale."
        ) from error


class LongTerm(FixedWeights):
    """`long_term_beam`: one beam for the whole band, from covariances."""

    def solver(self, groups: Sequence[Victims], weights: Sequence[float]) -> Solver:
        few_rows = min(groups[0].factors.shape[2:]) <= _TILED_ROWS
        return (self._tiled if few_rows else self._by_lapack)(groups, weights)

    @staticmethod
    def _tiled(groups: Sequence[Victims], weights: Sequence[float]) -> Solver:
        from fiveshades.model.kernels.tiled import Cholesky, wanted_panels

        wanted = cache(lambda ue: wanted_panels(shortened(groups[0].factors[ue, 0])))
        sums, antennas = [group.panels() for group in groups], groups[0].factors.shape[-1]

        def solve(case: Ints, ues: Ints, lambda_: float) -> Complexes:
            victims = [panels[p] for panels, p in zip(sums, case, strict=True)]
            cholesky = Cholesky(weights, victims, lambda_, antennas)
            return cholesky.directions([wanted(ue) for ue in ues.tolist()])[:, None]

        return solve

    @staticmethod
    def _by_lapack(groups: Sequence[Victims], weights: Sequence[float]) -> Solver:
        factor = cache(lambda ue: shortened(groups[0].factors[ue, 0]))
        sums = [group.packed() for group in groups]

        def solve(case: Ints, ues: Ints, lambda_: float) -> Complexes:
            victims = [(w, packed[p]) for w, packed, p in zip(weights, sums, case, strict=True)]
            factors = np.array([factor(ue) for ue in ues.tolist()])
            return long_term_directions(factors, victims, lambda_)[:, None]

        return solve


class PerPrb(FixedWeights):
    """`per_prb_precoder`: the baseline, with a beam for each PRB."""

    per_prb = True

    def solver(self, groups: Sequence[Victims], weights: Sequence[float]) -> Solver:
        rows = np.concatenate([pool_rows(g.factors) for g in groups], axis=1).astype(complex)
        grams = rows @ rows.conj().mT
        by_pattern = [
            weight * np.repeat(group.patterns, group.factors.shape[2], axis=1)
            for group, weight in zip(groups, weights, strict=True)
        ]

        def solve(case: Ints, ues: Ints, lambda_: float) -> Complexes:
            weight = np.concatenate([w[p] for w, p in zip(by_pattern, case, strict=True)])
            weight[ues] = 1
            return per_prb_directions(rows, grams, weight, ues, lambda_)

        return solve
