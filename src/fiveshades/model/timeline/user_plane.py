"""The UEs' data: from its arrival, through the queues, and over the links."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.radio import Band, Drop, LinkReports, link_reports
from fiveshades.model.sharing import Terms
from fiveshades.model.timeline.bursts import Bursts
from fiveshades.model.timeline.cap import CapCounters
from fiveshades.model.timeline.checkpoint import joined, part_of
from fiveshades.model.timeline.counters import Counters
from fiveshades.model.timeline.link_adaptation import LinkLayer, Slots
from fiveshades.model.timeline.ports import Arrays, ChannelModel, Setup, Streams
from fiveshades.model.timeline.queues import FullBuffers, Queues
from fiveshades.model.timeline.reception import (
    StepReception,
    adjacent_leakage,
    fields_of,
    used_prbs,
)
from fiveshades.model.timeline.traffic import Arrivals

_LEAST_RATE = 1e-9  # so that links that carry nothing still divide a queue


class _Served(NamedTuple):
    """The UEs that are served on one part of the band in a step. Each field is [ue]."""

    ues: Ints
    rank: Ints
    expected_snr: Reals  # the mean over a UE's streams


class _Part(NamedTuple):
    """One part of one zone in a step, with the UEs that it serves."""

    is_private: bool
    zone_share: float  # of the carrier
    band_share: float  # of the zone
    served: _Served
    reception: StepReception

    @property
    def carrier_shares(self) -> Reals:
        """Return the part's share of the carrier, for each UE."""
        return np.full(len(self.served.ues), self.zone_share * self.band_share)

    @property
    def sinr(self) -> Reals:
        """Return the SINRs with all streams on, before any is carried."""
        return self.reception.sinr(np.ones(len(self.served.ues), dtype=bool))


class _Carried(NamedTuple):
    """What all parts carry to the served `ues` in a step."""

    ues: Ints
    slots: Slots
    blocks: Ints  # [ue]: its transport blocks
    streams: Reals  # [ue]: its streams, summed over slots and averaged over the zones


def _on_band(band: Band, sent: Sequence[Sequence[Streams]]) -> list[Streams]:
    """Return what the BSs on one part of the band send, from each operator's streams."""
    return [of_bs for operator in band.operators for of_bs in sent[operator]]


