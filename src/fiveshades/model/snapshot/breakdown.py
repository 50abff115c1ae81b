"""From the samples of an evaluation to its breakdown: who interferes with a UE, and its limits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Ints, Reals, decibels
from fiveshades.model.evaluation import (
    NO_INDEX,
    Breakdown,
    Capacities,
    Result,
    SampleLinks,
    capacities_of,
    factors_of,
)
from fiveshades.model.precoding import BeamWeights
from fiveshades.model.snapshot.downlink import far_inr_by_operator
from fiveshades.model.snapshot.evaluation import Evaluation
from fiveshades.model.snapshot.nulls import nulled_ues
from fiveshades.model.snapshot.rates import Measurement


class _Links(NamedTuple):
    """Links as in `Breakdown`. All fields are [link]."""

    ue: Ints
    source: Ints
    inr: Reals
    mean_inr: Reals
    nulls: Bools
    loss: Reals  # the UE's mean loss of capacity that is put down to the source


class _UeSamples:
    """Each UE's samples: its median one, and means over all of them."""

    def __init__(self, measured: Measurement, result: Result) -> None:
        ues = len(result.ues)
        self._ue = measured.ue
        self.first = np.searchsorted(measured.ue, np.arange(ues))  # [ue]
        ue_weight = np.bincount(measured.ue, measured.weight, ues)
        self.is_served = ue_weight > 0  # [ue]
        self.share = measured.weight / ue_weight[measured.ue]  # [sample], of its UE's weight

        # The result's median is a real sample's INR, so that sample is the nearest one.
        median_db = np.array([ue.inr_db for ue in result.ues], dtype=float)
        distance_db = np.abs(decibels(measured.inr) - median_db[measured.ue])
        distance_db[measured.weight == 0] = np.inf
        self.median = _first_largest(-distance_db, measured.ue, ues)  # [ue]

    def mean(self, values: Reals) -> Reals:
        """Return each UE's mean of some values [sample], which is 0 for a UE with no sample."""
        return np.bincount(self._ue, self.share * values, len(self.first)).astype(float)


def _first_largest(values: Reals, ue: Ints, ues: int) -> Ints:
    """Return the row of each UE's largest value, or `NO_INDEX` if it has no row: [ue]."""
    largest = np.full(ues, -np.inf)
    np.maximum.at(largest, ue, values)
    rows = np.flatnonzero(values == largest[ue])
    found, first = np.unique(ue[rows], return_index=True)
    row_of_ue = np.full(ues, NO_INDEX)
    row_of_ue[found] = rows[first]
    return row_of_ue


def _segment_tables(evaluation: Evaluation) -> tuple[Reals, Reals]:
    """Return each segment's width, and the share of its BS's power on it: [sample, segment]."""
    table = evaluation.table
    width, power_kept = np.zeros((2, *evaluation.downlink.receivers.signal.shape))
    for bs, record in enumerate(evaluation.records):
        assert record.power_kept is not None
        ranges = evaluation.terms.protected_ranges(bs)
        segments = ranges.segments
        samples = table.in_reach(bs)
        rows = samples.among_all(samples.served)
        busy = np.unique(record.beam_allocation)
        levels = ranges.levels(record.power_kept)[:, segments.part]  # [busy allocation, segment]
        width[rows, : len(segments.part)] = segments.shares
        power_kept[rows, : len(segments.part)] = levels[
            np.searchsorted(busy, samples.allocation[samples.served])
        ]
    return width, power_kept


def _of_one_stream(sinr: Reals, rank: Ints) -> Reals:
    """Return the SINR [sample, column] with the mean capacity of a UE's streams."""
    if sinr.shape[1] == 1:
        return sinr[:, 0]
    return np.asarray(np.expm1(np.log1p(sinr).sum(axis=1) / rank[:, None]))


def _sample_links(evaluation: Evaluation) -> SampleLinks:
    """Return the samples' links."""
    band_share = evaluation.table.band_share
    network = evaluation.network
    receivers = evaluation.downlink.receivers
    width = np.full((1, network.prbs), 1 / network.prbs, dtype=np.float32)
    power_kept = None
    if evaluation.downlink.segments:
        width, power_kept = _segment_tables(evaluation)
    return SampleLinks(
        sinr=_of_one_stream(receivers.sinr(), evaluation.downlink.rank),
        snr=_of_one_stream(receivers.sinr_alone(), evaluation.downlink.rank),
        intra_cell=receivers.intra_cell,
        inter_cell=receivers.inter_cell,
        width=width,
        band_share=band_share[:, None] if band_share.min() < 1 else None,
        power_kept=power_kept,
    )


