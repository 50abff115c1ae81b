"""A BS that chooses its own weights: for the most utility, to keep an INR cap, or both."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.estimation import Victims
from fiveshades.model.precoding.beamformer import Beamformer, Beams, Knowledge, transmit_power_w
from fiveshades.model.precoding.low_rank import Basis, null_beams
from fiveshades.model.precoding.tuning import Tuner, efficiency, harm, power_shares
from fiveshades.model.radio import Network
from fiveshades.model.sharing import MAX_WEIGHT, Policy

XI_LADDER = np.append(0, MAX_WEIGHT * 10 ** (np.arange(-150, 1) / 10))  # in steps of 1 dB
_MU_PER_XI = 4.0 ** np.arange(-1, 6)
_TRIAL_PATTERNS = 6
_ELASTICITY = 0.4  # d log rate / d log SINR, for a victim at about 10 dB
_ACTIVE_SHARE = 0.4  # of a UE, by which its rate in one pattern counts toward its whole rate


class AdaptiveBeamformer:
    """The long-term precoder on eigenpairs. Powers are over the noise."""

    def __init__(self, network: Network, policy: Policy, knowledge: Knowledge) -> None:
        self._network, self._policy, self._knowledge = network, policy, knowledge
        self._snr_per_gain = transmit_power_w(network, policy, knowledge.bs) / network.noise_w
        self._scheduled = [victims for victims in knowledge.foreign if victims.scheduled]
        self._others = [victims for victims in knowledge.foreign if not victims.scheduled]
        tuner = Tuner(network, policy, knowledge) if policy.options.adaptive else None
        if tuner and not self._scheduled and all(v.activity is None for v in self._others):
            self._basis = tuner.basis
        else:
            groups = [(victims, _relative_activity(victims)) for victims in self._others]
            self._basis = Basis(groups, network.antennas, self._snr_per_gain)
        self._own = self._basis.rows(knowledge.own)
        self._foreign = [self._basis.rows(v) for v in (*self._scheduled, *self._others)]

        ues = len(knowledge.serves)
        self._mu, self._xi = policy.mu or 0.0, 0.0
        self._scale = np.full(ues, network.regularization_scale)
        self._limit = np.full(ues, np.inf)
        if tuner and knowledge.serves.any():
            tuning = tuner.tune()
            # Only ratios count, so the middle UE is given the paper's lambda.
            middle = np.quantile(tuning.regularization, 0.5, method="lower")
            self._scale[knowledge.serves] = tuning.regularization / middle
            self._limit[knowledge.serves] = tuning.backed_off
            self._xi = unit = network.layers / float(middle)
            self._mu = max(_MU_PER_XI * unit, key=self._utility)
            self._xi *= bool(knowledge.foreign)

    def _served(self, pattern: int) -> Ints:
        return np.flatnonzero(self._knowledge.own.patterns[pattern] & self._knowledge.serves)

    def _form(self, case: Sequence[int], mu: float, xi: float) -> Complexes:
        """The beams of a case in which the BS transmits, scaled to their power."""
        knowledge, ues = self._knowledge, self._served(case[0])
        active = knowledge.own.patterns[case[0]]
        own = self._own.of(active & knowledge.serves if self._policy.splits_band else active)
        foreign = [
            rows.of(victims.patterns[pattern]).x
            for rows, victims, pattern in zip(
                self._foreign, self._scheduled, case[1:], strict=False
            )
        ]
        rows = np.concatenate([own.x, *foreign])
        weight = np.where(np.arange(len(rows)) < len(own.x), mu, xi)
        if self._policy.options.adaptive:
            ridge = self._scale[ues] * self._network.layers
        else:  # the paper's, with the noise that the own victims' estimates would add
            noise = self._network.sounding_variance * self._snr_per_gain
            ridge = self._scale[ues] * len(ues) + mu * noise * active.sum()
        beams = np.zeros((len(ues), rows.shape[1]), dtype=complex)
        for value in np.unique(ridge):
            wanted = [np.flatnonzero(own.owner == ue) for ue in ues[ridge == value]]
            beams[ridge == value] = null_beams(
                rows, weight, xi * self._basis.values + value, wanted
            )
        return np.asarray(beams * np.sqrt(power_shares(self._limit[ues]))[:, None])

    def _utility(self, mu: float) -> float:
        """The sum of the logarithms of all rates, as far as mu moves it, on a few patterns."""
        knowledge, total = self._knowledge, 0.0
        busy = np.flatnonzero((knowledge.own.patterns & knowledge.serves).any(axis=1))
        for pattern in busy[:_TRIAL_PATTERNS]:
            case = [pattern, *(pattern % len(v.patterns) for v in self._scheduled)]
            ues, beams = self._served(pattern), self._form(case, mu, self._xi)
            active = knowledge.own.patterns[pattern]
            heard = self._own.of(active).received(beams, len(active))
            signal = heard[ues, np.arange(len(ues))]
            leakage = np.maximum(heard.sum(axis=1) - np.bincount(ues, signal, len(active)), 0)
            sinr = signal / (knowledge.interference + leakage)[ues]
            victims = active & ~knowledge.serves & (not self._policy.splits_band)
            lost = np.log1p(leakage / knowledge.interference)[victims].sum() * _ELASTICITY
            outside = sum((h.sum(axis=0) for h in self._heard(case, beams)), np.zeros(len(ues)))
            total += (np.log(efficiency(self._network, sinr)).sum() - lost) / _ACTIVE_SHARE
            total -= harm(self._policy, outside).sum()
        return total

    def _heard(self, case: Sequence[int], beams: Complexes) -> list[Reals]:
        """For each foreign operator, what its victims that may be active get: [victim, beam]."""
        patterns = [*case[1:], *[0] * len(self._others)]
        groups = zip(self._foreign, (*self._scheduled, *self._others), patterns, strict=True)
        return [
            rows.of(victims.patterns[pattern]).received(beams, len(victims.factors))
            for rows, victims, pattern in groups
        ]

    def _keep_cap(self, case: Sequence[int], cap: float) -> tuple[Complexes, float, bool]:
        """The beams at the least sufficient xi, that xi, and whether even the most falls short.

        A sum over UEs bounds what each of them gets. No xi helps against what the soundings or
        their compression hide. A BS that falls short stops where more would gain under a tenth.
        """
        unseen = max((v.unseen for v in self._knowledge.foreign), default=0) * self._snr_per_gain
        unseen *= power_shares(self._limit[self._served(case[0])]).sum()
        ladder = np.append(self._xi, XI_LADDER[self._xi < XI_LADDER])
        form = cache(lambda index: self._form(case, self._mu, ladder[index]))

        @cache
        def leakage(index: int) -> float:
            return max((h.sum(axis=1).max() for h in self._heard(case, form(index))), default=0)

        aim, last = cap - unseen if cap > unseen else unseen / 10, len(ladder) - 1
        if leakage(last) > aim:
            aim = 1.1 * leakage(last)
        index = bisect_left(range(last), True, key=lambda index: leakage(index) <= aim)
        return form(index), ladder[index], leakage(index) + unseen > cap

    def __call__(self, cases: Ints) -> Beams:
        """As a `Beamformer`, and with each beam the weights that were chosen for it."""
        cap_db = self._policy.options.inr_cap_db
        parts: list[Complexes] = [np.zeros((0, self._network.antennas), dtype=complex)]
        choices = [np.zeros((0, 4))]
        for case in cases.tolist():
            if not len(ues := self._served(case[0])):
                continue
            if cap_db is None:
                beams, xi, unmet = self._form(case, self._mu, self._xi), self._xi, False
            else:
                beams, xi, unmet = self._keep_cap(case, 10 ** (cap_db / 10))
            parts.append(self._basis.to_antennas(beams))
            choices.append(np.array([(self._mu, xi, self._scale[ue], unmet) for ue in ues]))
        return Beams(np.concatenate(parts).astype(np.complex64)[:, None], np.concatenate(choices))


def built_in_beamformer(
    network: Network, policy: Policy, knowledge: Knowledge
) -> Callable[[Ints], Beams]:
    """The paper's, or the one that chooses weights."""
    if policy.chooses_weights:
        return AdaptiveBeamformer(network, policy, knowledge)
    beamformer = Beamformer(network, policy, knowledge)
    return lambda cases: Beams(beamformer(cases))


def _relative_activity(victims: Victims) -> Reals:
    """With a mean of 1, so that the nulls are as deep overall as the tuning took them to be."""
    if victims.activity is None or not victims.activity.any():
        return np.ones(len(victims.factors))
    return np.asarray(victims.activity / victims.activity.mean())
