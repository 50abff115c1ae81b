"""What UEs get: beams against true channels, over the joint states."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.evaluation import (
    BATCHES,
    Arrival,
    Arrivals,
    Audience,
    Block,
    Evidence,
    InrCapMonitor,
    arrivals_by_part,
    choose_states,
    efficiency_by_part,
    factored_arrivals,
    make_receivers,
    wideband_arrivals,
)
from fiveshades.model.incumbents import (
    InterferenceContribution,
    Segments,
    SnapshotIncumbentMonitor,
    contribution_of,
)
from fiveshades.model.method import Method
from fiveshades.model.precoding import Beams
from fiveshades.model.radio import Downlink, Drop, Factored, Schedule, Transmissions, whole


@dataclass(frozen=True)
class Reception:
    """All that one BS adds to an evaluation."""

    bs: int
    transmissions: Transmissions
    arrival: Arrival
    choices: Reals  # as in `Beams`
    evidence: Evidence | None = None  # if it was audited
    footprint: InterferenceContribution | None = None  # if the network has a register
    # Under a remedy, where each of its own UEs' data is sent: [served sample, segment].
    occupied: Bools | None = None


@dataclass(frozen=True)
class Measurement:
    """Each UE's rate, and the weighted samples: one for each scheduled UE in each state.

    Ratios are linear means over PRBs. Only the SINR is taken after a UE combines its antennas.
    """

    rate_mbps: Reals  # [ue]
    batch_rate_mbps: Reals | None  # [batch, ue], if the states were sampled
    ue: Ints  # [sample], ascending
    weight: Reals  # [sample]
    sinr: Reals  # [sample]
    snr: Reals  # [sample]
    inr: Reals  # [sample], from other cells


def _samples(sample_ue: Ints, ues: slice) -> slice:
    """Those of some UEs."""
    return slice(*np.searchsorted(sample_ue, [ues.start, ues.stop]))


class Evaluation:
    """One policy on one drop: `add` what is `received` from each BS, then `measure`.

    `imposed` [bs, incumbent] is a remedy, and `keeps` says whether its `watch` is to size one.
    """

    def __init__(
        self,
        method: Method,
        drop: Drop,
        schedules: Sequence[Schedule],
        asked: str,
        imposed: Reals | None = None,
        keeps: bool = False,
    ) -> None:
        self.method, self.drop, self.schedules = method, drop, schedules
        self.network = network = method.network
        self.policy, self.terms = method.policy, method.terms
        self.states = states = choose_states(
            [s.shares for s in schedules], asked, drop.seed, network.moments
        )
        self.added = 0  # BSs
        active = [s.patterns[p] for s, p in zip(schedules, states.patterns.T, strict=True)]
        self._ue, self._state = np.nonzero(np.hstack(active).T)
        self._cases = [self._distinct_cases(operator) for operator in network.operators]
        self._segments: list[Segments] = []  # by operator, if the band's parts can differ
        if self.policy.options.protect or imposed is not None:
            self._segments = [network.parts(self.terms.band(o)).segments for o in network.operators]
        self._columns = max((len(own.prb) for own in self._segments), default=network.prbs)
        self._occupied: list[Bools] = []  # by BS, as in `Reception`
        self._receivers = make_receivers(len(self._ue), self._columns, network.ue_antennas)
        self._operator = network.operator[drop.serving_bs[self._ue]]
        self._weight = states.weight[self._state, self._operator]
        self._first_sample = np.searchsorted(self._ue, np.arange(len(drop.ids) + 1))
        if drop.reach:
            self._receivers.add_floor(self._floor(drop.reach.far_w)[self._ue])
        self.choices: list[Reals] = []  # by BS, as is the next
        self.evidence: list[Evidence | None] = []
        cap_db, stations = self.policy.options.inr_cap_db, len(network.bs_names)
        self.exposure = None if cap_db is None else InrCapMonitor(cap_db, stations, self._weight)
        self.imposed = imposed
        self.watch = SnapshotIncumbentMonitor(network, states, keeps) if network.register else None

    def _floor(self, far_w: Reals) -> Reals:
        """The INR [ue] from the BSs on its band that do not know it."""
        network, inr = self.network, np.zeros(len(far_w))
        for operator in network.operators:
            band, own = self.terms.band(operator), self.drop.ues_of(network, operator)
            inr[own] = far_w[own, band.operators].sum(axis=1) / band.share / network.noise_w
        return inr

    def _distinct_cases(self, operator: int) -> tuple[Ints, Ints]:
        patterns = self.states.patterns[:, [operator, *self.terms.watched(operator)]]
        if self.terms.follows_passes:
            patterns = np.column_stack([patterns, self.states.moment])
        cases, case_of_state = np.unique(patterns, axis=0, return_inverse=True)
        return cases, case_of_state.ravel()

    def cases(self, bs: int) -> Ints:
        """What the BS needs beams for. Below S4 it learns only its own operator's patterns."""
        return self._cases[int(self.network.operator[bs])][0]

    def transmissions(self, bs: int) -> Transmissions:
        """Return the streams that the schedules ask of a BS, for its `cases`."""
        operator = int(self.network.operator[bs])
        serving_bs = self.drop.serving_bs[self.drop.ues_of(self.network, operator)]
        active = self.schedules[operator].patterns[self.cases(bs)[:, 0]]
        allocation, ue = np.nonzero(active & (serving_bs == bs))
        return Transmissions.one_per_ue(bs, self.terms.band_plan.part_of(operator), allocation, ue)

    def _audience(self, bs: int) -> Audience:
        drop, case_of_state = self.drop, self._cases[int(self.network.operator[bs])][1]
        where, ue, state = None, self._ue, self._state
        if drop.reach:
            known = drop.reach.known[bs]
            counts = self._first_sample[known + 1] - self._first_sample[known]
            ue = np.repeat(np.arange(len(known)), counts)
            where = np.arange(len(ue)) + (self._first_sample[known + 1] - counts.cumsum())[ue]
            state = state[where]
        own = drop.place(bs, slice(*np.searchsorted(drop.serving_bs, [bs, bs + 1])))
        return Audience(where, ue, case_of_state[state], _samples(ue, own))

    def _on_band(self, bs: int) -> slice:
        """Of the UEs that a BS knows, those whose band it sends on."""
        operators = self.terms.band(int(self.network.operator[bs])).operators
        first, last = (self.drop.ues_of(self.network, operators[n]) for n in (0, -1))
        return self.drop.place(bs, slice(first.start, last.stop))

    def _receiver_rows(self, bs: int, transmissions: Transmissions) -> Ints:
        """Return the place of each stream's UE among all UEs that the BS knows."""
        first_ue = self.drop.ues_of(self.network, int(self.network.operator[bs])).start
        ue: Ints = transmissions.ue + first_ue
        return np.searchsorted(self.drop.reach.known[bs], ue) if self.drop.reach else ue

    def _blocks(
        self, bs: int, audience: Audience, channel: Complexes, beams: Beams
    ) -> Iterator[Block]:
        ues, cases, reached = len(channel), self.cases(bs), self._on_band(bs)
        beam_case = beams.transmissions.allocation
        beam_ue = self._receiver_rows(bs, beams.transmissions)
        sample_ue, sample_case, served = audience.ue, audience.case, audience.served
        conjugate = beams.vectors.conj()
        # Of many cases a UE is active in few, so it pays to take UEs one by one and skip the rest.
        step = 1 if len(cases) > 120 else 32
        for first in range(reached.start, reached.stop, step):
            end = min(first + step, reached.stop)
            samples = _samples(sample_ue, slice(first, end))
            needed = np.bincount(sample_case[samples], minlength=len(cases)) > 0
            rows = np.flatnonzero(needed[beam_case])
            if not len(rows):
                continue
            starts = np.flatnonzero(np.diff(beam_case[rows], prepend=-1))
            place = np.full(len(cases), len(starts))
            place[beam_case[rows[starts]]] = np.arange(len(starts))
            low, high = np.clip([samples.start, samples.stop], served.start, served.stop)
            own, keys = slice(low, high), beam_case[rows] * ues + beam_ue[rows]
            yield Block(
                channel=channel[first:end],
                conjugate_beams=conjugate[rows],
                starts=np.append(starts, len(rows)),
                samples=samples,
                ue=sample_ue[samples] - first,
                case=place[sample_case[samples]],
                served=slice(low - served.start, high - served.start),
                served_ue=sample_ue[own] - first,
                served_beam=np.searchsorted(keys, sample_case[own] * ues + sample_ue[own]),
            )

    def _own_beams(self, bs: int, audience: Audience, transmissions: Transmissions) -> Ints:
        """Return the beam that serves each sample of a BS's own UEs."""
        beam_case = transmissions.allocation
        beam_ue = self._receiver_rows(bs, transmissions)
        ues = len(self.drop.serving_bs)
        wanted = audience.case[audience.served] * ues + audience.ue[audience.served]
        return np.searchsorted(beam_case * ues + beam_ue, wanted)

    def _wideband(
        self,
        bs: int,
        audience: Audience,
        transmissions: Transmissions,
        channel: Downlink,
        beams: Complexes,
        prbs: int,
    ) -> Arrivals:
        """For a channel of so many PRBs."""
        beam_case = transmissions.allocation
        heard = _samples(audience.ue, self._on_band(bs))
        first_beam = np.searchsorted(beam_case, np.arange(len(self.cases(bs)) + 1))
        given = (
            beams,
            first_beam,
            self._own_beams(bs, audience, transmissions),
            audience,
            heard,
            prbs,
        )
        if isinstance(channel, Factored):
            return factored_arrivals(channel, *given)
        return wideband_arrivals(channel, *given)

    def _by_part(
        self,
        bs: int,
        audience: Audience,
        transmissions: Transmissions,
        channel: Downlink,
        beams: Complexes,
    ) -> Arrivals:
        """The same for beams [beam, part, antenna]."""
        wideband = partial(self._wideband, bs, audience, transmissions)
        if not self._segments:
            return wideband(channel, beams[:, 0], self.network.prbs)
        segments = self._segments[self.network.operator[bs]]
        return arrivals_by_part(wideband, channel, beams, segments, self._columns)

    def _occupied_segments(self, bs: int, audience: Audience, beams: Beams) -> Bools:
        """Return `Reception.occupied`, from beams [beam, part, antenna]."""
        segments = self._segments[self.network.operator[bs]]
        by_beam = self.network.link.occupied(np.vecdot(beams.vectors, beams.vectors).real)
        return np.asarray(
            by_beam[np.ix_(self._own_beams(bs, audience, beams.transmissions), segments.part)]
        )

    def _busy(self, bs: int, transmissions: Transmissions) -> tuple[Ints, Ints]:
        """Each case's place among those in which a BS transmits, or -1, and their streams."""
        streams = transmissions.streams(len(self.cases(bs)))
        return np.where(streams, (streams > 0).cumsum() - 1, -1), streams[streams > 0]

    def _footprint(
        self, bs: int, incumbents: Sequence[Complexes], beams: Beams
    ) -> InterferenceContribution:
        footprint = contribution_of(
            self.terms,
            self.drop.seed,
            bs,
            incumbents,
            beams.vectors,
            beams.protection,
            self._busy(bs, beams.transmissions)[1],
        )
        if self.imposed is None:
            return footprint
        kept = np.where(self.terms.parts(bs).overlaps.any(axis=1), self.imposed[bs], 1)
        return replace(footprint, kept=footprint.kept * kept)

    def received(
        self, bs: int, channel: Downlink, beams: Beams, incumbents: Sequence[Complexes] = ()
    ) -> Reception:
        """From the true `channel` [ue, UE antenna x prb, antenna]. Safe to call from threads.

        `incumbents` has their true channels, as `contribution_of` takes them.
        """
        audience, power = self._audience(bs), self.terms.power_w(bs) / self.network.noise_w
        if self.imposed is not None:
            amplitudes = np.sqrt(self.terms.parts(bs).levels(self.imposed[bs]), dtype=np.float32)
            beams = replace(beams, vectors=beams.vectors * amplitudes[:, None])
        if self.network.subbands == 1:
            scaled = beams.vectors * np.float32(np.sqrt(power))
            arrival = self._receivers.arrival(
                *self._by_part(bs, audience, beams.transmissions, channel, scaled)
            )
        else:
            blocks = self._blocks(bs, audience, whole(channel), beams)
            arrival = self._receivers.arrives(blocks, audience, power)
        footprint = self._footprint(bs, incumbents, beams) if self.watch else None
        occupied = self._occupied_segments(bs, audience, beams) if self._segments else None
        return Reception(
            bs, beams.transmissions, arrival, beams.choices, footprint=footprint, occupied=occupied
        )

    def add(self, reception: Reception) -> None:
        """Count one BS in. Adding them in order makes results repeat to the last bit."""
        self.added += 1
        self.choices.append(reception.choices)
        self.evidence.append(reception.evidence)
        if reception.occupied is not None:
            self._occupied.append(reception.occupied)
        audience = self._audience(reception.bs)
        if self.exposure:
            foreign, inr = self._operator != self.network.operator[reception.bs], 0 * self._weight
            inr[audience.among_all(slice(None))] = self._mean_over_prbs(reception.arrival.total)
            self.exposure.add(reception.bs, inr, foreign)
        self._receivers.add(reception.arrival, audience)
        if self.watch and reception.footprint:
            case_of_state = self._cases[int(self.network.operator[reception.bs])][1]
            case = self._busy(reception.bs, reception.transmissions)[0][case_of_state]
            self.watch.add(reception.bs, reception.footprint, case)

    def _mean_over_prbs(self, ratios: Reals) -> Reals:
        """Return the mean [sample] over the simulated PRBs, which are the first segments."""
        return np.asarray(ratios[:, : self.network.prbs].mean(axis=1))

    def _efficiency_by_part(self, sinr: Reals) -> Reals:
        """Return the bit/s/Hz of each sample. Samples are in the order of their BSs."""
        network = self.network
        by_operator = []
        for operator, segments in enumerate(self._segments):
            its_sinr = sinr[self._operator == operator, : len(segments.prb)]
            occupied = np.vstack([self._occupied[bs] for bs in network.stations_of(operator)])
            share = self.terms.band(operator).share
            by_operator.append(
                efficiency_by_part(network.link, segments, share, its_sinr, occupied)
            )
        return np.concatenate(by_operator)

    def measure(self) -> Measurement:
        """A UE's rate is the expectation over states of bandwidth x the link's efficiency."""
        network, states, ues = self.network, self.states, len(self.drop.serving_bs)
        operator, weight = self._operator, self._weight
        by_prb = self._receivers.sinr()
        share = np.array([self.terms.band(o).share for o in network.operators])[operator]
        if self._segments:
            efficiency = self._efficiency_by_part(by_prb)
        else:
            efficiency = network.link.efficiency(by_prb, share)
        mbps = weight * efficiency * share * network.bandwidth_hz / 1e6
        by_batch = None
        if states.batch is not None:
            cell = states.batch[self._state] * ues + self._ue
            by_batch = BATCHES * np.bincount(cell, mbps, BATCHES * ues).reshape(BATCHES, ues)
        return Measurement(
            rate_mbps=np.bincount(self._ue, mbps, ues).astype(float),
            batch_rate_mbps=None if by_batch is None else by_batch.astype(float),
            ue=self._ue,
            weight=weight,
            sinr=self._mean_over_prbs(by_prb),
            snr=self._mean_over_prbs(self._receivers.signal),
            inr=self._mean_over_prbs(self._receivers.inter),
        )
