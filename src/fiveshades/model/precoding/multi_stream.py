"""Several streams to one UE, from any precoder that gives each UE one beam.

A BS chooses each UE's rank from its report and its sounding. It deals the eigenvectors of the UE's
covariance out to so many streams, and the precoder takes each stream for a UE. The streams'
covariances sum to the UE's, so all other beams null that UE as they would have.
"""

from dataclasses import dataclass, replace

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.estimation import Eigenpairs, noise_edge
from fiveshades.model.precoding.interfaces import Allocations, Beamformer, Beams, BsCsi, Precoder
from fiveshades.model.radio import Network, codeword_efficiency


def _eigenrows(rows: Complexes) -> Complexes:
    """Return the same covariance in orthogonal rows, the strongest first."""
    _, values, vectors = np.linalg.svd(rows.astype(complex), full_matrices=False)
    return np.asarray(values[:, None] * vectors, dtype=np.complex64)


def best_rank(network: Network, gains: Reals, sinr: float, ues_at_once: int) -> int:
    """Return the rank at which the link model promises a UE most.

    `gains` [stream] are the largest eigenvalues of its covariance, and `sinr` is what it would get
    in the first with all of the BS's power. With r streams to each of K UEs, and A UE antennas:

        SINR_l = sinr (gains_l / gains_1) (A - r + 1) / (A r K)

    The UE spends r - 1 of its antennas on telling its streams apart.
    """
    ranks = np.arange(1, len(gains) + 1)
    antennas = network.ue_antennas
    kept = (antennas - ranks + 1) / (antennas * ranks * ues_at_once)
    predicted = sinr * np.outer(kept, gains / gains[0])[:, :, None]  # [rank, stream, one PRB]
    efficiency = codeword_efficiency(network.link, predicted, ranks, np.ones(len(ranks)))
    return int(ranks[efficiency.argmax()])


def _choose_ranks(
    network: Network, csi: BsCsi, eigenrows: dict[int, Complexes], ues_at_once: int
) -> Ints:
    """Return the rank [ue] of each UE that the BS knows, which is 1 unless the BS serves it.

    A rank is at most the reported one, and the number of directions above the sounding noise. All
    streams of an allocation together are at most the BS's chains.
    """
    assert csi.reports is not None
    ranks = np.ones(len(csi.serves), dtype=int)
    chains_each = network.antennas_at(csi.bs) // ues_at_once
    edge = noise_edge(network, csi.bs, network.sounding_variance)
    for ue, rows in eigenrows.items():
        gains = np.vecdot(rows, rows).real.astype(float)
        most = min(csi.reports.rank[ue], (gains > edge).sum(), chains_each)
        if most > 1:
            sinr = 10 ** ((csi.reports.sinr_db[ue] - network.rank_margin_db) / 10)
            ranks[ue] = best_rank(network, gains[:most], sinr, ues_at_once)
    return ranks


def _by_stream(pairs: Eigenpairs, eigenrows: dict[int, Complexes], ranks: Ints) -> Eigenpairs:
    """Return each stream's covariance. A UE's eigenvectors go to its streams in turn."""
    first_stream = ranks.cumsum() - ranks
    is_whole = ranks[pairs.owner] == 1
    rows = [pairs.rows[is_whole]]
    owners = [first_stream[pairs.owner[is_whole]]]
    for ue in np.flatnonzero(ranks > 1).tolist():
        rows.append(eigenrows[ue])
        owners.append(first_stream[ue] + np.arange(len(eigenrows[ue])) % ranks[ue])
    return Eigenpairs.of_parts(rows, owners, int(ranks.sum()))


