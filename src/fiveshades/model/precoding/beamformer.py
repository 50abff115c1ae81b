"""One BS's beams: the long-term precoder, and the per-PRB precoder."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from fiveshades.basics import Bools, Complexes, InputError, Ints, Reals
from fiveshades.model.estimation import Victims, norms, pool_rows, shortened
from fiveshades.model.kernels import (
    accumulate,
    factorize,
    packed_diagonal,
    packed_size,
    principal_vectors,
    solve,
    solve_definite,
)
from fiveshades.model.radio import Network
from fiveshades.model.sharing import Policy

_ENTRIES_AT_ONCE = 2**15  # of the PRBs' matrices; more would not stay in the cache


@dataclass(frozen=True)
class Knowledge:
    """All that a BS may use."""

    bs: int
    serves: Bools  # [UE of its operator]
    own: Victims
    foreign: Sequence[Victims] = ()  # in the order of `Terms.senders`
    # [UE of its operator], if the BS chooses weights: what each expects, plus noise, over the noise
    interference: Reals = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Beams:
    """One BS's beams for some cases."""

    vectors: Complexes  # [beam, subband, antenna]
    # [beam, 4], if the BS chose them: mu, xi, the regularization's scale, and 1 for a cap unmet
    choices: Reals = field(default_factory=lambda: np.zeros((0, 4)))


def transmit_power_w(network: Network, policy: Policy, bs: int) -> float:
    """P, per PRB. In S0 all of a BS's power goes into its operator's part of the band."""
    share = network.band_share[network.operator[bs]] if policy.splits_band else 1
    return float(network.power_w[bs] / share)


class Beamformer:
    """One BS under one policy."""

    def __init__(self, network: Network, policy: Policy, knowledge: Knowledge) -> None:
        own, mu, xi = knowledge.own, policy.mu or 0.0, policy.xi or 0.0
        self._served = own.patterns & knowledge.serves
        if policy.splits_band:
            self._served = own.patterns[:, knowledge.serves]
            own, mu = Victims(own.factors[knowledge.serves], self._served, own.in_use), 1.0
        self._network, self._bs, self._groups = network, knowledge.bs, 1 + len(knowledge.foreign)
        self._power_w = transmit_power_w(network, policy, knowledge.bs)
        kind = _PerPrb if network.precoder == "per-prb" else _LongTerm
        self._solve = kind([own, *knowledge.foreign], [mu] + [xi] * len(knowledge.foreign))

    def __call__(self, cases: Ints) -> Complexes:
        """The beams for some cases, one after the other: [beam, subband, antenna].

        A case is the operator's pattern, then that of each whose schedule it has: [case, operator].
        It has a beam for each active UE that the BS serves, in the UEs' order. Their squared
        norms are their shares of the BS's power, which are equal.
        """
        network = self._network
        beams = [np.zeros((0, network.subbands, network.antennas), dtype=np.complex64)]
        for case in np.pad(cases, [(0, 0), (0, self._groups - cases.shape[1])]):
            ues = np.flatnonzero(self._served[case[0]])
            if not len(ues):
                continue
            stream_power_w = self._power_w / len(ues)
            regularization = network.regularization_scale * network.noise_w / stream_power_w
            try:
                directions = self._solve(case, ues, regularization)
            except np.linalg.LinAlgError as error:
                raise InputError(
                    f"The victims of {network.bs_names[self._bs]} outweigh its regularization "
                    "beyond double precision: lower mu and xi, or raise "
                    "precoder.regularization_scale."
                ) from error
            norm = norms(directions) * np.sqrt(len(ues))
            beams.append((directions / norm).astype(np.complex64))
        return np.concatenate(beams)


class _LongTerm:
    """w_k = principal generalized eigenvector of R_k against mu R_own + xi R_foreign + lambda I.

    Counting UE k among its own victims leaves w_k as it is, so one Cholesky factor L serves all
    UEs of the BS. With R_k = X X^H and Y = L^-1 X, w_k = L^-H Y v, where v is the principal
    eigenvector of the small matrix Y^H Y.
    """

    def __init__(self, groups: Sequence[Victims], weights: Sequence[float]) -> None:
        factors = groups[0].factors[:, 0]
        self._antennas, self._factor = factors.shape[-1], cache(lambda ue: shortened(factors[ue]))
        self._terms = [(g.covariances, weight) for g, weight in zip(groups, weights, strict=True)]

    def __call__(self, case: Ints, ues: Ints, regularization: float) -> Complexes:
        antennas = self._antennas
        matrix = np.zeros(packed_size(antennas), dtype=complex)
        for (covariances, weight), pattern in zip(self._terms, case, strict=True):
            accumulate(weight, covariances[pattern], matrix)
        matrix[packed_diagonal(antennas)] += regularization
        factorize(matrix, antennas)

        whitened = np.array([self._factor(ue) for ue in ues.tolist()])
        solve(matrix, whitened.reshape(-1, antennas))
        beams = principal_vectors(whitened)
        solve(matrix, beams, adjoint=True)
        return beams[:, None]


class _PerPrb:
    """W = (Hs^H Hs + mu Hown^H Hown + xi Hforeign^H Hforeign + lambda I)^-1 Hs^H on each PRB.

    It is solved among the channels (the push-through identity), which are fewer than antennas.
    """

    def __init__(self, groups: Sequence[Victims], weights: Sequence[float]) -> None:
        rows = [pool_rows(group.factors) for group in groups]
        self._rows = np.concatenate(rows, axis=1).astype(complex)  # [prb, row, antenna]
        self._gram = self._rows @ self._rows.conj().mT
        self._weights = [
            weight * np.repeat(group.patterns, group.factors.shape[2], axis=1)
            for group, weight in zip(groups, weights, strict=True)
        ]

    def __call__(self, case: Ints, ues: Ints, regularization: float) -> Complexes:
        weight = np.concatenate([w[p] for w, p in zip(self._weights, case, strict=True)])
        weight[ues] = 1
        used = np.flatnonzero(weight > 1e-100)  # a smaller one could overflow below
        entries = used[:, None] * len(weight) + used
        # Dividing row and column by the root of their weight moves the weights to the diagonal.
        diagonal = regularization / weight[used]
        mix = np.zeros((len(self._rows), len(ues), len(weight)), dtype=complex)
        grams, step = self._gram.reshape(len(mix), -1), max(_ENTRIES_AT_ONCE // entries.size, 1)
        for first in range(0, len(mix), step):
            matrices = grams[first : first + step].take(entries.ravel(), axis=1)
            matrices[:, :: len(used) + 1] += diagonal
            columns = np.tile((ues[:, None] == used).astype(complex), (len(matrices), 1, 1))
            solve_definite(matrices, columns)
            mix[first : first + step, :, used] = columns
        return np.asarray((mix @ self._rows).swapaxes(0, 1))