def _chose_xi(evaluation: Evaluation, bs: int, ue_samples: _UeSamples) -> Bools:
    """Return whether a BS chose a xi above 0 in each UE's median state: [ue]."""
    table = evaluation.table
    xi = BeamWeights.of(evaluation.choices[bs]).xi
    by_allocation = np.zeros(len(table.allocation_patterns(bs)), dtype=bool)
    if len(xi):
        by_allocation[evaluation.records[bs].beam_allocation] = xi > 0
    return np.asarray(by_allocation[table.allocation_of_state(bs)[table.state[ue_samples.median]]])


def _links_from_bs(
    evaluation: Evaluation, bs: int, ue_samples: _UeSamples, loss_per_inr: Reals
) -> _Links:
    """Return one BS's links. `loss_per_inr` [sample] is weighted by the sample's share."""
    drop = evaluation.drop
    record = evaluation.records[bs]
    samples = evaluation.table.in_reach(bs)
    rows = samples.among_all()
    known = np.arange(len(drop.ids))[drop.known(bs)]
    mean_inr = np.bincount(samples.ue, ue_samples.share[rows] * record.inr, len(known))
    loss = np.bincount(samples.ue, loss_per_inr[rows] * record.inr, len(known))

    places = np.flatnonzero((mean_inr > 0) & (drop.serving_bs[known] != bs))
    ues = known[places]
    median = np.searchsorted(samples.ue, places) + ue_samples.median[ues] - ue_samples.first[ues]
    chose_xi = _chose_xi(evaluation, bs, ue_samples)
    is_private = evaluation.table.is_private[ue_samples.median]
    nulls = nulled_ues(evaluation.method, drop, bs, record.has_rows, chose_xi, is_private)
    return _Links(
        ue=ues,
        source=np.full(len(ues), bs),
        inr=record.inr[median],
        mean_inr=mean_inr[places].astype(float),
        nulls=nulls[ues],
        loss=loss[places].astype(float),
    )


def _links_from_afar(
    evaluation: Evaluation, ue_samples: _UeSamples, loss_per_inr: Reals
) -> Iterator[_Links]:
    """Yield the links from each operator's BSs beyond reach, which change only by zone."""
    drop = evaluation.drop
    if drop.reach is None:
        return
    ue_loss_per_inr = np.bincount(evaluation.table.ue, loss_per_inr, len(drop.ids))
    shared, private = (
        far_inr_by_operator(zone, drop, drop.reach.far_w)
        for zone in (evaluation.terms, evaluation.terms.private)
    )
    is_private = evaluation.table.is_private
    in_median = np.where(is_private[ue_samples.median, None], private, shared)
    on_average = shared + ue_samples.mean(is_private)[:, None] * (private - shared)
    for operator, inr in enumerate(on_average.T):
        ues = np.flatnonzero((inr > 0) & ue_samples.is_served)
        yield _Links(
            ue=ues,
            source=np.full(len(ues), len(evaluation.network.bs_names) + operator),
            inr=in_median[ues, operator],
            mean_inr=inr[ues],
            nulls=np.zeros(len(ues), dtype=bool),
            loss=(inr * ue_loss_per_inr)[ues],
        )


def _all_links(evaluation: Evaluation, ue_samples: _UeSamples, loss_per_inr: Reals) -> _Links:
    """Return the links of all sources, in the order of their UEs."""
    stations = range(len(evaluation.network.bs_names))
    by_source = [_links_from_bs(evaluation, bs, ue_samples, loss_per_inr) for bs in stations]
    by_source += _links_from_afar(evaluation, ue_samples, loss_per_inr)
    links = _Links(*map(np.concatenate, zip(*by_source, strict=True)))
    order = np.argsort(links.ue, kind="stable")
    return _Links._make(column[order] for column in links)


def _loss_per_inr(capacities: Capacities, interference: Reals) -> Reals:
    """Return the capacity that each sample loses for each unit of its `interference` [sample]."""
    loss = np.maximum(capacities.without_interference - capacities.actual, 0)
    return np.asarray(loss / np.where(interference > 0, interference, np.inf))


