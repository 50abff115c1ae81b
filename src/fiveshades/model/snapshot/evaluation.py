"""One policy on one drop: the BSs' beams against the true channels, over the joint states."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Complexes, InputError, Ints, Reals
from fiveshades.model.evaluation import (
    Evidence,
    InrCapMonitor,
    ReceivedPower,
    SamplesInReach,
    choose_states,
    states_in_zones,
)
from fiveshades.model.incumbents import InterferenceContribution, SnapshotIncumbentMonitor
from fiveshades.model.method import Method
from fiveshades.model.precoding import Beams
from fiveshades.model.radio import Downlink, Drop, Schedule, Transmissions
from fiveshades.model.snapshot.downlink import SampledDownlink
from fiveshades.model.snapshot.incumbents import IncumbentEvaluation
from fiveshades.model.snapshot.rates import Measurement, measure_rates
from fiveshades.model.snapshot.samples import SampleTable
from fiveshades.model.snapshot.streams import BsStreams, scheduled_streams


@dataclass(frozen=True)
class Reception:
    """All that one BS adds to an evaluation."""

    bs: int
    transmissions: Transmissions
    power: ReceivedPower
    rank: Ints  # [served sample]
    choices: Reals  # as in `Beams`
    evidence: Evidence | None = None  # if the BS was audited
    contribution: InterferenceContribution | None = None  # if there are incumbents
    occupied: Bools | None = None  # as `SampledDownlink.occupied_segments` gives it
    # `Compressed.has_rows` of the compressed disclosures to the BS, by sender, for a breakdown.
    has_rows: Mapping[int, Bools] = field(default_factory=dict)


class BsRecord(NamedTuple):
    """The little that a breakdown needs of one BS's `Reception`."""

    inr: Reals  # [sample in reach]: its power over the noise, as a mean over the PRBs
    beam_allocation: Ints  # [beam]
    has_rows: Mapping[int, Bools]
    power_kept: Reals | None  # `InterferenceContribution.kept`, if there are incumbents


