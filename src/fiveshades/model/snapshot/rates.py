"""From the samples' SINRs to each UE's expected rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.evaluation import BATCHES, efficiency_by_part
from fiveshades.model.radio import codeword_efficiency
from fiveshades.model.sharing import Terms
from fiveshades.model.snapshot.downlink import SampledDownlink
from fiveshades.model.snapshot.samples import SampleTable


@dataclass(frozen=True)
class Measurement:
    """Each UE's rate, and the weighted samples: one for each scheduled UE in each state.

    Ratios are linear means over PRBs and over a UE's streams. Only the SINR is taken after a UE
    combines its antennas.
    """

    rate_mbps: Reals  # [ue]
    batch_rate_mbps: Reals | None  # [batch, ue], if the states were sampled
    ue: Ints  # [sample], ascending
    weight: Reals  # [sample]
    sinr: Reals  # [sample]
    snr: Reals  # [sample]
    inr: Reals  # [sample], from other cells
    rank: Ints  # [sample]: the number of the UE's streams


def measure_rates(
    terms: Terms, table: SampleTable, downlink: SampledDownlink, occupied: Sequence[Bools]
) -> Measurement:
    """Return each UE's rate: the expectation over states of its downlink resources x efficiency.

    `occupied` has each BS's `SampledDownlink.occupied_segments`, if the band's parts can differ.
    """
    network = terms.network
    receivers = downlink.receivers
    sinr = receivers.sinr()
    rank = downlink.rank
    band_share = table.band_share
    if downlink.segments:
        efficiency = _segmented_efficiency(terms, table, downlink, sinr, occupied)
    else:
        efficiency = codeword_efficiency(network.link, sinr, rank, band_share)
    weighted_mbps = table.weight * efficiency * band_share * network.bandwidth_hz / 1e6
    weighted_mbps *= network.tdd.downlink_share
    return Measurement(
        rate_mbps=np.bincount(table.ue, weighted_mbps, len(table.drop.serving_bs)).astype(float),
        batch_rate_mbps=_batch_rates_mbps(table, weighted_mbps),
        ue=table.ue,
        weight=table.weight,
        sinr=downlink.mean_over_prbs(sinr.sum(axis=1)) / rank,
        snr=downlink.mean_over_prbs(receivers.signal) / rank,
        inr=downlink.mean_over_prbs(receivers.inter_cell),
        rank=rank,
    )


def _segmented_efficiency(
    terms: Terms,
    table: SampleTable,
    downlink: SampledDownlink,
    sinr: Reals,
    occupied_by_bs: Sequence[Bools],
) -> Reals:
    """Return the bit/s/Hz [sample], from SINRs [sample, layer, segment]."""
    network = terms.network
    by_operator = []
    for operator, segments in enumerate(downlink.segments):
        samples = table.operator == operator
        operator_sinr = sinr[samples, :, : len(segments.prb)]
        rank = downlink.rank[samples]
        # Samples are in the order of their serving BSs.
        occupied = np.vstack([occupied_by_bs[bs] for bs in network.stations_of(operator)])
        band_share = terms.band(operator).share
        by_operator.append(
            efficiency_by_part(network.link, segments, band_share, operator_sinr, rank, occupied)
        )
    return np.concatenate(by_operator)


def _batch_rates_mbps(table: SampleTable, weighted_mbps: Reals) -> Reals | None:
    """Return the rates [batch, ue] that each batch of sampled states gives by itself."""
    if table.states.batch is None:
        return None
    ues = len(table.drop.serving_bs)
    batch_and_ue = table.states.batch[table.state] * ues + table.ue
    sums = np.bincount(batch_and_ue, weighted_mbps, BATCHES * ues).reshape(BATCHES, ues)
    return (BATCHES * sums).astype(float)