def _worst_links(evaluation: Evaluation, links: _Links, own_cell_loss: Reals) -> Ints:
    """Return each UE's worst link, in the group that takes most of its capacity: [ue].

    The groups are its own cell, which has no link, its operator's other cells, and all rivals.
    """
    network = evaluation.network
    ues = len(own_cell_loss)
    source_operator = np.concatenate([network.operator, network.operators])[links.source]
    is_rival = source_operator != network.operator[evaluation.drop.serving_bs[links.ue]]
    own_loss = np.bincount(links.ue, links.loss * ~is_rival, ues)
    rival_loss = np.bincount(links.ue, links.loss * is_rival, ues)
    in_worse_group = is_rival == (rival_loss > own_loss)[links.ue]
    worst = _first_largest(np.where(in_worse_group, links.loss, -1), links.ue, ues)
    return np.where(own_cell_loss >= np.maximum(own_loss, rival_loss), NO_INDEX, worst)


def _patterns(evaluation: Evaluation, ue_samples: _UeSamples) -> Ints:
    """Return the pattern of each UE's median state, or else the likeliest that has it: [ue]."""
    table = evaluation.table
    median = ue_samples.median
    pattern = evaluation.states.patterns[table.state[median], table.operator[median]]
    for operator, schedule in enumerate(evaluation.schedules):
        ues = evaluation.drop.ues_of(evaluation.network, operator)
        unserved = np.flatnonzero(~ue_samples.is_served[ues])
        shares = schedule.shares[:, None] * schedule.patterns[:, unserved]
        pattern[ues.start + unserved] = np.where(
            shares.any(axis=0), shares.argmax(axis=0), NO_INDEX
        )
    return np.asarray(pattern)


def _served_with(evaluation: Evaluation, pattern: Ints) -> Ints:
    """Return the other UEs that each UE's BS serves in its `pattern`, as `Breakdown` has them."""
    drop = evaluation.drop
    pairs = []
    for bs, operator in enumerate(evaluation.network.operator):
        ues = np.flatnonzero((drop.serving_bs == bs) & (pattern != NO_INDEX))
        among_operator = ues - drop.ues_of(evaluation.network, operator).start
        together = evaluation.schedules[operator].patterns[np.ix_(pattern[ues], among_operator)]
        np.fill_diagonal(together, False)
        pairs.append(ues[np.argwhere(together)])
    ue, other = np.concatenate(pairs).T
    stream = np.arange(len(ue)) - np.searchsorted(ue, ue)
    served_with = np.full((len(pattern), stream.max(initial=-1) + 1), NO_INDEX)
    served_with[ue, stream] = other
    return served_with


def breakdown_of(evaluation: Evaluation, measured: Measurement, result: Result) -> Breakdown:
    """Return the breakdown of a result, from its evaluation, which must have kept its `records`."""
    network = evaluation.network
    ue_samples = _UeSamples(measured, result)
    band_shares = evaluation.terms.band_plan.operator_shares
    private_share = evaluation.schedules[0].private_share
    band_shares = (1 - private_share) * band_shares + private_share * network.band_share
    band_share = band_shares[network.operator[evaluation.drop.serving_bs]]
    sample_links = _sample_links(evaluation)
    capacities = capacities_of(sample_links, network.max_spectral_efficiency)
    scheduled_share = np.array([ue.scheduled_share for ue in result.ues])
    factors = factors_of(
        capacities, measured.ue, measured.weight, scheduled_share, network.max_spectral_efficiency
    )

    # In each state, the capacity that interference takes is put down to its sources by their power.
    intra_cell = evaluation.downlink.mean_over_prbs(sample_links.intra_cell)
    loss_per_inr = _loss_per_inr(capacities, intra_cell + measured.inr)
    links = _all_links(evaluation, ue_samples, ue_samples.share * loss_per_inr)
    worst_link = _worst_links(evaluation, links, ue_samples.mean(loss_per_inr * intra_cell))

    prbs_left: Reals = np.zeros(len(band_share))
    power_kept: Reals = np.ones(len(band_share))
    if sample_links.power_kept is not None:
        prbs_left = ue_samples.mean(np.vecdot(sample_links.width, sample_links.power_kept == 0))
        power_kept = ue_samples.mean(np.vecdot(sample_links.width, sample_links.power_kept))
    pattern = _patterns(evaluation, ue_samples)
    return Breakdown(
        first_link=np.searchsorted(links.ue, np.arange(len(pattern) + 1)),
        source=links.source,
        inr=links.inr.astype(np.float32),
        mean_inr=links.mean_inr.astype(np.float32),
        nulls=links.nulls,
        pattern=pattern,
        served_with=_served_with(evaluation, pattern),
        mean_intra_cell=ue_samples.mean(intra_cell),
        factors=factors,
        worst_link=worst_link,
        band_share=band_share,
        prbs_left=prbs_left,
        power_kept=power_kept,
        by_plugin=evaluation.method.plugin is not None,
    )