class Evaluation:
    """The evaluation of one policy on one drop.

    For each BS, form beams for its `allocation_patterns`, and `add` what is `received` from them.
    Then `measure` gives the rates.

    Args:
        schedules: One for each operator.
        states: The joint states to take, such as `sample:200`.
        remedy_levels: [bs, incumbent], the share of power that a remedy leaves, if one is imposed.
        keeps_contributions: Whether to keep what each BS puts on the incumbents, to size a remedy.
        keeps_records: Whether to keep each BS's `records`, from which a breakdown is made.
    """

    def __init__(
        self,
        method: Method,
        drop: Drop,
        schedules: Sequence[Schedule],
        states: str,
        remedy_levels: Reals | None = None,
        keeps_contributions: bool = False,
        *,
        keeps_records: bool = False,
    ) -> None:
        network = method.network
        options = method.policy.options
        self.method = method
        self.network = network
        self.policy = method.policy
        self.terms = method.terms
        self.drop = drop
        self.schedules = schedules
        self.remedy_levels = remedy_levels
        self.keeps_records = keeps_records

        if len({schedule.private_share for schedule in schedules}) > 1:
            raise InputError("The operators' schedules must all have one private share.")
        if 0 < schedules[0].private_share < 1:
            self.states = states_in_zones(schedules, states, drop.seed)
        else:
            shares = [schedule.shares for schedule in schedules]
            self.states = choose_states(shares, states, drop.seed, network.moments)
        self.table = SampleTable(self.terms, drop, schedules, self.states)
        by_part = bool(options.protect) or remedy_levels is not None
        self.downlink = SampledDownlink(self.terms, self.table, by_part=by_part)

        self.cap_monitor: InrCapMonitor | None = None
        if options.inr_cap_db is not None:
            stations = len(network.bs_names)
            self.cap_monitor = InrCapMonitor(options.inr_cap_db, stations, self.table.weight)
        self._incumbents: IncumbentEvaluation | None = None
        if network.incumbent_database:
            self._incumbents = IncumbentEvaluation(
                self.terms, self.table, remedy_levels, keeps_contributions
            )

        # These hold the fields of each added BS's `Reception`.
        self.choices: list[Reals] = []
        self.evidence: list[Evidence | None] = []
        self._occupied: list[Bools] = []
        self.records: list[BsRecord] = []

    @property
    def added(self) -> int:
        """Return the number of BSs that have been added."""
        return len(self.choices)

    @property
    def incumbent_monitor(self) -> SnapshotIncumbentMonitor | None:
        """Return the incumbents' interference from the added BSs, if there are incumbents."""
        return self._incumbents.monitor if self._incumbents else None

    def allocation_patterns(self, bs: int) -> Ints:
        """Return the allocations that a BS needs beams for, as `beams_for_patterns` takes them."""
        return self.table.allocation_patterns(bs)

    def transmissions(self, bs: int) -> Transmissions:
        """Return one stream for each UE that a BS is to serve, in each of its allocations."""
        schedule = self.schedules[self.network.operator[bs]]
        return scheduled_streams(self.terms, self.table, schedule, bs)

    def received(
        self,
        bs: int,
        channel: Downlink,
        beams: Beams,
        incumbent_channels: Sequence[Complexes] = (),
    ) -> Reception:
        """Return what UEs and incumbents receive from one BS. Threads may call this at once.

        Both kinds of channel are the true ones. `channel` is [ue, UE antenna x prb, antenna], and
        `incumbent_channels` are as `contribution_of` takes them.
        """
        contribution = None
        if self._incumbents:
            beams = self._incumbents.under_remedy(bs, beams)
            contribution = self._incumbents.contribution(bs, incumbent_channels, beams)
        streams = BsStreams(self.terms, self.table, bs, beams.transmissions)
        return Reception(
            bs=bs,
            transmissions=beams.transmissions,
            power=self.downlink.power_from(bs, streams, channel, beams.vectors),
            rank=streams.rank,
            choices=beams.choices,
            contribution=contribution,
            occupied=self.downlink.occupied_segments(bs, streams, beams.vectors),
        )

    def add(self, reception: Reception) -> None:
        """Add the next BS. They must come in order, which makes results repeat to the last bit."""
        self.choices.append(reception.choices)
        self.evidence.append(reception.evidence)
        if reception.occupied is not None:
            self._occupied.append(reception.occupied)
        samples = self.table.in_reach(reception.bs)
        self.downlink.add(reception.power, samples, reception.rank)
        if self.cap_monitor:
            is_foreign = self.table.operator != self.network.operator[reception.bs]
            self.cap_monitor.add(reception.bs, self._inr(reception.power, samples), is_foreign)
        if self._incumbents and reception.contribution:
            self._incumbents.add(reception.bs, reception.transmissions, reception.contribution)
        if self.keeps_records:
            self.records.append(self._record(reception))

    def _record(self, reception: Reception) -> BsRecord:
        """Return what a breakdown needs of one BS."""
        return BsRecord(
            inr=self.downlink.mean_over_prbs(reception.power.total).astype(np.float32),
            beam_allocation=reception.transmissions.allocation,
            has_rows=reception.has_rows,
            power_kept=reception.contribution.kept if reception.contribution else None,
        )

    def _inr(self, power: ReceivedPower, samples: SamplesInReach) -> Reals:
        """Return one BS's power over the noise at all samples, which is 0 beyond its reach."""
        inr = np.zeros(len(self.table))
        inr[samples.among_all()] = self.downlink.mean_over_prbs(power.total)
        return inr

    def measure(self) -> Measurement:
        """Return the rates and SINRs, once all BSs have been added."""
        return measure_rates(self.terms, self.table, self.downlink, self._occupied)
