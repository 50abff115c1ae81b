"""The precoder of the method `tuned`."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fiveshades.basics import Ints
from fiveshades.model.precoding import Allocations, Beamformer, Beams, BsCsi, stacked
from fiveshades.model.radio import PRIVATE_PART, Network, Transmissions
from fiveshades.model.tuned.cell import Cell, CellBeams, Conduct
from fiveshades.model.tuned.search import Prediction
from fiveshades.model.tuned.state import PRIVATE

WEAK_SOUNDING_DB = 10.0  # `Network.weak_sounding_db`, where the scenario has none
_PASSES_IN_TIME = range(5)


@dataclass(frozen=True)
class Priced:
    """A `Precoder` that forms beams from its operator's `TuningState` and the rivals' prices.

    For the schedule's patterns these are the beams that the rounds settled on. In simulated time
    the BS tunes anew for the UEs that have data, and each step takes one of its turns.
    """

    conduct: Conduct

    def __call__(self, network: Network, csi: BsCsi) -> Beamformer:
        return _PricedBeamformer(network, self.conduct, csi)


class _PricedBeamformer:
    """The `Beamformer` of one BS."""

    def __init__(self, network: Network, conduct: Conduct, csi: BsCsi) -> None:
        assert csi.tuning
        state = csi.tuning
        self._network = network
        self._csi = csi
        self._zones = state.zones
        self._turns = state.turns

        @cache
        def settled() -> CellBeams:
            return Cell(network, conduct, csi).settled_beams(state, csi.foreign)

        @cache
        def tuned_for(queues: bytes) -> tuple[Ints, Prediction, CellBeams]:
            has_data = np.frombuffer(queues, dtype=bool)
            cell = Cell(network, conduct, csi, has_data)
            # An operator knows its own queues, and an idle UE needs no null.
            now = replace(state, victim_price=state.victim_price * has_data)
            _, prediction, beams = cell.tune(now, csi.foreign, _PASSES_IN_TIME)
            return cell.served, prediction, beams

        self._settled = settled
        self._tuned_for = tuned_for

    def __call__(self, allocations: Allocations) -> Beams:
        if not len(allocations.transmissions):
            return Beams(allocations.transmissions, stacked(self._network, self._csi.bs, []))
        if allocations.tables[0] is self._csi.own.patterns:
            return self._for_patterns(allocations)
        return self._for_step(allocations)

    def _beams(self, beams: CellBeams, rows: Ints, allocation: Ints) -> Beams:
        """Return some rows of the BS's streams, each in its allocation."""
        csi = self._csi
        transmissions = Transmissions(
            allocation=allocation,
            bs=np.full(len(rows), csi.bs),
            ue=beams.ue[rows] if csi.known is None else csi.known[beams.ue[rows]],
            layer=beams.layer[rows],
            band_part=np.where(beams.zone[rows] == PRIVATE, PRIVATE_PART, csi.band_part),
        )
        return Beams(transmissions, beams.vectors[rows, None])

    def _for_patterns(self, allocations: Allocations) -> Beams:
        beams = self._settled()
        pattern = np.searchsorted(self._zones, beams.zone) * self._turns + beams.turn
        allocation, rows = np.nonzero(allocations.patterns[:, :1] == pattern)
        return self._beams(beams, rows, allocation)

    def _for_step(self, allocations: Allocations) -> Beams:
        has_data = allocations.tables[0][0]
        served, prediction, beams = self._tuned_for(has_data.tobytes())
        busy_turns = np.unique(beams.turn)
        rows = np.flatnonzero(beams.turn == busy_turns[allocations.moment[0] % len(busy_turns)])
        zone = np.searchsorted(self._zones, beams.zone[rows])
        place = zone, beams.turn[rows], np.searchsorted(served, beams.ue[rows])
        formed = self._beams(beams, rows, zone)
        return Beams(
            formed.transmissions,
            formed.vectors,
            predictions=np.column_stack([table[place] for table in prediction]),
        )