class UserPlane:
    """Every UE's queue and link. A queue holds `capacity` files, and None means full buffers."""

    def __init__(
        self,
        setup: Setup,
        drop: Drop,
        channel: ChannelModel,
        counters: Counters,
        capacity: int | None,
        checkpoint: Arrays,
    ) -> None:
        network = setup.network
        ues = len(drop.serving_bs)
        self._slots = setup.clocks.slots
        self._channel = channel
        self._counters = counters
        # By BS, the number of its operator's first UE among all UEs.
        self._first_ue = np.array([drop.ues_of(network, int(o)).start for o in network.operator])
        self._links = LinkLayer(setup, ues, part_of(checkpoint, "links"))
        self._private_links = LinkLayer(setup, ues, part_of(checkpoint, "private_links"))
        self._link = network.link
        self._bursts = Bursts(ues, self._slots, part_of(checkpoint, "bursts"))
        self.cap = CapCounters(network, part_of(checkpoint, "cap"))
        self.queues: Queues = FullBuffers(ues)
        if capacity is not None:
            self.queues = Queues(ues, capacity, part_of(checkpoint, "queues"))
        # The last step at whose start each queue was empty.
        self.last_empty = checkpoint.get("timeline/last_empty", np.zeros(ues, dtype=int)).copy()

    def arrays(self) -> Arrays:
        """Return its arrays under their names in a checkpoint."""
        parts = {
            "timeline": {"last_empty": self.last_empty.copy()},
            "queues": self.queues.arrays(),
            "links": self._links.arrays(),
            "private_links": self._private_links.arrays(),
            "bursts": self._bursts.arrays(),
            "cap": self.cap.arrays(),
        }
        return joined(parts)

    @property
    def has_data(self) -> Bools:
        """Return whose queue is not empty: [ue]."""
        return self.queues.backlog > 0

    def admit(self, step: int, arrivals: Arrivals) -> None:
        """Put a step's new files into the queues, and count those that find no room."""
        dropped = self.queues.add(step, arrivals)
        self._counters.add(step, "offered", arrivals.ue, arrivals.bits * arrivals.files)
        self._counters.add(step, "files", arrivals.ue, arrivals.files)
        self._counters.add(step, "dropped", dropped.ue, dropped.bits * dropped.files)
        self._counters.add(step, "dropped_files", dropped.ue, dropped.files)

    def deliver(
        self, step: int, terms: Terms, serving_bs: Ints, sent: Sequence[Sequence[Streams]]
    ) -> LinkReports | None:
        """Carry one step's streams, which are by operator and BS, to the UEs.

        Return the UEs' reports [zone, ue], if the policy's method learns from them.
        """
        slots_with_data = self.has_data * float(self._slots)
        self._bursts.begin_step()
        parts = list(self._parts(step, terms, sent))
        reports = self._reports(parts) if terms.options.has_rounds else None
        if parts:
            self._count(step, serving_bs, self._carry(step, parts), slots_with_data)

        counters = self._counters
        counters.add(step, "waited", np.arange(len(serving_bs)), slots_with_data)
        counters.add(step, "cell_waited", serving_bs, slots_with_data)
        counters.add(step, "burst_bits", serving_bs, self._bursts.bits)
        counters.add(step, "burst_slots", serving_bs, self._bursts.slots)
        self.last_empty[~self.has_data] = step + 1
        return reports

    def _served(self, streams: Sequence[Streams]) -> _Served:
        """Return the UEs that some BSs' streams are for."""
        ue = np.concatenate([sent.transmissions.ue + self._first_ue[sent.bs] for sent in streams])
        rank = np.concatenate([sent.transmissions.ranks for sent in streams])
        first_stream = rank.cumsum() - rank
        expected_snr = np.concatenate([sent.expected_snr for sent in streams])
        return _Served(ue[first_stream], rank, np.add.reduceat(expected_snr, first_stream) / rank)

    def _parts(self, step: int, terms: Terms, sent: Sequence[Sequence[Streams]]) -> Iterator[_Part]:
        """Yield what UEs receive on each part of the carrier that has a stream."""
        for is_private, zone_share in (
            (False, 1 - terms.private_share),
            (True, terms.private_share),
        ):
            if not zone_share:
                continue
            zone = terms.in_zone(is_private)
            in_zone = [
                list(filter(None, (each.in_zone(is_private) for each in by_bs))) for by_bs in sent
            ]
            for band in zone.band_plan.parts:
                if streams := _on_band(band, in_zone):
                    served = self._served(streams)
                    reception = self._reception(step, zone, band, served, in_zone)
                    yield _Part(is_private, zone_share, band.share, served, reception)

    def _reception(
        self,
        step: int,
        terms: Terms,
        band: Band,
        served: _Served,
        sent: Sequence[Sequence[Streams]],
    ) -> StepReception:
        """Return what the UEs on one part of a zone receive."""
        ues = served.ues
        streams = _on_band(band, sent)
        fields = fields_of(self._channel, terms, step, ues, streams)
        cap_db = terms.options.inr_cap_db
        if cap_db is not None and self._counters.is_measuring(step):
            self.cap.add(cap_db, streams, fields)
        leakage = adjacent_leakage(self._channel, terms, step, ues, band.operators[0], sent)
        return StepReception(fields, used_prbs(terms, streams), served.rank, leakage)

    def _reports(self, parts: Sequence[_Part]) -> LinkReports:
        reports = LinkReports.of_nobody((2, len(self.last_empty)))
        for part in parts:
            reception = part.reception
            of_part = link_reports(
                self._link, part.sinr, reception.weights, reception.interference()
            )
            for table, values in zip(reports, of_part, strict=True):
                table[int(part.is_private), part.served.ues] = values
        return reports

    def _backlogs(self, parts: Sequence[_Part]) -> list[Ints]:
        """Return the bits for each part to send. Two zones share a queue by their rates."""
        backlog = self.queues.backlog
        if len({part.is_private for part in parts}) == 1 or isinstance(self.queues, FullBuffers):
            return [backlog[part.served.ues] for part in parts]
        rates = np.zeros((len(parts), len(backlog)))
        for part, rate in zip(parts, rates, strict=True):
            shares = part.carrier_shares * part.served.rank
            efficiency = self._link.efficiency(part.sinr, shares, part.reception.weights)
            rate[part.served.ues] = shares * efficiency + _LEAST_RATE
        bits = np.ceil(backlog * rates / np.maximum(rates.sum(axis=0), _LEAST_RATE)).astype(int)
        return [of_part[part.served.ues] for part, of_part in zip(parts, bits, strict=True)]

    def _carry(self, step: int, parts: Sequence[_Part]) -> _Carried:
        """Return what each served UE's links deliver together."""
        ues = np.unique(np.concatenate([part.served.ues for part in parts]))
        shape = self._slots, len(ues)
        total = Slots(np.zeros(shape, dtype=int), np.zeros(shape, dtype=bool), np.zeros(shape))
        blocks = np.zeros(len(ues), dtype=int)
        streams = np.zeros(len(ues))
        is_downlink = self._links.downlink_shares(step) > 0
        for part, backlog in zip(parts, self._backlogs(parts), strict=True):
            served = part.served
            links = self._private_links if part.is_private else self._links
            slots = links.carry(
                step, served.ues, part.reception, served.expected_snr, part.carrier_shares, backlog
            )
            place = np.searchsorted(ues, served.ues)
            total.bits[:, place] += slots.bits
            total.on[:, place] |= slots.on
            total.failed[:, place] += slots.failed
            blocks[place] += slots.on[is_downlink].sum(axis=0)
            streams[place] += part.zone_share * slots.on.sum(axis=0) * served.rank
        return _Carried(ues, total, blocks, streams)

    def _count(
        self, step: int, serving_bs: Ints, carried: _Carried, slots_with_data: Reals
    ) -> None:
        """Drain the queues, and count. An emptied queue lowers its `slots_with_data`."""
        ues, slots, blocks, streams = carried
        self._bursts.add(ues, slots, self.queues.backlog[ues])
        served_bits, finished = self.queues.drain(step, ues, slots.bits)
        slots_on = slots.on.sum(axis=0)
        slots_with_data[ues] = np.where(self.has_data[ues], slots_with_data[ues], slots_on)

        counters = self._counters
        counters.add_files(finished)
        counters.add(step, "served", ues, served_bits)
        counters.add(step, "blocks", ues, blocks)
        counters.add(step, "failed", ues, slots.failed.sum(axis=0))
        counters.add(step, "cell_served", serving_bs[ues], served_bits)
        counters.add(step, "streams", serving_bs[ues], streams)
        stations, cell = np.unique(serving_bs[ues], return_inverse=True)
        busy_slots = np.zeros(len(stations), dtype=int)
        np.maximum.at(busy_slots, cell, slots_on)
        counters.add(step, "busy", stations, busy_slots)
