"""The UEs' data: from its arrival, through the queues, and over the links."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.radio import Band, Drop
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


class _Served(NamedTuple):
    """The UEs that are served on one part of the band in a step. Each field is [ue]."""

    ues: Ints
    rank: Ints
    expected_snr: Reals  # the mean over a UE's streams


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
    ) -> None:
        """Carry one step's streams, which are by operator and BS, to the UEs."""
        slots_with_data = self.has_data * float(self._slots)
        self._bursts.begin_step()
        for band in terms.band_plan.parts:
            if streams := _on_band(band, sent):
                served = self._served(streams)
                slots = self._transmit(step, terms, band, served, sent)
                self._count(step, serving_bs, served, slots, slots_with_data)
        counters = self._counters
        counters.add(step, "waited", np.arange(len(serving_bs)), slots_with_data)
        counters.add(step, "cell_waited", serving_bs, slots_with_data)
        counters.add(step, "burst_bits", serving_bs, self._bursts.bits)
        counters.add(step, "burst_slots", serving_bs, self._bursts.slots)
        self.last_empty[~self.has_data] = step + 1

    def _count(
        self, step: int, serving_bs: Ints, served: _Served, slots: Slots, slots_with_data: Reals
    ) -> None:
        """Drain and count one part of the band. An emptied queue lowers its `slots_with_data`."""
        ues = served.ues
        self._bursts.add(ues, slots, self.queues.backlog[ues])
        served_bits, finished = self.queues.drain(step, ues, slots.bits)
        slots_on = slots.on.sum(axis=0)
        slots_with_data[ues] = np.where(self.has_data[ues], slots_with_data[ues], slots_on)
        blocks = slots.on[self._links.downlink_shares(step) > 0].sum(axis=0)

        counters = self._counters
        counters.add_files(finished)
        counters.add(step, "served", ues, served_bits)
        counters.add(step, "blocks", ues, blocks)
        counters.add(step, "failed", ues, slots.failed.sum(axis=0))
        counters.add(step, "cell_served", serving_bs[ues], served_bits)
        counters.add(step, "streams", serving_bs[ues], slots_on * served.rank)
        stations, first_ue = np.unique(serving_bs[ues], return_index=True)
        counters.add(step, "busy", stations, np.maximum.reduceat(slots_on, first_ue))

    def _served(self, streams: Sequence[Streams]) -> _Served:
        """Return the UEs that some BSs' streams are for."""
        ue = np.concatenate([sent.transmissions.ue + self._first_ue[sent.bs] for sent in streams])
        rank = np.concatenate([sent.transmissions.ranks for sent in streams])
        first_stream = rank.cumsum() - rank
        expected_snr = np.concatenate([sent.expected_snr for sent in streams])
        return _Served(ue[first_stream], rank, np.add.reduceat(expected_snr, first_stream) / rank)

    def _transmit(
        self,
        step: int,
        terms: Terms,
        band: Band,
        served: _Served,
        sent: Sequence[Sequence[Streams]],
    ) -> Slots:
        """Return what the links on one part of the band deliver in each slot."""
        ues = served.ues
        streams = _on_band(band, sent)
        fields = fields_of(self._channel, terms, step, ues, streams)
        cap_db = terms.options.inr_cap_db
        if cap_db is not None and self._counters.is_measuring(step):
            self.cap.add(cap_db, streams, fields)
        leakage = adjacent_leakage(self._channel, terms, step, ues, band.operators[0], sent)
        return self._links.carry(
            step,
            ues,
            StepReception(fields, used_prbs(terms, streams), served.rank, leakage),
            expected_snr=served.expected_snr,
            band_share=np.full(len(ues), band.share),
            backlog=self.queues.backlog[ues],
        )
