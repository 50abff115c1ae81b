"""Holding operators to the shade that they declared.

The evaluator sounds the true channels itself, and replays on that what an honest BS would do in a
few cases. It then compares what the protected UEs get from those beams and from the real ones. It
never asks who was told to cheat, so it finds a faulty precoder just as well.
"""

from collections.abc import Callable

import numpy as np

from fiveshades.basics import Complexes, Ints
from fiveshades.model.evaluation.reception import Evaluation, gains
from fiveshades.model.local import Operators, StationView
from fiveshades.model.precoding import built_in_beamformer, transmit_power_w
from fiveshades.model.radio import Drop, Network, Stream, generator, sound

_CASES = 8


class Auditor:
    """One drop. `channel_at` gives all UEs' true channels at a BS: [ue, prb, antenna]."""

    def __init__(
        self,
        network: Network,
        drop: Drop,
        channel_at: Callable[[int], Complexes],
        threads: int | None,
    ) -> None:
        self._network, self._drop = network, drop
        self.operators = Operators(
            network, drop, lambda bs: self._sound(bs, channel_at(bs)), threads
        )

    def _sound(self, bs: int, channel: Complexes) -> Complexes:
        network, rng = self._network, generator(self._drop.seed, Stream.AUDIT, bs)
        variances = [network.foreign_variance] * len(network.operators)
        variances[network.operator[bs]] = network.sounding_variance
        parts = zip(self.operators.ues, variances, strict=True)
        return np.concatenate([sound(channel[own], variance, rng) for own, variance in parts])

    def view(
        self, bs: int, channel: Complexes, evaluation: Evaluation, in_use: Ints
    ) -> StationView:
        """For `leakage_db`, of all evaluations with these schedules."""
        estimate = self._sound(bs, channel)
        return StationView(self.operators, bs, estimate, evaluation.schedules, in_use)

    def leakage_db(
        self,
        view: StationView,
        evaluation: Evaluation,
        bs: int,
        channel: Complexes,
        real: Complexes,
    ) -> tuple[float, float] | None:
        """Noise plus the summed power at the UEs that a BS is to protect: measured, and expected.

        Both are over the noise. `real` has its beams for the evaluation's cases.
        """
        network, terms, operator = self._network, evaluation.terms, int(self._network.operator[bs])
        beam_case, _ = evaluation.beam_ues(bs)
        busy = np.unique(beam_case)
        if not len(busy) or not terms.senders(operator):
            return None
        chosen = busy[:: -(-len(busy) // _CASES)]
        cases, rows = evaluation.cases(bs)[chosen], np.isin(beam_case, chosen)
        conduct, knowledge = (
            terms.conduct(operator, honest=True),
            view.knowledge(terms, honest=True),
        )
        expected = built_in_beamformer(network, conduct, knowledge)(cases).vectors

        protected = np.zeros((len(cases), len(channel)), dtype=bool)
        for column, sender in enumerate(terms.senders(operator), 1):
            patterns = evaluation.schedules[sender].patterns
            known = column < cases.shape[1]
            protected[:, self.operators.ues[sender]] = patterns[cases[:, column]] if known else True
        by_beam = protected[np.searchsorted(chosen, beam_case[rows])]
        scale = transmit_power_w(network, conduct, bs) / network.noise_w / len(cases)
        measured_db, expected_db = (
            float(10 * np.log10(1 + scale * gains(channel, b.conj()).mean(axis=2)[by_beam].sum()))
            for b in (real[rows], expected)
        )
        return measured_db, expected_db
