"""What UEs report on all operators' trial beams, in the rounds of the method `tuned`.

A UE measures one of its operator's turns at a time. The other operators' turns are not in step with
those, so it sees their mean. It measures at the time of its report, and not of the transmission.
"""

from collections.abc import Callable, Sequence

import numpy as np

from fiveshades.basics import Bools, Complexes, InputError, Ints, Once, Reals, ordered_map
from fiveshades.model.engines import factored
from fiveshades.model.radio import (
    Drop,
    FactoredChannel,
    LinkReports,
    Network,
    codeword_weights,
    link_reports,
    lmmse_sinr,
)
from fiveshades.model.sharing import Terms
from fiveshades.model.tuned import PRIVATE, CellBeams, ProbeRequest, turns_for


class ProbeChannels:
    """The true channels on which UEs measure, in low-rank form. Each BS's is made once.

    A UE with n antennas measures every nth simulated PRB, which keeps a round quick.
    `downlink_at` gives a BS's channels to some UEs on some PRBs: [ue, UE antenna x prb, antenna].
    """

    def __init__(
        self, network: Network, drop: Drop, downlink_at: Callable[[int, Ints, Bools], Complexes]
    ) -> None:
        self.network = network
        self.drop = drop
        self._is_measured = np.arange(network.prbs) % network.ue_antennas == 0
        self.prbs = int(self._is_measured.sum())
        self._downlink_at = downlink_at
        self._once = Once()

    def known(self, bs: int) -> Ints:
        """Return the UEs that a BS reaches."""
        return np.arange(len(self.drop.ids))[self.drop.known(bs)]

    def at(self, bs: int) -> FactoredChannel:
        """Return a BS's channels to those UEs."""

        def make() -> FactoredChannel:
            ues = self.known(bs)
            channel = self._downlink_at(bs, ues, self._is_measured)
            return factored(self.network, bs, channel, self.drop.serving_bs[ues] == bs)

        return self._once(bs, make)


def check_probe(channels: ProbeChannels, operator: int, probe: ProbeRequest) -> None:
    """Raise `InputError` unless an operator's BSs can send some trial beams."""
    network = channels.network
    drop = channels.drop
    ues = drop.ues_of(network, operator)
    turns = turns_for(network, drop.serving_bs[ues])
    if probe.turns != turns or not probe.beams.keys() <= set(network.stations_of(operator)):
        raise InputError(f"Trial beams are those of the caller's own BSs, in {turns} turns.")
    for bs, beams in probe.beams.items():
        served = np.flatnonzero(drop.serving_bs[drop.known(bs, ues)] == bs)
        columns = beams[:-1]
        streams = len(beams.vectors)
        is_table = {len(column) for column in columns} == {streams}
        if not (is_table and beams.vectors.shape == (streams, network.antennas_at(bs))):
            raise InputError("Each stream needs a zone, a turn, a UE, a layer and a beam.")
        rows = np.column_stack(columns)
        is_later_layer = (np.diff(rows, axis=0, prepend=-1) == [0, 0, 0, 1]).all(axis=1)
        is_sound = (
            np.array_equal(rows, np.unique(rows, axis=0))
            and ((beams.layer == 0) | is_later_layer).all()
            and (rows[:, [0, 1, 3]] < [2, turns, network.ue_streams]).all()
            and np.isin(beams.ue, served).all()
        )
        if not is_sound:
            raise InputError(
                "Streams go to UEs that the BS serves, in the order of zone, turn, UE and layer."
            )


def _unpacked(packed: Reals) -> Complexes:
    """Return covariances [..., prb, UE antenna, UE antenna] from those of `kernels.combining`."""
    packed = np.moveaxis(packed, -1, -3)
    lower = np.tril(packed, -1) + 1j * np.triu(packed, 1).mT
    return np.asarray(lower + lower.conj().mT + packed * np.eye(packed.shape[-1]))


class _Arrivals:
    """What one BS's beams of one zone put on the UEs. Powers are over the noise.

    Attributes:
        victims: The UEs of other cells that it reaches, with their `packed` covariances
            [victim, turn, UE antenna, UE antenna, prb].
        served: Its own UEs, with the `fields` [ue, prb, UE antenna, stream] of all its streams.
    """

    def __init__(
        self, channels: ProbeChannels, zone: Terms, bs: int, beams: CellBeams, turns: int
    ) -> None:
        from fiveshades.model.kernels.factoring import sum_arrivals

        network = channels.network
        channel = channels.at(bs)
        known = channels.known(bs)
        serving_bs = channels.drop.serving_bs[known]
        coupling = zone.band_plan.coupling[network.operator[bs], network.operator[serving_bs]]
        victims = np.flatnonzero((coupling > 0) & (serving_bs != bs))
        served = np.flatnonzero(serving_bs == bs)
        self.victims = known[victims]
        self.served = known[served]

        reached = np.flatnonzero(coupling)
        start = channel.start
        rows = slice(start[reached[0]], start[reached[-1] + 1])
        start = start - rows.start
        mixes = channel.mixes[rows]
        amplitude = np.float32(np.sqrt(zone.power_w(bs) / network.noise_w))
        on_rows = channel.rows[rows] @ (beams.vectors.conj().T * amplitude)

        shape = (network.ue_antennas, channels.prbs)
        taps = mixes.shape[1]
        self.packed = np.zeros((len(victims), turns, network.ue_antennas, *shape))
        sum_arrivals(
            on_rows,
            np.stack([mixes.real, mixes.imag], axis=1),
            start,
            victims.repeat(turns),
            np.tile(np.arange(turns), len(victims)),
            np.searchsorted(beams.turn, np.arange(turns + 1)),
            np.full(len(victims) * turns, -1),
            np.empty((2, taps)),
            self.packed.reshape(-1, *self.packed.shape[2:]),
            np.zeros((0, 2, taps)),
        )
        by_ue = [
            mixes[start[ue] : start[ue + 1]].T @ on_rows[start[ue] : start[ue + 1]] for ue in served
        ]
        fields = np.array(by_ue, dtype=complex).reshape(len(served), *shape, len(beams.turn))
        self.fields = fields.swapaxes(1, 2)
        self.is_own = (
            served[:, None] == beams.ue + channels.drop.place(bs, _own_ues(channels, bs)).start
        )


