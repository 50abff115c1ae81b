"""Holding operators to the shade that they declared.

The evaluator hears the same pilots with noise of its own, and replays on that what an honest BS
would do in a few cases. It then compares what the protected UEs get from those beams and from the
real ones. It never asks who was told to cheat, so it finds a faulty precoder just as well.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fiveshades.basics import Complexes, Ints
from fiveshades.model.estimation import Hearing
from fiveshades.model.evaluation.reception import Evaluation
from fiveshades.model.kernels import gains
from fiveshades.model.local import LocalOperators, LocalStation
from fiveshades.model.protection import Sight
from fiveshades.model.radio import (
    Downlink,
    Drop,
    Network,
    Pilots,
    Schedule,
    Stream,
    generator,
    sound,
    whole,
)

_CASES = 8


def _sound(
    network: Network,
    drop: Drop,
    uplink_at: Callable[[int, Pilots], Complexes],
    bs: int,
    pilots: Pilots,
) -> Complexes:
    """The auditor's own estimates of the channels of the UEs that a BS knows."""
    rng = generator(drop.seed, Stream.AUDIT, bs, *[pilots.past] * (pilots.past > 0))
    uplink, operators = uplink_at(bs, pilots), network.operators
    places = [drop.place(bs, drop.ues_of(network, o)) for o in operators]
    parts = ((uplink[places[o]], network.variance_at(bs, o)) for o in operators)
    return np.concatenate([sound(part, variance, rng) for part, variance in parts])


class Auditor:
    """One drop. `uplink_at` gives a BS's soundings without noise: [ue, prb, antenna]."""

    def __init__(
        self,
        network: Network,
        drop: Drop,
        uplink_at: Callable[[int, Pilots], Complexes],
        threads: int | None,
        sights_at: Callable[[int], Sequence[Sight]] = lambda _: (),
    ) -> None:
        self._sound = sound_ues = partial(_sound, network, drop, uplink_at)
        self._operators = LocalOperators(
            network,
            drop,
            lambda bs, ues, pilots: sound_ues(bs, pilots)[drop.place(bs, ues)],
            threads,
            sights_at,
        )

    def station(
        self, hearing: Hearing, bs: int, schedules: Sequence[Schedule], in_use: Ints
    ) -> LocalStation:
        """The BS as the auditor replays it."""
        estimate = self._sound(bs, hearing.pilots(self._operators.network)[0])
        return LocalStation(self._operators, hearing, bs, estimate, schedules, in_use)

    def leakage_db(
        self, station: LocalStation, evaluation: Evaluation, channel: Downlink, real: Complexes
    ) -> tuple[float, float] | None:
        """Noise plus the summed power at the UEs that a BS is to protect: measured, and expected.

        Both are over the noise. `real` has its beams for the evaluation's cases.
        """
        terms, bs, operator = evaluation.terms, station.bs, station.operator
        beam_case, _ = evaluation.beam_ues(bs)
        busy = np.unique(beam_case)
        if not len(busy) or not terms.senders(operator):
            return None
        chosen = busy[:: -(-len(busy) // _CASES)]
        cases, rows = evaluation.cases(bs)[chosen], np.isin(beam_case, chosen)
        expected = station.beams(evaluation.method.declared, cases).vectors

        protected = np.zeros((len(cases), len(evaluation.drop.ids)), dtype=bool)
        for column, sender in enumerate(terms.senders(operator), 1):
            patterns = evaluation.schedules[sender].patterns
            known = sender in terms.watched(operator)
            protected[:, self._operators.ues[sender]] = (
                patterns[cases[:, column]] if known else True
            )
        by_beam = protected[:, evaluation.drop.known(bs)][np.searchsorted(chosen, beam_case[rows])]
        links = whole(channel)
        scale = terms.power_w(bs) / terms.network.noise_w / len(cases)
        measured_db, expected_db = (
            float(10 * np.log10(1 + scale * gains(links, b).mean(axis=2)[by_beam].sum()))
            for b in (terms.by_prb(bs, own).conj() for own in (real[rows], expected))
        )
        return measured_db, expected_db
