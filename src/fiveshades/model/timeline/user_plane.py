"""The UEs' data: from its arrival, through the queues, and over the links."""

from collections.abc import Sequence

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.radio import Drop
from fiveshades.model.sharing import Terms
from fiveshades.model.timeline.bursts import Bursts
from fiveshades.model.timeline.cap import CapCounters
from fiveshades.model.timeline.checkpoint import joined, part_of
from fiveshades.model.timeline.counters import Counters
from fiveshades.model.timeline.link_adaptation import LinkLayer, Slots
from fiveshades.model.timeline.ports import Arrays, ChannelModel, Setup, Streams
from fiveshades.model.timeline.queues import FullBuffers, Queues
from fiveshades.model.timeline.reception import StepReception, fields_of, used_prbs
from fiveshades.model.timeline.traffic import Arrivals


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
            streams = [of_bs for operator in band.operators for of_bs in sent[operator]]
            if streams:
                self._deliver_on_band(step, terms, serving_bs, streams, slots_with_data)
        counters = self._counters
        counters.add(step, "waited", np.arange(len(serving_bs)), slots_with_data)
        counters.add(step, "cell_waited", serving_bs, slots_with_data)
        counters.add(step, "burst_bits", serving_bs, self._bursts.bits)
        counters.add(step, "burst_slots", serving_bs, self._bursts.slots)
        self.last_empty[~self.has_data] = step + 1

    def _deliver_on_band(
        self,
        step: int,
        terms: Terms,
        serving_bs: Ints,
        streams: Sequence[Streams],
        slots_with_data: Reals,
    ) -> None:
        """Deliver on one part of the band. A queue that empties lowers its `slots_with_data`."""
        ues = np.concatenate([sent.transmissions.ue + self._first_ue[sent.bs] for sent in streams])
        slots = self._transmit(step, terms, ues, streams)
        self._bursts.add(ues, slots, self.queues.backlog[ues])
        served_bits, finished = self.queues.drain(step, ues, slots.bits)
        blocks = slots.on.sum(axis=0)
        slots_with_data[ues] = np.where(self.has_data[ues], slots_with_data[ues], blocks)

        counters = self._counters
        counters.add_files(finished)
        counters.add(step, "served", ues, served_bits)
        counters.add(step, "blocks", ues, blocks)
        counters.add(step, "failed", ues, slots.failed.sum(axis=0))
        counters.add(step, "cell_served", serving_bs[ues], served_bits)
        counters.add(step, "streams", serving_bs[ues], blocks)
        stations, first_stream = np.unique(serving_bs[ues], return_index=True)
        counters.add(step, "busy", stations, np.maximum.reduceat(blocks, first_stream))

    def _transmit(self, step: int, terms: Terms, ues: Ints, streams: Sequence[Streams]) -> Slots:
        """Return what the links deliver in each slot, on the true channels."""
        fields = fields_of(self._channel, terms, step, ues, streams)
        cap_db = terms.options.inr_cap_db
        if cap_db is not None and self._counters.is_measuring(step):
            self.cap.add(cap_db, streams, fields)
        band_part = np.concatenate([sent.transmissions.band_part for sent in streams])
        return self._links.carry(
            step,
            ues,
            StepReception(fields, used_prbs(terms, streams)),
            expected_snr=np.concatenate([sent.expected_snr for sent in streams]),
            band_share=terms.band_plan.shares[band_part],
            backlog=self.queues.backlog[ues],
        )