def _own_ues(channels: ProbeChannels, bs: int) -> slice:
    return channels.drop.ues_of(channels.network, int(channels.network.operator[bs]))


def _cell_reports(
    network: Network, beams: CellBeams, arrivals: _Arrivals, outside: Complexes
) -> tuple[Ints, Ints, LinkReports]:
    """Return the turn, the UE and the report of each transmission of one BS.

    `outside` [served UE, turn, prb, UE antenna, UE antenna] has the noise and all other cells.
    """
    first_stream = np.flatnonzero(beams.layer == 0)
    rank = np.diff(first_stream, append=len(beams.layer))
    turn = beams.turn[first_stream]
    place = arrivals.is_own[:, first_stream].argmax(axis=0)
    fields = arrivals.fields[place]  # [transmission, prb, UE antenna, stream]

    interferes = (beams.turn == turn[:, None]) & ~arrivals.is_own[place]
    others = fields * interferes[:, None, None]
    covariance = outside[place, turn] + others @ others.conj().mT
    layers = np.arange(network.ue_streams)
    streams = np.minimum(first_stream[:, None] + layers, len(beams.layer) - 1)
    wanted = np.take_along_axis(fields, streams[:, None, None], axis=3)
    wanted = wanted * (layers < rank[:, None])[:, None, None]

    sinr = lmmse_sinr(wanted.conj().mT @ np.linalg.solve(covariance, wanted)).mT
    prbs = sinr.shape[-1]
    weights = codeword_weights(rank, len(layers), np.full(prbs, 1 / prbs))
    interference = np.einsum("spii->s", covariance).real / (prbs * network.ue_antennas)
    reports = link_reports(network.link, sinr.reshape(weights.shape), weights, interference)
    return turn, arrivals.served[place], reports


def _in_zone(beams: CellBeams, zone: int) -> CellBeams:
    return CellBeams._make(column[beams.zone == zone] for column in beams)


def _white_floor(channels: ProbeChannels, terms: Terms) -> Reals:
    """Return each UE's noise plus the interference from beyond the reach, over the noise."""
    network = channels.network
    drop = channels.drop
    floor = np.ones(len(drop.ids))
    if drop.reach:
        in_band = terms.band_plan.coupling / terms.band_plan.operator_shares[:, None]
        ue_operator = network.operator[drop.serving_bs]
        floor += np.vecdot(drop.reach.far_w, in_band.T[ue_operator]) / network.noise_w
    return floor


def _zone_reports(
    channels: ProbeChannels,
    terms: Terms,
    zone: int,
    probes: Sequence[ProbeRequest],
    threads: int | None,
) -> LinkReports:
    """Return all UEs' reports in one zone: [turn, ue]."""
    network = channels.network
    drop = channels.drop
    terms = terms.in_zone(zone == PRIVATE)
    ue_operator = network.operator[drop.serving_bs]
    turns = [probe.turns for probe in probes]
    sent = {bs: _in_zone(beams, zone) for probe in probes for bs, beams in probe.beams.items()}
    sent = {bs: beams for bs, beams in sent.items() if len(beams.ue)}

    def arrive(bs: int) -> _Arrivals:
        return _Arrivals(channels, terms, bs, sent[bs], turns[network.operator[bs]])

    antennas = network.ue_antennas
    outside = np.zeros((len(drop.ids), max(turns), antennas, antennas, channels.prbs))
    by_bs = {}
    for bs, arrivals in zip(sent, ordered_map(arrive, sent, threads), strict=True):
        operator = network.operator[bs]
        is_own = ue_operator[arrivals.victims] == operator
        outside[arrivals.victims[is_own], : turns[operator]] += arrivals.packed[is_own]
        rivals = arrivals.victims[~is_own]
        coupling = terms.band_plan.coupling[operator, ue_operator[rivals], None, None, None]
        outside[rivals] += (coupling * arrivals.packed[~is_own].mean(axis=1))[:, None]
        del arrivals.packed
        by_bs[bs] = arrivals

    floor = _white_floor(channels, terms)
    reports = LinkReports.of_nobody((max(turns), len(drop.ids)))
    for bs, arrivals in by_bs.items():
        white = floor[arrivals.served, None, None, None, None] * np.eye(antennas)
        covariance = _unpacked(outside[arrivals.served]) + white
        turn, ue, of_cell = _cell_reports(network, sent[bs], arrivals, covariance)
        reports.sinr_db[turn, ue] = of_cell.sinr_db
        reports.interference_db[turn, ue] = of_cell.interference_db
    return reports


def probe_reports(
    channels: ProbeChannels,
    terms: Terms,
    probes: Sequence[ProbeRequest],
    threads: int | None = None,
) -> list[LinkReports]:
    """Return each operator's reports [zone, turn, ue], from the trial beams of all operators."""
    by_zone = [_zone_reports(channels, terms, zone, probes, threads) for zone in range(2)]
    tables = np.array(by_zone).swapaxes(0, 1)  # [field, zone, turn, ue]
    return [
        LinkReports(*tables[:, :, : probe.turns, channels.drop.ues_of(channels.network, operator)])
        for operator, probe in enumerate(probes)
    ]
