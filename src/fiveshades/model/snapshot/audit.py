"""Holding operators to the shade that they declared, and to what they disclosed.

The auditor replays what an honest BS would do in a few cases. For the BS's own operator's UEs it
uses the pilots as it hears them itself. For the others it uses the disclosures that the BS
received, so that no operator answers for what a rival told it. The auditor never asks who was told
to cheat.
"""

from collections.abc import Callable, Sequence

import numpy as np

from fiveshades.basics import Bools, Complexes, InputError, Ints
from fiveshades.model.estimation import CovarianceDenoiser, Victims
from fiveshades.model.evaluation import Evidence, discrepancy, replayed_leakage
from fiveshades.model.incumbents import IncumbentGainMap
from fiveshades.model.kernels import gains
from fiveshades.model.method import Method
from fiveshades.model.precoding import Beams
from fiveshades.model.radio import Downlink, Drop, Network, Pilots, Schedule, whole
from fiveshades.model.snapshot.evaluation import Evaluation
from fiveshades.model.snapshot.local import LocalOperators, LocalStation

_CASES = 8


class _Replay:
    """A few of the cases in which one BS transmits, with the UEs that it is to protect in them."""

    def __init__(
        self,
        station: LocalStation,
        evaluation: Evaluation,
        channel: Downlink,
        real: Beams,
        told: Sequence[Victims],
    ) -> None:
        self._station = station
        self._real = real
        self._told = told
        self._terms = evaluation.terms
        self._links = whole(channel)
        beam_case = real.transmissions.allocation
        busy = np.unique(beam_case)
        chosen = busy[:: -(-len(busy) // _CASES)]
        self._cases = evaluation.cases(station.bs)[chosen]
        self.rows = np.isin(beam_case, chosen)  # those cases' beams, among all of the BS's
        case_of_beam = np.searchsorted(chosen, beam_case[self.rows])
        self._protected = self._protected_ues(evaluation)[case_of_beam]

    def _protected_ues(self, evaluation: Evaluation) -> Bools:
        """Return whom the BS is to protect: [case, UE that it knows]."""
        terms = self._terms
        drop = evaluation.drop
        operator = self._station.operator
        protected = np.zeros((len(self._cases), len(drop.ids)), dtype=bool)
        for column, sender in enumerate(terms.senders(operator), 1):
            ues = drop.ues_of(terms.network, sender)
            if sender in terms.watched(operator):
                protected[:, ues] = evaluation.schedules[sender].patterns[self._cases[:, column]]
            else:
                protected[:, ues] = True
        return protected[:, drop.known(self._station.bs)]

    def leakage_db(self, beams: Complexes) -> float:
        """Return noise plus the protected UEs' summed power from those beams, over the noise."""
        terms = self._terms
        bs = self._station.bs
        gain = gains(self._links, terms.by_prb(bs, beams).conj()).mean(axis=2)
        scale = terms.power_w(bs) / terms.network.noise_w / len(self._cases)
        return float(10 * np.log10(1 + scale * gain[self._protected].sum()))

    def measured_db(self) -> float:
        """Return `leakage_db` of the beams that the BS really formed."""
        return self.leakage_db(self._real.vectors[self.rows])

    def replayed_db(self, method: Method, informed: bool) -> float:
        """Return `leakage_db` of a method's beams, with the BS's disclosures or with none."""
        foreign = self._told if informed else []
        return self.leakage_db(self._station.beams(method, self._cases, foreign).vectors)


class Auditor:
    """One drop. `overheard_at` gives the auditor's soundings at a BS: [ue, prb, antenna]."""

    def __init__(
        self,
        network: Network,
        drop: Drop,
        overheard_at: Callable[[int, Pilots], Complexes],
        threads: int | None,
        sights_at: Callable[[int], Sequence[IncumbentGainMap]] = lambda _: (),
    ) -> None:
        self._overheard_at = overheard_at
        self._operators = LocalOperators(
            network,
            drop,
            lambda bs, ues, pilots: overheard_at(bs, pilots)[drop.place(bs, ues)],
            threads,
            sights_at,
        )

    def station(
        self, hearing: CovarianceDenoiser, bs: int, schedules: Sequence[Schedule], in_use: Ints
    ) -> LocalStation:
        """Return the BS as the auditor hears it."""
        estimate = self._overheard_at(bs, hearing.pilots(self._operators.network)[0])
        return LocalStation(self._operators, hearing, bs, estimate, schedules, in_use)

    def inspect(
        self,
        station: LocalStation,
        evaluation: Evaluation,
        channel: Downlink,
        real: Beams,
        told: Sequence[Victims],
    ) -> Evidence:
        """Audit a BS's `real` beams for the evaluation's cases, and the disclosures that it got.

        `told` has those disclosures, in the order of `Terms.senders`.
        """
        bs = station.bs
        declared = evaluation.method.declared
        drop = evaluation.drop
        senders = evaluation.terms.senders(station.operator)
        discrepancies = {}
        for sender, claimed, (heard, _) in zip(
            senders, told, station.disclosed(declared), strict=True
        ):
            ues = drop.place(bs, drop.ues_of(evaluation.network, sender))
            weight = declared.parts[sender].discloser.most_weight
            noise = weight * (ues.stop - ues.start) * evaluation.network.foreign_variance
            discrepancies[sender] = discrepancy(evaluation.network, bs, noise, claimed, heard)
        if not senders or not len(real.vectors):
            return Evidence(discrepancies)
        try:
            replay = _Replay(station, evaluation, channel, real, told)
            leakage = replayed_leakage(replay.measured_db(), replay.replayed_db, declared)
        except InputError as error:  # such as a plug-in that this machine lacks: the rates stand
            return Evidence(discrepancies, failure=str(error))
        return Evidence(discrepancies, leakage)
