"""The downlink to all samples: beams over true channels, summed at the UEs' receivers."""

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.evaluation import (
    ReceivedPower,
    SamplesInReach,
    fields_by_part,
    make_receivers,
    wideband_fields,
)
from fiveshades.model.incumbents import Segments
from fiveshades.model.radio import Downlink, Drop, whole
from fiveshades.model.sharing import Terms
from fiveshades.model.snapshot.samples import SampleTable
from fiveshades.model.snapshot.streams import BsStreams


def _far_inr(terms: Terms, drop: Drop, far_w: Reals) -> Reals:
    """Return each UE's INR from the BSs beyond reach, whose power is `far_w` [ue, operator]."""
    network = terms.network
    plan = terms.band_plan
    in_band = plan.coupling / plan.operator_shares[:, None]  # [BS's operator, UE's operator]
    inr = np.zeros(len(far_w))
    for operator in network.operators:
        ues = drop.ues_of(network, operator)
        inr[ues] = far_w[ues] @ in_band[:, operator] / network.noise_w
    return inr


def far_inr_by_operator(terms: Terms, drop: Drop, far_w: Reals) -> Reals:
    """Return the part of each UE's INR from beyond reach that each operator causes."""
    is_operator = np.eye(far_w.shape[1])
    return np.column_stack([_far_inr(terms, drop, far_w * only) for only in is_operator])


class SampledDownlink:
    """The receivers of an evaluation's samples, and the way from a BS's beams to them.

    If `by_part`, the parts of a band can differ in their beams and powers. The receivers then have
    a column for each segment in place of each PRB, and `segments` has each operator's.
    """

    def __init__(self, terms: Terms, table: SampleTable, *, by_part: bool) -> None:
        network = terms.network
        self._terms = terms
        self.segments: list[Segments] = []
        if by_part:
            bands = map(terms.band, network.operators)
            self.segments = [network.protected_ranges(band).segments for band in bands]
        self._columns = max((len(segments.prb) for segments in self.segments), default=network.prbs)
        self._table = table
        self.receivers = make_receivers(
            len(table), self._columns, network.ue_antennas, network.ue_streams
        )
        self.rank = np.ones(len(table), dtype=int)  # [sample], as the BSs chose it
        if table.drop.reach:
            shared, private = (
                _far_inr(zone, table.drop, table.drop.reach.far_w)[table.ue]
                for zone in (terms, terms.private)
            )
            self.receivers.add_floor(np.where(table.is_private, private, shared))

    def power_from(
        self, bs: int, streams: BsStreams, channel: Downlink, beams: Complexes
    ) -> ReceivedPower:
        """Return what the samples in a BS's reach get from its beams [beam, subband, antenna]."""
        network = self._terms.network
        operator = network.operator[bs]
        power = self._power_on_own_band(bs, streams, channel, beams)

        widths = np.full(self._columns, 1 / self._columns)
        if self.segments:
            shares = self.segments[operator].shares
            widths = np.pad(shares, (0, self._columns - len(shares)))
        on_band = streams.samples.of_ues(streams.ues_on_band)
        rows = streams.samples.among_all(on_band)
        for is_private in np.unique(self._table.private_allocations(bs)).tolist():
            zone = self._terms.in_zone(is_private)
            is_in_zone = self._table.is_private[rows] == is_private
            for victim, coupling in enumerate(zone.band_plan.coupling[operator]):
                if victim not in zone.band(operator).operators:
                    samples = np.flatnonzero(is_in_zone & (self._table.operator[rows] == victim))
                    power.leak(on_band.start + samples, coupling * widths)
        return power

    def _power_on_own_band(
        self, bs: int, streams: BsStreams, channel: Downlink, beams: Complexes
    ) -> ReceivedPower:
        """Return `power_from` as if the UEs of adjacent bands were on the BS's own."""
        network = self._terms.network
        power_over_noise = self._terms.power_w(bs) / network.noise_w
        in_private_zone = self._terms.private.power_w(bs) / network.noise_w
        by_beam = np.where(streams.is_private, in_private_zone, power_over_noise)[:, None, None]
        if network.subbands > 1:
            boost = np.sqrt(by_beam / power_over_noise).astype(np.float32)
            blocks = streams.blocks(whole(channel), beams * boost)
            return self.receivers.power_from_blocks(blocks, streams.samples, power_over_noise)
        beams = beams * np.sqrt(by_beam).astype(np.float32)
        if self.segments:
            segments = self.segments[network.operator[bs]]
            fields = fields_by_part(streams.beam_index(), channel, beams, segments, self._columns)
        else:
            fields = wideband_fields(streams.beam_index(), channel, beams[:, 0], network.prbs)
        return self.receivers.power_from_fields(fields)

    def add(self, power: ReceivedPower, samples: SamplesInReach, rank: Ints) -> None:
        """Add one BS, which sends `rank` [served sample] streams to each of its UEs."""
        self.receivers.add(power, samples)
        self.rank[samples.among_all(samples.served)] = rank

    def occupied_segments(self, bs: int, streams: BsStreams, beams: Complexes) -> Bools | None:
        """Return where a BS sends each UE's data, if parts can differ: [served sample, segment]."""
        if not self.segments:
            return None
        network = self._terms.network
        segments = self.segments[network.operator[bs]]
        by_beam = network.link.occupied(np.vecdot(beams, beams).real)  # [beam, part]
        return np.asarray(by_beam[np.ix_(streams.serving_beam, segments.part)])

    def mean_over_prbs(self, ratios: Reals) -> Reals:
        """Return the mean of ratios [sample, column] over the PRBs, which are the first columns."""
        return np.asarray(ratios[:, : self._terms.network.prbs].mean(axis=1))
