"""Several streams to one UE, from any precoder that gives each UE one beam.

A BS chooses each UE's rank once for each sounding. It deals the eigenvectors of the UE's covariance
out to so many streams, and the precoder takes each stream for a UE. The streams' covariances sum to
the UE's, so all other beams null that UE as they would have.
"""

from dataclasses import dataclass, replace
from functools import partial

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


def _choose_ranks(network: Network, csi: BsCsi, eigenrows: dict[int, Complexes]) -> Ints:
    """Return the rank [ue] of each UE that the BS knows, which is 1 unless the BS serves it.

    A rank is at most the reported one, and the number of directions above the sounding noise. All
    streams of an allocation together are at most the BS's chains.
    """
    assert csi.reports is not None
    ranks = np.ones(len(csi.serves), dtype=int)
    ues_at_once = min(network.layers, max(len(eigenrows), 1))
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


@dataclass(frozen=True)
class MultiStream:
    """A `Precoder` that lets another send each UE up to `Network.ue_streams` streams."""

    inner: Precoder

    def __call__(self, network: Network, csi: BsCsi) -> Beamformer:
        pairs = csi.own.eigenpairs()
        served = np.flatnonzero(csi.serves).tolist()
        eigenrows = {ue: _eigenrows(pairs.rows[pairs.owner == ue]) for ue in served}
        ranks = _choose_ranks(network, csi, eigenrows)
        if ranks.max() == 1:
            return self.inner(network, csi)

        ue_of_stream = np.repeat(np.arange(len(ranks)), ranks)
        by_stream = replace(
            csi,
            serves=csi.serves[ue_of_stream],
            spares=csi.spares[ue_of_stream],
            own=csi.own.split(_by_stream(pairs, eigenrows, ranks), ue_of_stream),
            interference=csi.interference[ue_of_stream] if len(csi.interference) else np.zeros(0),
            known=None,
            reports=None,
            ue_of_stream=ue_of_stream,
        )
        # Precoders divide the power by the most streams that an allocation can have.
        most_streams = int(np.sort(ranks[served])[-network.layers :].sum())
        beamformer = self.inner(replace(network, layers=most_streams), by_stream)
        return partial(_form, csi, by_stream, ranks, beamformer)


def _form(
    csi: BsCsi, by_stream: BsCsi, ranks: Ints, beamformer: Beamformer, allocations: Allocations
) -> Beams:
    """Return the beams for some allocations of UEs, from a beamformer of their streams."""
    own_table, *foreign_tables = allocations.tables
    # A precoder knows the schedule's own table by its identity, and has prepared for it.
    stream_table = by_stream.own.patterns
    if own_table is not csi.own.patterns:
        stream_table = own_table.repeat(ranks, axis=1)
    tables = [stream_table, *foreign_tables]
    beams = beamformer(by_stream.allocate(tables, allocations.patterns, allocations.moment))

    _, place = np.nonzero(own_table[allocations.patterns[:, 0]] & csi.serves)
    return replace(beams, transmissions=allocations.transmissions.with_ranks(ranks[place]))