class _AtRanks:
    """A `Beamformer` for given ranks [ue]. Making one does the inner precoder's slow work."""

    def __init__(
        self, inner: Precoder, network: Network, csi: BsCsi, pairs: Eigenpairs, ranks: Ints
    ) -> None:
        self._csi = csi
        self._ranks = ranks
        ue_of_stream = np.repeat(np.arange(len(ranks)), ranks)
        self._by_stream = replace(
            csi,
            serves=csi.serves[ue_of_stream],
            spares=csi.spares[ue_of_stream],
            own=csi.own.split(pairs, ue_of_stream),
            interference=csi.interference[ue_of_stream] if len(csi.interference) else np.zeros(0),
            known=None,
            reports=None,
            ue_of_stream=ue_of_stream,
        )
        # Precoders divide the power by the most streams that an allocation can have.
        most_streams = int(np.sort(ranks[csi.serves])[-network.layers :].sum())
        self._beamformer = inner(replace(network, layers=most_streams), self._by_stream)

    def __call__(self, allocations: Allocations) -> Beams:
        own_table, *foreign_tables = allocations.tables
        # A precoder knows the schedule's own table by its identity, and has prepared for it.
        stream_table = self._by_stream.own.patterns
        if own_table is not self._csi.own.patterns:
            stream_table = own_table.repeat(self._ranks, axis=1)
        tables = [stream_table, *foreign_tables]
        of_streams = self._by_stream.allocate(tables, allocations.patterns, allocations.moment)

        _, place = np.nonzero(own_table[allocations.patterns[:, 0]] & self._csi.serves)
        transmissions = allocations.transmissions.with_ranks(self._ranks[place])
        return replace(self._beamformer(of_streams), transmissions=transmissions)


class _RankAdaptation:
    """The `Beamformer` of one BS that chooses ranks by how many UEs it serves at once.

    That number is rounded up to a power of 2, so that few sets of ranks need the slow work.
    """

    def __init__(self, inner: Precoder, network: Network, csi: BsCsi) -> None:
        self._inner = inner
        self._network = network
        self._csi = csi
        self._pairs = csi.own.eigenpairs()
        self._eigenrows = {
            ue: _eigenrows(self._pairs.rows[self._pairs.owner == ue])
            for ue in np.flatnonzero(csi.serves).tolist()
        }
        self._by_load: dict[int, Beamformer] = {}
        self._by_ranks: dict[bytes, Beamformer] = {}

    def _at_ranks(self, ranks: Ints) -> Beamformer:
        if ranks.max() == 1:
            return self._inner(self._network, self._csi)
        pairs = _by_stream(self._pairs, self._eigenrows, ranks)
        return _AtRanks(self._inner, self._network, self._csi, pairs, ranks)

    def _at_load(self, ues_at_once: int) -> Beamformer:
        if ues_at_once not in self._by_load:
            ranks = _choose_ranks(self._network, self._csi, self._eigenrows, ues_at_once)
            if ranks.tobytes() not in self._by_ranks:
                self._by_ranks[ranks.tobytes()] = self._at_ranks(ranks)
            self._by_load[ues_at_once] = self._by_ranks[ranks.tobytes()]
        return self._by_load[ues_at_once]

    def __call__(self, allocations: Allocations) -> Beams:
        most_ues = max(min(self._network.layers, len(self._eigenrows)), 1)
        # The allocations still have one stream for each UE. A silent one joins the fullest.
        ues = np.where(allocations.streams > 0, allocations.streams, most_ues)
        loads = np.minimum(2 ** np.ceil(np.log2(ues)).astype(int), np.maximum(ues, most_ues))
        parts = []
        for load in np.unique(loads).tolist():
            chosen = np.flatnonzero(loads == load)
            some = self._csi.allocate(
                allocations.tables, allocations.patterns[chosen], allocations.moment[chosen]
            )
            beams = self._at_load(load)(some)
            table = replace(beams.transmissions, allocation=chosen[beams.transmissions.allocation])
            parts.append(replace(beams, transmissions=table))
        return Beams.merged(parts)


@dataclass(frozen=True)
class MultiStream:
    """A `Precoder` that lets another send each UE up to `Network.ue_streams` streams."""

    inner: Precoder

    def __call__(self, network: Network, csi: BsCsi) -> Beamformer:
        return _RankAdaptation(self.inner, network, csi)
