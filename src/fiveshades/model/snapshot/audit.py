"""Holding operators to the shade that they declared, and to what they disclosed.

The auditor replays what an honest BS would do in a few allocations. For the UEs of the BS's own
operator it uses its own soundings. For the others it uses the disclosures that the BS received, so
that no operator answers for a rival's lie. The auditor never reads the policy's list of cheaters.
"""

from collections.abc import Callable, Sequence
from math import ceil

import numpy as np

from fiveshades.basics import Bools, Complexes, InputError, Ints
from fiveshades.model.estimation import CovarianceDenoiser, Victims
from fiveshades.model.evaluation import Discrepancy, Evidence, discrepancy, replayed_leakage
from fiveshades.model.incumbents import IncumbentGainMap
from fiveshades.model.kernels import gains
from fiveshades.model.method import Method
from fiveshades.model.precoding import Beams
from fiveshades.model.radio import Downlink, Drop, Network, Pilots, Reports, Schedule, whole
from fiveshades.model.snapshot.evaluation import Evaluation
from fiveshades.model.snapshot.local import LocalOperators, LocalStation

_REPLAYED_ALLOCATIONS = 8  # at most


class _Replay:
    """A few allocations in which one BS transmits, with the UEs that it is to protect in them."""

    def __init__(
        self,
        station: LocalStation,
        evaluation: Evaluation,
        channel: Downlink,
        real_beams: Beams,
        disclosed: Sequence[Victims],
    ) -> None:
        self._station = station
        self._real_beams = real_beams
        self._disclosed = disclosed
        self._terms = evaluation.terms
        self._channel = whole(channel)
        beam_allocation = real_beams.transmissions.allocation
        busy = np.unique(beam_allocation)
        replayed = busy[:: ceil(len(busy) / _REPLAYED_ALLOCATIONS)]
        self._patterns = evaluation.allocation_patterns(station.bs)[replayed]
        self._beam_rows = np.isin(beam_allocation, replayed)
        self._real_allocation = np.searchsorted(replayed, beam_allocation[self._beam_rows])
        self._protected = self._protected_ues(evaluation)

    def _protected_ues(self, evaluation: Evaluation) -> Bools:
        """Return whom the BS is to protect: [allocation, UE that it knows]."""
        terms = self._terms
        drop = evaluation.drop
        operator = self._station.operator
        protected = np.zeros((len(self._patterns), len(drop.ids)), dtype=bool)
        for column, sender in enumerate(terms.senders(operator), 1):
            ues = drop.ues_of(terms.network, sender)
            if sender in terms.schedule_senders(operator):
                protected[:, ues] = evaluation.schedules[sender].patterns[self._patterns[:, column]]
            else:
                protected[:, ues] = True
        return protected[:, drop.known(self._station.bs)]

    def leakage_db(self, beams: Complexes, allocation: Ints) -> float:
        """Return noise plus the protected UEs' power from some beams, over the noise.

        `allocation` [beam] counts among the replayed allocations.
        """
        terms = self._terms
        bs = self._station.bs
        gain = gains(self._channel, terms.by_prb(bs, beams).conj()).mean(axis=2)
        scale = terms.power_w(bs) / terms.network.noise_w / len(self._patterns)
        return float(10 * np.log10(1 + scale * gain[self._protected[allocation]].sum()))

    def measured_db(self) -> float:
        """Return `leakage_db` of the beams that the BS really formed."""
        return self.leakage_db(self._real_beams.vectors[self._beam_rows], self._real_allocation)

    def replayed_db(self, method: Method, informed: bool) -> float:
        """Return `leakage_db` of a method's beams, with the BS's disclosures or with none."""
        foreign = self._disclosed if informed else []
        beams = self._station.beams(method, self._patterns, foreign)
        return self.leakage_db(beams.vectors, beams.transmissions.allocation)


class Auditor:
    """The auditor of one drop.

    Args:
        estimate_at: Gives the auditor's own estimates at a BS: [ue, prb, antenna].
        gain_maps_at: Gives a BS's gain map toward each incumbent.
        reports_of: Gives the reports that an operator's UEs sent, as in `LocalOperators`.
    """

    def __init__(
        self,
        network: Network,
        drop: Drop,
        estimate_at: Callable[[int, Pilots], Complexes],
        threads: int | None,
        gain_maps_at: Callable[[int], Sequence[IncumbentGainMap]] = lambda _: (),
        reports_of: Callable[[int, bool], Reports] | None = None,
    ) -> None:
        self._estimate_at = estimate_at
        self._operators = LocalOperators(
            network,
            drop,
            lambda bs, ues, pilots: estimate_at(bs, pilots)[drop.place(bs, ues)],
            threads,
            gain_maps_at,
            reports_of,
        )

    def station(
        self, denoiser: CovarianceDenoiser, bs: int, schedules: Sequence[Schedule], in_use: Ints
    ) -> LocalStation:
        """Return an honest copy of a BS, which works from the auditor's soundings."""
        latest_pilots = denoiser.pilots(self._operators.network)[0]
        estimate = self._estimate_at(bs, latest_pilots)
        return LocalStation(self._operators, denoiser, bs, estimate, schedules, in_use)

    def inspect(
        self,
        station: LocalStation,
        evaluation: Evaluation,
        channel: Downlink,
        real_beams: Beams,
        disclosed: Sequence[Victims],
    ) -> Evidence:
        """Audit the beams that a BS formed for an evaluation, and the disclosures that it got.

        `station` is the auditor's copy of the BS. `disclosed` is in the order of `Terms.senders`.
        """
        discrepancies = _discrepancies(station, evaluation, disclosed)
        if not discrepancies or not len(real_beams.vectors):
            return Evidence(discrepancies)
        declared = evaluation.method.declared
        try:
            replay = _Replay(station, evaluation, channel, real_beams, disclosed)
            leakage = replayed_leakage(replay.measured_db(), replay.replayed_db, declared)
        except InputError as error:  # such as a plug-in that this machine lacks: the rates stand
            return Evidence(discrepancies, failure=str(error))
        return Evidence(discrepancies, leakage)


def _discrepancies(
    station: LocalStation, evaluation: Evaluation, disclosed: Sequence[Victims]
) -> dict[int, Discrepancy]:
    """Compare each sender's disclosure to a BS with the one that the auditor would have made."""
    network = evaluation.network
    drop = evaluation.drop
    declared = evaluation.method.declared
    senders = evaluation.terms.senders(station.operator)
    by_sender = {}
    for sender, victims, honest in zip(
        senders, disclosed, station.disclosed(declared), strict=True
    ):
        ues = drop.place(station.bs, drop.ues_of(network, sender))
        max_weight = declared.parts[sender].discloser.max_weight
        noise = max_weight * (ues.stop - ues.start) * network.foreign_variance
        by_sender[sender] = discrepancy(network, station.bs, noise, victims, honest.victims)
    return by_sender
