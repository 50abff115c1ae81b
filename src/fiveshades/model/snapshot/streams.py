"""One BS's streams in an evaluation: which beam serves which sample, and which others it reaches.

UEs are numbered here among those that the BS knows, as the rows of its channel are.
"""

from collections.abc import Iterator

import numpy as np

from fiveshades.basics import Complexes, Ints
from fiveshades.model.evaluation import BeamIndex, UeBeamBlock
from fiveshades.model.radio import PRIVATE_PART, Schedule, Transmissions
from fiveshades.model.sharing import Terms
from fiveshades.model.snapshot.samples import SampleTable

_UES_IN_BLOCK = 32
# Above this many allocations, a UE is active in only a small share of them. A block then has one
# UE, so that the beams of its other allocations are skipped.
_MANY_ALLOCATIONS = 120


def scheduled_streams(
    terms: Terms, table: SampleTable, schedule: Schedule, bs: int
) -> Transmissions:
    """Return one stream for each UE that a `schedule` asks a BS to serve, in each allocation."""
    drop = table.drop
    operator = int(terms.network.operator[bs])
    serves = drop.serving_bs[drop.ues_of(terms.network, operator)] == bs
    own_pattern = table.allocation_patterns(bs)[:, 0]
    allocation, ue = np.nonzero(schedule.patterns[own_pattern] & serves)
    parts = np.where(table.private_allocations(bs), PRIVATE_PART, terms.band_plan.part_of(operator))
    return Transmissions.one_per_ue(bs, parts[allocation], allocation, ue)


def _ues_on_band(terms: Terms, table: SampleTable, bs: int) -> slice:
    """Return the UEs whose band a BS sends on or leaks into."""
    network = terms.network
    coupling = terms.band_plan.coupling
    if table.private_allocations(bs).any():
        coupling = coupling + terms.private.band_plan.coupling
    operators = np.flatnonzero(coupling[network.operator[bs]])
    start = table.drop.ues_of(network, operators[0]).start
    stop = table.drop.ues_of(network, operators[-1]).stop
    return table.drop.place(bs, slice(start, stop))


class BsStreams:
    """The index between one BS's streams, each of which has one beam, and the samples in reach."""

    def __init__(
        self, terms: Terms, table: SampleTable, bs: int, transmissions: Transmissions
    ) -> None:
        drop = table.drop
        self.samples = table.in_reach(bs)
        self._allocations = len(table.allocation_patterns(bs))
        self.ues_on_band = _ues_on_band(terms, table, bs)
        self.is_private = table.private_allocations(bs)[transmissions.allocation]  # [beam]
        self._beam_allocation = transmissions.allocation

        first_ue = drop.ues_of(terms.network, int(terms.network.operator[bs])).start
        beam_ue = transmissions.ue + first_ue
        if drop.reach:
            beam_ue = np.searchsorted(drop.reach.known[bs], beam_ue)

        # Beams are ordered by allocation and then by UE, so these keys ascend.
        ues = len(drop.serving_bs)
        served = self.samples.served
        beam_keys = transmissions.allocation * ues + beam_ue
        sample_keys = self.samples.allocation[served] * ues + self.samples.ue[served]
        # Both are [served sample]: the beam of the UE's first stream, and its number of streams.
        self.serving_beam: Ints = np.searchsorted(beam_keys, sample_keys)
        self.rank: Ints = np.searchsorted(beam_keys, sample_keys, "right") - self.serving_beam
        self._layers = np.arange(terms.network.ue_streams)

    def beam_index(self) -> BeamIndex:
        """Return the index for beams that are the same on all PRBs."""
        own_beams = self.serving_beam[:, None] + self._layers
        return BeamIndex(
            samples=self.samples,
            on_band=self.samples.of_ues(self.ues_on_band),
            first_beam=np.searchsorted(self._beam_allocation, np.arange(self._allocations + 1)),
            serving_beam=np.where(self._layers < self.rank[:, None], own_beams, -1),
        )

    def blocks(self, channel: Complexes, beams: Complexes) -> Iterator[UeBeamBlock]:
        """Yield the UEs on the band a few at a time, with the beams that reach them.

        `channel` is [ue, UE antenna x prb, antenna], and `beams` is [beam, subband, antenna].
        """
        conjugate_beams = beams.conj()
        on_band = self.ues_on_band
        size = 1 if self._allocations > _MANY_ALLOCATIONS else _UES_IN_BLOCK
        for start in range(on_band.start, on_band.stop, size):
            ues = slice(start, min(start + size, on_band.stop))
            allocations = self.samples.allocation[self.samples.of_ues(ues)]
            is_needed = np.bincount(allocations, minlength=self._allocations) > 0
            beam_rows = np.flatnonzero(is_needed[self._beam_allocation])
            if len(beam_rows):
                yield self._block(ues, channel[ues], beam_rows, conjugate_beams[beam_rows])

    def _block(
        self, ues: slice, channel: Complexes, beam_rows: Ints, conjugate_beams: Complexes
    ) -> UeBeamBlock:
        """Return the block of a range of UEs and the beams `beam_rows`, both renumbered from 0."""
        beam_allocation = self._beam_allocation[beam_rows]
        first_beam = np.flatnonzero(np.diff(beam_allocation, prepend=-1))
        renumbered = np.full(self._allocations, len(first_beam))  # the silent ones share a number
        renumbered[beam_allocation[first_beam]] = np.arange(len(first_beam))

        samples = self.samples.of_ues(ues)
        all_served = self.samples.served
        start, stop = np.clip([samples.start, samples.stop], all_served.start, all_served.stop)
        served = slice(start - all_served.start, stop - all_served.start)
        return UeBeamBlock(
            channel=channel,
            conjugate_beams=conjugate_beams,
            first_beam=np.append(first_beam, len(beam_rows)),
            samples=samples,
            ue=self.samples.ue[samples] - ues.start,
            allocation=renumbered[self.samples.allocation[samples]],
            served=served,
            served_ue=self.samples.ue[start:stop] - ues.start,
            serving_beam=np.searchsorted(beam_rows, self.serving_beam[served]),
        )
